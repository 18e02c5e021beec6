"""Everyone's monitors, on the one thread that writes to the store."""

import logging
import sqlite3
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from alerts import notices
from edge.config.settings import Config, DeviceConfig, PersonConfig
from edge.monitor.alert_log import Cause
from edge.monitor.monitor import Monitor, Options
from edge.monitor.pausing import outside_pauses
from edge.monitor.window import Snapshot
from edge.service.sensor_sources import SensorSources
from edge.service.turns import Job, Turns
from edge.store import alerts, days, devices, import_queue, people, undated
from edge.store.connection import Store
from edge.store.devices import Refusal
from edge.store.pauses import pauses_of
from ingest.batches import Batch, BatteryLevel, SampleBatch, ToStore, Undated, UndatedSample
from ingest.pieces import joined

log = logging.getLogger(__name__)

_BEHIND = "late data keeps the latest days from being judged; check each device's clock"
_REFIT_SPACING_S = 2
_RETRY_S = 600


@dataclass(eq=False, slots=True)
class Parcel:
    """The readings of one message. `failed` is set if they broke the monitor."""

    device_id: str
    arrival_s: float
    readings: Sequence[ToStore]
    on_stored: Callable[[], object] | None = None
    failed: bool = False


def is_store_failure(error: BaseException) -> bool:
    """Tell a locked, full or damaged store from a mistake in one person's data."""
    return type(error) in (sqlite3.OperationalError, sqlite3.DatabaseError)


def stored_person(config: Config, person: PersonConfig) -> people.Person:
    return people.Person(
        id=person.id,
        name=person.name,
        timezone=person.timezone,
        day_start_minute=config.monitor.day_start.hour * 60 + config.monitor.day_start.minute,
        window_days=config.monitor.window_days,
        lead=person.lead,
        **config.alerts.model_dump(),
    )


def source_key(person: PersonConfig, device: DeviceConfig) -> tuple[str, str, str, str, str]:
    metric = person.metric if device.signal == "counts" else device.signal
    return person.id, device.id, device.kind, device.site, metric


class Pipeline:
    def __init__(self, store: Store, config: Config, now_s: float, *, live: bool) -> None:
        self.store = store
        self.observe: Callable[[str, Batch], None] = lambda device_id, batch: None
        self._options = Options(live=live)
        self._people: dict[str, people.Person] = {}
        self._configured: dict[str, PersonConfig] = {}
        self._sources: dict[str, people.Source] = {}
        self._sensors = SensorSources(store)
        self._monitors: dict[str, Monitor] = {}
        self._turns = Turns(store)
        self._faults: defaultdict[str, dict[str, str]] = defaultdict(dict)  # by person and cause
        self.reconfigure(config, now_s)
        self.latest_arrival_s = max(
            [now_s, *(d.arrival_s or 0 for d in devices.all_devices(store))]
        )

    def reconfigure(self, config: Config, now_s: float) -> None:
        """Take up new settings. Those whom they do not touch keep their monitors."""
        options = replace(
            self._options,
            refit_s=config.monitor.refit_minutes * 60,
            keep_short_days=config.store.keep_seconds_days,
        )
        stored = {person.id: stored_person(config, person) for person in config.person}
        with self.store.transaction():
            sources = self._register(config, stored, now_s)
        self.store.tune_for_service(len(sources))
        configured = {person.id: person for person in config.person}
        self._monitors = {
            person_id: monitor
            for person_id, monitor in self._monitors.items()
            if (options, stored.get(person_id), configured.get(person_id))
            == (self._options, monitor.person, self._configured[person_id])
        }
        self._options, self._people, self._configured = options, stored, configured
        self._sources = sources
        self._turns.set_people(stored)

    def _register(
        self, config: Config, stored: dict[str, people.Person], now_s: float
    ) -> dict[str, people.Source]:
        sources = {}
        for person in config.person:
            people.put_person(self.store, stored[person.id])
            for device in person.device:
                sources[device.id] = people.ensure_source(self.store, *source_key(person, device))
        for known in devices.all_devices(self.store):
            if known.id in sources and known.person not in stored:
                self._note_other_person(sources[known.id], known.person, int(now_s))
        rows = [(source.device, source.person, source.kind) for source in sources.values()]
        devices.configure_devices(self.store, rows, now_s)
        return sources

    def _note_other_person(self, source: people.Source, before: str, now_s: int) -> None:
        """A changed id looks like a new person with the old one's device, so the user is told."""
        told = Cause(self.store, before, "new_baseline", live=self._options.live)
        told.ended(now_s, "The person is no longer configured.")
        if people.newest_s(self.store, source.person) is None and people.newest_s(
            self.store, before
        ):
            learning = replace(told, person=source.person, source=source.id)
            if not alerts.unresolved_of(self.store, source.person, learning.kind):
                learning.holds(notices.other_person(source.device), now_s)

    def undated_samples(self) -> dict[str, list[UndatedSample]]:
        return {key: undated.kept(self.store, source.id) for key, source in self._sources.items()}

    def commit(self, parcels: Sequence[Parcel], refusals: Sequence[Refusal] = ()) -> None:
        """Store parcels in one transaction. If one is at fault, it alone is refused."""
        try:
            self._commit(parcels, refusals)
        except Exception as error:
            if is_store_failure(error) or not parcels:
                raise
            if len(parcels) == 1:
                (parcel,) = parcels
                log.exception("%s: a message could not be stored", parcel.device_id)
                parcel.failed = True
                detail = f"{type(error).__name__}; see the log"
                refused = Refusal(parcel.device_id, "internal_error", 1, parcel.arrival_s, detail)
                self._commit([], [*refusals, refused])
            else:
                self.commit(parcels[: len(parcels) // 2])
                self.commit(parcels[len(parcels) // 2 :], refusals)

    def _commit(self, parcels: Sequence[Parcel], refusals: Sequence[Refusal]) -> None:
        by_device: defaultdict[str, list[Parcel]] = defaultdict(list)
        for parcel in parcels:
            by_device[parcel.device_id].append(parcel)
        touched = {self._sources[device_id].person for device_id in by_device}
        with self._transaction(*touched):
            for device_id, own in by_device.items():
                self._take(self._sources[device_id], own)
            for refusal in refusals:
                devices.count_refusal(self.store, refusal)
        self._turns.add(touched)

    def _take(self, source: people.Source, parcels: list[Parcel]) -> None:
        """Store one device's parcels. Its samples are counted together, which is far quicker."""
        paused, monitor = pauses_of(self.store, source.person), self._monitor(source.person)
        batches: list[Batch] = []
        held: list[Undated] = []
        arrival_s = 0.0
        for parcel in parcels:
            for reading in outside_pauses(paused, parcel.readings, parcel.arrival_s):
                if isinstance(reading, BatteryLevel):
                    devices.note_battery(self.store, source.device, reading.percent)
                elif isinstance(reading, Undated):
                    held.append(reading)
                else:
                    batches.append(reading)
                    arrival_s = parcel.arrival_s
        undated.keep(self.store, source.id, held)
        if not batches:
            return
        for batch in joined(batches):
            monitor.take(self._source_of(source, batch), batch)
            if not batch.replayed:
                self.observe(source.device, batch)
        if monitor.flush() and self._turns.note_late(source.person):
            self._set_fault(source.person, "late", _BEHIND)
        rate_hz = batches[-1].rate_hz if isinstance(batches[-1], SampleBatch) else None
        devices.note_data(self.store, source.device, arrival_s, rate_hz, len(batches))

    def _source_of(self, configured: people.Source, batch: Batch) -> people.Source:
        """Epochs that name their signal go by it. Others have the device's."""
        if isinstance(batch, SampleBatch) or batch.signal in ("counts", configured.signal):
            return self._sensors.source_of(configured, batch)
        key = (configured.person, configured.device, configured.kind, configured.site)
        return people.ensure_source(self.store, *key, batch.signal)

    def close_a_day(self) -> bool:
        """Close one day of the next person who has one due, and return whether anyone had.

        An import is stored first, a piece at a time, so that its days are made only once.
        """
        for person_id in self._turns.take("days"):
            with self._isolated(person_id, "days"):
                if self._advance_days(person_id):
                    self._turns.add([person_id])  # the refit has waited for this
                    return True
                self._turns.note_caught_up(person_id)
                if self._faults[person_id].get("late"):
                    with self._transaction(person_id):
                        self._set_fault(person_id, "late", None)
        return False

    def _advance_days(self, person_id: str) -> bool:
        if import_queue.length(self.store, person_id):
            self._take_queued(person_id)
            return True
        if not self._monitor(person_id).day_due():
            return False
        with self._transaction(person_id):
            self._monitor(person_id).close_next_day()
            self._set_fault(person_id, "days", None)
        return True

    def _take_queued(self, person_id: str) -> None:
        try:
            with self._transaction(person_id):
                self._monitor(person_id).take_queued()
        except Exception as error:
            if not is_store_failure(error):  # or it would hold up the person's days for ever
                with self.store.transaction():
                    import_queue.clear(self.store, person_id)
            raise

    def next_snapshot(self) -> Snapshot | None:
        for person_id in self._turns.take("refit"):
            with self._isolated(person_id, "refit"):
                if snapshot := self._monitor(person_id).refit_due():
                    self._turns.put_off(person_id, "refit", _REFIT_SPACING_S)
                    return snapshot
        return None

    def finish_refit(self, snapshot: Snapshot, outcome: dict[str, Any] | str) -> None:
        """Store a refit, or why there is none."""
        person_id = snapshot.person.id
        if self._people.get(person_id) != snapshot.person:  # removed or changed meanwhile
            return
        with self._transaction(person_id):
            self._set_fault(person_id, "refit", outcome if isinstance(outcome, str) else None)
            if not isinstance(outcome, str):
                days.put_refit(self.store, person_id, snapshot.end_s, outcome)

    def _monitor(self, person_id: str) -> Monitor:
        if person_id not in self._monitors:
            self._monitors[person_id] = Monitor(self.store, self._people[person_id], self._options)
        return self._monitors[person_id]

    @contextmanager
    def _transaction(self, *person_ids: str) -> Iterator[None]:
        try:
            with self.store.transaction():
                yield
        except BaseException:
            for person_id in person_ids:
                self._monitors.pop(person_id, None)
            raise

    @contextmanager
    def _isolated(self, person_id: str, job: Job) -> Iterator[None]:
        """Keep one person's failure from stopping the others. Their epochs are still stored."""
        try:
            yield
        except Exception as error:
            self._monitors.pop(person_id, None)
            if is_store_failure(error):
                raise
            log.exception("%s: the monitor failed", person_id)
            self._turns.put_off(person_id, job, _RETRY_S)
            with self.store.transaction():
                self._set_fault(person_id, job, f"the monitor failed ({type(error).__name__})")

    def _set_fault(self, person_id: str, cause: str, fault: str | None) -> None:
        faults = self._faults[person_id]
        faults[cause] = fault or ""
        people.set_fault(self.store, person_id, "; ".join(filter(None, faults.values())) or None)
