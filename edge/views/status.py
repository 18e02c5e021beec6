"""How each person stands, read from the store."""

import time
from dataclasses import asdict
from statistics import fmean
from typing import Any

from alerts.lifecycle import SHIFT
from edge.common.calendar import DAY_S
from edge.common.jsontext import iso_time
from edge.monitor import lead
from edge.monitor.lead import Track
from edge.store import alerts, days, devices, pauses, people
from edge.store.connection import Store
from edge.store.days import DayRecord
from edge.store.people import Person, Source
from ingest.signals import SIGNALS

STALE_DAYS = 3  # a verdict this many days behind must not pass for today's
MEAN_DAYS = 7
JUDGED_EXPONENTS = {"active": "active_exponent", "rest": "rest_exponent", "dfa": "dfa_alpha"}


def gateway_status(store: Store) -> dict[str, Any]:
    return {
        "people": [person_status(store, person) for person in people.all_people(store)],
        "devices": [_with_iso_times(asdict(device)) for device in devices.all_devices(store)],
        "refused": [_with_iso_times(asdict(refusal)) for refusal in devices.all_refusals(store)],
    }


def _with_iso_times(row: dict[str, Any]) -> dict[str, Any]:
    times = {
        key[:-2]: value and iso_time(int(value)) for key, value in row.items() if key[-2:] == "_s"
    }
    return {key: value for key, value in row.items() if key[-2:] != "_s"} | times


def person_status(store: Store, person: Person, now_s: float | None = None) -> dict[str, Any]:
    """`exponents` are the window's indices, and `judged_exponents` what alerts rest on."""
    zone = person.calendar.zone
    newest_s = people.newest_s(store, person.id)
    track, source = leading(store, person, now_s)
    judged = days.last_judged(store, source) if source else None
    fault = store.value("SELECT fault FROM people WHERE id = ?", (person.id,))
    latest = days.latest_refit(store, person.id) or {}
    # After days off the wrist the window is empty, and the last known exponents say more.
    fit = latest if latest.get("active") or not (judged and judged.fit) else judged.fit
    return {
        "id": person.id,
        "state": "fault" if fault else _state(store, person, track, judged, now_s),
        "last_epoch": None if newest_s is None else iso_time(newest_s, zone),
        "valid_days": days.count_valid(store, person.id),
        "judged_of_last_14_days": track.judged_days if track else 0,
        "lead": source and source.name,
        "signal": source and source.signal,
        "caveat": source and SIGNALS[source.signal].caveat,
        "judged_exponents": judged_exponents(store, source, judged),
        "exponents": {
            "active": (fit.get("active") or {}).get("value"),
            "rest": (fit.get("rest") or {}).get("value"),
            "dfa": fit.get("dfa"),
        },
        "exponents_at": iso_time(fit["end_s"], zone) if fit.get("active") else None,
        "not_yet": latest.get("not_yet", {}).get("active") if latest else "no refit so far",
        "fault": fault,
        "fit": fit or None,
    }


def leading(
    store: Store, person: Person, now_s: float | None = None
) -> tuple[Track | None, Source | None]:
    """Return the lead's last two weeks and its source. With none judged, the last one in use."""
    sources = [s for s in people.sources_of(store, person.id) if s.newest_s is not None]
    if not sources:
        return None, None
    tracks = lead.ranked(store, person, sources, today_start_s(store, person, now_s))
    if tracks:
        return tracks[0], tracks[0].source
    judged = days.last_day(store, person.id, judged=True)
    return None, max(sources, key=lambda s: (bool(judged and judged.source == s.id), s.newest_s))


def today_start_s(store: Store, person: Person, now_s: float | None) -> int:
    """Go by the clock for someone who is monitored, and for a recording by its own end."""
    newest_s = people.newest_s(store, person.id) or 0
    monitored = any(d.person == person.id and d.configured_s for d in devices.all_devices(store))
    if monitored and not people.was_replayed(store, person.id, newest_s):
        newest_s = max(newest_s, int(time.time() if now_s is None else now_s))
    return person.calendar.day_at(newest_s).start_s


def _state(
    store: Store, person: Person, track: Track | None, judged: DayRecord | None, now_s: float | None
) -> str:
    has_data = people.newest_s(store, person.id) is not None
    if has_data and alerts.unresolved_of(store, person.id, SHIFT):
        return SHIFT
    if pauses.current(store, person.id, time.time() if now_s is None else now_s):
        return "paused"
    if not has_data:
        return "no_data"
    diary = people.diary_of(store, person.id)
    accepted_s = max((e.start_s for e in diary if e.kind == "new_baseline"), default=None)
    if judged is None or judged.baseline_start_s != accepted_s or judged.level == "learning":
        return "learning"
    if track is None or not track.is_enough:
        return "too_few_days"
    return "unjudged" if track.days_ago >= STALE_DAYS else track.level


def judged_exponents(
    store: Store, source: Source | None, last: DayRecord | None
) -> dict[str, float | None]:
    """Return the means of the week up to the last judged day, as the plots show them."""
    week = []
    if source and last:
        from_s = last.end_s - MEAN_DAYS * DAY_S + DAY_S // 2
        week = [
            day.measures or {}
            for day in days.judged_days(store, source, from_s, last.end_s, MEAN_DAYS)
        ]
    known = {
        name: [value for day in week if (value := day.get(key)) is not None]
        for name, key in JUDGED_EXPONENTS.items()
    }
    return {name: round(fmean(values), 4) if values else None for name, values in known.items()}
