"""Each person's one plain status, and the few facts beside it."""

import datetime as dt
from typing import Any

from alerts.lifecycle import SHIFT, WATCH, Alert
from alerts.notices import AWAITED_S
from analytics.days.daily import MIN_WORN_HOURS
from edge.common.calendar import DAY_S
from edge.common.jsontext import iso_time
from edge.monitor import coverage
from edge.monitor.clock_guard import APART_S
from edge.monitor.lead import LEAST_JUDGED_DAYS, RECENT_DAYS, Track
from edge.store import alerts, days, devices, pauses, people
from edge.store.connection import Store
from edge.store.days import DayRecord
from edge.store.pauses import Pause
from edge.store.people import Person, Source
from edge.views import wording
from edge.views.status import STALE_DAYS, leading, person_status, today_start_s
from ingest.limits import EARLIEST_S

SILENT_AFTER_S = 3600
# Those who need attention come first.
STATUSES = (
    "fault",
    "shift",
    "silent",
    "too_few_days",
    "unjudged",
    "paused",
    "watch",
    "away",
    "usual",
    "learning",
    "no_data",
    "ended",
)
_LEVELS = {
    "usual": ("As usual", "Activity and rest follow the usual pattern."),
    "watch": ("Watch", "Recent days differ a little from usual. It is too early to say more."),
}

_FROM_STATUS = (
    "valid_days",
    "judged_of_last_14_days",
    "lead",
    "signal",
    "caveat",
    "judged_exponents",
    "exponents",
)

_WHICH_COUNT = f"A day counts when the device was worn for {MIN_WORN_HOURS} hours."
_KEPT = "It keeps its minutes while it is away, and they are checked when it is back."

Words = tuple[str, str, str]  # status, headline, explanation


def everyone(store: Store, now_s: float) -> list[dict[str, Any]]:
    found = [standing(store, person, now_s) for person in people.all_people(store)]
    return sorted(found, key=lambda each: (not each["monitored"], STATUSES.index(each["status"])))


def standing(store: Store, person: Person, now_s: float) -> dict[str, Any]:
    known = person_status(store, person, now_s)
    track, source = leading(store, person, now_s)
    newest_s = people.newest_s(store, person.id)
    own = [d for d in devices.all_devices(store) if d.person == person.id and d.configured_s]
    raised = [a for a in alerts.unresolved(store) if a.person == person.id and a.kind != WATCH]
    judged = days.last_judged(store, source) if source else None
    last = days.last_day(store, person.id)
    today_s = today_start_s(store, person, now_s)
    age_s = None if newest_s is None else max(round(now_s - newest_s), 0)
    pause = pauses.current(store, person.id, now_s)
    excused = pause or pauses.pauses_of(store, person.id, now_s - SILENT_AFTER_S)
    silent = bool(own) and not excused and (age_s or 0) >= SILENT_AFTER_S
    awaited = silent and any(device.is_awaited for device in own)
    silent = silent and not (awaited and (age_s or 0) < AWAITED_S)
    changed = _changed(store, person, raised, today_s, now_s)
    status, headline, explanation = (
        _failing(known["fault"])
        or _paused(person, pause, changed, now_s)
        or changed
        or _without_data(age_s, silent, awaited)
        or _too_few(store, person, track, raised, today_s)
        or _unjudged(store, person, known["state"], judged, last, now_s)
        or _by_level(store, person, known["state"], source, judged)
    )
    if not own and (age_s or 0) >= SILENT_AFTER_S and status not in ("fault", "shift", "paused"):
        explanation = f"No device is set up. When the data ended, the status was: {headline}."
        status, headline = "ended", "Not monitored now"
    if awaited and status in ("usual", "learning"):
        explanation = f"{_KEPT} At the last sync, the status was: {headline}."
        status, headline = "away", "Waiting for the watch"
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
        **{key: known[key] for key in _FROM_STATUS},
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


def _paused(
    person: Person, pause: Pause | None, changed: Words | None, now_s: float
) -> Words | None:
    if pause is None:
        return None
    zone = person.calendar.zone
    began, now = (dt.datetime.fromtimestamp(at_s, zone) for at_s in (pause.start_s, now_s))
    since = (
        f"{began:%H:%M}" if began.date() == now.date() else wording.since(began.date(), now.date())
    )
    until = wording.moment(iso_time(pause.end_s, zone)) if pause.end_s else "it is resumed"
    explanation = f"Paused by {pause.paused_by}. Nothing is stored or checked until {until}."
    if changed:
        explanation += f" An alert still stands: {changed[2]}"
    return "paused", f"Paused since {since}", explanation


def _changed(
    store: Store, person: Person, raised: list[Alert], today_s: int, now_s: float
) -> Words | None:
    shifts = [alert for alert in raised if alert.kind == SHIFT]
    if not shifts:
        return None
    alert = max(shifts, key=lambda each: each.last_seen_at)
    onset = dt.date.fromisoformat(alert.details["onset"][:10])
    explanation = alert.summary
    if round((today_s - alert.last_seen_at) / DAY_S) >= STALE_DAYS and not alerts.is_rejudging(
        store, person.id
    ):
        seen = _spoken(person, person.calendar.day_at(alert.last_seen_at - 1).date, now_s)
        explanation += f" Its device has had no day judged since {seen}, so the outcome is unknown."
    return SHIFT, f"Changed since {_spoken(person, onset, now_s)}", explanation


def _too_few(
    store: Store, person: Person, track: Track | None, raised: list[Alert], today_s: int
) -> Words | None:
    first_s = days.first_start_s(store, person.id, today_s - APART_S)
    is_new = first_s is None or today_s - first_s < (LEAST_JUDGED_DAYS + 0.5) * DAY_S
    if track.is_enough if track else is_new:
        return None
    causes = [alert.summary for alert in raised if alert.kind in coverage.KINDS]
    diary = people.diary_of(store, person.id)
    noons_s = range(today_s - DAY_S // 2, today_s - RECENT_DAYS * DAY_S, -DAY_S)
    if left_out := sum(people.is_left_out(diary, person.calendar.day_at(s)) for s in noons_s):
        causes.append(f"The diary leaves out {left_out} of them.")
    breaks = pauses.pauses_of(store, person.id, noons_s[-1])
    if paused := sum(any(pause.covers(at_s) for pause in breaks) for at_s in noons_s):
        causes.append(f"Monitoring was paused on {paused} of them.")
    judged_days = track.judged_days if track else 0
    with_data = sum(each.newest_s is not None for each in people.sources_of(store, person.id))
    alone = " from any one device" * (with_data > 1)
    return (
        "too_few_days",
        "Too few days to tell",
        f"Only {judged_days} of the last {RECENT_DAYS} days could be judged{alone}. "
        + (" ".join(causes) or _WHICH_COUNT),
    )


def _without_data(age_s: int | None, silent: bool, awaited: bool) -> Words | None:
    if age_s is None:
        return "no_data", "No data yet", "Waiting for the first data from the device."
    if silent and awaited:
        advice = f"{_KEPT} If it is at home, check its battery and its Bluetooth."
        return "silent", f"Waiting for the watch for {wording.duration(age_s)}", advice
    if silent:
        advice = "Check that the device is charged, switched on and in reach."
        return "silent", f"No data for {wording.duration(age_s)}", advice
    return None


def _unjudged(
    store: Store,
    person: Person,
    state: str,
    judged: DayRecord | None,
    last: DayRecord | None,
    now_s: float,
) -> Words | None:
    """An old verdict must not pass for today's."""
    if state != "unjudged" or not judged or not last:
        return None
    spoken = _spoken(person, dt.date.fromisoformat(judged.date), now_s)
    why = "The latest days are left out in the diary." if last.left_out else _WHICH_COUNT
    if pauses.pauses_of(store, person.id, judged.end_s):
        why = f"Monitoring was paused since then. {why}"
    return (
        "unjudged",
        f"Not checked since {spoken}",
        why,
    )


def _by_level(
    store: Store, person: Person, state: str, source: Source | None, judged: DayRecord | None
) -> Words:
    if state in _LEVELS:
        return state, *_LEVELS[state]
    if state == SHIFT:  # its alert is resolved, and the days are about to be judged again
        return "learning", "Checking the days again", "The result will follow in a moment."
    start_s = baseline_start_s(store, person.id)
    learnt = 0
    if source and judged and judged.end_s > start_s:
        learnt = (judged.verdict or {}).get("learnt_days") or len(
            days.judged_levels(store, source, start_s)
        )
    today = min(learnt + 1, person.baseline_days)
    return (
        "learning",
        f"Learning the baseline, day {today} of {person.baseline_days}",
        "No change can be found until it is known what is usual. "
        f"Only days with {MIN_WORN_HOURS} hours of wear count.",
    )


def _spoken(person: Person, date: dt.date, now_s: float) -> str:
    return wording.since(date, person.calendar.day_at(now_s).date)
