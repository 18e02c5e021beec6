"""Limits that hold for every decoder, and messages that are long but within them."""

import asyncio
import json

import numpy as np
import pytest

from analytics.counting.stream import MAX_HOLE_S
from edge.config.settings import Config
from edge.service.intake import Intake
from edge.service.pipeline import Parcel, Pipeline
from edge.service.routing import Routing
from edge.store.connection import Store
from edge.store.devices import all_refusals
from ingest.batches import BatteryLevel, EpochBatch, SampleBatch
from ingest.limits import GAP_S
from tests.support.motion import START_S
from tests.support.service import results

KINDS = ("native", "sensor-logger", "sensorspot")
CONFIG = Config(
    person=[{"id": k, "timezone": "UTC", "device": [{"id": k, "kind": k}]} for k in KINDS]
)
NOW_S = START_S + 30 * 86_400


@pytest.fixture
async def intake():
    with Store(None) as store:
        intake = Intake(Pipeline(store, CONFIG, NOW_S, live=False), lambda: NOW_S, 0)
        task = asyncio.create_task(intake.run())
        yield intake
        task.cancel()
        intake.close()


def messages(kind, offsets_s):
    times_ns = [START_S * 10**9 + round(offset_s * 1e9) for offset_s in offsets_s]
    if kind == "sensorspot":
        sample = {"type": "android.sensor.accelerometer", "values": [0, 0, 9.8]}
        return [{**sample, "timestamp": time_ns} for time_ns in times_ns]
    if kind == "sensor-logger":
        sample = {"name": "totalacceleration", "values": {"x": 0, "y": 0, "z": 9.8}}
        return [{"payload": [{**sample, "time": time_ns} for time_ns in times_ns]}]
    axes = dict.fromkeys("xyz", [0.6] * len(offsets_s))
    return [{"start": START_S, "rate_hz": 10, "unit": "g", "offsets": offsets_s, **axes}]


@pytest.mark.parametrize("kind", KINDS)
async def test_the_limit_on_gaps_holds_for_every_decoder(intake, kind):
    assert GAP_S == MAX_HOLE_S
    routing = Routing(CONFIG, intake)
    for message in messages(kind, [0.4 * step for step in range(6002)]):
        routing.on_mqtt(f"boutwatch/ingest/{kind}", json.dumps(message).encode(), lambda: None)
    holding = asyncio.create_task(routing.run())
    await asyncio.sleep(0)
    holding.cancel()
    await asyncio.wait([holding])
    await intake.drain()
    (refusal,) = await intake.call(all_refusals)
    assert (refusal.reason, "6,000 gaps" in refusal.detail) == ("oversized", True)


def bursts(rng):
    times_s = START_S + (10 * np.arange(600)[:, None] + np.arange(25) / 10).ravel()
    return SampleBatch(START_S, 10, rng.normal(0, 0.3, (len(times_s), 3)), times_s)


@pytest.mark.parametrize(
    "make",
    [
        bursts,
        lambda rng: SampleBatch(START_S, 10, rng.normal(0, 0.3, (73_000, 3))),
        lambda rng: EpochBatch(START_S + 30, 30, rng.integers(0, 900, 14_500).astype(float)),
    ],
)
async def test_a_long_message_holds_up_nobody_and_is_stored_whole(intake, rng, make):
    batch, stored = make(rng), []
    intake.submit("native", [batch], lambda: stored.append("long"))
    intake.submit("sensorspot", [BatteryLevel(50)], lambda: stored.append("next by MQTT"))
    intake.submit("sensor-logger", [BatteryLevel(50)], lambda: stored.append("HTTP"), urgent=True)
    await intake.drain()
    assert stored == ["HTTP", "long", "next by MQTT"]
    assert not any(intake.waiting_bytes.values())
    with Store(None) as at_once:
        Pipeline(at_once, CONFIG, NOW_S, live=False).commit([Parcel("native", NOW_S, [batch])])
        expected = results(at_once.connection)
    assert len(expected["short"]) >= 100
    assert await intake.call(lambda store: results(store.connection)) == expected
