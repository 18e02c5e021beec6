"""The monitor: batches into the store, and from the store to days, fits and alerts.

Storing comes first and is quick. All else is worked out from stored epochs alone, a day at a time,
so it cannot depend on how the data arrived. Late data moves `people.settled_s` back, and the days
from there are made again.
"""

from dataclasses import dataclass, field, replace
from functools import partial

from alerts.verdict import Settings
from analytics.days.day_profile import day_profile
from edge.common.calendar import DAY_S, DaySpan
from edge.monitor import lead, source_day
from edge.monitor.baseline import Baseline, measure
from edge.monitor.clock_guard import ClockGuard
from edge.monitor.coverage import record_coverage
from edge.monitor.past_shifts import end_past_shifts
from edge.monitor.recorder import Recorder
from edge.monitor.refit import fit_window
from edge.monitor.verdicts import Judged, record_verdicts
from edge.monitor.wear import Wear, judge_wear
from edge.monitor.window import Snapshot, Window
from edge.store import days, epochs, import_queue, people
from edge.store.connection import Store
from edge.store.days import DayRecord
from edge.store.people import DiaryEntry, Person, Source
from ingest.batches import Batch
from ingest.limits import EARLIEST_S

# A device whose clock runs further behind has its days made again once a day, not at each message.
_CHEAP_REWIND_S = 2 * DAY_S


@dataclass(frozen=True)
class Options:
    """`live` lets alerts be delivered. `keep_short_days` of None keeps all short epochs."""

    live: bool = False
    alerts_only: bool = False
    refit_s: int = 3600
    keep_short_days: int | None = None
    detector: Settings | None = None  # in place of the person's own


@dataclass
class _Memory:
    """What has been worked out from the days before `settled_s`. It goes when that moves back."""

    settled_s: int | None
    baselines: dict[int, Baseline] = field(default_factory=dict)  # by source
    wears: dict[int, Wear] = field(default_factory=dict)  # the last day's, until epochs come
    window: Window | None = None
    refit_s: int | None = None


class Monitor:
    """Call it inside transactions. After a rollback its memory is ahead of the store: drop it."""

    def __init__(self, store: Store, person: Person, options: Options) -> None:
        self.person = person
        self._store = store
        self._options = options
        self._calendar = person.calendar
        self._settings = options.detector or person.detector_settings()
        self._recorders: dict[int, Recorder] = {}
        self._clocks = ClockGuard(store, person.id, live=options.live)
        self._memory = _Memory(people.settled_s(store, person.id))
        last = days.last_day(store, person.id)
        self._closed_s = max(
            last.end_s if last else EARLIEST_S, self._memory.settled_s or EARLIEST_S
        )
        self._came_late = False

    def take(self, source: Source, batch: Batch) -> None:
        recorder = self._recorder(source)
        changed_s = recorder.take(batch)
        if batch.replayed:
            changed_s = self._clocks.vouch_for(int(batch.start_s), changed_s)
        if changed_s is not None:
            if batch.replayed:  # the closed days that it has made again are as much the past
                until_s = max(self._calendar.day_at(batch.end_s - 1).end_s, self._closed_s)
                people.note_replayed(self._store, self.person.id, until_s)
            end_s = int(batch.end_s)
            changed_s = self._clocks.admit(source, changed_s, end_s, replayed=batch.replayed)
        if changed_s is not None:
            self._note_change(recorder, changed_s)

    def take_queued(self) -> bool:
        """Store one piece of an import, and return whether there was one. Days should wait."""
        if (queued := import_queue.pop(self._store, self.person.id)) is None:
            return False
        source_id, batch = queued
        self.take(next(source for source in self._sources() if source.id == source_id), batch)
        self.flush()
        return True

    def flush(self) -> bool:
        """Finish what `take` began, in the same transaction. Returns whether data came late."""
        self._memory.wears = {}
        for recorder in self._recorders.values():
            recorder.flush()
        late, self._came_late = self._came_late, False
        return late

    def _recorder(self, source: Source) -> Recorder:
        if source.id not in self._recorders:
            current = next(s for s in self._sources() if s.id == source.id)
            self._recorders[source.id] = Recorder(self._store, current)
        return self._recorders[source.id]

    def _stop_waiting(self, sources: list[Source]) -> None:
        """Take in the old, unfinished days: their device may never send more."""
        for source in sources:
            if source.waiting_s is not None:
                people.rewind(self._store, self.person.id, source.waiting_s)
                recorder = self._recorder(source)
                recorder.waiting_s = None
                recorder.flush()

    def _note_change(self, recorder: Recorder, changed_s: int) -> None:
        changed_s = min(changed_s, recorder.waiting_s or changed_s)
        if (
            changed_s < self._closed_s - _CHEAP_REWIND_S
            and (recorder.newest_s or 0) < self._calendar.day_at(changed_s).end_s
        ):
            recorder.waiting_s = changed_s
            return
        recorder.waiting_s = None
        if changed_s < self._closed_s:
            people.rewind(self._store, self.person.id, changed_s)
            self._came_late = True
        memory = self._memory
        if memory.refit_s is not None and changed_s < memory.refit_s:
            memory.refit_s = None
        if memory.window and memory.window.has_passed(changed_s):
            memory.window = None

    def day_due(self) -> DaySpan | None:
        """Return the next day to close: the first unsettled one that the data has left behind."""
        settled_s = people.settled_s(self._store, self.person.id)
        if settled_s != self._memory.settled_s:
            self._memory = _Memory(settled_s)
        sources = self._sources()
        if (upgrade_s := people.upgrade_from_s(self._store, self.person.id)) is not None:
            first_s = epochs.first_minute_s(self._store, sources, upgrade_s)
            if first_s is not None and self._calendar.day_at(first_s).end_s <= (
                settled_s or EARLIEST_S
            ):
                return self._calendar.day_at(first_s)
        from_s = max(settled_s or EARLIEST_S, self._clocks.judged_from_s or EARLIEST_S)
        day = self._calendar.day_at(from_s)
        first_s = epochs.first_minute_s(self._store, sources, day.start_s)
        if first_s is None:
            return None
        # The first empty days of a gap are closed too, as they are days that were not judged.
        last_s = days.last_end_s(self._store, self.person.id, day.start_s)
        if last_s is None or day.start_s - last_s >= lead.RECENT_DAYS * DAY_S:
            day = self._calendar.day_at(first_s)
        return day if any(day.end_s <= (s.newest_s or day.start_s) for s in sources) else None

    def close_next_day(self) -> bool:
        """Close one day, and return whether there was one."""
        span = self.day_due()
        if span is None:
            return False
        diary = people.diary_of(self._store, self.person.id)
        sources = self._sources()
        before = self._memory.wears
        wears = [
            judge_wear(self._store, source, span.start_s, span.end_s, diary, before.get(source.id))
            for source in sources
            if epochs.has_epochs(self._store, source, span.start_s, span.end_s)
        ]
        self._memory.wears = {wear.source.id: wear for wear in wears}
        if span.end_s <= (self._memory.settled_s or EARLIEST_S):
            for wear in wears:
                self._upgrade(span, wear, diary)
            people.set_upgrade_from(self._store, self.person.id, span.end_s)
            return True
        judged = [self._judge(span, wear, diary) for wear in wears]
        records = [day for _, day, _ in judged]
        days.put_days(self._store, self.person.id, span, records)
        tracks = lead.ranked(self._store, self.person, sources, span.end_s)
        if records:
            shown = max(records, key=partial(_worth_showing, tracks))
            days.show_day(self._store, shown)
            if not self._options.alerts_only:
                self._add_details(shown, wears[records.index(shown)], diary)
        if not wears and people.was_replayed(self._store, self.person.id, span.start_s):
            # Nobody was listening between the end of a history and the first live data.
            people.note_replayed(self._store, self.person.id, span.end_s)
        replayed = people.was_replayed(self._store, self.person.id, span.end_s)
        live = self._options.live and not replayed
        if self._options.live:
            end_past_shifts(self._store, self.person.id, span.end_s)
        record_verdicts(self._store, self.person, span, judged, tracks, live=live)
        record_coverage(self._store, self.person, span, tracks, live=live)
        people.set_settled(self._store, self.person.id, span.end_s)
        people.set_upgrade_from(self._store, self.person.id, None)
        if span.end_s > self._closed_s:
            self._stop_waiting(sources)
        self._memory.settled_s, self._closed_s = span.end_s, max(self._closed_s, span.end_s)
        self._thin()
        return True

    def refit_due(self) -> Snapshot | None:
        """Return the window if it has moved or changed since last time. Skipped steps coalesce."""
        sources = [source for source in self._sources() if source.newest_s is not None]
        if not sources:
            return None
        newest_s = max(source.newest_s or 0 for source in sources)
        today = self._calendar.day_at(newest_s)
        end_s = max(newest_s - newest_s % self._options.refit_s, today.start_s)
        if end_s == self._memory.refit_s or self.day_due():
            return None
        tracks = lead.ranked(self._store, self.person, sources, today.start_s)
        source = tracks[0].source if tracks else max(sources, key=lambda s: s.newest_s or 0)
        diary = people.diary_of(self._store, self.person.id)
        wear = judge_wear(self._store, source, today.start_s, end_s, diary)
        snapshot = self._move_window(wear, self._baseline_of(source, today, diary))
        self._memory.refit_s, self._memory.wears = end_s, {}
        for baseline in self._memory.baselines.values():
            baseline.put_days_away()
        return snapshot

    def _sources(self) -> list[Source]:
        return people.sources_of(self._store, self.person.id)

    def _judge(self, span: DaySpan, wear: Wear, diary: list[DiaryEntry]) -> Judged:
        baseline = self._baseline_of(wear.source, span, diary)
        thinned = self._made_before_thinning(wear.source, span.start_s, span.start_s)
        day = source_day.describe(self._store, span, wear, diary, thinned)
        day.fit = (
            self._made_before_thinning(wear.source, span.start_s, self._window_start_s(span.end_s))
            or day
        ).fit
        return wear.source, day, baseline.judge(day, wear, self._settings)

    def _upgrade(self, span: DaySpan, wear: Wear, diary: list[DiaryEntry]) -> None:
        """Add what a day of store version 1 lacks. Its verdict stands, and no alert is touched."""
        stored = days.source_days(self._store, wear.source, span.start_s, span.end_s)
        if not stored:  # it kept only one source's days
            days.put_other_day(self._store, self._judge(span, wear, diary)[1])
        elif stored[0].level == "learning" and days.has_other_days(
            self._store, wear.source, span.start_s
        ):  # it seemed a first day only because the days before it were not kept
            details = {
                key: getattr(stored[0], key) for key in ("variability", "rest_period", "fit")
            }
            days.update_day(self._store, replace(self._judge(span, wear, diary)[1], **details))
        elif stored[0].valid:
            new = source_day.describe(self._store, span, wear, diary, None)
            new.threshold = stored[0].threshold
            measure(new, wear)
            measures = (new.measures or {}) | (stored[0].measures or {})
            days.update_day(
                self._store, replace(stored[0], measures=measures, movement=new.movement)
            )
            self._memory.baselines.pop(wear.source.id, None)

    def _baseline_of(self, source: Source, span: DaySpan, diary: list[DiaryEntry]) -> Baseline:
        accepted = (e.start_s for e in diary if e.kind == "new_baseline" and e.start_s < span.end_s)
        start_s = max(accepted, default=None)
        held = self._memory.baselines.get(source.id)
        if held is None or held.start_s != start_s or held.is_broken_by(span.start_s):
            held = Baseline(self._store, source, start_s, span.start_s)
            self._memory.baselines[source.id] = held
        return held

    def _add_details(self, day: DayRecord, wear: Wear, diary: list[DiaryEntry]) -> None:
        """Add what only the dashboard needs."""
        day.rest_period = source_day.rest_period(day, wear, diary)
        if day.valid:
            day.variability = day_profile(day.start_s, wear.activity, self._calendar.zone)
        fit = fit_window(self._move_window(wear, self._memory.baselines[day.source]))
        kept = {key: old for key, old in (day.fit or {}).items() if key.endswith("_1s") and old}
        not_yet = {key: why for key, why in fit["not_yet"].items() if key not in kept}
        day.fit = fit | kept | {"not_yet": not_yet}
        days.put_details(self._store, day)

    def _window_start_s(self, end_s: int) -> int:
        return end_s - self.person.window_days * DAY_S

    def _move_window(self, today: Wear, baseline: Baseline) -> Snapshot:
        memory = self._memory
        if memory.window is None or not memory.window.can_move(today.end_s, baseline):
            memory.window = Window(self._store, self.person, baseline)
        return memory.window.move(today)

    def _made_before_thinning(
        self, source: Source, start_s: int, needed_from_s: int
    ) -> DayRecord | None:
        """Return a day's stored record if the 1 s epochs that it was made from are gone."""
        thinned_s = people.thinned_s(self._store, self.person.id)
        if thinned_s is None or needed_from_s >= thinned_s:
            return None
        return next(iter(days.source_days(self._store, source, start_s, start_s + 1)), None)

    def _thin(self) -> None:
        keep_days = self._options.keep_short_days
        if keep_days is not None and self._memory.settled_s == self._closed_s:
            before_s = self._closed_s - keep_days * DAY_S
            if sum(epochs.thin_short(self._store, s.id, before_s) for s in self._sources()):
                people.set_thinned(self._store, self.person.id, before_s)


def _worth_showing(tracks: list[lead.Track], day: DayRecord) -> tuple[bool, int, int, int]:
    """Of the valid days the best source's is shown, and of invalid ones the most worn."""
    places = {track.source.id: -place for place, track in enumerate(tracks)}
    place = places.get(day.source, -len(tracks)) * day.valid
    return day.valid, place, day.worn_minutes, -day.missing_minutes
