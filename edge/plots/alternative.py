"""What a figure shows, in words, for those who cannot see it."""

import re
from typing import Any

from edge.views import wording

_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def of_traces(traces: list[dict[str, Any]], layout: dict[str, Any]) -> list[str]:
    titles = (layout.get(axis, {}).get("title", {}).get("text") for axis in ("xaxis", "yaxis"))
    said = [f"{way}: {text}." for way, text in zip(("Across", "Up"), titles, strict=True) if text]
    for trace in traces:
        points = [
            p for p in zip(trace.get("x", ()), trace.get("y", ()), strict=False) if None not in p
        ]
        if points and trace.get("name") and trace.get("showlegend", True):
            said.append(f"{trace['name']}: {_course(trace, points)}.")
    return said + [f"{mark['name']}: {_place(mark['x0'])}." for mark in layout.get("shapes", ())]


def _course(trace: dict[str, Any], points: list[tuple[Any, Any]]) -> str:
    if trace.get("orientation") == "h":
        return "; ".join(f"{_place(y)}, {_place(x)}" for x, y in points)
    if trace.get("fill"):
        last = max(x for x, _ in points)
        ends = [y for x, y in points if x == last]
        return f"{_place(min(ends))} to {_place(max(ends))} {_at(last)}"
    lowest, highest = min(y for _, y in points), max(y for _, y in points)
    (first_x, first_y), (last_x, last_y) = points[0], points[-1]
    if lowest == highest:
        span = f"from {_place(first_x)} to {_place(last_x)}" if points[1:] else _at(first_x)
        if trace.get("mode") == "markers" and not lowest:  # marks along the axis have no height
            return f"{wording.counted(len(points), 'point')}, {span}"
        return f"{_place(lowest)}, {span}"
    course = f"from {_place(first_y)} {_at(first_x)} to {_place(last_y)} {_at(last_x)}"
    if {lowest, highest} == {first_y, last_y}:
        return course
    return f"{course}; lowest {_place(lowest)}, highest {_place(highest)}"


def _at(x: object) -> str:
    return f"{'on' if isinstance(x, str) and _DATE.fullmatch(x) else 'at'} {_place(x)}"


def _place(value: object) -> str:
    if isinstance(value, str) and _DATE.match(value):
        return value[11:16] or wording.day(value)
    return wording.number(value)
