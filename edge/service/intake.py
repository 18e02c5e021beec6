"""Between the event loop and the store's thread: messages wait here until they are committed."""

import asyncio
import logging
import math
import sqlite3
import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TypeVar

from edge.common.errors import StoreError
from edge.config.settings import Config
from edge.service.pace import Pace
from edge.service.pipeline import Parcel, Pipeline, is_store_failure
from edge.store.connection import Store, describe_failure, is_damage
from edge.store.devices import Refusal
from ingest.batches import EpochBatch, SampleBatch, ToStore
from ingest.errors import MessageRefused
from ingest.pieces import in_pieces

log = logging.getLogger(__name__)

MAX_WAITING_BYTES = 8 * 1024 * 1024
_MORE_BYTES_A_DEVICE = 256 * 1024  # a wait at 100 Hz
_PARCEL_BYTES = 1024
_ANSWERS_AT_ONCE = 1000  # then the event loop has a turn
_RETRY_S = 1

T = TypeVar("T")


@dataclass(slots=True)
class _Waiting:
    parcel: Parcel
    pieces: list[list[ToStore]]
    urgent: bool
    size_bytes: int
    is_stored: bool = False


@dataclass
class _Change:
    """New settings, and the messages that have come in under them."""

    config: Config
    held: list[_Waiting] = field(default_factory=list)
    made: asyncio.Event = field(default_factory=asyncio.Event)


class Intake:
    """Messages are committed in groups: everyone's at the pace, and a device's own when hurried.

    A long message has one piece in each group, so that it holds up no other device.
    While the store fails, nothing is acknowledged and the same group is tried again.
    """

    def __init__(
        self, pipeline: Pipeline, clock: Callable[[], float], commit_s: float | None
    ) -> None:
        self.problem: str | None = None
        self.clock = clock
        self.waiting_bytes: Counter[str] = Counter()  # by device
        self._pipeline = pipeline
        self._pace = Pace(commit_s)
        self._thread = ThreadPoolExecutor(1, "store")
        self._waiting: defaultdict[str, deque[_Waiting]] = defaultdict(deque)  # by device
        self._unanswered: deque[_Waiting] = deque()
        self._hurried: set[str] = set()
        self._all_hurried = False
        self._change: _Change | None = None
        self._total_bytes = 0
        self._refusals: dict[tuple[str, str], Refusal] = {}
        self._logged: set[tuple[str, str]] = set()
        self._news, self._idle = asyncio.Event(), asyncio.Event()
        self._idle.set()
        self._ahead_of_monotonic_s = pipeline.latest_arrival_s - time.monotonic()

    def latest_time_s(self) -> float:
        """Return the time, ignoring any jump back, which would make good data look far ahead."""
        monotonic_s = time.monotonic()
        self._ahead_of_monotonic_s = max(self._ahead_of_monotonic_s, self.clock() - monotonic_s)
        return monotonic_s + self._ahead_of_monotonic_s

    def is_full(self) -> bool:
        devices = len(self.waiting_bytes)  # those that have ever sent
        return self._total_bytes >= MAX_WAITING_BYTES + _MORE_BYTES_A_DEVICE * devices

    def submit(
        self,
        device_id: str,
        readings: Sequence[ToStore],
        on_stored: Callable[[], object] | None = None,
        *,
        urgent: bool = False,
    ) -> Parcel:
        """Queue readings. `on_stored` is called after their commit.

        Calls keep the order of submission, as MQTT asks; `urgent` ones only within their device.
        """
        parcel = Parcel(device_id, self.clock(), readings, on_stored)
        waiting = _Waiting(parcel, in_pieces(readings), urgent, _size_bytes(readings))
        (self._change.held if self._change else self._waiting[device_id]).append(waiting)
        self._account(waiting, 1)
        if not urgent:
            self._unanswered.append(waiting)
            self._note_arrival()
        if urgent or self.waiting_bytes[device_id] >= MAX_WAITING_BYTES / 2:
            self.hurry([device_id])
        if self.is_full():
            self.hurry()
        return parcel

    def hurry(self, device_ids: Iterable[str] | None = None) -> None:
        """Commit now what these devices have sent, or with None, all."""
        self._all_hurried |= device_ids is None
        self._hurried.update(device_ids or ())
        self._news.set()
        self._idle.clear()

    async def catch_up(self, device_ids: Iterable[str]) -> None:
        """Return when what these devices have sent is stored."""
        stored = {key: asyncio.Event() for key in device_ids if key in self._waiting}
        for device_id, event in stored.items():
            self.submit(device_id, [], event.set, urgent=True)
        for event in stored.values():
            await event.wait()

    async def reconfigure(self, config: Config) -> None:
        """What was submitted before this call is stored under the old settings, and the rest after.

        Make one change at a time.
        """
        self._change = change = _Change(config)
        self.hurry()
        await change.made.wait()

    def refuse(self, device_id: str, error: MessageRefused) -> None:
        """Count a refused message. `device_id` is empty for a device that is not configured."""
        key = (device_id, error.reason)
        messages = self._refusals[key].messages + 1 if key in self._refusals else 1
        self._refusals[key] = Refusal(*key, messages, self.clock(), error.detail)
        if key not in self._logged:
            self._logged.add(key)
            log.warning("%s: refused, %s (more are only counted)", device_id or "a device", error)
        self._note_arrival()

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
            await self._until_due()
            group = self._next_group()
            refusals, self._refusals = list(self._refusals.values()), {}
            parcels = [waiting.parcel for waiting in group if waiting.parcel.readings]
            if parcels or refusals:
                await self.until_stored(self._pipeline.commit, parcels, refusals)
            await self._answer([waiting for waiting in group if not waiting.pieces])
            if self._change and not self._waiting:
                await self._make(self._change)
            if not (self._waiting or self._change or self._refusals):
                self._idle.set()

    async def _until_due(self) -> None:
        while not (self._hurried or self._all_hurried):
            wait_s = self._pace.due_s - time.monotonic()
            if wait_s <= 0:
                return
            self._news.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(None if wait_s == math.inf else wait_s):
                    await self._news.wait()

    def _next_group(self) -> list[_Waiting]:
        """Load each parcel whose turn it is with its next piece."""
        now_s, due = time.monotonic(), self._hurried & self._waiting.keys()
        if self._all_hurried or self._pace.due_s <= now_s or len(due) == len(self._waiting):
            due = set(self._waiting)
            self._pace.note_commit(now_s)
        self._hurried, self._all_hurried = set(), False
        group = []
        for device_id in [key for key in self._waiting if key in due]:  # in order of arrival
            queue = self._waiting[device_id]
            while queue:
                group.append(waiting := queue[0])
                piece = waiting.pieces.pop(0)
                waiting.parcel.readings = [] if waiting.parcel.failed else piece
                if waiting.pieces:
                    self._hurried.add(device_id)
                    break
                queue.popleft()
            if not queue:
                del self._waiting[device_id]
        return group

    async def _answer(self, stored: list[_Waiting]) -> None:
        for waiting in stored:
            waiting.is_stored, waiting.parcel.readings = True, ()
            self._account(waiting, -1)
            if waiting.urgent and waiting.parcel.on_stored:
                waiting.parcel.on_stored()
        answered = 0
        while self._unanswered and self._unanswered[0].is_stored:
            if on_stored := self._unanswered.popleft().parcel.on_stored:
                on_stored()
            if (answered := answered + 1) % _ANSWERS_AT_ONCE == 0:
                await asyncio.sleep(0)

    async def _make(self, change: _Change) -> None:
        await self.until_stored(self._pipeline.reconfigure, change.config, self.clock())
        for waiting in change.held:
            self._waiting[waiting.parcel.device_id].append(waiting)
        self._change = None
        change.made.set()
        self.hurry()

    async def drain(self) -> None:
        """Stop grouping, and return when nothing is waiting."""
        self._pace = Pace(0)
        self.hurry()
        await self._idle.wait()

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)

    def _note_arrival(self) -> None:
        if self._pace.note_arrival(time.monotonic(), len(self._waiting)):
            self._news.set()
        self._idle.clear()

    def _account(self, waiting: _Waiting, sign: int) -> None:
        self._total_bytes += sign * waiting.size_bytes
        self.waiting_bytes[waiting.parcel.device_id] += sign * waiting.size_bytes


def _size_bytes(readings: Sequence[ToStore]) -> int:
    size = _PARCEL_BYTES
    for reading in readings:
        if isinstance(reading, SampleBatch):
            size += reading.xyz_g.nbytes
        elif isinstance(reading, EpochBatch):
            size += 4 * reading.counts.nbytes
    return size
