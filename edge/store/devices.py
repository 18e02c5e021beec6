"""What each device is doing now, and why messages were refused."""

import json
from dataclasses import dataclass

from edge.store.connection import Store

_DETAIL_CHARACTERS = 300


@dataclass(frozen=True)
class Device:
    id: str
    person: str
    kind: str
    configured_s: float | None
    arrival_s: float | None
    messages: int
    rate_hz: float | None
    battery_percent: float | None
    link: str | None


@dataclass(frozen=True)
class Refusal:
    device: str
    reason: str
    messages: int
    last_s: float
    detail: str


def configure_devices(store: Store, devices: list[tuple[str, str, str]], now_s: float) -> None:
    """Record the (id, person, kind) of the devices that the service starts with."""
    store.execute("UPDATE devices SET configured_s = NULL, link = NULL")
    store.execute_many(
        "INSERT INTO devices (id, person, kind, configured_s) VALUES (?1, ?2, ?3, ?4) "
        "ON CONFLICT DO UPDATE SET person = ?2, kind = ?3, configured_s = ?4",
        [(*device, now_s) for device in devices],
    )


def all_devices(store: Store) -> list[Device]:
    return [Device(*row) for row in store.execute("SELECT * FROM devices ORDER BY person, id")]


def note_data(store: Store, device_id: str, arrival_s: float, rate_hz: float | None) -> None:
    sql = "UPDATE devices SET arrival_s = ?, rate_hz = ?, messages = messages + 1 WHERE id = ?"
    store.execute(sql, (arrival_s, rate_hz, device_id))


def stored_minutes(store: Store, device_id: str, starts_s: list[int]) -> list[int]:
    """Return those of the minutes that any source of the device has."""
    sql = (
        "SELECT start_s FROM minutes WHERE source IN (SELECT id FROM sources WHERE device = ?) "
        "AND start_s IN (SELECT value FROM json_each(?)) AND counts IS NOT NULL"
    )
    return [row[0] for row in store.execute(sql, (device_id, json.dumps(starts_s)))]


def note_battery(store: Store, device_id: str, percent: float) -> None:
    store.execute("UPDATE devices SET battery_percent = ? WHERE id = ?", (percent, device_id))


def note_link(store: Store, device_id: str, link: str) -> None:
    store.execute("UPDATE devices SET link = ? WHERE id = ?", (link, device_id))


def count_refusal(store: Store, refusal: Refusal) -> None:
    store.execute(
        "INSERT INTO refusals VALUES (?1, ?2, ?3, ?4, ?5) "
        "ON CONFLICT DO UPDATE SET messages = messages + ?3, last_s = ?4, detail = ?5",
        (
            refusal.device,
            refusal.reason,
            refusal.messages,
            refusal.last_s,
            refusal.detail[:_DETAIL_CHARACTERS],
        ),
    )


def all_refusals(store: Store) -> list[Refusal]:
    return [Refusal(*row) for row in store.execute("SELECT * FROM refusals ORDER BY 1, 2")]
