"""Notices about the present, by the gateway's clock. A replay has none of these."""

import math
import shutil
from collections import defaultdict
from collections.abc import Mapping

from alerts import notices
from alerts.lifecycle import SHIFT, Finding
from alerts.notices import FINE, Check, Repeats
from edge.common.calendar import DAY_S
from edge.monitor.alert_log import Cause
from edge.monitor.coverage import BLIND_DAYS, KINDS
from edge.monitor.lead import FAR_LESS, ranked
from edge.monitor.reception import Reception
from edge.store import alerts as table
from edge.store import pauses
from edge.store.connection import Store
from edge.store.days import last_day
from edge.store.devices import Device, all_devices
from edge.store.people import get_person, newest_s, sources_of, was_replayed
from ingest.batches import Batch, SampleBatch
from ingest.calibration import RestCheck

FAILURES_FOR_NOTICE = 5
BLIND_AFTER_S, BACK_FILL_S = BLIND_DAYS * DAY_S, 600
GONE_AFTER_S = 10 * DAY_S  # longer than a device that uploads once a week stays away
_RESOLUTIONS = {
    "no_data": "Data is arriving again.",
    "monitor_fault": "The monitor is working again.",
    "low_battery": "The battery has been charged.",
    "sensor_fault": "The readings look right again.",
    "sample_loss": "Its minutes are being stored again.",
    "outcome_unknown": "The device is back, or the alert was ended.",
    "wrong_clock": "Its data has plausible dates again.",
    "disk_full": "There is room again.",
    "undelivered": "No message is failing any more.",
}

Checks = dict[tuple[str | None, str, str], Check]  # by person, kind and subject


class SensorCheck:
    """Follows one device's readings since the service started."""

    def __init__(self) -> None:
        self._rest = RestCheck()
        self._repeats = Repeats()
        self._has_gravity = False
        self._seen_s = 0.0
        self._until_s = -math.inf

    def observe(self, batch: Batch) -> None:
        if batch.end_s <= self._until_s:  # a message that comes again would look like a stuck value
            return
        self._until_s = batch.end_s
        if not isinstance(batch, SampleBatch):
            self._repeats.see_counts(batch.counts, batch.epoch_s)
        elif len(batch.xyz_g):
            self._has_gravity = batch.has_gravity
            span_s = batch.end_s - batch.start_s
            self._seen_s += span_s
            # A fault lasts, so once a sensor is known, a minute in every five is enough to look at.
            if self._seen_s < 600 or batch.end_s % 300 < 60 + span_s:
                self._rest.observe(batch)
            self._repeats.see(batch.xyz_g, 1 / batch.rate_hz)

    def check(self, device_id: str) -> Check:
        if problem := self._repeats.problem or self._rest.problem:
            return notices.sensor_fault(device_id, problem)
        scale_unknown = self._has_gravity and self._rest.rest_g is None
        return FINE if self._repeats.all_have_varied and not scale_unknown else None


class Progress:
    """Follows each person's newest epoch, since messages can arrive and add nothing."""

    def __init__(self) -> None:
        self._newest: dict[str, tuple[int | None, float]] = {}  # and since when
        self._advanced: set[str] = set()
        self._behind_since_s: dict[str, float] = {}

    def is_blind(self, person_id: str, end_s: int | None, now_s: float) -> bool:
        """Return whether the newest epoch is a week old, and no back-fill has been mending that."""
        if end_s is None or now_s - end_s < BLIND_AFTER_S:
            self._behind_since_s.pop(person_id, None)
            return False
        return now_s - self._behind_since_s.setdefault(person_id, now_s) >= BACK_FILL_S

    def check(self, person_id: str, end_s: int | None, arrival_s: float, limit_s: float) -> Check:
        """Judge as of the latest message's arrival."""
        known_s, since_s = self._newest.setdefault(person_id, (end_s, arrival_s))
        if end_s != known_s:
            self._newest[person_id], since_s = (end_s, arrival_s), arrival_s
            self._advanced.add(person_id)
        if end_s is not None and abs(arrival_s - end_s) < limit_s:
            return FINE
        if arrival_s - since_s < limit_s:
            return FINE if person_id in self._advanced else None
        summary = f"Messages arrive, but none has had new data for over {limit_s / 3600:g} hours."
        return Finding(summary, f"{summary} Check the device's clock and its sampling rate.")


def record_present(
    store: Store,
    sensors: Mapping[str, SensorCheck],
    progress: Progress,
    silence_s: float,
    now_s: int,
    receptions: Mapping[str, Reception] | None = None,
    targets: Mapping[str, Check] | None = None,
) -> None:
    """Raise the notices whose cause holds now, and resolve those whose cause has gone.

    `targets` has what is known of their delivery beyond the outbox.
    """
    devices = [device for device in all_devices(store) if device.configured_s is not None]
    checks = {
        **_of_people(store, devices, progress, silence_s, now_s),
        **_of_devices(devices, sensors),
        **_of_reception(store, devices, receptions or {}),
        **_of_gateway(store, targets or {}),
    }
    for alert in table.unresolved(store):
        if alert.kind in _RESOLUTIONS:
            key = (alert.person, alert.kind, alert.subject)
            at_s = max(now_s, alert.last_seen_at)  # the clock may have been set back
            if key not in checks:
                Cause(store, *key, live=True).ended(at_s, "It is no longer configured.")
            elif (check := checks.pop(key)) == FINE:
                Cause(store, *key, live=True).ended(at_s, _RESOLUTIONS[alert.kind])
            elif isinstance(check, Finding) and check.details != alert.details:
                Cause(store, *key, live=True).holds(check, at_s)
    for key, check in checks.items():
        if isinstance(check, Finding):
            Cause(store, *key, live=True).holds(check, now_s)


def _of_people(
    store: Store, devices: list[Device], progress: Progress, silence_s: float, now_s: int
) -> Checks:
    checks: Checks = {}
    by_person = defaultdict(list)
    for device in devices:
        by_person[device.person].append(device)
    for person_id, fault in table.faults(store).items():
        if own := by_person[person_id]:
            arrival_s = max((d.arrival_s for d in own if d.arrival_s is not None), default=None)
            resumed_s = max((p.end_s or 0 for p in pauses.pauses_of(store, person_id)), default=0)
            listening_s = max(resumed_s, *(device.configured_s or 0 for device in own))
            quiet = _silence(own, arrival_s, listening_s, now_s, silence_s)
            end_s = newest_s(store, person_id)
            if quiet == FINE and arrival_s is not None:
                quiet = progress.check(person_id, end_s, arrival_s, silence_s)
            is_blind = progress.is_blind(person_id, end_s and max(end_s, resumed_s), now_s)
            if pauses.current(store, person_id, now_s):
                quiet = None  # the pause has its own notice
            elif is_blind and not was_replayed(store, person_id, end_s or 0):
                quiet = quiet if isinstance(quiet, Finding) else notices.week_behind()
            elif quiet != FINE and any(table.unresolved_of(store, person_id, k) for k in KINDS):
                quiet = None  # the lasting notice says it
            checks[person_id, "no_data", ""] = quiet
            checks |= _of_silent_devices(store, person_id, own)
            checks[person_id, "monitor_fault", ""] = notices.monitor_fault(fault)
            checks[person_id, "outcome_unknown", ""] = _outcome(store, person_id, own)
    return checks


def _silence(
    devices: list[Device], arrival_s: float | None, listening_s: float, now_s: int, limit_s: float
) -> Check:
    """A device that keeps its minutes may stay away for longer, and is then only waited for."""
    quiet = notices.silence(arrival_s, listening_s, now_s, limit_s)
    awaited = [device for device in devices if device.is_awaited]
    if quiet == FINE or not awaited:
        return quiet
    latest = max(awaited, key=lambda device: device.arrival_s or 0)
    longer = notices.silence(latest.arrival_s, listening_s, now_s, max(limit_s, notices.AWAITED_S))
    return notices.awaited(latest.id) if isinstance(longer, Finding) else None


def _of_silent_devices(store: Store, person_id: str, devices: list[Device]) -> Checks:
    """A phone on a desk must not hide that the watch has stopped."""
    checks: Checks = {}
    sources, end_s = sources_of(store, person_id), newest_s(store, person_id) or 0
    for device in devices:
        checks[person_id, "no_data", device.id] = FINE
        own = [source for source in sources if source.device == device.id]
        last_s = max((source.newest_s or 0 for source in own), default=0)
        paused_s = sum(
            min(pause.end_s or end_s, end_s) - max(pause.start_s, last_s)
            for pause in pauses.pauses_of(store, person_id, last_s)
            if pause.start_s < end_s
        )
        is_imported = device.arrival_s is None  # an import tells nobody of the past
        if last_s and not is_imported and end_s - last_s - paused_s > GONE_AFTER_S:
            person = get_person(store, person_id)
            then = ranked(store, person, own, person.calendar.day_at(last_s).start_s)
            now = ranked(store, person, sources, person.calendar.day_at(end_s).start_s)
            others = [track.merit for track in now if track.source.device != device.id]
            missed = (
                then
                and then[0].level != "learning"
                and FAR_LESS * then[0].merit > max([0, *others])
            )
            word = notices.awaited if device.is_awaited else notices.best_device_silent
            checks[person_id, "no_data", device.id] = word(device.id) if missed and others else None
    return checks


def _outcome(store: Store, person_id: str, devices: list[Device]) -> Check:
    """Only the source that raised a shift can end it, so say when another has taken its place."""
    if table.is_rejudging(store, person_id):
        return None
    for alert in table.unresolved_of(store, person_id, SHIFT):
        source = next((s for s in sources_of(store, person_id) if s.id == alert.source), None)
        judged = last_day(store, person_id, judged=True)
        if source and judged:
            replaced = (
                judged.source != source.id and judged.end_s - alert.last_seen_at > GONE_AFTER_S
            )
            if replaced or source.device not in [device.id for device in devices]:
                return None if alert.live_at is None else notices.outcome_unknown(source.name)
    return FINE


def _of_devices(devices: list[Device], sensors: Mapping[str, SensorCheck]) -> Checks:
    checks: Checks = {}
    for device in devices:
        sensor = sensors.get(device.id)
        battery = notices.battery(device.id, device.battery_percent)
        checks[device.person, "wrong_clock", device.id] = None  # the monitor ends it
        checks[device.person, "low_battery", device.id] = battery
        checks[device.person, "sensor_fault", device.id] = (
            sensor.check(device.id) if sensor else None
        )
    return checks


def _of_reception(store: Store, devices: list[Device], known: Mapping[str, Reception]) -> Checks:
    return {
        (d.person, "sample_loss", d.id): known[d.id].check(store, d.id, d.person)
        if d.id in known
        else None
        for d in devices
    }


def _of_gateway(store: Store, targets: Mapping[str, Check]) -> Checks:
    checks: Checks = {}
    if store.path is not None:
        checks[None, "disk_full", ""] = notices.disk(shutil.disk_usage(store.path.parent).free)
    for alert in table.unresolved(store):
        if alert.kind == "undelivered":
            checks[None, "undelivered", alert.subject] = FINE
    checks |= {(None, "undelivered", name): check for name, check in targets.items()}
    for queued in table.outbox(store):
        if queued.failures >= FAILURES_FOR_NOTICE:
            failing = notices.undelivered(queued.target, queued.last_error or "")
            checks[None, "undelivered", queued.target] = failing
    return checks
