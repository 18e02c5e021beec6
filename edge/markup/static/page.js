// Keeps the parts marked data-live up to date, and sends forms to the JSON API.
"use strict";

const REFRESH_MS = 3000;
const TIMEOUT_MS = 30000;

async function ask(url, options = {}) {
  const headers = { "X-Requested-With": "fetch", "Content-Type": "application/json" };
  return fetch(url, { ...options, headers, signal: AbortSignal.timeout(TIMEOUT_MS) });
}

// Changes only what differs, so that focus, a selection and a click under way survive.
function morph(old, fresh) {
  if (old.nodeName !== fresh.nodeName || old.id !== fresh.id) return old.replaceWith(fresh);
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  if (old.matches(".plot, .legend") && old.classList.contains(fresh.className)) return;
  if (old.matches("form[id]") && old.dataset.confirm === fresh.dataset.confirm) return;
  if (old.matches("details")) fresh.open = old.open;
  if (old.matches("[tabindex]")) fresh.tabIndex = old.tabIndex;
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) old.setAttribute(name, value);
  const [olds, freshes] = [[...old.childNodes], [...fresh.childNodes]];
  freshes.forEach((node, index) => (olds[index] ? morph(olds[index], node) : old.append(node)));
  olds.slice(freshes.length).forEach((node) => node.remove());
}

function update(old, fresh) {
  const data = (part) => part.querySelector("script")?.textContent;
  const redraw = data(fresh) && data(fresh) !== data(old);
  if (old.dataset.results !== fresh.dataset.results) document.getElementById("newer").hidden = false;
  const hadFocus = old.contains(document.activeElement);
  morph(old, fresh);
  if (hadFocus && !old.contains(document.activeElement)) {
    old.tabIndex = -1; // what had the focus is gone, so keep a keyboard near its place
    old.focus({ preventScroll: true });
  }
  if (redraw && window.drawFigure) drawFigure(old);
}

let lastAsked = 0;

async function refresh() {
  const asked = ++lastAsked;
  const response = await ask(document.body.dataset.refresh || location.pathname);
  if (response.status === 401 || response.status === 404) return location.reload();
  if (!response.ok) throw new Error(response.statusText);
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  if (asked !== lastAsked) return; // an answer from before a change must not undo it
  for (const fresh of page.querySelectorAll("[data-live]")) {
    const old = document.getElementById(fresh.id);
    if (old) update(old, fresh);
  }
}

async function keepRefreshing() {
  const began = performance.now();
  if (!document.hidden) {
    document.getElementById("offline").hidden = await refresh().then(() => true, () => false);
  }
  // A slow gateway is asked less often, but a page is never left for long.
  const rest = Math.min(5 * (performance.now() - began), 20000);
  setTimeout(keepRefreshing, Math.max(REFRESH_MS, rest));
}

function tell(form, text, failed) {
  form.querySelector(".outcome")?.remove();
  if (!text) return;
  const outcome = form.appendChild(document.createElement("p"));
  outcome.className = failed ? "outcome failed" : "outcome";
  outcome.setAttribute("role", failed ? "alert" : "status");
  outcome.textContent = text;
}

async function send(form) {
  const body = {};
  for (const field of form.elements) {
    if (field.name) body[field.name] = "number" in field.dataset ? Number(field.value) : field.value;
  }
  const response = form.dataset.delete
    ? await ask(form.dataset.delete, { method: "DELETE" })
    : await ask(form.dataset.post, { method: "POST", body: JSON.stringify(body) });
  if (!response.ok) return tell(form, `Not saved. ${(await response.json()).detail}`, true);
  tell(form, form.dataset.done, false);
  form.reset();
  await refresh().catch(() => {}); // it is saved, and the next round will show it
}

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (!form.dataset.post && !form.dataset.delete) return;
  event.preventDefault();
  if (form.dataset.confirm && !confirm(form.dataset.confirm)) return;
  // A disabled button would lose the focus, and with it a keyboard's place on the page.
  const button = form.querySelector("button");
  if (button.ariaDisabled) return;
  button.ariaDisabled = true;
  await send(form).catch(() => tell(form, "The gateway did not answer. Please try again.", true));
  button.ariaDisabled = null;
});

document.querySelector("[data-print]")?.addEventListener("click", () => print());
document.querySelector("[data-submit]")?.addEventListener("change", ({ target }) => target.form.submit());
if ("refresh" in document.body.dataset) setTimeout(keepRefreshing, REFRESH_MS);
