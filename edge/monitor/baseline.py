"""A source's days since its baseline began: the thresholds they fix, and the detector's state."""

import datetime as dt
from dataclasses import asdict
from statistics import fmean

from alerts.detector import HISTORY_DAYS, step
from alerts.verdict import Day, Settings, Verdict
from analytics.arrays import Floats
from analytics.days.daily import THRESHOLD_DAYS, day_measures, held_threshold
from edge.monitor.wear import day_activity
from edge.store import days
from edge.store.connection import Store
from edge.store.days import DayRecord
from edge.store.people import Source
from ingest.limits import EARLIEST_S


class Baseline:
    """Thresholds are renewed on each of the first THRESHOLD_DAYS judged days, and then held.

    One that followed the data would hide or fake a shift.
    """

    def __init__(self, store: Store, source: Source, start_s: int | None, before_s: int) -> None:
        self.source = source
        self.start_s = start_s
        self._store = store
        self._scope = (source.id, source.person, EARLIEST_S if start_s is None else start_s)
        records = days.judged_days(store, *self._scope, before_s, HISTORY_DAYS)
        self._days = [_as_day(record) for record in records]
        self._means_1s = days.first_means_1s(store, *self._scope, before_s, THRESHOLD_DAYS)
        self.threshold = records[-1].threshold if records else None
        self._state = (records[-1].verdict or {}).get("state") if records else None

    @property
    def threshold_1s(self) -> float | None:
        return fmean(self._means_1s) if self._means_1s else None

    def judge(self, day: DayRecord, activity: Floats, settings: Settings) -> Verdict | None:
        """Fill in the day's thresholds, measures and verdict."""
        judged = day.valid and not day.left_out
        self._renew_thresholds(day, judged=judged)
        day.threshold, day.threshold_1s = self.threshold, self.threshold_1s
        if day.valid and self.threshold is not None:
            day.measures = day_measures(activity, self.threshold)
        if not judged:
            return None
        self._days = [*self._days, _as_day(day)][-HISTORY_DAYS:]
        verdict = step(settings, self._days, self._state)
        self._state = verdict.state
        day.level, day.verdict = verdict.level, asdict(verdict)
        return verdict

    def _renew_thresholds(self, today: DayRecord, *, judged: bool) -> None:
        """Also for a day that is not judged: it may have been, and have moved the thresholds."""
        if judged and today.mean_nonzero_1s is not None and len(self._means_1s) < THRESHOLD_DAYS:
            self._means_1s.append(today.mean_nonzero_1s)
        if len(self._days) >= THRESHOLD_DAYS:
            return
        earlier = days.judged_days(self._store, *self._scope, today.start_s, THRESHOLD_DAYS)
        counted = [*earlier, today] if judged else earlier
        if not counted:
            return
        self.threshold = held_threshold([day.mean_activity or 0.0 for day in counted])
        for day in earlier:
            day.threshold = self.threshold
            day.measures = day_measures(day_activity(self._store, self.source, day), self.threshold)
            days.put_day(self._store, day)
        self._days = [_as_day(day) for day in earlier]


def _as_day(record: DayRecord) -> Day:
    return Day(dt.date.fromisoformat(record.date), record.measures or {})
