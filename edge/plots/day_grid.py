"""Minutes gathered into an actogram's cells: a row for each date, by the local clock."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytics.arrays import Bools, Floats, true_runs
from analytics.clock import DAY_MINUTES, local_minutes
from edge.views import wording
from edge.views.activity import Minutes

_CELL_MINUTES = ((35, 10), (100, 15), (200, 30))  # up to so many days, so many minutes a cell


@dataclass(frozen=True, eq=False)
class DayGrid:
    """A cell is `unworn`, `missing`, `paused` or `asleep` if that fills over half of it."""

    dates: list[dt.date]
    cell_minutes: int
    means: Floats
    unworn: Bools
    missing: Bools
    paused: Bools
    asleep: Bools

    @classmethod
    def of(cls, minutes: Minutes, cell_minutes: int | None = None) -> "DayGrid | None":
        """Return None if every minute is missing."""
        first_day, last_day = (
            int(local_minutes(time_s, 1, minutes.zone)[0]) // DAY_MINUTES
            for time_s in (minutes.start_s, minutes.end_s - 60)
        )
        rows = max(last_day - first_day + 1, 1)
        width = cell_minutes or next((width for most, width in _CELL_MINUTES if rows <= most), 60)
        total, missing, unworn, paused, asleep, counts = _sums(minutes, first_day, rows, width)
        if (missing == total).all():
            return None
        worn = total - missing - unworn
        unknown = 2 * worn < total
        absent = unknown & (unworn <= missing)
        return cls(
            dates=[dt.date(1970, 1, 1) + dt.timedelta(first_day + row) for row in range(rows)],
            cell_minutes=width,
            means=np.where(unknown | (total == 0), np.nan, counts / np.maximum(worn, 1)),
            unworn=unknown & ~absent,
            missing=absent & (2 * paused <= missing),
            paused=absent & (2 * paused > missing),
            asleep=2 * asleep > total,
        )

    @property
    def top(self) -> float:
        """The mean from which a cell has the fullest shade."""
        moving = self.means[self.means > 0]
        return float(np.percentile(moving, 95)) if len(moving) else 1.0

    def shades(self, count: int) -> Any:
        return (np.minimum(np.nan_to_num(self.means) / self.top, 1) ** 0.7 * count).round()

    def doubled(self, cells: Any) -> Any:
        """Lay each row's next day beside it, so that no night is cut in two."""
        table = cells.reshape(len(self.dates), -1)
        return np.hstack((table, np.vstack((table[1:], np.zeros_like(table[:1])))))

    def runs(self, cells: Bools) -> Iterator[tuple[int, float, float]]:
        """Yield the row, first hour and end hour of each run of marked cells, doubled."""
        hours = self.cell_minutes / 60
        for row, marked in enumerate(self.doubled(cells)):
            for first, end in zip(*true_runs(marked), strict=True):
                yield row, round(float(first * hours), 3), round(float(end * hours), 3)

    def in_words(self) -> list[str]:
        said = [f"It covers {wording.counted(len(self.dates), 'day')}."]
        by_hour = self.means.reshape(len(self.dates), 24, -1)
        known = (~np.isnan(by_hour)).sum(axis=(0, 2))
        if known.all() and np.nanmax(by_hour) > 0:
            hourly = np.nansum(by_hour, axis=(0, 2)) / known
            for name, length, pick in (("Most", 10, np.argmax), ("Least", 5, np.argmin)):
                first = int(pick([np.roll(hourly, -hour)[:length].sum() for hour in range(24)]))
                said.append(
                    f"{name} movement is from {first:02}:00 to {(first + length) % 24:02}:00."
                )
        gaps = {"Not worn": self.unworn, "No data": self.missing, "Paused": self.paused}
        return said + [
            f"{name}: {wording.duration(60 * self.cell_minutes * int(cells.sum()))} in all."
            for name, cells in gaps.items()
            if cells.any()
        ]


def _sums(minutes: Minutes, first_day: int, rows: int, width: int) -> Floats:
    """Return each cell's minutes in all, missing, unworn, paused and asleep, and its counts."""
    sums = np.zeros((6, rows * DAY_MINUTES // width))
    off, pauses, nights = (
        np.array(spans).reshape(-1, 2)
        for spans in (minutes.not_worn, minutes.pauses, minutes.nights)
    )
    for start_s, counts in minutes.pieces:
        clock = local_minutes(start_s, len(counts), minutes.zone) - first_day * DAY_MINUTES
        cell_of = np.clip(clock // width, 0, sums.shape[1] - 1)
        missing = np.isnan(counts)
        unworn = _within(start_s, len(counts), off) & ~missing
        paused = _within(start_s, len(counts), pauses) & missing
        asleep = _within(start_s, len(counts), nights)
        worn_counts = np.where(missing | unworn, 0, counts)
        columns = (1, missing, unworn, paused, asleep, worn_counts)
        for row, values in zip(sums, columns, strict=True):
            np.add.at(row, cell_of, np.asarray(values, dtype=np.float64))
    return sums


def _within(start_s: int, length: int, spans: Any) -> Bools:
    inside = np.zeros(length, dtype=np.bool_)
    edges = np.clip((spans - start_s) // 60, 0, length).astype(np.int64)
    for first, end in edges[edges[:, 0] < edges[:, 1]]:
        inside[first:end] = True
    return inside
