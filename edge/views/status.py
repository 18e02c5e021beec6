"""How each person stands, read from the store."""

from dataclasses import asdict
from typing import Any

from edge.common.jsontext import iso_time
from edge.store import days, devices, people
from edge.store.connection import Store
from edge.store.days import DayRecord
from edge.store.people import Person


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


def person_status(store: Store, person: Person) -> dict[str, Any]:
    zone = person.calendar.zone
    newest_s = people.newest_s(store, person.id)
    judged = days.last_day(store, person.id, judged=True)
    fault = store.value("SELECT fault FROM people WHERE id = ?", (person.id,))
    latest = days.latest_refit(store, person.id) or {}
    # After days off the wrist the window is empty, and the last known exponents say more.
    fit = latest if latest.get("active") or not (judged and judged.fit) else judged.fit
    return {
        "id": person.id,
        "state": "fault" if fault else _state(store, person, newest_s, judged),
        "last_epoch": None if newest_s is None else iso_time(newest_s, zone),
        "valid_days": days.count_valid(store, person.id),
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


def _state(store: Store, person: Person, newest_s: int | None, judged: DayRecord | None) -> str:
    if newest_s is None:
        return "no_data"
    diary = people.diary_of(store, person.id)
    accepted_s = max((e.start_s for e in diary if e.kind == "new_baseline"), default=None)
    if judged is None or judged.baseline_start_s != accepted_s:
        return "learning"
    return judged.level or "learning"
