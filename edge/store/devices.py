"""What each device is doing now, and why messages were refused."""

import json
from collections.abc import Collection
from dataclasses import dataclass

from edge.store.connection import Store
from ingest.ble import LOGGER

_DETAIL_CHARACTERS = 300
_FLAT_PERCENT = 5  # about half a day of a logger's battery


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

    @property
    def keeps_minutes(self) -> bool:
        return self.kind in (LOGGER, "gadgetbridge")

    @property
    def is_awaited(self) -> bool:
        """Whether it keeps its minutes while away, and nothing is known to be wrong with it."""
        is_down = (self.link or "").startswith(("down", "no bluetooth"))
        may_be_flat = self.battery_percent is not None and self.battery_percent <= _FLAT_PERCENT
        return self.keeps_minutes and self.arrival_s is not None and not (is_down or may_be_flat)


@dataclass(frozen=True)
class Refusal:
    device: str
    reason: str
    messages: int
    last_s: float
    detail: str


def configure_devices(
    store: Store, devices: list[tuple[str, str, str]], now_s: float, unchanged: Collection[str] = ()
) -> None:
    """Record the (id, person, kind) of the configured devices. The `unchanged` go on as before."""
    store.execute(
        "UPDATE known_devices SET configured_s = NULL, link = NULL "
        "WHERE id NOT IN (SELECT value FROM json_each(?))",
        (json.dumps(list(unchanged)),),
    )
    store.execute_many(
        "INSERT INTO known_devices (id, person, kind, configured_s) VALUES (?1, ?2, ?3, ?4) "
        "ON CONFLICT DO UPDATE SET person = ?2, kind = ?3, configured_s = ?4",
        [(*device, now_s) for device in devices if device[0] not in unchanged],
    )


def all_devices(store: Store) -> list[Device]:
    return [Device(*row) for row in store.execute("SELECT * FROM devices ORDER BY person, id")]


def note_data(
    store: Store, device_id: str, arrival_s: float, rate_hz: float | None, messages: int = 1
) -> None:
    """It goes in the row of the device's newest source, which the data has changed anyway."""
    store.execute(
        "UPDATE sources SET arrival_s = ?2, rate_hz = ?3, messages = messages + ?4 WHERE id = ("
        "SELECT id FROM sources WHERE (device, person) = "
        "(SELECT id, person FROM known_devices WHERE id = ?1) ORDER BY newest_s DESC LIMIT 1)",
        (device_id, arrival_s, rate_hz, messages),
    )


def stored_minutes(store: Store, device_id: str, starts_s: list[int]) -> list[int]:
    """Return those of the minutes that any source of the device has."""
    sql = (
        "SELECT start_s FROM minutes WHERE source IN (SELECT id FROM sources WHERE device = ?) "
        "AND start_s IN (SELECT value FROM json_each(?)) AND counts IS NOT NULL"
    )
    return [row[0] for row in store.execute(sql, (device_id, json.dumps(starts_s)))]


def note_battery(store: Store, device_id: str, percent: float) -> None:
    sql = (
        "UPDATE known_devices SET battery_percent = ?1 WHERE id = ?2 AND battery_percent IS NOT ?1"
    )
    store.execute(sql, (percent, device_id))


def note_link(store: Store, device_id: str, link: str) -> None:
    store.execute("UPDATE known_devices SET link = ? WHERE id = ?", (link, device_id))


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
