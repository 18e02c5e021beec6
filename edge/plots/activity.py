"""Live activity and the actogram."""

import datetime as dt
from collections.abc import Iterator
from typing import Any

import numpy as np

from analytics.arrays import Bools, Floats, true_runs
from analytics.clock import DAY_MINUTES, local_minutes
from edge.plots.figure import (
    BLUE,
    CARD,
    DEEP_BLUE,
    FAINT,
    INK,
    MID_BLUE,
    MUTED,
    ORANGE,
    PALE_BLUE,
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
_BIN_MINUTES = ((35, 10), (100, 15), (200, 30))  # up to so many days, so many minutes a cell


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
    first_day, last_day = (
        int(local_minutes(time_s, 1, minutes.zone)[0]) // DAY_MINUTES
        for time_s in (minutes.start_s, minutes.end_s - 60)
    )
    rows = max(last_day - first_day + 1, 1)
    width = next((width for most, width in _BIN_MINUTES if rows <= most), 60)
    total, missing, unworn, asleep, counts = _cells(minutes, first_day, rows, width)
    if (missing == total).all():
        return figure
    worn = total - missing - unworn
    unknown = 2 * worn < total
    figure.traces = [
        _shades(np.where(unknown, 0, counts / np.maximum(worn, 1)), rows, width, unit),
        *_hatched("Not worn", unknown & (unworn > missing), rows, width, "/", ORANGE),
        *_hatched("No data", unknown & (unworn <= missing), rows, width, ".", MUTED),
        *_nights(2 * asleep > total, rows, width),
    ]
    figure.height = 110 + min(max(rows * 9, min(rows * 30, 260)), 740)
    figure.layout = _calendar_axes(first_day, rows, has_clock)
    return figure


def _cells(minutes: Minutes, first_day: int, rows: int, width: int) -> Floats:
    """Return each cell's minutes in all, missing, unworn and asleep, and its worn counts."""
    sums = np.zeros((5, rows * DAY_MINUTES // width))
    off, nights = (np.array(spans).reshape(-1, 2) for spans in (minutes.not_worn, minutes.nights))
    for start_s, counts in minutes.pieces:
        clock = local_minutes(start_s, len(counts), minutes.zone) - first_day * DAY_MINUTES
        cell_of = np.clip(clock // width, 0, sums.shape[1] - 1)
        missing = np.isnan(counts)
        unworn = _within(start_s, len(counts), off) & ~missing
        asleep = _within(start_s, len(counts), nights)
        worn_counts = np.where(missing | unworn, 0, counts)
        for row, values in zip(sums, (1, missing, unworn, asleep, worn_counts), strict=True):
            np.add.at(row, cell_of, np.asarray(values, dtype=np.float64))
    return sums


def _within(start_s: int, length: int, spans: Any) -> Bools:
    inside = np.zeros(length, dtype=np.bool_)
    edges = np.clip((spans - start_s) // 60, 0, length).astype(np.int64)
    for first, end in edges[edges[:, 0] < edges[:, 1]]:
        inside[first:end] = True
    return inside


def _doubled(cells: Any, rows: int, beyond: float | bool) -> Any:
    table = cells.reshape(rows, -1)
    return np.hstack((table, np.vstack((table[1:], np.full_like(table[:1], beyond)))))


def _shades(means: Floats, rows: int, width: int, unit: str) -> Trace:
    moving = means[means > 0]
    top = float(np.percentile(moving, 95)) if len(moving) else 1.0
    shades = (np.minimum(means / top, 1) ** 0.7 * _SHADES).round().astype(int)
    return {
        "type": "heatmap",
        "z": _doubled(shades, rows, 0).tolist(),
        "x0": width / 120,
        "dx": width / 60,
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
            "ticktext": ["0", f"{wording.number(top)}+ {unit}"],
        },
    }


def _runs(cells: Bools, rows: int, width: int) -> Iterator[tuple[int, float, float]]:
    for row, marked in enumerate(_doubled(cells, rows, False)):
        for first, end in zip(*true_runs(marked), strict=True):
            yield row, first * width / 60, end * width / 60


def _hatched(name: str, cells: Bools, rows: int, width: int, shape: str, ink: str) -> list[Trace]:
    x: list[float | None] = []
    y: list[float | None] = []
    for row, start_h, end_h in _runs(cells, rows, width):
        x += [start_h, end_h, end_h, start_h, None]
        y += [row - 0.5, row - 0.5, row + 0.5, row + 0.5, None]
    pattern = {"shape": shape, "fgcolor": ink, "bgcolor": CARD, "size": 5, "solidity": 0.2}
    area = line(name, x, y, ink, fill="toself", fillpattern=pattern, hoverinfo="skip")
    return [area | {"mode": "none"}] if x else []


def _nights(cells: Bools, rows: int, width: int) -> list[Trace]:
    x: list[float | None] = []
    y: list[float | None] = []
    for row, start_h, end_h in _runs(cells, rows, width):
        x += [start_h, end_h, None]
        y += [row, row, None]
    stroke = {"width": 1.5 if rows <= 35 else 1 if rows <= 100 else 0.5}
    name = "Sleep (diary or estimate)"
    return [line(name, x, y, INK, line=stroke, hoverinfo="skip", opacity=0.6)] if x else []


def _calendar_axes(first_day: int, rows: int, has_clock: bool) -> dict[str, Any]:
    named = range(0, rows, 1 if rows <= 16 else 7 * (1 + rows // 130))
    dates = [dt.date(1970, 1, 1) + dt.timedelta(first_day + row) for row in named]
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
                f"{date.day} {date:%b}" if has_clock else f"Day {row + 1}"
                for row, date in zip(named, dates, strict=True)
            ],
            "showgrid": False,
        },
    )
