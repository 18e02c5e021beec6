"""Checks of everything that the service depends on. They change nothing."""

import asyncio
import ctypes
import os
import shutil
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from edge.common.errors import ConfigError
from edge.common.jsontext import iso_time
from edge.config.settings import Config, load_config
from edge.config.web import is_loopback
from edge.doctor.check import Check, Verdict
from edge.doctor.device_checks import device_check, notice_check, recent_troubles
from edge.doctor.device_probe import Listener
from edge.doctor.start_checks import START_CHECKS
from edge.doctor.store_records import Records, read_records
from edge.service.presence import is_running
from edge.service.transports import is_wearable
from edge.store.devices import Device
from ingest.errors import IngestError

LOW_DISK_BYTES, NO_DISK_BYTES = 1_000_000_000, 100_000_000
_CLOCK_NOT_SYNCHRONISED = 5  # adjtimex's TIME_ERROR


async def examine(path: Path, seconds: float) -> list[Check]:
    try:
        config = load_config(path)
    except ConfigError as error:
        return [Check("configuration", "failed", str(error))]
    listener = Listener(config, seconds)
    # A wearable takes one connection, which a running service already has.
    connect = not is_running(config.store.path)
    await asyncio.gather(listener.to_broker(), listener.to_wearables(connect=connect))
    records = read_records(config)
    obstacles = list(_obstacles(config, records))
    return [
        *_configuration(path, config),
        *obstacles,
        _store(config.store.path, records),
        _disk(config.store.path),
        _clock(records.devices),
        *([] if any(c.name == "broker" for c in obstacles) else _broker(config, listener)),
        _bluetooth(config, listener),
        *(device_check(device, listener.heard[device.id], records) for device in config.devices()),
        *(notice_check(notice, is_running=records.is_running) for notice in records.notices),
        *recent_troubles(records),
    ]


def _obstacles(config: Config, records: Records) -> Iterator[Check]:
    for name, check in START_CHECKS:
        try:
            check(config, records.own_ports)
        except (ConfigError, IngestError) as error:
            yield Check(name, "failed", str(error))


def _configuration(path: Path, config: Config) -> Iterator[Check]:
    devices = config.devices()
    counted = f"people: {len(config.person)}, devices: {len(devices)}"
    yield Check("configuration", "ok" if devices else "warning", f"{path}; {counted}")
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


def _store(path: Path, records: Records) -> Check:
    if records.problem:
        return Check("store", "failed", records.problem)
    if not path.exists():
        return Check("store", "ok", f"{path} will be made at the first start")
    state = "running" if records.is_running else "not running"
    return Check("store", "ok", f"{path}; the service is {state}")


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


def _broker(config: Config, listener: Listener) -> Iterator[Check]:
    if listener.broker_problem:
        yield Check("broker", "failed", listener.broker_problem)
    else:
        yield Check("broker", "ok", str(config.mqtt.broker() or "embedded, for this machine only"))
    if listener.stranger:
        yield Check("broker", "warning", listener.stranger)


def _bluetooth(config: Config, listener: Listener) -> Check:
    if listener.bluetooth_problem:
        return Check("bluetooth", "failed", listener.bluetooth_problem)
    if any(is_wearable(device) for device in config.devices()):
        return Check("bluetooth", "ok", "the adapter is on and can scan")
    return Check("bluetooth", "ok", "not needed, so not tried")
