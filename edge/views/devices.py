"""How each device is doing, and why messages were refused."""

from dataclasses import asdict
from typing import Any

import numpy as np

from edge.common.calendar import DAY_S
from edge.common.jsontext import iso_time
from edge.monitor.alert_log import zone_of
from edge.store import alerts, devices, epochs, people
from edge.store.connection import Store
from edge.store.devices import Device

RECEIVING_WITHIN_S = 300
SYNCING_WITHIN_S = 900  # a logger syncs every 10 minutes
_ENOUGH_MESSAGES = 10  # to have filled an epoch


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
        "connection": _connection(device, age_s),
        "link": device.link,
        "last_arrival": arrival_s and iso_time(int(arrival_s), person.calendar.zone),
        "last_arrival_age_seconds": age_s,
        "messages": device.messages,
        "rate_hz": device.rate_hz,
        "loss_percent": loss_percent(store, device),
        "samples_lost_percent": _while_losing(store, device).get("samples_lost_percent"),
        "battery_percent": device.battery_percent,
    }


def _connection(device: Device, age_s: int | None) -> str:
    if age_s is None:
        return "waiting"
    if device.is_awaited:
        is_home = age_s < SYNCING_WITHIN_S and not (device.link or "").startswith("waiting")
        return "receiving" if is_home else "away"
    return "receiving" if age_s < RECEIVING_WITHIN_S else "silent"


def _while_losing(store: Store, device: Device) -> dict[str, float]:
    """Return the figures of the device's open notice of lost samples."""
    notices = alerts.episodes(store, device.person, "sample_loss", device.id)
    return notices[0].details if notices else {}


def loss_percent(store: Store, device: Device) -> float | None:
    """Return the share of minutes lost in the device's last day, or lately if that is more."""
    shares = (_days_loss_percent(store, device), _while_losing(store, device).get("loss_percent"))
    return max((share for share in shares if share is not None), default=None)


def _days_loss_percent(store: Store, device: Device) -> float | None:
    """Return the share of minutes that are missing in the day up to the device's newest data."""
    own = [s for s in people.sources_of(store, device.person) if s.device == device.id]
    source = max(own, key=lambda s: -(2**62) if s.newest_s is None else s.newest_s, default=None)
    if source is None or source.newest_s is None:
        return 100.0 if device.messages >= _ENOUGH_MESSAGES else None
    end_s = source.newest_s - source.newest_s % 60
    oldest_s = epochs.first_minute_s(store, [source], -(2**62)) or 0
    if np.isnan(epochs.read_minutes(store, source.id, oldest_s, oldest_s + 60)[0]):
        oldest_s += 60  # it began in mid-minute
    start_s = max(oldest_s, end_s - DAY_S)
    if start_s >= end_s:
        return None
    return round(
        100 * float(np.isnan(epochs.read_minutes(store, source.id, start_s, end_s)).mean()), 1
    )
