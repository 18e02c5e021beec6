"""SensorSpot's samples are stored before they are acknowledged, even while they have no dates."""

import asyncio
import math
from contextlib import asynccontextmanager

import numpy as np
import pytest

from edge.config.settings import Config
from edge.monitor import pausing
from edge.service.intake import Intake
from edge.service.pipeline import Pipeline
from edge.service.routing import Routing
from edge.store import epochs
from edge.store.connection import Store
from sim.devices.device import Faults
from sim.devices.phones import SensorSpot
from tests.support.motion import START_S, turning

DEVICE = {"id": "spot", "kind": "sensorspot"}
CONFIG = Config(person=[{"id": "p", "timezone": "UTC", "device": [DEVICE]}])
PACKETS = SensorSpot(Faults(swapped_share=0.05)).feed(turning(60))


@asynccontextmanager
async def until_killed(store, now_s):
    """Yield a way to deliver packets. The end of the block saves nothing."""
    now = [now_s]
    pipeline = Pipeline(store, CONFIG, now_s, live=False)
    intake = Intake(pipeline, lambda: now[0], 0)
    routing = Routing(CONFIG, intake)
    routing.carry_on(pipeline.undated_samples())

    async def deliver(packets, *, then_quiet=False):
        acknowledged = []
        for now[0], payload in packets:
            routing.on_mqtt("boutwatch/ingest/spot", payload, lambda: acknowledged.append(1))
        if then_quiet:
            routing._flush(math.inf)
        await intake.drain()
        assert len(acknowledged) == len(packets)

    task = asyncio.create_task(intake.run())
    yield deliver
    task.cancel()
    intake.close()


def from_s(packets, at_s):
    """What was sent before `at_s` has waited in the broker, and comes in a rush."""
    return [(max(sent_s, at_s + n / 5000), payload) for n, (sent_s, payload) in enumerate(packets)]


def stored_seconds(store):
    return (
        np.flatnonzero(~np.isnan(epochs.read_seconds(store, 1, START_S - 60, START_S + 180))) - 60
    )


@pytest.mark.parametrize(
    ("listening_s", "killed_after", "resent"),
    [(0, 70, 0), (0, 1333, 0), (0, 1333, 900), (30, 800, 0), (30, 800, 300)],
    ids=["before any date", "live", "live, unacknowledged", "in a backlog", "both"],
)
async def test_a_kill_loses_no_second_and_moves_none(listening_s, killed_after, resent):
    with Store(None) as store:
        async with until_killed(store, START_S + listening_s) as deliver:
            await deliver(from_s(PACKETS[:killed_after], START_S + listening_s))
        async with until_killed(store, START_S + 45) as deliver:
            await deliver(from_s(PACKETS[killed_after - resent :], START_S + 45), then_quiet=True)
        seconds = stored_seconds(store).tolist()
        assert set(range(1, 59)) <= set(seconds) <= set(range(60))
        assert store.value("SELECT count(*) FROM undated_samples") == 0


async def test_a_pause_keeps_undated_samples_out_too():
    with Store(None) as store:
        async with until_killed(store, START_S) as deliver:
            pausing.pause(store, "p", START_S - 1, None, "the owner")
            await deliver(PACKETS[:100])
        assert store.value("SELECT count(*) FROM undated_samples") == 0
