"""Between the event loop and the store's thread: messages wait here until they are committed."""

import asyncio
import logging
import sqlite3
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TypeVar

from edge.common.errors import StoreError
from edge.config.settings import Config
from edge.service.pipeline import Parcel, Pipeline, is_store_failure
from edge.store.connection import Store, describe_failure, is_damage
from edge.store.devices import Refusal
from ingest.batches import EpochBatch, Reading, SampleBatch
from ingest.errors import MessageRefused
from ingest.pieces import in_pieces

log = logging.getLogger(__name__)

MAX_WAITING_BYTES = 8 * 1024 * 1024
_PARCEL_BYTES = 1024
_UNACKNOWLEDGED = 10  # brokers stop sending at about 20
_RETRY_S = 1

T = TypeVar("T")


@dataclass
class _Waiting:
    """A message. Those of one `lane` are stored and acknowledged in order."""

    parcel: Parcel
    pieces: list[list[Reading]]
    lane: str
    size_bytes: int


@dataclass
class _Change:
    """New settings, and the messages that have come in under them."""

    config: Config
    held: list[_Waiting] = field(default_factory=list)
    made: asyncio.Event = field(default_factory=asyncio.Event)


class Intake:
    """Messages are committed in groups, since each commit costs a flush of the SD card.

    A long message has one piece in each group, so that it holds up no other lane.
    While the store fails, nothing is acknowledged and the same group is tried again.
    """

    def __init__(self, pipeline: Pipeline, clock: Callable[[], float], commit_s: float) -> None:
        self.problem: str | None = None
        self.clock = clock
        self.waiting_bytes: Counter[str] = Counter()  # by device
        self._pipeline = pipeline
        self._commit_s = commit_s
        self._thread = ThreadPoolExecutor(1, "store")
        self._waiting: list[_Waiting] = []
        self._change: _Change | None = None
        self._total_bytes = 0
        self._refusals: dict[tuple[str, str], Refusal] = {}
        self._logged: set[tuple[str, str]] = set()
        self._work, self._hurry, self._idle = asyncio.Event(), asyncio.Event(), asyncio.Event()
        self._idle.set()
        self._ahead_of_monotonic_s = pipeline.latest_arrival_s - time.monotonic()

    def latest_time_s(self) -> float:
        """Return the time, ignoring any jump back, which would make good data look far ahead."""
        monotonic_s = time.monotonic()
        self._ahead_of_monotonic_s = max(self._ahead_of_monotonic_s, self.clock() - monotonic_s)
        return monotonic_s + self._ahead_of_monotonic_s

    def is_full(self) -> bool:
        return self._total_bytes >= MAX_WAITING_BYTES

    def submit(
        self,
        device_id: str,
        readings: Sequence[Reading],
        on_stored: Callable[[], object] | None = None,
        *,
        urgent: bool = False,
    ) -> Parcel:
        """Queue readings. `on_stored` is called after their commit.

        Calls keep the order of submission, as MQTT asks; `urgent` ones only within their device.
        """
        parcel = Parcel(device_id, self.clock(), readings, on_stored)
        lane = device_id if urgent else ""
        waiting = _Waiting(parcel, in_pieces(readings), lane, _size_bytes(readings))
        (self._change.held if self._change else self._waiting).append(waiting)
        self._account(waiting, 1)
        self._wake()
        if urgent or self.is_full() or (on_stored and len(self._waiting) >= _UNACKNOWLEDGED):
            self._hurry.set()
        return parcel

    async def reconfigure(self, config: Config) -> None:
        """What was submitted before this call is stored under the old settings, and the rest after.

        Make one change at a time.
        """
        self._change = change = _Change(config)
        self._wake()
        self._hurry.set()
        await change.made.wait()

    def refuse(self, device_id: str, error: MessageRefused) -> None:
        """Count a refused message. `device_id` is empty for a device that is not configured."""
        key = (device_id, error.reason)
        messages = self._refusals[key].messages + 1 if key in self._refusals else 1
        self._refusals[key] = Refusal(*key, messages, self.clock(), error.detail)
        if key not in self._logged:
            self._logged.add(key)
            log.warning("%s: refused, %s (more are only counted)", device_id or "a device", error)
        self._wake()

    async def call(self, work: Callable[[Store], T]) -> T:
        """Run `work` on the store's thread, in a transaction."""

        def in_transaction() -> T:
            with self._pipeline.store.transaction():
                return work(self._pipeline.store)

        return await self.on_thread(in_transaction)

    async def on_thread(self, work: Callable[..., T], *arguments: object) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work, *arguments)

    async def until_stored(self, work: Callable[..., T], *arguments: object) -> T:
        """Run `work` on the store's thread, again and again while the store fails."""
        failed = False
        while True:
            try:
                result = await self.on_thread(work, *arguments)
            except sqlite3.Error as error:
                if not is_store_failure(error):
                    raise
                problem = describe_failure(error, self._pipeline.store.path)
                if is_damage(error):  # writing on could destroy what can still be saved
                    raise StoreError(problem) from error
                if problem != self.problem:
                    log.error("%s. Nothing is acknowledged until it works again", problem)
                self.problem, failed = problem, True
                await asyncio.sleep(_RETRY_S)
            else:
                if failed and self.problem:
                    log.warning("the store works again")
                    self.problem = None
                return result

    async def run(self) -> None:
        while True:
            await self._work.wait()
            with suppress(TimeoutError):
                async with asyncio.timeout(self._commit_s):
                    await self._hurry.wait()
            self._work.clear()
            self._hurry.clear()
            group = self._next_group()
            refusals, self._refusals = list(self._refusals.values()), {}
            parcels = [waiting.parcel for waiting in group if waiting.parcel.readings]
            if parcels or refusals:
                await self.until_stored(self._pipeline.commit, parcels, refusals)
            for waiting in group:
                if not waiting.pieces:
                    self._account(waiting, -1)
                    if waiting.parcel.on_stored:
                        waiting.parcel.on_stored()
            if self._change and not self._waiting:
                await self._make(self._change)
            if not self._work.is_set():
                self._idle.set()

    async def _make(self, change: _Change) -> None:
        await self.until_stored(self._pipeline.reconfigure, change.config, self.clock())
        self._waiting, self._change = change.held, None
        change.made.set()
        self._work.set()
        self._hurry.set()

    def _next_group(self) -> list[_Waiting]:
        """Load each parcel whose turn it is with its next piece."""
        group, busy_lanes = [], set()
        for waiting in self._waiting:
            if waiting.lane not in busy_lanes:
                piece = waiting.pieces.pop(0)
                waiting.parcel.readings = [] if waiting.parcel.failed else piece
                group.append(waiting)
                if waiting.pieces:
                    busy_lanes.add(waiting.lane)
        self._waiting = [waiting for waiting in self._waiting if waiting.pieces]
        if self._waiting:
            self._work.set()
            self._hurry.set()
        return group

    async def drain(self) -> None:
        """Stop grouping, and return when nothing is waiting."""
        self._commit_s = 0
        self._hurry.set()
        await self._idle.wait()

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)

    def _wake(self) -> None:
        self._work.set()
        self._idle.clear()

    def _account(self, waiting: _Waiting, sign: int) -> None:
        self._total_bytes += sign * waiting.size_bytes
        self.waiting_bytes[waiting.parcel.device_id] += sign * waiting.size_bytes


def _size_bytes(readings: Sequence[Reading]) -> int:
    size = _PARCEL_BYTES
    for reading in readings:
        if isinstance(reading, SampleBatch):
            size += reading.xyz_g.nbytes
        elif isinstance(reading, EpochBatch):
            size += 4 * reading.counts.nbytes
    return size
