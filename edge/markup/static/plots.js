// Draws each figure from the JSON beside it, when it comes near the screen.
"use strict";

const DASHES = { dash: "6 4", dot: "2 3", dashdot: "7 3 2 3", longdash: "11 4", longdashdot: "11 3 2 3" };
const SYMBOLS = {
  circle: "M9 6a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
  square: "M9 3h6v6H9z",
  diamond: "M12 2l4 4-4 4-4-4z",
  triangle: "M12 2l4 7H8z",
  x: "M9 3l6 6M15 3l-6 6",
  cross: "M12 2v8M8 6h8",
};
const HATCHES = {
  "/": "M2 11l6-10M9 11l6-10M16 11l6-10",
  "\\": "M2 1l6 10M9 1l6 10M16 1l6 10",
  x: "M3 11l8-10M13 11l8-10M3 1l8 10M13 1l8 10",
  ".": "M4 4h1.5M11 4h1.5M18 4h1.5M4 8h1.5M11 8h1.5M18 8h1.5",
  "|": "M5 1v10M10 1v10M15 1v10M20 1v10",
  "-": "M1 4h22M1 8h22",
  "+": "M1 6h22M8 1v10M16 1v10",
};

function swatch({ type, mode, line = {}, marker = {}, fill, fillcolor, fillpattern }) {
  const svg = document.createElementNS("http://www.w3.org/2000/svg", "svg");
  svg.setAttribute("width", 24);
  svg.setAttribute("height", 12);
  const add = (d, style) => {
    const path = svg.appendChild(document.createElementNS(svg.namespaceURI, "path"));
    path.setAttribute("d", d);
    Object.assign(path.style, { fill: "none", ...style });
  };
  const stroke = { stroke: line.color, strokeWidth: line.width, strokeDasharray: DASHES[line.dash] };
  const pattern = fillpattern ?? marker.pattern;
  if (pattern?.shape) {
    add("M1 1h22v10H1z" + HATCHES[pattern.shape], { stroke: pattern.fgcolor });
  } else if (fill || type === "bar") {
    add("M1 1h22v10H1z", { ...stroke, fill: fillcolor ?? marker.color });
  } else if (mode === "markers") {
    const inside = marker.symbol.endsWith("open") ? "none" : marker.color;
    add(SYMBOLS[marker.symbol.split("-")[0]], { stroke: marker.color, fill: inside });
  } else {
    add(type === "line" ? "M12 0v12" : "M0 6h24", stroke);
  }
  return svg;
}

// Plotly's own legend lays out in equal columns, which on a phone leaves little room for the plot.
function drawLegend(figure, traces, marks) {
  const entries = [...traces, ...marks].filter((each) => each.name && each.showlegend !== false);
  const legend = figure.querySelector(".legend");
  legend.replaceChildren(...entries.map((entry) => {
    const button = document.createElement("button");
    button.append(swatch(entry), entry.name);
    button.disabled = marks.includes(entry) || figure.hasAttribute("data-live");
    if (!button.disabled) button.ariaPressed = entry.visible !== "legendonly";
    button.onclick = () => {
      const visible = button.ariaPressed !== "true";
      const group = (trace) => trace.legendgroup ?? trace;
      const indices = [...traces.keys()].filter((index) => group(traces[index]) === group(entry));
      button.ariaPressed = visible;
      Plotly.restyle(figure.querySelector(".plot"), { visible }, indices);
    };
    return button;
  }));
}

function drawFigure(figure) {
  const theme = getComputedStyle(figure);
  const colour = (name) => theme.getPropertyValue(name).trim();
  const themed = (key, value) => {
    const name = typeof value === "string" && key !== "name" && /^var\((--[a-z-]+)\)$/.exec(value);
    return (name && colour(name[1])) || value;
  };
  const { traces, layout, height } = JSON.parse(figure.querySelector("script").textContent, themed);
  const touch = matchMedia("(pointer: coarse)").matches; // there, a drag must scroll the page
  const axis = (own) => ({
    automargin: true, fixedrange: touch, gridcolor: colour("--grey-tint"), zeroline: false, showline: true,
    linecolor: colour("--faint"), ...own, title: own.title?.text ? { ...own.title, standoff: 8, font: { size: 12 } } : {},
  });
  const style = {
    ...layout,
    height,
    xaxis: axis(layout.xaxis),
    yaxis: axis(layout.yaxis),
    font: { family: theme.fontFamily, size: 12, color: colour("--muted") },
    paper_bgcolor: colour("--card"),
    plot_bgcolor: colour("--card"),
    margin: { l: 10, r: 10, t: 10, b: 10 },
    showlegend: false,
    dragmode: touch ? false : "zoom",
    uirevision: "kept",
  };
  // Plotly reads tags in a name, and a name may be a user's text.
  const asText = (name = "") => name.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
  const safe = traces.map((trace) => ({ ...trace, name: asText(trace.name) }));
  drawLegend(figure, traces, layout.shapes ?? []);
  const plot = figure.querySelector(".plot");
  return Plotly.react(plot, safe, style, { responsive: true, displayModeBar: false });
}

{
  const figures = [...document.querySelectorAll(".plot")].map((plot) => plot.closest("figure"));
  const near = new IntersectionObserver((entries) => {
    for (const { target, isIntersecting } of entries) {
      if (isIntersecting) {
        near.unobserve(target);
        drawFigure(target);
      }
    }
  }, { rootMargin: "600px" });
  const isReport = document.body.classList.contains("report");
  figures.forEach(isReport ? drawFigure : (figure) => near.observe(figure));
  const redraw = () => figures.filter((figure) => figure.querySelector(".plot").data).forEach(drawFigure);
  const dark = matchMedia("(prefers-color-scheme: dark)");
  dark.addEventListener("change", redraw);
  addEventListener("beforeprint", () => {
    document.documentElement.classList.add("printing");
    if (dark.matches || !isReport) figures.forEach(drawFigure);
  });
  addEventListener("afterprint", () => {
    document.documentElement.classList.remove("printing");
    if (dark.matches) redraw();
  });
}
