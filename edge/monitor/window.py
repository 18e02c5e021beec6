"""A person's sliding window: the minute buffer, and bout histograms at 60 s and at 1 s."""

from dataclasses import dataclass

import numpy as np

from analytics.arrays import Floats
from analytics.bouts import BoutHistogram
from analytics.rolling import RollingBouts
from edge.common.calendar import DAY_S
from edge.monitor.baseline import Baseline
from edge.monitor.wear import blank
from edge.store import days, epochs
from edge.store.connection import Store
from edge.store.days import Span
from edge.store.people import Person


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A copy of the window, safe to fit on another thread.

    `bouts` has `active` and `rest` at 60 s, and `active_1s` and `rest_1s`, given their threshold.
    """

    person: Person
    end_s: int
    minutes: Floats
    threshold: float | None
    threshold_1s: float | None
    bouts: dict[str, BoutHistogram]


class Window:
    """Holds one source at fixed thresholds. When either changes, a new window is filled."""

    def __init__(self, store: Store, person: Person, baseline: Baseline) -> None:
        self._store = store
        self._person = person
        self._source = baseline.source
        self._thresholds = (baseline.threshold, baseline.threshold_1s)
        self._length_s = person.window_days * DAY_S
        self._end_s: int | None = None
        self._open_day_s = 0  # the start of the day in which it ends
        self._minutes = np.full(self._length_s // 60, np.nan)
        self._bouts = {
            epoch_s: RollingBouts(self._length_s // epoch_s, threshold, inclusive=epoch_s == 60)
            for epoch_s, threshold in zip((60, 1), self._thresholds, strict=True)
            if threshold is not None
        }

    def can_move(self, end_s: int, baseline: Baseline) -> bool:
        return (
            baseline.source.id == self._source.id
            and (baseline.threshold, baseline.threshold_1s) == self._thresholds
            and (self._end_s is None or end_s >= self._end_s)
        )

    def has_passed(self, unix_s: int) -> bool:
        """Return whether a change at this time is too old for the next move to see."""
        return self._end_s is not None and unix_s < self._open_day_s

    def move(self, end_s: int, not_worn_today: list[Span]) -> Snapshot:
        """Move the window's end to a whole minute.

        The day in which it ended before is read again, since non-wear shows only with hindsight.
        """
        start_s = end_s - self._length_s
        if self._end_s is not None:
            start_s = max(start_s, self._open_day_s)
            self._minutes = np.roll(self._minutes, (self._end_s - end_s) // 60)
        self._end_s, self._open_day_s = end_s, self._person.calendar.day_at(end_s).start_s
        unusable = list(not_worn_today)
        for day in days.source_days(self._store, self._source, start_s, end_s):
            unusable += day.not_worn
        for from_s in range(start_s, end_s, DAY_S):  # a day at a time, to bound the memory
            self._read(from_s, min(from_s + DAY_S, end_s), end_s, unusable)
        return self._snapshot(end_s)

    def _read(self, from_s: int, to_s: int, end_s: int, unusable: list[Span]) -> None:
        source = self._source
        minutes = epochs.read_activity(self._store, source, from_s, to_s)
        blank(minutes, from_s, 60, unusable)
        self._minutes[(from_s - end_s) // 60 :][: len(minutes)] = minutes
        if 60 in self._bouts:
            self._bouts[60].write(from_s // 60, minutes)
        if 1 in self._bouts:
            seconds = epochs.read_seconds(self._store, source.id, from_s, to_s)
            self._bouts[1].write(from_s, blank(seconds, from_s, 1, unusable))

    def _snapshot(self, end_s: int) -> Snapshot:
        bouts = {
            name + ("_1s" if epoch_s == 1 else ""): BoutHistogram(
                held.complete.copy(), held.censored.copy()
            )
            for epoch_s, rolling in self._bouts.items()
            for name, held in (("active", rolling.active), ("rest", rolling.rest))
        }
        return Snapshot(self._person, end_s, self._minutes.copy(), *self._thresholds, bouts)
