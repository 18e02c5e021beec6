"""From a topic or a device id to that device's decoder, and on to the intake."""

import asyncio
import logging
import math
import sqlite3
import time
import traceback
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING

from edge.config.settings import Config, DeviceConfig
from edge.service.intake import MAX_WAITING_BYTES, Intake
from edge.service.receipts import Receipts
from edge.service.topics import Topics, unknown_device
from edge.service.transports import is_sender, is_wearable, new_decoder
from edge.store.devices import note_link
from ingest.batches import EpochBatch, Reading, ToStore, UndatedSample
from ingest.ble import LOGGER
from ingest.decoders import Decoder
from ingest.errors import MessageRefused
from ingest.limits import check_readings, check_size
from ingest.mqtt import Acknowledge
from ingest.native import TOPIC_PREFIX
from ingest.phones.sensorspot import SensorSpotDecoder

if TYPE_CHECKING:
    from ingest.ble.supervisor import Wearables

log = logging.getLogger(__name__)

_SINGLE_SAMPLE_COST = 0.25  # of a message, against the limits: an hour's backlog is 180,000


class _Allowance:
    """A token bucket: a burst for back-fills, and a steady rate after it."""

    def __init__(self, per_second: float, burst: float) -> None:
        self._per_second, self._burst = per_second, burst
        self._left, self._at = burst, time.monotonic()

    def spend(self, cost: float) -> None:
        now = time.monotonic()
        self._left = min(self._burst, self._left + (now - self._at) * self._per_second)
        self._at = now
        if self._left < cost:
            raise MessageRefused(
                "flood",
                f"over {self._per_second:g} messages a second; send larger batches or raise "
                "[limits] messages_per_second",
            )
        self._left -= cost


class Routing:
    def __init__(self, config: Config, intake: Intake) -> None:
        self.devices: dict[str, DeviceConfig] = {}
        self._intake = intake
        self._decoders: dict[str, Decoder] = {}
        self._allowances: dict[str, _Allowance] = {}
        self._limits = config.limits
        self._link_news: dict[str, str] = {}
        self._failed_decoders: set[str] = set()
        self._receipts = Receipts(config.mqtt.broker())
        self._wearables: Wearables | None = None
        self._has_wearables = asyncio.Event()
        self._stopped = False
        self.reconfigure(config)

    def reconfigure(self, config: Config) -> None:
        """Unchanged devices go on undisturbed. After this, nothing is submitted for one removed."""
        devices = {device.id: device for device in config.devices()}
        for device_id, before in self.devices.items():
            if devices.get(device_id) != before:
                self._flush_one(device_id, math.inf)
                for by_device in (self._decoders, self._allowances, self._link_news):
                    by_device.pop(device_id, None)
        if config.limits != self._limits:
            self._allowances.clear()
        self.devices, self._limits = devices, config.limits
        senders = [device for device in devices.values() if is_sender(device)]
        self._topics = Topics(senders)
        allowed = (config.limits.messages_per_second, config.limits.burst_messages)
        for device in senders:
            self._decoders.setdefault(device.id, new_decoder(device))
            self._allowances.setdefault(device.id, _Allowance(*allowed))
        wearables = [device for device in devices.values() if is_wearable(device)]
        if wearables and not self._wearables:
            from ingest.ble import supervisor  # imports bleak

            outlets = (self._deliver, self._on_link, self._intake.refuse, self._commit)
            self._wearables = supervisor.Wearables(supervisor.Outlets(*outlets), self._intake.clock)
            self._has_wearables.set()
        if self._wearables:
            self._wearables.keep(wearables)

    def carry_on(self, undated: Mapping[str, list[UndatedSample]]) -> None:
        """Give the decoders back what they held when the service last stopped."""
        for device_id, samples in undated.items():
            if isinstance(decoder := self._decoders.get(device_id), SensorSpotDecoder):
                decoder.carry_on(samples, self._intake.clock())

    def topics(self, *, own_broker: bool) -> list[str]:
        """On a shared broker, other topics may belong to other gateways."""
        if own_broker:
            others = [topic for topic in self._topics.names() if not topic.startswith(TOPIC_PREFIX)]
            return [TOPIC_PREFIX + "#", *others]
        return self._topics.names()

    def decode(self, device_id: str, payload: bytes) -> Sequence[ToStore]:
        if device_id not in self._decoders:
            raise unknown_device()
        decoder = self._decoders[device_id]
        gathers = isinstance(decoder, SensorSpotDecoder)
        self._allowances[device_id].spend(_SINGLE_SAMPLE_COST if gathers else 1)
        check_size(len(payload))
        try:
            readings = decoder.decode(payload, self._intake.clock())
        except MessageRefused:
            raise
        except Exception as error:
            raise self._decoder_failed(device_id, error) from None
        if self._stopped:  # no timer will fetch what a decoder holds back
            self._flush(math.inf)
        self._check_limits(readings)
        return (
            [*readings, *decoder.undated()] if isinstance(decoder, SensorSpotDecoder) else readings
        )

    def on_mqtt(self, topic: str, payload: bytes, acknowledge: Acknowledge) -> None:
        device_id = ""
        readings: Sequence[ToStore] = ()
        try:
            device_id = self._topics.device_for(topic, payload)
            readings = self.decode(device_id, payload)
        except MessageRefused as error:
            self._intake.refuse(device_id, error)
        if readings and self.devices[device_id].kind == LOGGER:
            self._submit_for_receipt(device_id, readings, payload, acknowledge)
        else:  # a refused message is acknowledged too, in its turn, or it would come back for ever
            self._intake.submit(device_id, readings, acknowledge)

    def _submit_for_receipt(
        self, device_id: str, readings: Sequence[ToStore], payload: bytes, acknowledge: Acknowledge
    ) -> None:
        def on_stored() -> None:
            acknowledge()
            if not parcel.failed:
                self._receipts.give(device_id, payload)

        parcel = self._intake.submit(device_id, readings, on_stored)
        self._intake.hurry()  # the relay holds its connection to the watch meanwhile

    async def run(self) -> None:
        """Read the devices that do not come to us. Cancelled before the last commit."""
        try:
            async with asyncio.TaskGroup() as group:
                group.create_task(self._read_wearables())
                group.create_task(self._receipts.run())
                while True:
                    await asyncio.sleep(1)
                    self._flush(self._intake.clock())
                    await self._store_link_news()
        finally:
            self._stopped = True
            self._flush(math.inf)

    async def _read_wearables(self) -> None:
        await self._has_wearables.wait()
        if self._wearables:
            await self._wearables.run()

    def _flush(self, now_s: float) -> None:
        for device_id in self._decoders:
            self._flush_one(device_id, now_s)

    def _flush_one(self, device_id: str, now_s: float) -> None:
        decoder = self._decoders.get(device_id)
        if isinstance(decoder, SensorSpotDecoder):
            with self._counting_refusal(device_id):
                self._check_limits(readings := decoder.flush(now_s))
                if news := [*readings, *decoder.undated()]:
                    self._intake.submit(device_id, news)

    async def _commit(self, device_id: str, batch: EpochBatch) -> None:
        self._check_limits([batch])
        stored = asyncio.Event()
        parcel = self._intake.submit(device_id, [batch], stored.set, urgent=True)
        await stored.wait()
        if parcel.failed:
            raise MessageRefused("internal_error", "its minutes could not be stored; see the log")

    def _deliver(self, device_id: str, readings: list[Reading]) -> None:
        with self._counting_refusal(device_id):
            # A wearable cannot be asked to wait, so a store that stays down costs its samples.
            if self._intake.waiting_bytes[device_id] >= MAX_WAITING_BYTES:
                raise MessageRefused("unavailable", "the store has fallen too far behind")
            self._check_limits(readings)
            self._intake.submit(device_id, readings)

    def _on_link(self, device_id: str, state: str, detail: str) -> None:
        self._link_news[device_id] = f"{state}: {detail}" if detail else state

    async def _store_link_news(self) -> None:
        for device_id, link in list(self._link_news.items()):
            with suppress(sqlite3.Error):  # the intake reports a failing store; we try again
                if device_id in self._link_news:  # it may have been removed meanwhile
                    await self._intake.call(partial(note_link, device_id=device_id, link=link))
                if self._link_news.get(device_id) == link:
                    del self._link_news[device_id]

    def _check_limits(self, readings: list[Reading]) -> None:
        check_readings(readings, self._intake.latest_time_s())

    @contextmanager
    def _counting_refusal(self, device_id: str) -> Iterator[None]:
        try:
            yield
        except MessageRefused as error:
            self._intake.refuse(device_id, error)

    def _decoder_failed(self, device_id: str, error: Exception) -> MessageRefused:
        """Start the device's decoder afresh. The error's text may quote data, so it is left out."""
        self._decoders[device_id] = new_decoder(self.devices[device_id])
        if device_id not in self._failed_decoders:
            self._failed_decoders.add(device_id)
            places = "".join(traceback.format_tb(error.__traceback__))
            log.error("%s: its decoder failed; please report this\n%s", device_id, places)
        return MessageRefused("decoder_error", f"{type(error).__name__}; see the gateway's log")
