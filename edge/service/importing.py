"""An import from its file to its judged days, whichever process holds the monitor."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from edge.common.errors import BoutwatchError
from edge.common.jsontext import iso_time
from edge.config.settings import Config
from edge.monitor.monitor import Monitor, Options
from edge.monitor.offline import settle_if_idle
from edge.service.gateway import Gateway
from edge.service.history import History, hand_over, read_history
from edge.service.pipeline import source_key, stored_person
from edge.service.upkeep import on_daemon_thread
from edge.store import alerts, days, import_queue, people
from edge.store.connection import Store
from edge.store.people import Person, Source
from ingest.files import ReadOptions
from ingest.signals import Signal

StageProgress = Callable[[str, float], None]

READING, STORING, JUDGING = "Reading", "Storing", "Judging days"
POLL_S = 0.2
TAKE_OVER_AFTER_S = 15  # time for a service that restarts to come back
STALLED_AFTER_S = 120


@dataclass(frozen=True)
class Imported:
    format: str
    signal: Signal
    start: str
    end: str
    minutes: int
    new_minutes: int
    valid_days: int  # all of the person's
    assumptions: list[str]
    warnings: list[str]


@dataclass(frozen=True)
class Target:
    """Whom an import is for. `band` picks one among those in a Gadgetbridge database."""

    person: Person | None
    source: Source
    band: str | None = None

    def reading(self, options: ReadOptions) -> ReadOptions:
        zone = self.person.calendar.zone if self.person else None
        return replace(options, usual_zone=zone, subject=options.subject or self.band)


def configured(config: Config, person_id: str, device_id: str) -> Target:
    person = next((each for each in config.person if each.id == person_id), None)
    if person is None:
        known = ", ".join(each.id for each in config.person) or "nobody"
        raise BoutwatchError(f"the configuration has no person {person_id!r}; it has {known}")
    device = next((each for each in person.device if each.id == device_id), None)
    if device is None:
        raise no_such_device(person_id, device_id, [each.id for each in person.device])
    source = Source(0, *source_key(person, device), None)
    return Target(stored_person(config, person), source, device.address if device.folder else None)


def no_such_device(person_id: str, device_id: str, known: list[str]) -> BoutwatchError:
    return BoutwatchError(
        f"{person_id} has no device {device_id!r}, only {', '.join(known) or 'none'}. For one "
        'that only has exports, add a [[person.device]] with that id and kind = "native"'
    )


class Underway:
    """A history that has been handed over. Making one does that."""

    def __init__(self, store: Store, history: History, progress: StageProgress) -> None:
        self._store, self._history, self._progress = store, history, progress
        hand_over(store, history)
        self._person = people.get_person(store, history.source.person)
        self._state: tuple[str, float] | None = None
        self._moved_s = time.monotonic()

    @property
    def stalled_s(self) -> float:
        return time.monotonic() - self._moved_s

    def is_done(self) -> bool:
        """Report the progress. Raises if the monitor has failed, or does not take it up."""
        state = self._stage()
        if state is None:
            return True
        if state != self._state:
            self._state, self._moved_s = state, time.monotonic()
            self._progress(*state)
        if self.stalled_s > STALLED_AFTER_S:
            fault = alerts.faults(self._store).get(self._person.id)
            raise BoutwatchError(
                f"the file was read, but the service does not get on with it"
                f"{f' ({fault})' if fault else ''}; see its log. It goes on when it is restarted"
            )
        return False

    def _stage(self) -> tuple[str, float] | None:
        store, history, person_id = self._store, self._history, self._person.id
        if left := import_queue.length(store, person_id):
            return STORING, 1 - left / max(left, len(history.pieces))
        if day := Monitor(store, self._person, Options()).day_due():
            whole_s = (people.newest_s(store, person_id) or 0) - history.start_s
            return JUDGING, max(0, (day.start_s - history.start_s) / max(whole_s, 1))
        return None

    def outcome(self) -> Imported:
        history, zone = self._history, self._person.calendar.zone
        fault = alerts.faults(self._store).get(self._person.id)
        failing = [f"it may not all be stored and judged: {fault}; see the log"] * bool(fault)
        return Imported(
            history.format,
            history.source.signal,
            iso_time(history.start_s, zone),
            iso_time(history.end_s, zone),
            history.minutes,
            history.new_minutes,
            days.count_valid(self._store, self._person.id),
            history.assumptions,
            history.warnings + failing,
        )


def finish_import(store: Store, history: History, progress: StageProgress) -> Imported:
    """Outside the service. If none is running, or it stops, this process does its work."""
    underway = Underway(store, history, progress)
    waits = False
    while not underway.is_done():
        if not waits or underway.stalled_s > TAKE_OVER_AFTER_S:
            settle_if_idle(store, history.source.person, underway.is_done)
        waits = True
        time.sleep(POLL_S)
    return underway.outcome()


async def import_history(
    gateway: Gateway,
    path: Path,
    person_id: str,
    device_id: str,
    options: ReadOptions | None = None,
    progress: StageProgress | None = None,
) -> Imported:
    """Inside the service. `progress` is called from other threads."""
    progress = progress or (lambda stage, fraction: None)
    history = await read_beside(
        gateway, path, person_id, device_id, options or ReadOptions(), partial(progress, READING)
    )
    underway = await gateway.intake.call(lambda store: Underway(store, history, progress))
    while not await gateway.intake.on_thread(underway.is_done):
        await asyncio.sleep(POLL_S)
    return await gateway.intake.on_thread(underway.outcome)


async def read_beside(
    gateway: Gateway,
    path: Path,
    person_id: str,
    device_id: str,
    options: ReadOptions,
    progress: Callable[[float], None] | None = None,
    news_s: float = 0,
) -> History:
    """Read a file on a thread of its own, so that live data goes on."""
    target = configured(gateway.config, person_id, device_id)
    options, device = target.reading(options), target.source
    now_s, store_path = gateway.intake.latest_time_s(), gateway.config.store.path
    read = partial(read_history, path, options, device, store_path, now_s, progress, news_s=news_s)
    return await asyncio.wrap_future(on_daemon_thread(read, "import"))
