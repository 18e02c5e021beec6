"""What a user can do about an alert or a baseline. Each is one transaction.

Changes to days take effect when the monitor next goes over them. `by` is who answered.
"""

import unicodedata
from dataclasses import replace
from datetime import date, datetime

from alerts.lifecycle import SHIFT, WATCH, Alert
from edge.common.calendar import Calendar, DaySpan
from edge.common.errors import BoutwatchError
from edge.store import alerts as table
from edge.store import people
from edge.store.connection import Store

MAX_SNOOZE_HOURS = 24 * 30
MAX_NOTE_CHARACTERS = 2000
MAX_NOTES = 200
MAX_LEFT_OUT_DAYS = 366


class ActionRefused(BoutwatchError):
    """The action does not fit the alert or the days that it names."""


def acknowledge(store: Store, alert_id: str, now_s: float, by: str | None = None) -> None:
    """Mark an alert as seen. It stays listed until its cause ends."""
    with store.transaction():
        alert = _unresolved(store, alert_id)
        if alert.state != "acknowledged":
            seen = replace(
                alert, state="acknowledged", acknowledged_at=int(now_s), snoozed_until=None
            )
            table.put_alert(store, seen)
            table.add_history(store, alert_id, now_s, "acknowledged", by=by)


def snooze(store: Store, alert_id: str, now_s: float, hours: float, by: str | None = None) -> None:
    """Set an alert aside. If its cause still holds after `hours`, it opens and is sent again."""
    if not 0 < hours <= MAX_SNOOZE_HOURS:
        raise ActionRefused(f"a snooze must be above 0 and at most {MAX_SNOOZE_HOURS} hours")
    with store.transaction():
        alert = _unresolved(store, alert_id)
        until_s = int(now_s + hours * 3600)
        aside = replace(alert, state="snoozed", snoozed_until=until_s, acknowledged_at=None)
        table.put_alert(store, aside)
        table.add_history(store, alert_id, now_s, "snoozed", f"for {hours:g} hours", by)


def add_note(store: Store, alert_id: str, now_s: float, text: str, by: str | None = None) -> None:
    text = _checked_note(text)
    if not text:
        raise ActionRefused("the note is empty")
    with store.transaction():
        _raised(store, alert_id)
        if _times(store, alert_id, "note") >= MAX_NOTES:
            raise ActionRefused(f"{alert_id} already has the most notes allowed, {MAX_NOTES}")
        table.add_history(store, alert_id, now_s, "note", text, by)


def leave_out(store: Store, person_id: str, first: date, last: date, reason: str = "") -> None:
    """Keep the days from `first` to `last` out of the baseline and the evidence."""
    reason = _checked_note(reason)
    if (last - first).days >= MAX_LEFT_OUT_DAYS:
        raise ActionRefused(f"at most {MAX_LEFT_OUT_DAYS} days can be left out at a time")
    with store.transaction():
        put_back(store, person_id, first, last)  # so that spans never overlap
        people.add_diary(
            store, person_id, "left_out", *_span(store, person_id, first, last), reason
        )


def note_left_out(
    store: Store, person_id: str, first: date, last: date, now_s: float, by: str
) -> None:
    """Leaving days out may end a shift, so its history says who did."""
    with store.transaction():
        for alert in table.episodes(store, person_id, SHIFT):
            if _times(store, alert.id, "days left out") < MAX_NOTES:
                table.add_history(store, alert.id, now_s, "days left out", f"{first} to {last}", by)


def put_back(store: Store, person_id: str, first: date, last: date) -> bool:
    """Have days that were left out count again. Returns whether there were any."""
    with store.transaction():
        start_s, end_s = _span(store, person_id, first, last)
        touched = [
            entry
            for entry in people.diary_of(store, person_id)
            if entry.kind == "left_out" and entry.start_s < end_s and start_s < entry.end_s
        ]
        for entry in touched:
            people.remove_diary(store, person_id, entry.id)
            for rest in ((entry.start_s, start_s), (end_s, entry.end_s)):
                if rest[0] < rest[1]:
                    people.add_diary(store, person_id, "left_out", *rest, entry.note)
    return bool(touched)


def accept_baseline(
    store: Store, person_id: str, now_s: float, first: date | None = None, by: str | None = None
) -> date:
    """Take the days from `first` on as the new usual, and resolve the person's shift alert.

    The default is the onset of that alert, or else the day of the newest data. Returns the day.
    """
    with store.transaction():
        calendar = people.get_person(store, person_id).calendar
        newest_s = people.newest_s(store, person_id)
        if newest_s is None:
            raise ActionRefused(f"{person_id} has no data yet, so no baseline to replace")
        latest = calendar.day_at(newest_s).date
        shifts = table.episodes(store, person_id, SHIFT)
        if first is None:
            onsets = [datetime.fromisoformat(alert.details["onset"]).date() for alert in shifts]
            first = max(onsets, default=latest)
        if first > latest:
            raise ActionRefused(f"a baseline cannot begin after the newest data, on {latest}")
        start_s = _day(calendar, first).start_s
        for entry in people.diary_of(store, person_id):
            if entry.kind == "new_baseline" and entry.start_s >= start_s:
                people.remove_diary(store, person_id, entry.id)  # it would cut the new one short
        people.add_diary(store, person_id, "new_baseline", start_s, start_s)
        reason = f"The days from {first} on were accepted as the new usual."
        for alert in shifts:
            ended = replace(alert, state="resolved", resolved_at=int(now_s), resolution=reason)
            table.put_alert(store, ended)
            table.add_history(store, alert.id, now_s, "new baseline", f"from {first}", by)
        table.delete_watch(store, person_id)
    return first


def _times(store: Store, alert_id: str, event: str) -> int:
    return sum(row["event"] == event for row in table.history_of(store, alert_id))


def _raised(store: Store, alert_id: str) -> Alert:
    alert = table.get_alert(store, alert_id) if alert_id.isprintable() else None
    if alert is None:
        raise ActionRefused(f"there is no alert {alert_id!r}; `boutwatch alerts` lists them")
    if alert.kind == WATCH:
        raise ActionRefused(f"{alert_id} is only a watch: it has not been raised")
    return alert


def _unresolved(store: Store, alert_id: str) -> Alert:
    alert = _raised(store, alert_id)
    if alert.state == "resolved":
        raise ActionRefused(f"{alert_id} is already resolved")
    return alert


def _checked_note(text: str) -> str:
    text = text.replace("\r\n", "\n").strip()
    if len(text) > MAX_NOTE_CHARACTERS:
        raise ActionRefused(f"a note can have at most {MAX_NOTE_CHARACTERS} characters")
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in set(text) - set("\n\t")):
        raise ActionRefused("a note must be plain text, with no control characters")
    return text


def _span(store: Store, person_id: str, first: date, last: date) -> tuple[int, int]:
    if last < first:
        raise ActionRefused(f"the last day, {last}, is before the first, {first}")
    calendar = people.get_person(store, person_id).calendar
    return _day(calendar, first).start_s, _day(calendar, last).end_s


def _day(calendar: Calendar, day: date) -> DaySpan:
    if not 1900 <= day.year <= 2200:
        raise ActionRefused(f"{day} is not between the years 1900 and 2200")
    return calendar.day(day)
