"""How each device is doing, and why messages were refused."""

from dataclasses import asdict
from typing import Any

from edge.common.calendar import DAY_S
from edge.common.jsontext import iso_time
from edge.monitor.alert_log import zone_of
from edge.store import devices, epochs, people
from edge.store.connection import Store
from edge.store.devices import Device

RECEIVING_WITHIN_S = 300


def devices_now(store: Store, now_s: float) -> dict[str, Any]:
    """`refused` holds the messages that belong to no configured device."""
    configured = [device for device in devices.all_devices(store) if device.configured_s]
    refused: dict[str, list[dict[str, Any]]] = {"": [], **{d.id: [] for d in configured}}
    for refusal in devices.all_refusals(store):
        row = asdict(refusal)
        del row["device"]
        last_s = row.pop("last_s")
        row["last"] = iso_time(int(last_s), zone_of(store, None))
        row["last_age_seconds"] = max(round(now_s - last_s), 0)
        refused.get(refusal.device, []).append(row)
    return {
        "devices": [_describe(store, d, now_s) | {"refused": refused[d.id]} for d in configured],
        "refused": refused[""],
    }


def _describe(store: Store, device: Device, now_s: float) -> dict[str, Any]:
    person, arrival_s = people.get_person(store, device.person), device.arrival_s
    age_s = None if arrival_s is None else max(round(now_s - arrival_s), 0)
    return {
        "id": device.id,
        "person": person.id,
        "person_name": person.name or person.id,
        "kind": device.kind,
        "connection": _connection(age_s),
        "link": device.link,
        "last_arrival": arrival_s and iso_time(int(arrival_s), person.calendar.zone),
        "last_arrival_age_seconds": age_s,
        "messages": device.messages,
        "rate_hz": device.rate_hz,
        "loss_percent": _loss_percent(store, device),
        "battery_percent": device.battery_percent,
    }


def _connection(age_s: int | None) -> str:
    if age_s is None:
        return "waiting"
    return "receiving" if age_s < RECEIVING_WITHIN_S else "silent"


def _loss_percent(store: Store, device: Device) -> float | None:
    """Return the share of minutes that are missing in the day up to the device's newest data."""
    own = [s for s in people.sources_of(store, device.person) if s.device == device.id]
    source = max(own, key=lambda s: -(2**62) if s.newest_s is None else s.newest_s, default=None)
    if source is None or source.newest_s is None:
        return None
    end_s = source.newest_s - source.newest_s % 60
    sql = (
        "SELECT count(counts), min(start_s) FROM minutes "
        "WHERE source = ? AND start_s >= ? AND start_s < ? AND counts IS NOT NULL"
    )
    stored, first_s = store.execute(sql, (source.id, end_s - DAY_S, end_s)).fetchone()
    if not stored:
        return None
    oldest_s = epochs.first_minute_s(store, [source], -(2**62)) or 0
    start_s = first_s if oldest_s >= end_s - DAY_S else end_s - DAY_S
    return round(100 - 6000 * int(stored) / int(end_s - start_s), 1)
