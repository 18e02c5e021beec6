"""A whole recording on one line of time: its days, its alerts and the user's episodes."""

import datetime as dt
from collections.abc import Iterable
from itertools import groupby

from edge.plots import figure as draw
from edge.plots.figure import BLUE, GREEN, MUTED, ORANGE, PURPLE, Figure, Trace
from edge.research.look_back import WARNING_DAYS, LookBack

Span = tuple[dt.date, dt.date]  # from the start of one day to the start of another
_DAY = dt.timedelta(days=1)
_DAYS, _EVIDENCE, _ALERTS, _EPISODES = range(4)
_HALF = 0.3  # of a lane's height
_STANDINGS = {
    "learning": ("Learning", BLUE, "/"),
    "judged": ("Judged", GREEN, ""),
    "unjudged": ("Not judged", MUTED, "x"),
}


def timeline(found: LookBack) -> Figure:
    reading = "An alert can begin only after a judged day, once the evidence reaches the limit."
    figure = Figure("timeline", "When boutwatch would have alerted", reading)
    if not found.days:
        figure.empty = "The recording has no whole day."
        return figure
    first, end = min(found.days), max(found.days) + _DAY
    runs: dict[str, list[Span]] = {standing: [] for standing in _STANDINGS}
    for standing, run in groupby(found.days, key=found.days.__getitem__):
        dates = list(run)
        runs[standing].append((dates[0], dates[-1] + _DAY))
    for key, (name, colour, hatch) in _STANDINGS.items():
        figure.traces += _bars(name, _DAYS, runs[key], colour, hatch)
    figure.traces += _evidence(found, (first, end)) + _alerts(found, end)
    shown = [each for each in found.scored if each.first < end and each.last >= first]
    before = [(max(each.first, first), each.episode.start) for each in shown]
    during = [(max(each.episode.start, first), min(each.last + _DAY, end)) for each in shown]
    figure.traces += _bars(f"The {WARNING_DAYS} days before", _EPISODES, before, PURPLE, ".")
    for name, is_known, hatch in (("Episode", True, ""), ("Episode, end assumed", False, "\\")):
        own = (s for s, e in zip(during, shown, strict=True) if bool(e.episode.end) == is_known)
        figure.traces += _bars(name, _EPISODES, own, PURPLE, hatch)
    lanes = ["Days", "Evidence", "Alerts", *["Episodes"] * bool(found.scored)]
    ticks = {"tickvals": list(range(len(lanes))), "ticktext": lanes, "showgrid": False}
    figure.height = 60 + 48 * len(lanes)
    figure.layout = draw.axes(
        "",
        "",
        xaxis={"type": "date", "range": [str(first - _DAY), str(end + _DAY)]},
        yaxis=ticks | {"range": [-0.5, len(lanes) - 0.5], "fixedrange": True},
    )
    return figure


def _evidence(found: LookBack, span: Span) -> list[Trace]:
    if not found.evidence:
        return []
    floor, top = _EVIDENCE - 0.4, _EVIDENCE + 0.4
    shares = (found.evidence.get(day) for day in found.days)
    heights = [None if x is None else floor + (top - floor) * min(x, 1) for x in shares]
    mornings = [str(day + _DAY) for day in found.days]
    dotted: Trace = {"mode": "lines+markers", "marker": {"size": 3}}  # a lone day has no line
    return [
        draw.line("Evidence, up to the limit", mornings, heights, BLUE, **dotted, hoverinfo="x"),
        draw.line(
            "Limit", map(str, span), [top, top], ORANGE, "dot", line={"width": 1}, hoverinfo="skip"
        ),
    ]


def _alerts(found: LookBack, end: dt.date) -> list[Trace]:
    if not found.shifts:
        return []
    spans = [(shift.raised, shift.resolved or end) for shift in found.shifts]
    raised = [str(shift.raised) for shift in found.shifts]
    lane = [_ALERTS] * len(raised)
    return [
        *_bars("Alert open", _ALERTS, spans, ORANGE, "/"),
        draw.dots("Raised", raised, lane, ORANGE, "diamond", marker={"size": 12}, hoverinfo="x"),
    ]


def _bars(name: str, lane: int, spans: Iterable[Span], colour: str, hatch: str) -> list[Trace]:
    x: list[str | None] = []
    y: list[float | None] = []
    low, high = lane - _HALF, lane + _HALF
    for start, end in spans:
        if start < end:
            x += [*map(str, (start, end, end, start, start)), None]
            y += [low, low, high, high, low, None]
    area: Trace = {"fill": "toself", "fillcolor": colour, "hoverinfo": "name", "line": {"width": 1}}
    if hatch:
        area["fillpattern"] = {"shape": hatch, "fgcolor": colour, "bgcolor": draw.CARD, "size": 6}
    return [draw.line(name, x, y, colour, **area)] if x else []
