"""A person's sliding window: the minute buffer, and bout histograms at 60 s and at 1 s."""

from dataclasses import dataclass

import numpy as np

from analytics.arrays import Floats
from analytics.bouts import BoutHistogram
from analytics.rolling import RollingBouts
from edge.common.calendar import DAY_S
from edge.monitor.baseline import Baseline
from edge.monitor.wear import Wear, blank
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

    def move(self, today: Wear) -> Snapshot:
        """Move the window's end to that of a day, or of a day so far.

        The day in which it ended before is read again, since non-wear shows only with hindsight.
        """
        end_s = today.end_s
        start_s = end_s - self._length_s
        if self._end_s is not None:
            start_s = max(start_s, self._open_day_s)
            self._minutes = np.roll(self._minutes, (self._end_s - end_s) // 60)
        self._end_s, self._open_day_s = end_s, self._person.calendar.day_at(end_s).start_s
        if start_s < today.start_s:
            earlier = days.source_days(self._store, self._source, start_s, today.start_s)
            unworn = [span for day in earlier for span in day.not_worn]
            for from_s in range(start_s, today.start_s, DAY_S):  # to bound the memory
                to_s = min(from_s + DAY_S, today.start_s)
                minutes = epochs.read_activity(self._store, self._source, from_s, to_s)
                self._write(from_s, blank(minutes, from_s, 60, unworn), end_s, unworn)
        if (from_s := max(start_s, today.start_s)) < end_s:
            self._write(from_s, today.activity[(from_s - end_s) // 60 :], end_s, today.not_worn)
        return self._snapshot(end_s)

    def _write(self, from_s: int, minutes: Floats, end_s: int, unworn: list[Span]) -> None:
        self._minutes[(from_s - end_s) // 60 :][: len(minutes)] = minutes
        if 60 in self._bouts:
            self._bouts[60].write(from_s // 60, minutes)
        if 1 in self._bouts:
            seconds = epochs.read_seconds(
                self._store, self._source.id, from_s, from_s + 60 * len(minutes)
            )
            self._bouts[1].write(from_s, blank(seconds, from_s, 1, unworn))

    def _snapshot(self, end_s: int) -> Snapshot:
        bouts = {
            name + ("_1s" if epoch_s == 1 else ""): BoutHistogram(
                held.complete.copy(), held.censored.copy()
            )
            for epoch_s, rolling in self._bouts.items()
            for name, held in (("active", rolling.active), ("rest", rolling.rest))
        }
        return Snapshot(self._person, end_s, self._minutes.copy(), *self._thresholds, bouts)
