"""Turns closed days and checks into stored alerts, and lists them."""

from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime, tzinfo
from itertools import count
from typing import Any

from alerts import lifecycle, notices
from alerts.lifecycle import SHIFT, WATCH, Alert, Finding
from alerts.verdict import Shift, Verdict
from edge.common.calendar import DAY_S
from edge.common.jsontext import iso_time
from edge.store import alerts as table
from edge.store.connection import Store
from edge.store.days import DayRecord, last_day
from edge.store.people import all_people, get_person

KEPT_NOTICES = 1000
# Late data can bring a shift forward. Up to this much earlier it is still the same episode.
_SAME_SHIFT_S = 14 * DAY_S
_NEXT_DAY_S = DAY_S + 3600
_REVISED = "The days were judged again, with late data or days left out, and no longer support it."
_RELEARNT = "A new baseline was learnt meanwhile, so the old pattern is no longer compared."
_WATCHING = "Recent days differ somewhat from usual. It is too early to call it a shift."


@dataclass(frozen=True)
class Cause:
    """What alerts can be about. It has at most one alert for each episode.

    Only what is recorded with `live`, by the running service, is ever sent.
    """

    store: Store
    person: str | None
    kind: str
    subject: str = ""
    live: bool = False

    def holds(self, finding: Finding, at_s: int, since_s: int = 2**62, lead_s: int = 0) -> None:
        """Raise an alert, or continue the one that held at or after `since_s`."""
        known = table.episodes(self.store, self.person, self.kind, self.subject, since_s)
        same = [alert for alert in known if alert.raised_at - lead_s <= at_s]
        if not same:
            self._raise(finding, at_s)
            return
        first, *later = same
        self._change(first, lifecycle.continued(first, finding, at_s), at_s)
        if at_s >= first.last_seen_at:
            for alert in later:  # late data has joined two episodes
                joined = lifecycle.cleared(alert, at_s, f"It is part of {first.id}.")
                self._change(alert, joined, at_s)

    def ended(self, at_s: int, reason: str) -> None:
        for alert in self.unresolved():
            why = _REVISED if at_s == alert.last_seen_at and self.kind == SHIFT else reason
            self._change(alert, lifecycle.cleared(alert, at_s, why), at_s)

    def unresolved(self) -> list[Alert]:
        return table.episodes(self.store, self.person, self.kind, self.subject)

    def _raise(self, finding: Finding, at_s: int) -> None:
        alert = Alert(
            id=self._new_id(at_s),
            person=self.person,
            kind=self.kind,
            state="watch" if self.kind == WATCH else "open",
            raised_at=at_s,
            last_seen_at=at_s,
            subject=self.subject,
            live_at=at_s if self.live else None,
            **asdict(finding),
        )
        table.put_alert(self.store, alert)
        table.prune_notices(self.store, self.person, KEPT_NOTICES)

    def _change(self, old: Alert, new: Alert, at_s: int) -> None:
        if new != old:
            table.put_alert(self.store, replace(new, live_at=at_s) if self.live else new)

    def _new_id(self, at_s: int) -> str:
        """Return an id that can be typed, and that is the same in a replay as it was live."""
        raised = datetime.fromtimestamp(at_s, zone_of(self.store, self.person))
        stem = f"{self.person or 'gateway'}-{self.kind}-{raised.date()}"
        ids = (f"{stem}-{number}" if number > 1 else stem for number in count(1))
        return next(found for found in ids if table.get_alert(self.store, found) is None)


def record_day(
    store: Store, day: DayRecord, verdict: Verdict | None, *, live: bool = False
) -> None:
    """Bring a person's alerts up to a closed day. Days come in order, and may come again."""
    _record_coverage(store, day, live)
    shifts = Cause(store, day.person, SHIFT, live=live)
    if verdict is None or verdict.level == "learning":
        # Such a day says nothing of an open shift. It may be one day on a spare device.
        _drop_unsupported(shifts, day)
    if verdict is None:
        return
    _record_baseline(store, day, verdict, live)
    if verdict.shift:
        calendar = get_person(store, day.person).calendar
        onset = calendar.day(verdict.shift.onset)
        finding = _finding(verdict.shift, iso_time(onset.start_s, calendar.zone))
        shifts.holds(finding, day.end_s, onset.end_s, _SAME_SHIFT_S)
    elif verdict.level != "learning" and shifts.unresolved():
        before = last_day(store, day.person, day.start_s, judged=True)
        relearnt = before is not None and before.level == "learning"
        shifts.ended(day.end_s, _RELEARNT if relearnt else "The pattern is back to usual.")
    if verdict.level == WATCH:
        Cause(store, day.person, WATCH).holds(Finding(_WATCHING, _WATCHING), day.end_s)
    else:
        table.delete_watch(store, day.person)


def _finding(shift: Shift, onset: str) -> Finding:
    details = {
        "pattern": shift.pattern,
        "onset": onset,
        "valid_days": shift.valid_days,
        "changes": [vars(change) for change in shift.changes],
    }
    return Finding(shift.summary, shift.text, details)


def _drop_unsupported(shifts: Cause, day: DayRecord) -> None:
    """Resolve a shift whose latest day no longer counts, unless the days before still show it."""
    if any(alert.last_seen_at == day.end_s for alert in shifts.unresolved()):
        before = last_day(shifts.store, day.person, day.start_s, judged=True)
        if before is None or before.level != SHIFT:
            shifts.ended(day.end_s, _REVISED)


def _record_coverage(store: Store, day: DayRecord, live: bool) -> None:
    unworn = Cause(store, day.person, "not_worn", live=live)
    sparse = Cause(store, day.person, "too_little_data", live=live)
    run = (day.end_s, day.end_s - _NEXT_DAY_S, _NEXT_DAY_S)
    unworn_minutes = (day.end_s - day.start_s) // 60 - day.worn_minutes - day.missing_minutes
    earlier = notices.INVALID_DAYS - 1
    if day.valid:
        for cause in (unworn, sparse):
            cause.ended(day.end_s, "There is enough data again.")
    elif day.left_out:
        return
    elif unworn_minutes > day.missing_minutes:
        unworn.holds(notices.not_worn(day.date, day.worn_minutes), *run)
    elif table.invalid_days_before(store, day.person, day.start_s, earlier) == earlier:
        sparse.holds(notices.too_little_data(day.date, day.missing_minutes), *run)


def _record_baseline(store: Store, day: DayRecord, verdict: Verdict, live: bool) -> None:
    relearning = Cause(store, day.person, "new_baseline", live=live)
    if verdict.level != "learning":
        relearning.ended(day.end_s, "Days are being judged again.")
        return
    first = last_day(store, day.person, day.start_s, judged=True)
    same = first and (first.source, first.baseline_start_s) == (day.source, day.baseline_start_s)
    if first and same and first.level != "learning":
        relearning.holds(notices.learning_again(), day.end_s, day.end_s, _NEXT_DAY_S)
        return
    # One day is no change of device: the usual one may just not have uploaded that day yet.
    before = first and last_day(store, day.person, first.start_s, judged=True)
    if first and before and before.source != first.source == day.source:
        relearning.holds(notices.new_baseline(), day.end_s, day.end_s, _NEXT_DAY_S)


def zone_of(store: Store, person_id: str | None) -> tzinfo:
    """Return a person's time zone. The gateway has that of its first person."""
    people = [get_person(store, person_id)] if person_id else all_people(store)
    return people[0].calendar.zone if people else UTC


def list_alerts(
    store: Store, person_id: str | None = None, *, watch: bool = False
) -> list[dict[str, Any]]:
    """Return alerts as outside programs see them, oldest first. A watch is not a raised alert."""
    if person_id is not None:
        get_person(store, person_id)
    found = table.all_alerts(store, person_id)
    return [describe(store, alert) for alert in found if watch or alert.kind != WATCH]


def describe(store: Store, alert: Alert) -> dict[str, Any]:
    zone = zone_of(store, alert.person)

    def shown(unix_s: int | None) -> str | None:
        return None if unix_s is None else iso_time(unix_s, zone)

    return {
        "id": alert.id,
        "person": alert.person,
        "kind": alert.kind,
        "raised_at": shown(alert.raised_at),
        "state": alert.state,
        **alert.details,
        "summary": alert.summary,
        "text": alert.text,
        "snoozed_until": shown(alert.snoozed_until if alert.state == "snoozed" else None),
        "resolved_at": shown(alert.resolved_at),
        "resolution": alert.resolution,
        "history": [{**row, "at": shown(row["at"])} for row in table.history_of(store, alert.id)],
    }
