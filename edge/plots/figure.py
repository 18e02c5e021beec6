"""A figure with its words, and the few kinds of trace that all figures are made of."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from edge.plots import alternative

# Colours are those of style.css, which plots.js looks up, so that they follow the theme.
INK, MUTED, FAINT, CARD = "var(--ink)", "var(--muted)", "var(--faint)", "var(--card)"
BLUE, ORANGE, GREEN, PURPLE = "var(--blue)", "var(--orange)", "var(--green)", "var(--purple)"
MID_BLUE, DEEP_BLUE = "var(--mid-blue)", "var(--deep-blue)"
PALE_BLUE, PALE_GREEN = "var(--blue-wash)", "var(--green-wash)"
_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, "var(--amber)", "var(--pink)", MUTED)
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "cross")
_HATCHES = ("", "/", ".", "x", "\\", "-", "+")

Trace = dict[str, Any]
Values = Iterable[Any]


@dataclass
class Figure:
    """`reading` says in one sentence how to read it. Without traces, `empty` is shown instead."""

    id: str
    title: str
    reading: str
    traces: list[Trace] = field(default_factory=list)
    layout: dict[str, Any] = field(default_factory=dict)
    empty: str = "There is not enough data for this yet."
    height: int = 220
    words: list[str] = field(default_factory=list)  # where its traces would not tell the story

    @property
    def alternative(self) -> list[str]:
        return self.words or alternative.of_traces(self.traces, self.layout)


def short(values: Values) -> list[Any]:
    """Round to five digits, which is finer than any screen and keeps pages small."""
    return [_short(value) if isinstance(value, float) else value for value in values]


def _short(value: float) -> float | None:
    if not math.isfinite(value):
        return None
    rounded = float(f"{value:.5g}")
    return int(rounded) if rounded.is_integer() and abs(rounded) < 1e9 else rounded


def line(name: str, x: Values, y: Values, colour: str, dash: str = "solid", **more: Any) -> Trace:
    stroke = {"color": colour, "dash": dash, "width": 2} | more.pop("line", {})
    return {"name": name, "x": short(x), "y": short(y), "mode": "lines", "line": stroke} | more


def dots(
    name: str, x: Values, y: Values, colour: str, symbol: str = "circle", **more: Any
) -> Trace:
    marker = {"color": colour, "symbol": symbol, "size": 6} | more.pop("marker", {})
    return {"name": name, "x": short(x), "y": short(y), "mode": "markers", "marker": marker} | more


def band(name: str, x: Values, low: Values, high: Values, fill: str, **more: Any) -> list[Trace]:
    """Return the area between two curves, broken wherever either is None."""
    xs: list[Any] = []
    ys: list[Any] = []
    run: list[tuple[Any, Any, Any]] = []
    for point in (*zip(x, low, high, strict=True), (None, None, None)):
        if None not in point:
            run.append(point)
        elif run:
            xs += [*(p[0] for p in run), *(p[0] for p in reversed(run)), None]
            ys += [*(p[1] for p in run), *(p[2] for p in reversed(run)), None]
            run = []
    area: Trace = {
        "fill": "toself",
        "fillcolor": fill,
        "hoverinfo": "skip",
        "line": {"width": 0},
    } | more
    return [line(name, xs, ys, GREEN, **area)] if xs else []


def style(index: int) -> tuple[str, str, str, str]:
    """Return a colour with its own dash, symbol and hatching, so that grey print still works."""
    colour, dash, symbol, hatch = (
        kinds[index % len(kinds)] for kinds in (_COLOURS, _DASHES, _SYMBOLS, _HATCHES)
    )
    return colour, dash, symbol, hatch


def axes(x: str, y: str, **kinds: dict[str, Any]) -> dict[str, Any]:
    """Return a layout with titled axes. `xaxis` and `yaxis` add to them."""
    return {
        axis: {"title": {"text": title}} | kinds.get(axis, {})
        for axis, title in (("xaxis", x), ("yaxis", y))
    }


def log_log(x: str, y: str) -> dict[str, Any]:
    decades = {"type": "log", "dtick": 1, "exponentformat": "power", "tickfont": {"size": 10}}
    return axes(x, y, xaxis=decades, yaxis=decades)


def survival_axes(x: str, traces: list[Trace], **yaxis: Any) -> dict[str, Any]:
    drawn = [length for trace in traces for length in trace["x"]] or [1]
    steps = (1,) if max(drawn) > 300 * min(drawn) else (1, 2, 5)
    ticks = [step * 10**power for power in range(8) for step in steps]
    lengths = {"type": "log", "tickvals": ticks, "tickformat": ",~g"}
    shares = {"type": "log", "dtick": 1, "tickformat": "~%", "hoverformat": ".3~p"}
    return axes(x, "Bouts at least this long", xaxis=lengths, yaxis=shares | yaxis)
