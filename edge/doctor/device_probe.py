"""Listens to the configured devices for a few seconds, to measure them. Nothing is stored."""

import asyncio
import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import aiomqtt
import numpy as np

from analytics.arrays import Floats
from analytics.epochs import MIN_COVERAGE
from edge.config.settings import Config, DeviceConfig
from edge.service.topics import Topics
from edge.service.transports import is_sender, is_wearable, new_decoder
from ingest.batches import BatteryLevel, Reading, SampleBatch
from ingest.ble import LOGGER
from ingest.calibration import RestCheck, wrong_scale
from ingest.errors import IngestError, MessageRefused
from ingest.limits import GAP_S, check_readings
from ingest.phones.sensorspot import SensorSpotDecoder

CONNECT_ALLOWANCE_S = 45.0  # for each wearable, as they take turns
WORN_G = (0.5, 2.5)  # the median reading of a sensor on a body, even in a run
MAX_BATCHES, MAX_SAMPLES_A_BATCH = 1000, 10_000


@dataclass
class Heard:
    has_data: bool = False
    problem: str | None = None
    battery_percent: float | None = None
    logger: str | None = None  # how a logger is doing
    _rest: RestCheck = field(default_factory=RestCheck)
    _times_s: list[Floats] = field(default_factory=list)
    _lengths_g: list[float] = field(default_factory=list)  # the median of each batch
    _period_s: float = 0.0

    def add(self, readings: Sequence[Reading]) -> None:
        check_readings(readings, time.time())
        for reading in readings:
            if isinstance(reading, BatteryLevel):
                self.battery_percent = reading.percent
            elif isinstance(reading, SampleBatch):
                self._add_samples(reading)
            elif not np.isnan(reading.counts).all():
                self.has_data = True

    def _add_samples(self, batch: SampleBatch) -> None:
        self.has_data = True
        if len(self._times_s) < MAX_BATCHES:
            self._rest.observe(batch)
            self._times_s.append(batch.sample_times_s()[:MAX_SAMPLES_A_BATCH].copy())
            self._period_s = 1 / batch.rate_hz
            if batch.has_gravity:
                self._lengths_g.append(float(np.median(np.linalg.norm(batch.xyz_g, axis=1))))

    @property
    def rate_hz(self) -> float | None:
        """Samples that arrived for each second they span: losses count against it."""
        if not self._times_s:
            return None
        steps_s = self._steps_s()
        return (len(steps_s) + 1) / (float(steps_s.sum()) + self._period_s)

    @property
    def fault(self) -> str | None:
        """Why the samples are of no use. A few seconds seldom hold enough rest to be exact."""
        if not self._times_s:
            return None
        length_g = float(np.median(self._lengths_g)) if self._lengths_g else 1.0
        if not WORN_G[0] < length_g < WORN_G[1]:
            return wrong_scale(length_g)
        steps_s = self._steps_s()
        gaps_s = steps_s[steps_s > GAP_S]
        # A gap also costs the seconds that it cuts into, one on average.
        if len(gaps_s) > 1 and (gaps_s + 1).sum() > (1 - MIN_COVERAGE) * steps_s.sum():
            share = gaps_s.sum() / steps_s.sum()
            return f"{share:.0%} of the time is gaps between samples, so minutes cannot be stored"
        return self._rest.problem

    def _steps_s(self) -> Floats:
        steps_s = np.diff(np.unique(np.concatenate(self._times_s)))
        return steps_s[steps_s < 60]  # a longer one leads to back-fill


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
        senders = [device for device in self._config.devices() if is_sender(device)]
        if not senders:
            return
        topics = Topics(senders)
        decoders = {device.id: new_decoder(device) for device in senders}
        await client.subscribe([(topic, 0) for topic in topics.names()])
        with suppress(TimeoutError):
            async with asyncio.timeout(self._seconds):
                async for message in client.messages:
                    if message.retain:  # kept by the broker, from a device that may be long gone
                        continue
                    device_id, payload = "", message.payload
                    try:
                        device_id = topics.device_for(message.topic.value, payload)
                        self.heard[device_id].add(decoders[device_id].decode(payload, time.time()))
                    except MessageRefused as error:
                        self._refused(device_id, error)
        for device_id, decoder in decoders.items():
            if isinstance(decoder, SensorSpotDecoder):
                try:
                    self.heard[device_id].add(decoder.flush(math.inf))
                except MessageRefused as error:
                    self._refused(device_id, error)

    def _refused(self, device_id: str, error: MessageRefused) -> None:
        if device_id:
            self.heard[device_id].problem = f"its messages are refused: {error.detail}"
        else:
            self.stranger = error.detail

    async def to_wearables(self, *, connect: bool) -> None:
        wearables = [device for device in self._config.devices() if is_wearable(device)]
        if not wearables:
            return
        from ingest.ble import radio

        try:
            await radio.scan(0.1)
        except radio.BluetoothUnavailable as error:
            self.bluetooth_problem = str(error)
        if self.bluetooth_problem or not connect:
            return
        for logger in (device for device in wearables if device.kind == LOGGER):
            await self._to_logger(logger)
        if streams := [device for device in wearables if device.kind != LOGGER]:
            await self._to_streams(streams)

    async def _to_logger(self, device: DeviceConfig) -> None:
        from ingest.ble.bangle_logger.install import inspect

        try:
            self.heard[device.id].logger = (await inspect(device)).describe()
        except IngestError as error:
            self.heard[device.id].problem = str(error).removeprefix(f"{device.id}: ")

    async def _to_streams(self, wearables: list[DeviceConfig]) -> None:
        from ingest.ble.supervisor import supervise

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
