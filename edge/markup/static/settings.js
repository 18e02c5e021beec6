// Sends the forms of the settings to the API, and shows a wrong field's problem beside it.
// A form has data-send="METHOD path", and data-next for the page that follows ("" is this one).
"use strict";

(() => {
  const FETCHED = { "X-Requested-With": "fetch" };
  const PROGRESS_MS = 700;

  function element(tag, text, attributes = {}) {
    const made = document.createElement(tag);
    made.textContent = text;
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    return made;
  }

  function clear(form) {
    form.querySelectorAll(".told").forEach((told) => told.remove());
    for (const field of form.querySelectorAll("[aria-invalid]")) {
      field.removeAttribute("aria-invalid");
      field.removeAttribute("aria-describedby");
    }
  }

  function say(form, text, kind = "") {
    clear(form);
    const role = kind === "failed" ? "alert" : "status";
    return form.appendChild(element("div", text, { class: `told outcome ${kind}`, role }));
  }

  function blame(field, problem) {
    clear(field.form);
    document.getElementById("wrong")?.remove();
    const text = problem[0].toUpperCase() + problem.slice(1).replaceAll("`", "");
    const told = element("p", text, { id: "wrong", class: "told outcome failed wrong", role: "alert" });
    (field.closest("fieldset") || field.closest("label")).after(told);
    field.setAttribute("aria-invalid", "true");
    field.setAttribute("aria-describedby", "wrong");
    field.focus();
  }

  function refuse(form, { field: name, detail }) {
    const field = [...form.elements].find((each) => name && each.name === name && each.type !== "hidden");
    if (field) blame(field, detail.slice(name.length + 2));
    else say(form, detail.replaceAll("`", ""), "failed");
  }

  // An empty field is null, which brings back its default.
  function valuesOf(form) {
    const values = {};
    for (const field of [...form.elements].filter((each) => each.name)) {
      const text = field.type === "password" ? field.value : field.value.trim();
      if ("list" in field.dataset) {
        const others = values[field.name] ?? null;
        values[field.name] = field.checked ? [...(others || []), text] : others;
      } else if (field.type === "checkbox") values[field.name] = field.checked;
      else if (text) values[field.name] = field.type === "number" || "number" in field.dataset ? Number(text) : text;
      else if (!("keepIfEmpty" in field.dataset)) values[field.name] = null;
    }
    return values;
  }

  function showSightings(form, sightings) {
    const wearable = document.getElementById("wearable");
    const buttons = sightings.map(({ kind, address, name }) => {
      const button = element("button", `${name || kind} (${address})`, { type: "button" });
      button.addEventListener("click", () => {
        wearable.elements.kind.value = kind === "banglejs" ? "banglejs-logger" : kind;
        wearable.elements.address.value = address;
        wearable.closest("details").open = true;
        wearable.elements.kind.focus();
      });
      return button;
    });
    document.getElementById("found").replaceChildren(...buttons);
    if (buttons.length) say(form, "Choose one; the nearest comes first.");
    else say(form, "No new wearable was heard. Wake it, bring it near, and close its phone app.", "failed");
  }

  function showLink(form, link) {
    const made = document.getElementById("made");
    made.hidden = false;
    made.querySelector("img").src = link.qr_code;
    made.querySelector("input").value = link.url;
    made.querySelector("input").focus();
  }

  function showImported(form, { new_minutes, start, end, valid_days, assumptions, warnings }) {
    const span = `${start.slice(0, 10)} to ${end.slice(0, 10)}`;
    const told = say(form, `Added ${new_minutes.toLocaleString("en")} minutes, from ${span}. Valid days: ${valid_days}.`);
    told.appendChild(element("ul", "")).append(...[...warnings, ...assumptions].map((text) => element("li", text)));
  }

  const SHOWN_BY = { scan: showSightings, "new-link": showLink, upload: showImported };

  async function upload(form) {
    const file = form.elements.file.files[0];
    const told = say(form, "", "busy");
    const [stage, bar] = [element("span", "Uploading…"), element("progress", "", { "aria-label": "Progress" })];
    told.append(stage, bar);
    const watching = setInterval(async () => {
      const now = await fetch("/api/upload", { headers: FETCHED }).then((got) => got.json()).catch(() => null);
      if (now?.stage) [stage.textContent, bar.value] = [`${now.stage}…`, now.fraction];
    }, PROGRESS_MS);
    const address = `${form.dataset.upload}?name=${encodeURIComponent(file.name)}`;
    const headers = { ...FETCHED, "Content-Type": "application/octet-stream" };
    return fetch(address, { method: "POST", headers, body: file }).finally(() => clearInterval(watching));
  }

  function request(form) {
    if (form.dataset.upload) return upload(form);
    if (form.dataset.busy) say(form, form.dataset.busy, "busy");
    const [method, address] = form.dataset.send.split(" ");
    const headers = { ...FETCHED, "Content-Type": "application/json" };
    return fetch(address, { method, headers, body: JSON.stringify(valuesOf(form)) });
  }

  function isSound(form) {
    const again = form.querySelector("[data-repeats]");
    if (again && again.value !== form.elements[again.dataset.repeats].value) {
      return blame(again, "the two passwords differ.");
    }
    if (form.dataset.maxBytes && form.elements.file.files[0].size > Number(form.dataset.maxBytes)) {
      return blame(form.elements.file, "the file is over the limit. Use boutwatch import on the gateway.");
    }
    return true;
  }

  async function submit(form) {
    const response = await request(form);
    if (response.status === 401) return location.reload();
    const answer = await response.json();
    if (!response.ok) return refuse(form, answer);
    const next = form.dataset.next;
    if (next === "") return location.reload();
    if (next) return location.assign(next.replace(/{(\w+)}/, (_, key) => encodeURIComponent(answer[key])));
    clear(form);
    if (form.dataset.done) say(form, form.dataset.done);
    SHOWN_BY[form.getAttribute("id")]?.(form, answer);
    form.querySelectorAll("[type=password]").forEach((field) => (field.value = ""));
    const part = form.closest("[data-live]");
    await refresh().catch(() => {}); // it is saved, and the next round will show it
    if (!form.isConnected) part?.querySelector("button")?.focus();
  }

  document.addEventListener("submit", async (event) => {
    const form = event.target;
    if (!form.dataset.send && !form.dataset.upload) return;
    event.preventDefault();
    if (form.getAttribute("aria-busy") || !isSound(form)) return;
    if (form.dataset.confirm && !confirm(form.dataset.confirm)) return;
    form.setAttribute("aria-busy", "true"); // a disabled button would lose the focus
    await submit(form).catch(() => say(form, "The gateway did not answer. Reload the page to see how things stand.", "failed"));
    form.removeAttribute("aria-busy");
  });

  document.addEventListener("click", ({ target: button }) => {
    if (button.matches("[data-fill]")) button.form.elements[button.dataset.fill].value = button.value;
    if (button.matches("[data-copy]")) {
      button.parentElement.querySelector("input").select();
      // The clipboard API exists only over HTTPS.
      if (document.execCommand("copy")) button.textContent = "Copied";
    }
  });

  for (const select of document.querySelectorAll("[data-own-zone]")) {
    const own = Intl.DateTimeFormat().resolvedOptions().timeZone;
    if (own && ![...select.options].some((option) => option.value === own)) select.add(new Option(own));
    select.value = own || "UTC";
  }
})();
