"""Each person's one plain status, and the few facts beside it."""

import datetime as dt
from typing import Any

from alerts.lifecycle import SHIFT, WATCH, Alert
from analytics.days.daily import MIN_WORN_HOURS
from edge.common.calendar import DAY_S
from edge.common.jsontext import iso_time
from edge.store import alerts, days, devices, people
from edge.store.connection import Store
from edge.store.days import DayRecord
from edge.store.people import Person
from edge.views import wording
from edge.views.status import person_status
from ingest.limits import EARLIEST_S

SILENT_AFTER_S = 3600
UNJUDGED_AFTER_S = 3 * DAY_S
# Those who need attention come first.
STATUSES = (
    "fault",
    "shift",
    "silent",
    "unjudged",
    "watch",
    "usual",
    "learning",
    "no_data",
    "ended",
)
_LEVELS = {
    "usual": ("As usual", "Activity and rest follow this person's usual pattern."),
    "watch": ("Watch", "Recent days differ a little from usual. It is too early to say more."),
}

Words = tuple[str, str, str]  # status, headline, explanation


def everyone(store: Store, now_s: float) -> list[dict[str, Any]]:
    found = [standing(store, person, now_s) for person in people.all_people(store)]
    return sorted(found, key=lambda each: (not each["monitored"], STATUSES.index(each["status"])))


def standing(store: Store, person: Person, now_s: float) -> dict[str, Any]:
    known = person_status(store, person)
    newest_s = people.newest_s(store, person.id)
    own = [d for d in devices.all_devices(store) if d.person == person.id and d.configured_s]
    raised = [a for a in alerts.unresolved(store) if a.person == person.id and a.kind != WATCH]
    judged, last = days.last_day(store, person.id, judged=True), days.last_day(store, person.id)
    age_s = None if newest_s is None else max(round(now_s - newest_s), 0)
    silent = bool(own) and (age_s or 0) >= SILENT_AFTER_S
    status, headline, explanation = (
        _failing(known["fault"])
        or _changed(person, raised, now_s)
        or _without_data(age_s, silent)
        or _unjudged(person, known["state"], judged, last, now_s)
        or _by_level(store, person, known["state"], judged)
    )
    if not own and (age_s or 0) >= SILENT_AFTER_S and status not in ("fault", "shift"):
        explanation = f"No device is set up. When the data ended, the status was: {headline}."
        status, headline = "ended", "Not monitored now"
    batteries = [d.battery_percent for d in own if d.battery_percent is not None]
    return {
        "id": person.id,
        "name": person.name or person.id,
        "timezone": person.timezone,
        "status": status,
        "headline": headline,
        "explanation": explanation,
        "monitored": bool(own),
        "silent": silent,
        "last_data": None if newest_s is None else iso_time(newest_s, person.calendar.zone),
        "last_data_age_seconds": age_s,
        "last_day": last and {"date": last.date, "worn_hours": round(last.worn_minutes / 60, 1)},
        "battery_percent": min(batteries, default=None),
        "valid_days": known["valid_days"],
        "exponents": known["exponents"],
        "rejudging": alerts.is_rejudging(store, person.id),
        "alerts": [{"id": a.id, "kind": a.kind, "state": a.state} for a in raised],
    }


def baseline_start_s(store: Store, person_id: str) -> int:
    diary = people.diary_of(store, person_id)
    return max((e.start_s for e in diary if e.kind == "new_baseline"), default=EARLIEST_S)


def _failing(fault: str | None) -> Words | None:
    if not fault:
        return None
    return "fault", "Not being checked", f"New days are not judged: {fault}. See the gateway's log."


def _changed(person: Person, raised: list[Alert], now_s: float) -> Words | None:
    for alert in raised:
        if alert.kind == SHIFT:
            onset = dt.date.fromisoformat(alert.details["onset"][:10])
            return "shift", f"Changed since {_spoken(person, onset, now_s)}", alert.summary
    return None


def _without_data(age_s: int | None, silent: bool) -> Words | None:
    if age_s is None:
        return "no_data", "No data yet", "Waiting for the first data from this person's device."
    if silent:
        advice = "Check that the device is charged, switched on and in reach."
        return "silent", f"No data for {wording.duration(age_s)}", advice
    return None


def _unjudged(
    person: Person, state: str, judged: DayRecord | None, last: DayRecord | None, now_s: float
) -> Words | None:
    """An old verdict must not pass for today's."""
    if state == "learning" or not judged or not last:
        return None
    if last.end_s - judged.end_s < UNJUDGED_AFTER_S:
        return None
    why = f"A day counts when the device was worn for {MIN_WORN_HOURS} hours."
    spoken = _spoken(person, dt.date.fromisoformat(judged.date), now_s)
    return (
        "unjudged",
        f"Not checked since {spoken}",
        "The latest days are left out in the diary." if last.left_out else why,
    )


def _by_level(store: Store, person: Person, state: str, judged: DayRecord | None) -> Words:
    if state in _LEVELS:
        return state, *_LEVELS[state]
    if state == SHIFT:  # its alert is resolved, and the days are about to be judged again
        return "learning", "Checking the days again", "The result will follow in a moment."
    start_s = baseline_start_s(store, person.id)
    learnt = days.count_judged(store, judged.source, person.id, start_s) if judged else 0
    today = min(learnt + 1, person.baseline_days)
    return (
        "learning",
        f"Learning the baseline, day {today} of {person.baseline_days}",
        "No change can be found until it is known what is usual. "
        f"Only days with {MIN_WORN_HOURS} hours of wear count.",
    )


def _spoken(person: Person, date: dt.date, now_s: float) -> str:
    return wording.since(date, person.calendar.day_at(now_s).date)
