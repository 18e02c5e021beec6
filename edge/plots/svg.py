"""A figure of lines, areas and dots as a still picture, for where no script can run."""

import base64
import datetime as dt
import html
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from edge.plots.figure import CARD, FAINT, INK, Figure, Trace
from edge.plots.ticks import round_numbers

_WIDTH, _WIDE, _LEFT, _RIGHT, _TOP, _BELOW, _LEGEND_ROW = 400, 800, 72, 16, 30, 44, 17
_MOST_TICKS = 6
_DASHES = {"solid": "none", "dash": "6 4", "dot": "2 3"}
_OTHER_DASH = "7 3 2 3"


@dataclass(frozen=True)
class _Axis:
    """`low` and `high` are on the axis's own scale, and lie at the pixels `start` and `end`."""

    layout: dict[str, Any]
    low: float
    high: float
    start: float
    end: float

    @classmethod
    def of(cls, layout: dict[str, Any], values: list[Any], start: float, end: float) -> "_Axis":
        kind = layout.get("type")
        if "range" in layout:  # a logarithmic axis has its range in logarithms
            low, high = (_scaled(x, kind) if kind == "date" else x for x in layout["range"])
            return cls(layout, low, high, start, end)
        scaled = [x for value in values if not math.isnan(x := _scaled(value, kind))] or [0]
        margin = (max(scaled) - min(scaled)) / 20 or 0.5
        return cls(layout, min(scaled) - margin, max(scaled) + margin, start, end)

    def pixel(self, value: Any) -> float:
        """Return NaN for what is missing or off the axis."""
        share = (_scaled(value, self.layout.get("type")) - self.low) / (self.high - self.low)
        return self.start + share * (self.end - self.start) if 0 <= share <= 1 else math.nan

    def ticks(self) -> list[tuple[float, str]]:
        kind, span = self.layout.get("type"), self.high - self.low
        if "ticktext" in self.layout:
            texts = map(html.unescape, self.layout["ticktext"])
            marks = list(zip(self.layout["tickvals"], texts, strict=True))
        elif kind == "log":
            powers = range(math.floor(self.low), math.ceil(self.high) + 1, 1 + int(span // 8))
            marks = [(x, f"{x:g}") for x in self.layout.get("tickvals", [10.0**p for p in powers])]
        else:
            at = round_numbers(self.low, self.high, _MOST_TICKS, 1 if kind == "date" else 0)
            marks = [(x, f"{x:g}") for x in at]
            if kind == "date":
                marks = [(day, day) for x, _ in marks if (day := str(dt.date.fromordinal(int(x))))]
        return [(x, text) for value, text in marks if not math.isnan(x := self.pixel(value))]


def colours_of(style: str) -> dict[str, str]:
    """Return a style sheet's light colours, which come first, under the names that traces use."""
    found = re.findall(r"(--[\w-]+): (#\w+|rgba\(.*?\))", style)
    return {f"var({name})": colour for name, colour in reversed(found)}


def data_url(figure: Figure, colours: dict[str, str]) -> str:
    picture = re.sub(r"var\(--[\w-]+\)", lambda name: colours.get(name[0], name[0]), _svg(figure))
    return "data:image/svg+xml;base64," + base64.b64encode(picture.encode()).decode()


def _svg(figure: Figure) -> str:
    traces = [trace for trace in figure.traces if trace.get("visible", True) is True]
    named = [trace for trace in traces if trace.get("showlegend", True)]
    width = _WIDE if figure.layout["xaxis"].get("type") == "date" else _WIDTH
    bottom = figure.height - _BELOW
    x, y = (
        _Axis.of(figure.layout[f"{key}axis"], [v for each in traces for v in each[key]], *pixels)
        for key, pixels in (("x", (_LEFT, width - _RIGHT)), ("y", (bottom, _TOP)))
    )
    parts = [_text(figure.title, _LEFT, 18, 'font-weight="bold" font-size="13"'), *_frame(x, y)]
    for trace in traces:
        points = zip(map(x.pixel, trace["x"]), map(y.pixel, trace["y"]), strict=True)
        parts += _marks(trace, list(points))
    columns = 1 if width == _WIDTH else 4
    for place, trace in enumerate(named):
        left = _LEFT + place % columns * (width - _LEFT) // columns
        top = figure.height + place // columns * _LEGEND_ROW
        box = [(left, top), (left + 20, top), (left + 20, top + 8), (left, top + 8), (left, top)]
        sample = [(left + at, top + 4) for at in ((10,) if trace["mode"] == "markers" else (0, 20))]
        parts += _marks(trace, list(box if "fill" in trace else sample))
        parts.append(_text(trace["name"], left + 26, top + 8))
    height = figure.height + math.ceil(len(named) / columns) * _LEGEND_ROW + 6
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="11" fill="{INK}">'
        f'<rect width="100%" height="100%" fill="{CARD}"/>{"".join(parts)}</svg>'
    )


def _frame(x: _Axis, y: _Axis) -> Iterator[str]:
    middle = 'text-anchor="middle"'
    path = f"M{x.start} {y.end}V{y.start}H{x.end}"
    for at, text in x.ticks():
        path += f"M{at:.1f} {y.start}v4"
        yield _text(text, at, y.start + 16, middle)
    for at, text in y.ticks():
        path += f"M{x.start} {at:.1f}h-4"
        yield _text(text, x.start - 7, at + 4, 'text-anchor="end"')
    yield f'<path d="{path}" fill="none" stroke="{FAINT}"/>'
    yield _text(x.layout["title"]["text"], (x.start + x.end) / 2, y.start + 32, middle)
    turned = f'{middle} transform="rotate(-90)"'
    yield _text(y.layout["title"]["text"], -(y.start + y.end) / 2, 14, turned)


def _marks(trace: Trace, points: list[tuple[float, float]]) -> Iterator[str]:
    runs = [list(run) for shown, run in groupby(points, lambda p: not math.isnan(sum(p))) if shown]
    if "lines" in trace["mode"]:
        line = trace["line"]
        path = "".join("M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in run) for run in runs)
        yield (
            f'<path d="{path}" stroke="{line["color"]}" stroke-width="{line["width"]}" '
            f'stroke-dasharray="{_DASHES.get(line["dash"], _OTHER_DASH)}" '
            f'fill="{trace.get("fillcolor", "none")}" '
            f'fill-opacity="{0.3 if "fillpattern" in trace else 1}"/>'
        )
    if "markers" in trace["mode"]:
        marker = trace["marker"]
        look = f'r="{marker["size"] / 2}" fill="{marker.get("color") or trace["line"]["color"]}"'
        yield from (f'<circle cx="{x:.1f}" cy="{y:.1f}" {look}/>' for run in runs for x, y in run)


def _text(text: str, x: float, y: float, look: str = "") -> str:
    printable = "".join(filter(str.isprintable, text))  # XML has no way to write the rest
    return f'<text x="{x:.1f}" y="{y:.1f}" {look}>{html.escape(printable)}</text>'


def _scaled(value: Any, kind: str | None) -> float:
    if value is None or (kind == "log" and value <= 0):
        return math.nan
    if kind == "date":
        return dt.date.fromisoformat(value).toordinal()
    return math.log10(value) if kind == "log" else float(value)
