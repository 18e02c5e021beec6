"""Checks of everything that the service depends on. They change nothing."""

import asyncio
import ctypes
import fcntl
import os
import shutil
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from edge.common.errors import ConfigError, StoreError
from edge.common.jsontext import iso_time
from edge.config.settings import Config, DeviceConfig, load_config
from edge.config.web import is_loopback
from edge.doctor.device_probe import Heard, Listener
from edge.store.connection import Store
from edge.store.devices import Device, Refusal, all_devices, all_refusals
from ingest.ble.kinds import DRIVERS

Verdict = Literal["ok", "warning", "failed"]

LOW_DISK_BYTES, NO_DISK_BYTES = 1_000_000_000, 100_000_000
GOOD_RATE_HZ, USABLE_RATE_HZ = 24.0, 9.0  # a little under 25 and 10, as real rates stray
SLOW_KINDS = ("pinetime", "banglejs")
RECENT_S = 300
_CLOCK_NOT_SYNCHRONISED = 5  # adjtimex's TIME_ERROR


@dataclass(frozen=True)
class Check:
    name: str
    verdict: Verdict
    detail: str


async def examine(path: Path, seconds: float) -> list[Check]:
    try:
        config = load_config(path)
    except ConfigError as error:
        return [Check("configuration", "failed", str(error))]
    is_running = _is_running(config.store.path)
    store_check, stored, troubles = _read_store(config.store.path, is_running)
    listener = Listener(config, seconds)
    # A wearable takes one connection, which a running service already has.
    await asyncio.gather(listener.to_broker(), listener.to_wearables(connect=not is_running))
    return [
        *_configuration(path, config),
        store_check,
        _disk(config.store.path),
        _clock(stored),
        *_transports(config, listener),
        *(
            _device(device, listener.heard[device.id], stored.get(device.id), is_running)
            for device in config.devices()
        ),
        *troubles,
    ]


def _configuration(path: Path, config: Config) -> Iterator[Check]:
    devices = config.devices()
    counted = f"people: {len(config.person)}, devices: {len(devices)}"
    yield Check("configuration", "ok" if devices else "warning", f"{path}; {counted}")
    if refusal := config.web.unprotected():
        yield Check("network", "failed", refusal)
    has_secrets = config.mqtt.password or any(device.token for device in devices)
    if has_secrets and path.stat().st_mode & 0o004:
        yield Check("secrets", "warning", f"every user can read them; run chmod 600 {path}")
    for device in devices:
        by_http = device.kind == "sensor-logger" and not is_loopback(config.web.host)
        if device.kind.startswith("sensor") and not (config.mqtt.url or (by_http and device.token)):
            fix = "set [mqtt] url to a broker on your network"
            if device.kind == "sensor-logger":
                fix = f'use a token, [web] host = "0.0.0.0" and `boutwatch password`, or {fix}'
            yield Check("network", "warning", f"{device.id} cannot reach this gateway; {fix}")


def _is_running(store_path: Path) -> bool:
    try:
        with Path(f"{store_path.resolve()}.lock").open() as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _read_store(path: Path, is_running: bool) -> tuple[Check, dict[str, Device], list[Check]]:
    """Return the store's own check, its devices, and what it tells of their recent troubles."""
    if not path.exists():
        return Check("store", "ok", f"{path} will be made at the first start"), {}, []
    try:
        with Store(path) as store:
            devices, refusals = all_devices(store), all_refusals(store)
            newest_s = dict(store.execute("SELECT device, max(newest_s) FROM sources GROUP BY 1"))
    except StoreError as error:
        return Check("store", "failed", str(error)), {}, []
    detail = f"{path}; the service is {'running' if is_running else 'not running'}"
    troubles = [*_refusals(refusals), *_old_dates(devices, newest_s)]
    return Check("store", "ok", detail), {device.id: device for device in devices}, troubles


def _disk(store_path: Path) -> Check:
    folder = next(parent for parent in store_path.resolve().parents if parent.exists())
    if not os.access(folder, os.W_OK):
        return Check("disk", "failed", f"this user cannot write to {folder}")
    free = shutil.disk_usage(folder).free
    verdict: Verdict = "ok" if free >= LOW_DISK_BYTES else "warning"
    return Check(
        "disk", verdict if free >= NO_DISK_BYTES else "failed", f"{free / 1e9:.2f} GB free"
    )


def _clock(stored: dict[str, Device]) -> Check:
    now = iso_time(int(time.time()))
    latest_s = max((device.arrival_s or 0 for device in stored.values()), default=0)
    if latest_s > time.time() + 60:
        seen = iso_time(int(latest_s))
        return Check("clock", "failed", f"it reads {now}, but data has already arrived at {seen}")
    if sys.platform == "linux":
        read_only = ctypes.create_string_buffer(512)  # a struct timex with no mode set
        if ctypes.CDLL(None).adjtimex(read_only) == _CLOCK_NOT_SYNCHRONISED:
            return Check("clock", "warning", f"{now}, not synchronised; see timedatectl")
    return Check("clock", "ok", now)


def _transports(config: Config, listener: Listener) -> Iterator[Check]:
    if listener.broker_problem:
        yield Check("broker", "failed", listener.broker_problem)
    else:
        yield Check("broker", "ok", str(config.mqtt.broker() or "embedded, for this machine only"))
    if listener.stranger:
        yield Check("broker", "warning", listener.stranger)
    if listener.bluetooth_problem:
        yield Check("bluetooth", "failed", listener.bluetooth_problem)
    elif any(device.kind in DRIVERS for device in config.devices()):
        yield Check("bluetooth", "ok", "the adapter is on and can scan")
    else:
        yield Check("bluetooth", "ok", "not needed, so not tried")


def _device(device: DeviceConfig, heard: Heard, stored: Device | None, is_running: bool) -> Check:
    name = f"device {device.id}"
    if heard.has_data:
        if problem := heard.rest.problem:
            return Check(name, "failed", problem)
        return _rate(name, device, heard.rate_hz, heard.battery_percent)
    if heard.problem:
        return Check(name, "failed", heard.problem)
    arrival_s = stored.arrival_s if stored else None
    if stored and is_running and arrival_s and time.time() - arrival_s < RECENT_S:
        return _rate(name, device, stored.rate_hz, stored.battery_percent)
    detail = f"no data since {iso_time(int(arrival_s))}" if arrival_s else "no data yet"
    if stored and is_running and stored.link:
        detail += f"; {stored.link}"
    return Check(name, "warning", detail)


def _rate(name: str, device: DeviceConfig, rate_hz: float | None, battery: float | None) -> Check:
    detail = "sending epochs" if rate_hz is None else f"{rate_hz:.1f} Hz"
    if battery is not None:
        detail += f", battery {battery:.0f}%"
    needed_hz = USABLE_RATE_HZ if device.kind in SLOW_KINDS else GOOD_RATE_HZ
    if rate_hz is not None and rate_hz < needed_hz:
        return Check(name, "warning", f"{detail}; counts are less exact below 25 Hz")
    return Check(name, "ok", detail)


def _refusals(refusals: list[Refusal]) -> Iterator[Check]:
    for refusal in refusals:
        if time.time() - refusal.last_s < RECENT_S:
            detail = f"{refusal.messages} refused as {refusal.reason}: {refusal.detail}"
            yield Check(f"device {refusal.device or '(unknown)'}", "warning", detail)


def _old_dates(devices: list[Device], newest_s: dict[str, int | None]) -> Iterator[Check]:
    """Old times are valid, for back-filling, so a phone with a slow clock is not refused."""
    for device in devices:
        arrival_s, dated_s = device.arrival_s or 0, newest_s.get(device.id)
        if time.time() - arrival_s < RECENT_S and dated_s and arrival_s - dated_s > 3600:
            detail = f"its newest data is dated {iso_time(dated_s)}; unless that is old data, "
            yield Check(f"device {device.id}", "warning", detail + "set its clock")
