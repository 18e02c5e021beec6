"""One recording's counts, with what is known about its clock and its wearer's diary."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo

import numpy as np

from analytics.arrays import Bools, Floats, true_runs
from analytics.epochs import magnitude, regroup

Spans = Sequence[tuple[int, int]]  # start and end, in Unix seconds


@dataclass(frozen=True, eq=False)
class Series:
    """Counts at the finest epoch there is; NaN is missing. `axes`, if known, has shape (n, 3)."""

    start_s: int
    epoch_s: int
    counts: Floats
    axes: Floats | None = None
    zone: tzinfo = UTC
    has_clock: bool = True
    in_bed: Spans = ()
    removed: Spans = ()
    shows_sleep: bool = True  # see `analytics.days.wear`
    worn: Spans = ()  # by the device's own word

    @property
    def end_s(self) -> int:
        return self.start_s + len(self.counts) * self.epoch_s

    @property
    def has_minutes(self) -> bool:
        return 60 % self.epoch_s == 0

    def by_minute(self) -> "Series":
        """Return counts per minute. A longer epoch is spread evenly over its minutes."""
        step_s = math.gcd(self.epoch_s, 60)
        parts = self.epoch_s // step_s
        values = self.counts if self.axes is None else self.axes
        spread = values if parts == 1 else np.repeat(values / parts, parts, axis=0)
        start_s, sums = regroup(self.start_s, step_s, spread, 60)
        minutes = sums if self.axes is None else magnitude(sums)
        return replace(self, start_s=start_s, epoch_s=60, counts=minutes, axes=None)

    def within(self, spans: Spans) -> Bools:
        """Mark the epochs whose middle lies in any span."""
        inside = np.zeros(len(self.counts), dtype=np.bool_)
        for span in spans:
            first, end = (self.index_of(time_s) for time_s in span)
            inside[first:end] = True
        return inside

    def index_of(self, time_s: int) -> int:
        """Return the first epoch whose middle is at or after `time_s`."""
        return max(math.ceil((time_s - self.start_s) / self.epoch_s - 0.5), 0)

    def spans_of(self, marked: Bools) -> list[tuple[int, int]]:
        edges_s = self.start_s + self.epoch_s * np.array(true_runs(marked))
        return [(start_s, end_s) for start_s, end_s in edges_s.T.tolist()]

    def without(self, spans: Spans) -> "Series":
        """Return the series with no values in these spans."""
        inside = self.within(spans)
        axes = None if self.axes is None else np.where(inside[:, None], np.nan, self.axes)
        return replace(self, counts=np.where(inside, np.nan, self.counts), axes=axes)

    def until(self, end_s: int) -> "Series":
        end = self.index_of(end_s)
        axes = None if self.axes is None else self.axes[:end]
        return replace(self, counts=self.counts[:end], axes=axes)

    @property
    def measured_hours(self) -> float:
        return float(np.count_nonzero(~np.isnan(self.counts)) * self.epoch_s / 3600)
