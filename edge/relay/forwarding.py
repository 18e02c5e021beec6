"""Reads wearables here and forwards them, as native messages, to a gateway elsewhere."""

import asyncio
import json
import logging
import random
import signal
import sqlite3
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import aiomqtt

from edge.config.settings import DeviceConfig
from edge.relay.spool import Message, Spool
from edge.service import systemd
from edge.service.receipts import send_and_await_receipt
from edge.store.connection import sole_monitor
from ingest import native
from ingest.batches import BatteryLevel, EpochBatch, Reading, SampleBatch
from ingest.ble.supervisor import supervise
from ingest.broker import Broker
from ingest.errors import MessageRefused
from ingest.publisher import PublishDenied, Publisher, publishing

log = logging.getLogger(__name__)

T = TypeVar("T")

MAX_IN_MEMORY = 5000  # reached only while both the broker and the disk fail
SPOOL_EVERY_S = 5.0
FIRST_WAIT_S, LONGEST_WAIT_S = 0.5, 15.0


class Forwarder:
    """While the broker answers, messages go straight to it, which spares the SD card."""

    def __init__(self, broker: Broker, spool: Spool) -> None:
        self._broker = broker
        self._spool = spool
        self._thread = ThreadPoolExecutor(1, "spool")
        self._fresh: deque[Message] = deque(maxlen=MAX_IN_MEMORY)
        self._spooled = True  # there may be some from the last run
        self._work = asyncio.Event()
        self._connected = False
        self._said: set[str] = set()

    def send(self, topic: str, readings: Sequence[Reading]) -> None:
        self._fresh.extend((topic, _encode(reading)) for reading in readings)
        self._work.set()

    async def forward(self) -> None:
        wait_s = FIRST_WAIT_S
        while True:
            try:
                async with publishing(self._broker, may_read=False) as publisher:
                    log.info("forwarding to %s", self._broker)
                    self._connected, wait_s = True, FIRST_WAIT_S
                    self._said.clear()
                    await self._publish(publisher)
            except (aiomqtt.MqttError, OSError) as error:
                self._warn(f"no connection to {self._broker} ({error}); spooling to disk")
            finally:
                self._connected = False
            await asyncio.sleep(wait_s * random.uniform(0.7, 1))
            wait_s = min(2 * wait_s, LONGEST_WAIT_S)

    async def _publish(self, publisher: Publisher) -> None:
        while True:
            if self._spooled:
                await self._publish_spooled(publisher)
            elif self._fresh:
                message = self._fresh.popleft()
                try:
                    await self._publish_one(publisher, message)
                except BaseException:
                    self._fresh.appendleft(message)  # the gateway ignores a repeat
                    raise
            else:
                self._work.clear()
                await self._work.wait()

    async def _publish_spooled(self, publisher: Publisher) -> None:
        self._spooled = False  # before the read, as more may be spooled during it
        try:
            if rows := await self._on_disk(self._spool.oldest, 200):
                self._spooled = True
                for _, message in rows:
                    await self._publish_one(publisher, message)
                await self._on_disk(self._spool.remove_through, rows[-1][0])
        except sqlite3.Error as error:
            self._spooled = False
            self._warn(f"the spool cannot be read ({error}); forwarding new samples only")

    async def _publish_one(self, publisher: Publisher, message: Message) -> None:
        try:
            await publisher.publish(*message)
        except PublishDenied as error:  # keeping it would hold up the other wearables
            self._warn(f"the broker did not take samples, which are lost ({error})")

    async def keep_spooling(self) -> None:
        while True:
            await asyncio.sleep(SPOOL_EVERY_S)
            if not self._connected or len(self._fresh) > MAX_IN_MEMORY // 10:
                await self._to_spool()

    async def close(self) -> None:
        await self._to_spool()
        self._thread.shutdown()

    async def _to_spool(self) -> None:
        if not (messages := list(self._fresh)):
            return
        self._fresh.clear()
        self._spooled = True
        try:
            await asyncio.shield(self._on_disk(self._spool.add, messages))
        except sqlite3.Error as error:
            self._fresh.extendleft(reversed(messages))
            self._warn(f"the spool cannot be written ({error}); samples will be lost")

    def _on_disk(self, work: Callable[..., T], *arguments: object) -> asyncio.Future[T]:
        return asyncio.get_running_loop().run_in_executor(self._thread, work, *arguments)

    def _warn(self, problem: str) -> None:
        if problem not in self._said:
            self._said.add(problem)
            log.warning("%s", problem)


def _encode(reading: Reading) -> bytes:
    if isinstance(reading, BatteryLevel):
        return json.dumps({"battery": reading.percent}).encode()
    if isinstance(reading, SampleBatch):
        # A few stray samples can measure as any rate; their own times are what counts.
        rate_hz = min(max(reading.rate_hz, native.MIN_RATE_HZ), native.MAX_RATE_HZ)
        reading = replace(reading, rate_hz=rate_hz, xyz_g=reading.xyz_g.round(5))
    return native.encode(reading)


async def relay(
    wearables: Sequence[DeviceConfig], broker: Broker, spool_path: Path, max_spool_bytes: int
) -> None:
    """Run until SIGTERM or SIGINT. What is unsent then stays in the spool for the next run."""
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    topics = {device.id: device.topic or native.TOPIC_PREFIX + device.id for device in wearables}
    refused: set[tuple[str, str]] = set()

    def on_refused(device_id: str, error: MessageRefused) -> None:
        if (device_id, error.reason) not in refused:
            refused.add((device_id, error.reason))
            log.warning("%s: skipped, %s (said once)", device_id, error)

    async def commit(device_id: str, batch: EpochBatch) -> None:
        """A logger needs no spool: it keeps its minutes until the gateway has them."""
        await send_and_await_receipt(broker, device_id, topics[device_id], native.encode(batch))

    with sole_monitor(spool_path), closing(Spool(spool_path, max_spool_bytes)) as spool:
        forwarder = Forwarder(broker, spool)
        reading = supervise(
            wearables,
            lambda device_id, readings: forwarder.send(topics[device_id], readings),
            lambda *link: None,
            on_refused,
            commit,
        )
        parts = [reading, forwarder.forward(), forwarder.keep_spooling()]
        tasks = [asyncio.create_task(part) for part in parts]
        watchdog = asyncio.create_task(systemd.keep_watchdog(lambda: True))
        for task in tasks:
            task.add_done_callback(lambda _: stop.set())
        systemd.notify("READY=1")
        await stop.wait()
        systemd.notify("STOPPING=1")
        for task in (*tasks, watchdog):  # the wearables first: they deliver as they stop
            while task.cancel():
                await asyncio.wait([task], timeout=15)
        await forwarder.close()
    for task in tasks:
        with suppress(asyncio.CancelledError):
            task.result()
