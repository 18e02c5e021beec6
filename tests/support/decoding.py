"""Feeds any bytes to any decoder. The property tests and the fuzzer share it."""

import asyncio
import math
from contextlib import suppress

import numpy as np

from ingest.batches import BatteryLevel
from ingest.ble import polar_frames
from ingest.ble.kinds import DRIVERS
from ingest.errors import MessageRefused
from ingest.phones.sensor_logger import SensorLoggerDecoder, phone_id
from ingest.phones.sensorspot import SensorSpotDecoder
from sim.devices.models import MODELS, DirectLink
from tests.support.motion import START_S, turning

PHONES = {"sensor-logger": SensorLoggerDecoder, "sensorspot": SensorSpotDecoder}


async def started(model):
    """Return a virtual device and its decoder, after any start sequence."""
    kind, device_class = MODELS[model]
    device = device_class()
    if kind in PHONES:
        device.frame_samples = min(device.frame_samples, 2)
        return device, PHONES[kind]()
    driver = DRIVERS[kind]()
    await driver.start(DirectLink(device))
    return device, driver


def examples(model):
    """Return an unused decoder and some valid packets for it."""
    device, decoder = asyncio.run(started(model))
    return decoder, [packet.payload for packet in device.feed(turning(4))][:4]


def feed(decoder, packets):
    """Pass (arrival, payload) pairs. Only MessageRefused or sound readings may come of it."""
    readings = []
    for arrival_s, payload in packets:
        with suppress(MessageRefused):
            if hasattr(decoder, "decode"):
                phone_id(payload)
                readings += decoder.decode(payload, START_S + arrival_s)
            else:
                decoder.receive(payload, START_S + arrival_s)
                readings += decoder.take(START_S + arrival_s)
        if hasattr(decoder, "receive_control"):
            with suppress(MessageRefused):
                decoder.receive_control(payload, START_S + arrival_s)
                polar_frames.decode_settings(payload[5:])
    for finish in ("take", "flush"):
        readings += getattr(decoder, finish, lambda _: [])(math.inf)
    for reading in readings:
        assert_sound(reading)
    return readings


def assert_sound(reading):
    if isinstance(reading, BatteryLevel):
        assert 0 <= reading.percent <= 100
        return
    times_s = reading.sample_times_s()
    assert reading.xyz_g.shape == (len(times_s), 3)
    assert np.isfinite(reading.xyz_g).all()
    assert np.isfinite(times_s).all()
    assert (np.diff(times_s) > 0).all()
    assert 1 <= reading.rate_hz <= 10_001
