"""A source's days since its baseline began: the thresholds they fix, and the detector's state."""

import datetime as dt
from statistics import fmean

from alerts.detector import HISTORY_DAYS, LONGEST_BREAK_DAYS, step
from alerts.verdict import Day, Settings, State, Verdict
from analytics.days.daily import SECONDS, THRESHOLD_DAYS, day_measures, held_threshold
from edge.common.calendar import DAY_S
from edge.monitor.wear import Wear, judge_wear
from edge.store import days, people
from edge.store.connection import Store
from edge.store.days import DayRecord
from edge.store.people import Source
from ingest.limits import EARLIEST_S
from ingest.signals import SIGNALS

_LONGEST_BREAK_S = LONGEST_BREAK_DAYS * DAY_S


class Baseline:
    """Thresholds are renewed on each of the first THRESHOLD_DAYS judged days, and then held.

    One that followed the data would hide or fake a shift. After a long break, all begins anew.
    """

    def __init__(self, store: Store, source: Source, start_s: int | None, before_s: int) -> None:
        """`start_s` is when the user last accepted a new baseline."""
        self.source = source
        self.start_s = start_s
        self._store = store
        from_s = EARLIEST_S if start_s is None else start_s
        self._from_s = from_s = days.after_last_break_s(
            store, source, from_s, before_s, _LONGEST_BREAK_S
        )
        records = days.judged_days(store, source, from_s, before_s, THRESHOLD_DAYS)
        self._days: list[Day] = []  # read when a day is judged
        self._first = records if len(records) < THRESHOLD_DAYS else []  # until it is held
        self._means_1s = days.first_means_1s(store, source, from_s, before_s, THRESHOLD_DAYS)
        self._end_s = records[-1].end_s if records else None
        self.threshold = records[-1].threshold if records else None
        self._state: State | None = (records[-1].verdict or {}).get("state") if records else None

    @property
    def threshold_1s(self) -> float | None:
        return fmean(self._means_1s) if self._means_1s else None

    def is_broken_by(self, day_start_s: int) -> bool:
        return self._end_s is not None and day_start_s - self._end_s > _LONGEST_BREAK_S

    def put_days_away(self) -> None:
        """Free the detector's days. They take most of a megabyte, and are needed once a day."""
        self._days = []

    def judge(self, day: DayRecord, wear: Wear, settings: Settings) -> Verdict | None:
        """Fill in the day's thresholds, measures and verdict."""
        judged = day.valid and not day.left_out
        if not self._days:
            span = self._from_s, day.start_s
            stored = days.judged_measures(self._store, self.source, *span, HISTORY_DAYS)
            self._days = [
                Day(dt.date.fromisoformat(date), measures, movement)
                for date, measures, movement in stored
            ]
        self._renew_thresholds(day, judged=judged)
        day.baseline_start_s = self.start_s
        day.threshold, day.threshold_1s = self.threshold, self.threshold_1s
        measure(day, wear)
        if not judged:
            return None
        self._days = [*self._days, as_day(day)][-HISTORY_DAYS:]
        verdict = step(settings, self._days, self._state, self.source.signal)
        self._state, self._end_s = verdict.state, day.end_s
        day.level, day.verdict = verdict.level, dict(vars(verdict))
        return verdict

    def _renew_thresholds(self, today: DayRecord, *, judged: bool) -> None:
        """Also for a day that is not judged: it may have been, and have moved the thresholds."""
        if judged and today.mean_nonzero_1s is not None and len(self._means_1s) < THRESHOLD_DAYS:
            self._means_1s.append(today.mean_nonzero_1s)
        earlier = self._first
        self._first = [*earlier, today] if judged else earlier
        if len(self._days) >= THRESHOLD_DAYS or not self._first:
            self._first = []
            return
        means = [day.mean_activity or 0.0 for day in self._first]
        self.threshold = min(held_threshold(means), SIGNALS[self.source.signal].highest_threshold)
        diary = people.diary_of(self._store, today.person)
        for day in earlier:
            if day.threshold != self.threshold:
                day.threshold = self.threshold
                measure(day, judge_wear(self._store, self.source, day.start_s, day.end_s, diary))
                days.update_day(self._store, day)
        self._days = [as_day(day) for day in earlier]


def measure(day: DayRecord, wear: Wear) -> None:
    """Add the measures of the minutes, at the day's threshold, to those of its seconds."""
    of_seconds = {key: value for key, value in (day.measures or {}).items() if key in SECONDS}
    day.measures = None
    if day.valid and day.threshold is not None:
        day.measures = day_measures(wear.activity, day.threshold, wear.day_before) | of_seconds


def as_day(record: DayRecord) -> Day:
    return Day(dt.date.fromisoformat(record.date), record.measures or {}, record.movement)
