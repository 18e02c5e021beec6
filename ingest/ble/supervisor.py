"""Keeps every configured wearable streaming or synced, for as long as the service runs."""

import asyncio
import logging
import math
import random
import time
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Literal

from bleak.exc import BleakError

from ingest.batches import EpochBatch, Reading
from ingest.ble import LOGGER
from ingest.ble.adapter import (
    Adapter,
    BleDevice,
    NotFound,
    PairingFailed,
    address_of,
    to_the_end,
    wants_bond,
)
from ingest.ble.bangle_logger.sync import sync
from ingest.ble.bangle_logger.watch import sole_use, visiting
from ingest.ble.driver import Driver, StreamFailed
from ingest.ble.espruino import WatchFault
from ingest.ble.kinds import DRIVERS
from ingest.ble.radio import ANSWER_S, BluetoothUnavailable, Connection
from ingest.errors import MessageRefused

log = logging.getLogger(__name__)

LinkState = Literal[
    "connecting", "streaming", "syncing", "synced", "waiting for the watch", "down", "no bluetooth"
]


@dataclass(frozen=True)
class Patience:
    """How long each step may take, in seconds."""

    tick_s: float = 1.0
    scan_s: float = 8.0
    start_s: float = 30.0
    stop_s: float = 3.0
    silence_s: float = 10.0  # a Verity Sense leaves up to 2 s between frames
    first_retry_s: float = 0.5
    last_retry_s: float = 60.0
    battery_s: float = 600.0
    sync_s: float = 600.0  # between syncs, a watch is left to its phone and spares its battery


@dataclass(frozen=True)
class Outlets:
    """Each is given the device's id. They run on the event loop and must not block.

    `on_link` hears of changes only. `commit` returns once a logger's minutes are in the store,
    and raises MessageRefused if they are not.
    """

    deliver: Callable[[str, list[Reading]], None]
    on_link: Callable[[str, LinkState, str], None]
    on_refused: Callable[[str, MessageRefused], None]
    commit: Callable[[str, EpochBatch], Awaitable[None]]


async def _keep_nothing(device_id: str, batch: EpochBatch) -> None:
    raise MessageRefused("unavailable", "nothing is being stored")


_NOWHERE = Outlets(lambda *_: None, lambda *_: None, lambda *_: None, _keep_nothing)


class Wearables:
    def __init__(
        self,
        outlets: Outlets,
        clock: Callable[[], float] = time.time,
        patience: Patience = Patience(),
    ) -> None:
        self._adapter = Adapter()
        self._given = (self._adapter, outlets, clock, patience)
        self._wanted: dict[str, _Supervisor] = {}
        self._changed = asyncio.Event()

    def keep(self, devices: Sequence[BleDevice]) -> None:
        """Links of unchanged devices go on. Nothing more is heard of any other earlier device."""
        before, self._wanted = self._wanted, {}
        for device in devices:
            if device.id in before and before[device.id].device == device:
                self._wanted[device.id] = before.pop(device.id)
            else:
                way = _Syncing if device.kind == LOGGER else _Streaming
                self._wanted[device.id] = way(device, *self._given)
        for supervisor in before.values():
            supervisor.outlets = _NOWHERE
        self._adapter.allow(devices)
        self._changed.set()

    async def run(self) -> None:
        """Run until cancelled, then stop each stream and deliver its last samples."""
        tasks: dict[_Supervisor, asyncio.Task[None]] = {}
        with closing(self._adapter):
            async with asyncio.TaskGroup() as group:
                while True:
                    self._changed.clear()
                    for unwanted in tasks.keys() - self._wanted.values():
                        tasks[unwanted].cancel()
                        await asyncio.wait([tasks.pop(unwanted)])  # it may return under a new id
                    for device_id, wanted in self._wanted.items():
                        if wanted not in tasks:
                            tasks[wanted] = group.create_task(wanted.run(), name=f"ble {device_id}")
                    await self._changed.wait()


async def supervise(
    devices: Sequence[BleDevice],
    deliver: Callable[[str, list[Reading]], None],
    on_link: Callable[[str, LinkState, str], None],
    on_refused: Callable[[str, MessageRefused], None],
    commit: Callable[[str, EpochBatch], Awaitable[None]] = _keep_nothing,
    *,
    clock: Callable[[], float] = time.time,
    patience: Patience = Patience(),
) -> None:
    """Run a fixed set of devices until cancelled."""
    wearables = Wearables(Outlets(deliver, on_link, on_refused, commit), clock, patience)
    wearables.keep(devices)
    await wearables.run()


@dataclass(eq=False)
class _Supervisor(ABC):
    device: BleDevice
    adapter: Adapter
    outlets: Outlets
    clock: Callable[[], float]
    patience: Patience
    reported: tuple[LinkState, str] | None = None

    @abstractmethod
    async def run(self) -> None: ...

    def _refuse(self, refusal: MessageRefused) -> None:
        self.outlets.on_refused(self.device.id, refusal)

    def _report(self, state: LinkState, detail: str = "") -> None:
        if (state, detail) == self.reported:
            return
        self.reported = state, detail
        if state == "down":
            log.warning("%s: %s; trying again", self.device.id, detail)
        elif state in ("streaming", "waiting for the watch"):
            log.info("%s: %s", self.device.id, state)
        self.outlets.on_link(self.device.id, state, detail)


async def _back_off(retry_s: float, longest_s: float) -> float:
    """Wait, and return the next wait. Constant attempts disturb a Pi's Wi-Fi."""
    await asyncio.sleep(min(retry_s, longest_s) * random.uniform(0.5, 1))
    return min(2 * retry_s, longest_s)


class _Syncing(_Supervisor):
    async def run(self) -> None:
        self._report("connecting")
        retry_s = self.patience.first_retry_s
        while True:
            longest_s = self.patience.last_retry_s
            try:
                async with sole_use(address_of(self.device)):
                    await self._visit()
            except BluetoothUnavailable as error:
                self._report("no bluetooth", str(error))
            except NotFound:
                self._report("waiting for the watch")
            except Exception as error:  # whatever one device does, the others must go on
                detail = self.adapter.diagnose(self.device, error)
                is_fault = isinstance(error, WatchFault | PairingFailed | MessageRefused)
                if is_fault or wants_bond(error):
                    self._report("down", detail)
                    longest_s = self.patience.sync_s  # each attempt costs the watch's battery
                else:  # as at the edge of its reach
                    self._report("waiting for the watch", detail)
            else:
                self._report("synced")
                retry_s = self.patience.first_retry_s
                await asyncio.sleep(self.patience.sync_s)
                continue
            retry_s = await _back_off(retry_s, longest_s)

    async def _visit(self) -> None:
        async with visiting(self.adapter, self.device, self.patience.scan_s, self.clock) as watch:
            if not (self.reported and self.reported[0] == "down"):  # a fault stands until mended
                self._report("syncing")
            await sync(
                watch,
                lambda batch: self.outlets.commit(self.device.id, batch),
                lambda level: self.outlets.deliver(self.device.id, [level]),
                self._refuse,
                self.clock,
            )


class _Streaming(_Supervisor):
    async def run(self) -> None:
        self._report("connecting")
        retry_s = self.patience.first_retry_s
        while True:
            driver = DRIVERS[self.device.kind]()
            try:
                await self._connect_and_stream(driver)
            except BluetoothUnavailable as error:
                self._report("no bluetooth", str(error))
            except Exception as error:  # whatever one device does, the others must go on
                self._report("down", self.adapter.diagnose(self.device, error))
            if driver.frames:
                retry_s = self.patience.first_retry_s
            retry_s = await _back_off(retry_s, self.patience.last_retry_s)

    async def _connect_and_stream(self, driver: Driver) -> None:
        connection = await self.adapter.connect(
            self.device, self.patience.scan_s, self.clock, self._refuse
        )
        try:
            async with asyncio.timeout(self.patience.start_s):
                await driver.start(connection)
            await self._stream(driver, connection)
        finally:
            await to_the_end(asyncio.create_task(self._hang_up(driver, connection)))

    async def _stream(self, driver: Driver, connection: Connection) -> None:
        frames, heard_s, battery_due_s = 0, time.monotonic(), -math.inf
        while True:
            if time.monotonic() >= battery_due_s:
                battery_due_s = time.monotonic() + self.patience.battery_s
                with suppress(BleakError, TimeoutError):  # some devices guard it with pairing
                    async with asyncio.timeout(ANSWER_S):
                        await driver.ask_battery(connection)
            with suppress(TimeoutError):
                async with asyncio.timeout(self.patience.tick_s):
                    await connection.lost.wait()
                raise StreamFailed("the link was lost")
            if driver.frames > frames:
                heard_s = time.monotonic()
                self._report("streaming")
            elif time.monotonic() - heard_s > self.patience.silence_s:
                # A daemon that dies abruptly also looks like this: no callback tells of it.
                raise StreamFailed("connected but silent")
            else:
                await self._prompt(driver, connection)
                heard_s = time.monotonic() if driver.frames > frames else heard_s
            frames = driver.frames
            self._deliver(driver, self.clock())

    async def _prompt(self, driver: Driver, connection: Connection) -> None:
        try:
            async with asyncio.timeout(ANSWER_S):
                await driver.when_quiet(connection, self.clock())
        except MessageRefused as refusal:
            self._refuse(refusal)

    async def _hang_up(self, driver: Driver, connection: Connection) -> None:
        if not connection.lost.is_set():
            with suppress(Exception):
                async with asyncio.timeout(self.patience.stop_s):
                    await driver.stop(connection)
        await connection.close()
        self._deliver(driver, math.inf)

    def _deliver(self, driver: Driver, now_s: float) -> None:
        if readings := driver.take(now_s):
            self.outlets.deliver(self.device.id, readings)
