"""What the store says of itself, its devices and its open notices. Nothing is changed."""

import os
import sqlite3
import time
from dataclasses import dataclass, field

from alerts.lifecycle import SHIFT, WATCH, Alert
from edge.common.errors import BoutwatchError, StoreError
from edge.config.settings import Config
from edge.doctor.start_checks import sound_store
from edge.service.pace import longest_wait_s
from edge.service.pipeline import Pipeline
from edge.service.presence import configured_ports, held_ports, is_running
from edge.store.alerts import unresolved
from edge.store.connection import Store, describe_failure
from edge.store.devices import Device, Refusal, all_devices, all_refusals
from edge.views.devices import loss_percent


@dataclass
class Records:
    """`problem` is why the service could not use the store. The dictionaries are by device."""

    is_running: bool
    commit_s: float  # how far the store may be behind
    problem: str | None = None
    own_ports: list[int] = field(default_factory=list)
    devices: dict[str, Device] = field(default_factory=dict)
    newest_s: dict[str, int | None] = field(default_factory=dict)
    loss_percent: dict[str, float | None] = field(default_factory=dict)
    refusals: list[Refusal] = field(default_factory=list)
    notices: list[Alert] = field(default_factory=list)


def read_records(config: Config) -> Records:
    path = config.store.path
    commit_s = longest_wait_s(config.store.commit_seconds, len(config.devices()))
    records = Records(is_running(path), commit_s)
    if records.is_running:
        records.own_ports = list(configured_ports(config).values())
    try:
        _check_files(config)
        if path.exists() and path.stat().st_size:
            with sound_store(path) as store:
                _read(store, records)
                if not records.is_running:
                    _try_to_register(store, config)
            records.own_ports = list(held_ports(config).values())
    except (BoutwatchError, OSError) as error:
        records.problem = str(error)
    except sqlite3.Error as error:
        records.problem = describe_failure(error, path)
    return records


def _check_files(config: Config) -> None:
    path = config.store.path.resolve()
    for file in (path, path.with_name(f"{path.name}.lock")):
        if file.exists() and not (file.is_file() and os.access(file, os.R_OK | os.W_OK)):
            raise StoreError(f"{file} is not a file that this user can read and write")
    if not (folder := next(parent for parent in path.parents if parent.exists())).is_dir():
        raise StoreError(f"{folder} is not a folder; check [store] path")


def _read(store: Store, records: Records) -> None:
    records.devices = {device.id: device for device in all_devices(store)}
    records.newest_s = dict(store.execute("SELECT device, max(newest_s) FROM sources GROUP BY 1"))
    records.loss_percent = {d.id: loss_percent(store, d) for d in records.devices.values()}
    records.refusals = all_refusals(store)
    records.notices = [alert for alert in unresolved(store) if alert.kind not in (SHIFT, WATCH)]


def _try_to_register(store: Store, config: Config) -> None:
    """Make the service's first writes, and take them back."""
    store.execute("BEGIN IMMEDIATE")
    try:
        Pipeline(store, config, time.time(), live=False)
    finally:
        store.connection.rollback()
