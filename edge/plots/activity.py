"""Live activity and the actogram."""

import datetime as dt
from typing import Any

from analytics.arrays import Bools
from edge.plots.day_grid import DayGrid
from edge.plots.figure import (
    BLUE,
    CARD,
    DEEP_BLUE,
    FAINT,
    MID_BLUE,
    MUTED,
    ORANGE,
    PALE_BLUE,
    PURPLE,
    Figure,
    Trace,
    axes,
    dots,
    line,
    short,
)
from edge.views import wording
from edge.views.activity import Minutes

_SHADES = 40


def live(latest: dict[str, Any], zone: dt.tzinfo) -> list[Figure]:
    figures = [_live("minutes", "The latest six hours", "minute", latest["minutes"], zone)]
    if latest["seconds"]:
        figures.append(
            _live("seconds", "The latest five minutes", "second", latest["seconds"], zone)
        )
    return figures


def _live(
    key: str, title: str, epoch: str, series: dict[str, Any] | None, zone: dt.tzinfo
) -> Figure:
    reading = f"Higher means more movement; a {epoch} above the dashed line counts as active."
    figure = Figure(f"live-{key}", title, reading, height=190)
    if series is None:
        figure.empty = "Movement shows here after the first whole minute of data."
        return figure
    start_s = dt.datetime.fromisoformat(series["start"]).timestamp()
    times = [
        f"{dt.datetime.fromtimestamp(start_s + series['epoch_seconds'] * index, zone):%F %T}"
        for index in range(len(series["values"]))
    ]
    marker = {"color": BLUE, "line": {"color": BLUE, "width": 0.5}}
    heights = short(series["values"].tolist())
    figure.traces = [
        {"type": "bar", "name": "Movement", "x": times, "y": heights, "marker": marker}
    ]
    if gaps := [time for time, height in zip(times, heights, strict=True) if height is None]:
        marks = dots("No data", gaps, [0] * len(gaps), FAINT, "square", cliponaxis=False)
        figure.traces.append(marks)
    if (threshold := series["threshold"]) is None:
        figure.reading = "Higher means more movement; the threshold follows after one valid day."
    else:
        name = f"Threshold ({wording.number(threshold)})"
        figure.traces.append(line(name, [times[0], times[-1]], [threshold] * 2, ORANGE, "dash"))
    unit = wording.unit(series["metric"])
    clock = {"type": "date", "tickformat": "%H:%M", "hoverformat": "%e %b %H:%M:%S", "nticks": 7}
    figure.layout = axes(
        f"Time, {wording.day(times[-1])}",
        f"{unit[0].upper()}{unit[1:]}, each {epoch}",
        xaxis=clock,
        yaxis={"rangemode": "nonnegative"},
    ) | {"bargap": 0}
    return figure


def actogram(minutes: Minutes, *, has_clock: bool = True, unit: str = "counts/min") -> Figure:
    figure = Figure(
        "actogram",
        "Day by day (actogram)",
        "Each row shows a day and the next one beside it, bluer where there was more movement, "
        "so regular nights line up as an empty column.",
    )
    if (grid := DayGrid.of(minutes)) is None:
        return figure
    figure.traces = [
        _shades(grid, unit),
        *_hatched("Not worn", grid, grid.unworn, "/", ORANGE),
        *_hatched("No data", grid, grid.missing, ".", MUTED),
        *_hatched("Paused", grid, grid.paused, "|", PURPLE),
        *_nights(grid),
    ]
    rows = len(grid.dates)
    figure.height = 110 + min(max(rows * 9, min(rows * 30, 260)), 740)
    figure.layout = _calendar_axes(grid.dates, has_clock)
    figure.words = grid.in_words()
    return figure


def _shades(grid: DayGrid, unit: str) -> Trace:
    return {
        "type": "heatmap",
        "z": grid.doubled(grid.shades(_SHADES).astype(int)).tolist(),
        "x0": grid.cell_minutes / 120,
        "dx": grid.cell_minutes / 60,
        "zmin": 0,
        "zmax": _SHADES,
        "colorscale": [[0, CARD], [0.45, MID_BLUE], [1, DEEP_BLUE]],
        "hoverinfo": "skip",
        "colorbar": {
            "orientation": "h",
            "thickness": 8,
            "len": 0.5,
            "x": 0.35,
            "y": 1.02,
            "ypad": 2,
            "yanchor": "bottom",
            "outlinecolor": PALE_BLUE,
            "tickvals": [0, _SHADES],
            "ticktext": ["0", f"{wording.number(grid.top)}+ {unit}"],
        },
    }


def _hatched(name: str, grid: DayGrid, cells: Bools, shape: str, ink: str) -> list[Trace]:
    x: list[float | None] = []
    y: list[float | None] = []
    for row, start_h, end_h in grid.runs(cells):
        x += [start_h, end_h, end_h, start_h, None]
        y += [row - 0.5, row - 0.5, row + 0.5, row + 0.5, None]
    pattern = {"shape": shape, "fgcolor": ink, "bgcolor": CARD, "size": 5, "solidity": 0.2}
    area = line(name, x, y, ink, fill="toself", fillpattern=pattern, hoverinfo="skip")
    return [area | {"mode": "none"}] if x else []


def _nights(grid: DayGrid) -> list[Trace]:
    x: list[float | None] = []
    y: list[float | None] = []
    for row, start_h, end_h in grid.runs(grid.asleep):
        x += [start_h, end_h, None]
        y += [row, row, None]
    rows = len(grid.dates)
    stroke = {"width": 1.5 if rows <= 35 else 1 if rows <= 100 else 0.5}
    name = "Sleep (diary or estimate)"
    return [line(name, x, y, MUTED, line=stroke, hoverinfo="skip", opacity=0.6)] if x else []


def _calendar_axes(dates: list[dt.date], has_clock: bool) -> dict[str, Any]:
    rows = len(dates)
    named = range(0, rows, 1 if rows <= 16 else 7 * (1 + rows // 130))
    hours = range(0, 49, 6)
    return axes(
        "Hour of the day" if has_clock else "Hour, counted from the start",
        "",
        xaxis={
            "range": [0, 48],
            "tickvals": list(hours),
            "ticktext": [f"{hour % 24:02}" for hour in hours],
            "showgrid": False,
        },
        yaxis={
            "range": [rows - 0.5, -0.5],
            "tickvals": list(named),
            "ticktext": [
                wording.short_day(dates[row]) if has_clock else f"Day {row + 1}" for row in named
            ],
            "showgrid": False,
        },
    )
