"""The monitor: batches into the store, and from the store to days, fits and alerts.

Storing comes first and is quick. All else is worked out from stored epochs alone, a day at a time,
so it cannot depend on how the data arrived. Late data moves `people.settled_s` back, and the days
from there are made again.
"""

import math
from dataclasses import dataclass

import numpy as np

from alerts.verdict import Settings
from analytics.days.daily import why_not_valid
from analytics.days.day_profile import day_profile
from analytics.papers import chapman
from edge.common.calendar import DAY_S, DaySpan
from edge.monitor import alert_log
from edge.monitor.baseline import Baseline
from edge.monitor.night import rest_period
from edge.monitor.recorder import Recorder
from edge.monitor.refit import fit_window
from edge.monitor.wear import Wear, blank, judge_wear
from edge.monitor.window import Snapshot, Window
from edge.store import days, epochs, people
from edge.store.connection import Store
from edge.store.days import DayRecord, Span
from edge.store.people import DiaryEntry, Person, Source
from ingest.batches import Batch
from ingest.limits import EARLIEST_S


@dataclass(frozen=True)
class Options:
    """`live` lets alerts be delivered. `keep_short_days` of None keeps all short epochs."""

    live: bool = False
    alerts_only: bool = False
    refit_s: int = 3600
    keep_short_days: int | None = None
    detector: Settings | None = None  # in place of the person's own


class Monitor:
    """Call it inside transactions. After a rollback its memory is ahead of the store: drop it."""

    def __init__(self, store: Store, person: Person, options: Options) -> None:
        self.person = person
        self._store = store
        self._options = options
        self._calendar = person.calendar
        self._settings = options.detector or person.detector_settings()
        self._recorders: dict[int, Recorder] = {}
        self._settled_s = people.settled_s(store, person.id)
        last = days.last_day(store, person.id)
        self._closed_s = last.end_s if last else EARLIEST_S
        self._refit_s: int | None = None
        self._baseline: Baseline | None = None
        self._window: Window | None = None

    def take(self, source: Source, batch: Batch) -> None:
        if source.id not in self._recorders:
            current = next(s for s in self._sources() if s.id == source.id)
            self._recorders[source.id] = Recorder(self._store, current)
        self._recorders[source.id].take(batch)
        if batch.replayed:
            people.note_replayed(self._store, self.person.id, math.ceil(batch.end_s))

    def flush(self) -> bool:
        """Finish what `take` began, in the same transaction. Returns whether data came late."""
        late = False
        for recorder in self._recorders.values():
            changed_s = recorder.flush()
            if changed_s is None:
                continue
            if changed_s < self._closed_s:
                people.rewind(self._store, self.person.id, changed_s)
                late = True
            if self._refit_s is not None and changed_s < self._refit_s:
                self._refit_s = None
            if self._window and self._window.has_passed(changed_s):
                self._window = None
        return late

    def day_due(self) -> DaySpan | None:
        """Return the next day to close: the first unsettled one that the data has left behind."""
        settled_s = people.settled_s(self._store, self.person.id)
        if settled_s != self._settled_s:
            self._settled_s = settled_s
            self._baseline = self._window = self._refit_s = None
        from_s = EARLIEST_S if settled_s is None else self._calendar.day_at(settled_s).start_s
        sources = self._sources()
        first_s = epochs.first_minute_s(self._store, sources, from_s)
        if first_s is None:
            return None
        day = self._calendar.day_at(first_s)
        return day if any(day.end_s <= (s.newest_s or day.start_s) for s in sources) else None

    def close_next_day(self) -> bool:
        """Close one day, and return whether there was one."""
        span = self.day_due()
        if span is None:
            return False
        diary = people.diary_of(self._store, self.person.id)
        wear = self._choose_source(span.start_s, span.end_s, diary)
        baseline = self._baseline_of(wear.source, span, diary)
        day = self._describe(span, wear, baseline, diary)
        verdict = baseline.judge(day, wear.activity, self._settings)
        if not self._options.alerts_only:
            self._add_details(day, wear, baseline, diary)
        days.put_day(self._store, day)
        live = self._options.live and not people.was_replayed(self._store, day.person, day.end_s)
        alert_log.record_day(self._store, day, verdict, live=live)
        people.set_settled(self._store, self.person.id, span.end_s)
        self._settled_s, self._closed_s = span.end_s, max(self._closed_s, span.end_s)
        self._thin()
        return True

    def refit_due(self) -> Snapshot | None:
        """Return the window if it has moved or changed since last time. Skipped steps coalesce."""
        newest_s = people.newest_s(self._store, self.person.id)
        if newest_s is None:
            return None
        today = self._calendar.day_at(newest_s)
        end_s = max(newest_s - newest_s % self._options.refit_s, today.start_s)
        if end_s == self._refit_s or self.day_due():
            return None
        diary = people.diary_of(self._store, self.person.id)
        wear = self._choose_source(today.start_s, end_s, diary, unfinished=True)
        snapshot = self._move_window(
            end_s, self._baseline_of(wear.source, today, diary), wear.not_worn
        )
        self._refit_s = end_s
        return snapshot

    def _sources(self) -> list[Source]:
        return people.sources_of(self._store, self.person.id)

    def _choose_source(
        self, start_s: int, end_s: int, diary: list[DiaryEntry], *, unfinished: bool = False
    ) -> Wear:
        """Of the sources that make the day valid take the best known, else the most worn.

        Any source that has been worn may yet make an unfinished day valid.
        """
        sources = self._sources()
        wears = [judge_wear(self._store, source, start_s, end_s, diary) for source in sources]
        if len(wears) == 1:
            return wears[0]

        def merit(wear: Wear) -> tuple[bool, int, int, int, int]:
            valid = wear.worn_minutes > 0 if unfinished else why_not_valid(wear.activity) is None
            known = days.count_judged(self._store, wear.source.id, self.person.id, end_s=start_s)
            return valid, known * valid, wear.worn_minutes, -wear.missing_minutes, known

        return max(wears, key=merit)

    def _baseline_of(self, source: Source, span: DaySpan, diary: list[DiaryEntry]) -> Baseline:
        accepted = (e.start_s for e in diary if e.kind == "new_baseline" and e.start_s < span.end_s)
        start_s = max(accepted, default=None)
        held = self._baseline
        if held is None or (held.source.id, held.start_s) != (source.id, start_s):
            self._baseline = held = Baseline(self._store, source, start_s, span.start_s)
        return held

    def _describe(
        self, span: DaySpan, wear: Wear, baseline: Baseline, diary: list[DiaryEntry]
    ) -> DayRecord:
        day = DayRecord(
            person=self.person.id,
            date=span.date.isoformat(),
            start_s=span.start_s,
            end_s=span.end_s,
            source=wear.source.id,
            worn_minutes=wear.worn_minutes,
            missing_minutes=wear.missing_minutes,
            not_worn=wear.not_worn,
            why_not_valid=why_not_valid(wear.activity),
            left_out=any(
                e.kind == "left_out" and e.start_s < span.end_s and e.end_s > span.start_s
                for e in diary
            ),
            baseline_start_s=baseline.start_s,
        )
        if day.valid:
            day.mean_activity = float(np.nanmean(wear.activity))
            day.mean_nonzero_1s = self._mean_nonzero_1s(day)
        return day

    def _mean_nonzero_1s(self, day: DayRecord) -> float | None:
        if before := self._made_before_thinning(day, day.start_s):
            return before.mean_nonzero_1s
        if not epochs.has_seconds(self._store, day.source, day.start_s, day.end_s):
            return None
        seconds = epochs.read_seconds(self._store, day.source, day.start_s, day.end_s)
        blank(seconds, day.start_s, 1, day.not_worn)
        # A few hours of seconds would fix a threshold for the wrong part of the day.
        whole_day = np.count_nonzero(~np.isnan(seconds)) >= 0.8 * 60 * day.worn_minutes
        return chapman.threshold(seconds) if whole_day and (seconds > 0).any() else None

    def _add_details(
        self, day: DayRecord, wear: Wear, baseline: Baseline, diary: list[DiaryEntry]
    ) -> None:
        zone = self._calendar.zone
        day.rest_period = rest_period(self._store, day, zone, diary)
        if day.valid:
            day.variability = day_profile(day.start_s, wear.activity, zone)
        window_start_s = day.end_s - self.person.window_days * DAY_S
        before = self._made_before_thinning(day, window_start_s)
        days.put_day(self._store, day)  # the window takes its non-wear from the stored days
        day.fit = fit_window(self._move_window(day.end_s, baseline, []))
        if before and before.fit:
            kept = {
                key: value for key, value in before.fit.items() if key.endswith("_1s") and value
            }
            day.fit["not_yet"] = {k: why for k, why in day.fit["not_yet"].items() if k not in kept}
            day.fit |= kept

    def _move_window(self, end_s: int, baseline: Baseline, not_worn_today: list[Span]) -> Snapshot:
        if self._window is None or not self._window.can_move(end_s, baseline):
            self._window = Window(self._store, self.person, baseline)
        return self._window.move(end_s, not_worn_today)

    def _made_before_thinning(self, day: DayRecord, needed_from_s: int) -> DayRecord | None:
        """Return the day's stored record if the 1 s epochs that it was made from are gone."""
        thinned_s = people.thinned_s(self._store, self.person.id)
        if thinned_s is None or needed_from_s >= thinned_s:
            return None
        stored = days.days_of(self._store, self.person.id, day.start_s, day.end_s)
        return stored[0] if stored and stored[0].source == day.source else None

    def _thin(self) -> None:
        keep_days = self._options.keep_short_days
        if keep_days is not None and self._settled_s == self._closed_s:
            before_s = self._closed_s - keep_days * DAY_S
            if sum(epochs.thin_short(self._store, s.id, before_s) for s in self._sources()):
                people.set_thinned(self._store, self.person.id, before_s)
