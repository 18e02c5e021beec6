"""Listens to the configured devices for a few seconds, to measure them. Nothing is stored."""

import asyncio
import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import aiomqtt

from edge.config.settings import Config
from edge.service.topics import Topics
from ingest.batches import BatteryLevel, Reading, SampleBatch
from ingest.ble.kinds import DRIVERS
from ingest.calibration import RestCheck
from ingest.decoders import DECODERS
from ingest.errors import IngestError, MessageRefused
from ingest.limits import check_time
from ingest.phones.sensorspot import SensorSpotDecoder

CONNECT_ALLOWANCE_S = 45.0  # for each wearable, as they take turns


@dataclass
class Heard:
    has_data: bool = False
    problem: str | None = None
    battery_percent: float | None = None
    rest: RestCheck = field(default_factory=RestCheck)
    _samples: int = 0
    _first_s: float = math.inf
    _last_s: float = -math.inf

    def add(self, readings: Sequence[Reading]) -> None:
        for reading in readings:
            if isinstance(reading, BatteryLevel):
                self.battery_percent = reading.percent
                continue
            check_time(reading, time.time())
            self.has_data = True
            if isinstance(reading, SampleBatch):
                self.rest.observe(reading)
                self._samples += len(reading.xyz_g)
                self._first_s = min(self._first_s, reading.start_s)
                self._last_s = max(self._last_s, reading.end_s)

    @property
    def rate_hz(self) -> float | None:
        """Samples that arrived for each second they span: losses count against it."""
        return self._samples / (self._last_s - self._first_s) if self._samples else None


class Listener:
    def __init__(self, config: Config, seconds: float) -> None:
        self.heard = {device.id: Heard() for device in config.devices()}
        self.broker_problem: str | None = None
        self.bluetooth_problem: str | None = None
        self.stranger: str | None = None
        self._config = config
        self._seconds = seconds

    async def to_broker(self) -> None:
        if (broker := self._config.mqtt.broker()) is None:
            return
        try:
            async with broker.client() as client:  # a fresh id, so the service keeps its queue
                await self._receive(client)
        except (aiomqtt.MqttError, OSError, IngestError) as error:
            self.broker_problem = f"no connection to {broker}: {error}"

    async def _receive(self, client: aiomqtt.Client) -> None:
        senders = [device for device in self._config.devices() if device.kind in DECODERS]
        if not senders:
            return
        topics = Topics(senders)
        decoders = {device.id: DECODERS[device.kind]() for device in senders}
        await client.subscribe([(topic, 0) for topic in topics.names()])
        with suppress(TimeoutError):
            async with asyncio.timeout(self._seconds):
                async for message in client.messages:
                    device_id, payload = "", message.payload
                    try:
                        device_id = topics.device_for(message.topic.value, payload)
                        self.heard[device_id].add(decoders[device_id].decode(payload, time.time()))
                    except MessageRefused as error:
                        self._refused(device_id, error)
        for device_id, decoder in decoders.items():
            if isinstance(decoder, SensorSpotDecoder):
                self.heard[device_id].add(decoder.flush(math.inf))

    def _refused(self, device_id: str, error: MessageRefused) -> None:
        if device_id:
            self.heard[device_id].problem = f"its messages are refused: {error.detail}"
        else:
            self.stranger = error.detail

    async def to_wearables(self, *, connect: bool) -> None:
        wearables = [device for device in self._config.devices() if device.kind in DRIVERS]
        if not wearables:
            return
        from ingest.ble import radio
        from ingest.ble.supervisor import supervise

        try:
            await radio.scan(0.1)
        except radio.BluetoothUnavailable as error:
            self.bluetooth_problem = str(error)
        if self.bluetooth_problem or not connect:
            return
        untried = {device.id for device in wearables}
        all_tried = asyncio.Event()

        def on_link(device_id: str, state: str, detail: str) -> None:
            if state != "connecting":
                self.heard[device_id].problem = detail or None
                untried.discard(device_id)
            if not untried:
                all_tried.set()

        task = asyncio.create_task(
            supervise(
                wearables,
                lambda device_id, readings: self.heard[device_id].add(readings),
                on_link,
                self._refused,
            )
        )
        with suppress(TimeoutError):
            async with asyncio.timeout(CONNECT_ALLOWANCE_S * len(wearables)):
                await all_tried.wait()
        await asyncio.sleep(self._seconds)
        task.cancel()
        await asyncio.wait([task])
