"""From each source's verdict on a day to the person's alerts.

The best source that has a baseline may raise a shift, and only the source that raised it ends it.
Days come in order, and may come again.
"""

from dataclasses import replace
from itertools import takewhile

from alerts import notices
from alerts.lifecycle import SHIFT, WATCH, Alert, Finding
from alerts.verdict import Shift, Verdict
from edge.common.calendar import DAY_S, DaySpan
from edge.common.jsontext import iso_time
from edge.monitor.alert_log import Cause
from edge.monitor.lead import Track, may_raise, watching
from edge.store import alerts as table
from edge.store import days
from edge.store.connection import Store
from edge.store.days import DayRecord
from edge.store.people import Person, Source
from ingest.limits import EARLIEST_S

# Late data can bring a shift forward. Up to this much earlier it is still the same episode.
_SAME_SHIFT_S = 14 * DAY_S
_SPARE_DAYS = 2
_REVISED = "The days were judged again, with late data or days left out, and no longer support it."
_RELEARNT = "A new baseline was learnt, so it is not known whether the old pattern came back."
_WATCHING = "Recent days differ somewhat from usual. It is too early to call it a shift."

Judged = tuple[Source, DayRecord, Verdict | None]


def record_verdicts(
    store: Store,
    person: Person,
    span: DaySpan,
    judged: list[Judged],
    tracks: list[Track],
    *,
    live: bool,
) -> None:
    watcher, heard = watching(tracks), may_raise(tracks, person.lead)
    for source, day, verdict in judged:
        shifts = Cause(store, person.id, SHIFT, live=live, source=source.id)
        watches = watcher is not None and watcher.source.id == source.id
        if verdict is None or verdict.level == "learning":
            _drop_unsupported(shifts, source, day)
        elif verdict.shift:
            onset = person.calendar.day(verdict.shift.onset)
            finding = _finding(verdict.shift, iso_time(onset.start_s, person.calendar.zone), source)
            if _may_tell(shifts, onset.start_s, span.end_s, watches=source.id in heard):
                shifts.holds(finding, span.end_s, onset.start_s, _SAME_SHIFT_S)
        elif shifts.unresolved():
            _end_shift(shifts, source, day, watcher)
        if verdict:
            _record_early_signs(store, day, verdict, watches=watches, live=live)
        if verdict and verdict.level == "learning" and _takes_over(source, tracks):
            _record_learning(store, source, day, live=live)
    if watcher is None or watcher.level != WATCH:
        table.delete_watch(store, person.id)
    _end_notices(store, person, span, tracks, live=live)


def _finding(shift: Shift, onset: str, source: Source) -> Finding:
    details = {
        "pattern": shift.pattern,
        "onset": onset,
        "valid_days": shift.valid_days,
        "signal": source.signal,
        "changes": [vars(change) for change in shift.changes],
    }
    return Finding(shift.summary, shift.text, details)


def _may_tell(shifts: Cause, onset_s: int, at_s: int, *, watches: bool) -> bool:
    """Return whether a source speaks for a shift. Another source may have told of it already."""
    known = table.episodes(shifts.store, shifts.person, SHIFT, since_s=onset_s)
    known = [alert for alert in known if alert.raised_at - _SAME_SHIFT_S <= at_s]
    if any(alert.source == shifts.source for alert in known):
        return True
    same = [alert for alert in known if alert.last_seen_at >= onset_s - _SAME_SHIFT_S]
    if not watches or any(a.state != "resolved" or at_s <= (a.resolved_at or 0) for a in same):
        return False
    for alert in same:  # its source saw it end, but the best one still sees it
        table.put_alert(shifts.store, replace(alert, source=shifts.source))
    return True


def _end_shift(shifts: Cause, source: Source, day: DayRecord, watcher: Track | None) -> None:
    if watcher and watcher.level == SHIFT:  # a better source has taken over, and sees it too
        for alert in shifts.unresolved():
            if alert.last_seen_at <= day.end_s:
                table.put_alert(shifts.store, replace(alert, source=watcher.source.id))
        return
    before = days.last_judged(shifts.store, source, day.start_s)
    relearnt = before is not None and before.level == "learning"
    reason = _RELEARNT if relearnt else "The pattern is back to usual."
    shifts.ended(day.end_s, _REVISED if _rested_on(shifts.unresolved(), day) else reason)


def _drop_unsupported(shifts: Cause, source: Source, day: DayRecord) -> None:
    """Resolve a shift whose latest day no longer counts, unless the days before still show it."""
    if _rested_on(shifts.unresolved(), day):
        before = days.last_judged(shifts.store, source, day.start_s)
        if before is None or before.level != SHIFT:
            shifts.ended(day.end_s, _REVISED)


def _rested_on(alerts: list[Alert], day: DayRecord) -> bool:
    return any(day.start_s < alert.last_seen_at <= day.end_s for alert in alerts)


def _record_early_signs(
    store: Store, day: DayRecord, verdict: Verdict, *, watches: bool, live: bool
) -> None:
    if verdict.level == WATCH and watches:
        Cause(store, day.person, WATCH).holds(Finding(_WATCHING, _WATCHING), day.end_s)
    routine = Cause(store, day.person, "routine", live=live, source=day.source)
    told = table.episodes(store, day.person, routine.kind, since_s=day.end_s)
    speaks = any(alert.source == day.source for alert in told) if told else watches
    if verdict.moved_hours and speaks:
        routine.holds(notices.routine(verdict.moved_hours), day.end_s, day.end_s, _SAME_SHIFT_S)
    elif verdict.moved_hours == 0:
        routine.ended(day.end_s, "The nights keep regular hours again.")


def _takes_over(source: Source, tracks: list[Track]) -> bool:
    """A day or two on a spare device is no change of device, and neither is one worn beside it."""
    own = next(track for track in tracks if track.source.id == source.id)
    others_stopped = all(track is own or track.days_ago >= _SPARE_DAYS for track in tracks)
    return own is tracks[0] or (own.judged_days > _SPARE_DAYS and others_stopped)


def _record_learning(store: Store, source: Source, day: DayRecord, *, live: bool) -> None:
    """Tell that a source is learning, unless it is the person's first or the user asked for it."""
    levels = days.judged_levels(store, source, day.baseline_start_s or EARLIEST_S)
    levels = [(start_s, level) for start_s, level in levels if start_s <= day.start_s]
    other = days.last_day(store, day.person, levels[0][0], judged=True)
    if any(level != "learning" for _, level in levels):
        finding = notices.learning_again()
    elif other and other.baseline_start_s == day.baseline_start_s:
        finding = notices.new_baseline(source.name)
    else:
        return
    learning = list(takewhile(lambda row: row[1] == "learning", levels[::-1]))
    cause = Cause(store, day.person, "new_baseline", live=live, source=source.id)
    cause.holds(finding, day.end_s, learning[-1][0], day.end_s - learning[-1][0] + _SAME_SHIFT_S)


def _end_notices(
    store: Store, person: Person, span: DaySpan, tracks: list[Track], *, live: bool
) -> None:
    levels = {track.source.id: track.level for track in tracks}
    for alert in table.unresolved_of(store, person.id, "routine"):
        if alert.source not in levels:
            cause = Cause(store, person.id, alert.kind, live=live, source=alert.source)
            cause.ended(span.end_s, "Its device gives no more nights, so the outcome is unknown.")
    for alert in table.unresolved_of(store, person.id, "new_baseline"):
        cause = Cause(store, person.id, alert.kind, live=live, source=alert.source)
        if alert.source not in levels:
            if watching(tracks):
                cause.ended(span.end_s, "Days are being judged, with the device that is in use.")
        elif levels[alert.source] != "learning":
            cause.ended(span.end_s, "The baseline is ready, and days are being judged.")
