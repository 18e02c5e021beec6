"""Whatever the clocks and the link do, a sample must land at the time it was taken."""

import math
from dataclasses import replace

import numpy as np
import pytest

from ingest.phones.sensorspot import SensorSpotDecoder
from ingest.timeline import ClockedTimeline
from sim.devices.device import Faults
from sim.devices.models import Passage
from sim.devices.phones import SensorSpot
from tests.support.motion import START_S, USUAL_FAULTS, joined, samples_of, timing_errors_s, turning

SECONDS = 50
CLOCKED = ["polar-h10", "polar-verity-sense", "movesense", "banglejs", "sensorspot"]
CLOCKLESS = ["microbit", "witmotion", "witmotion-10hz", "pinetime"]


async def through(model, seconds=SECONDS, **faults):
    passage = Passage(model, replace(USUAL_FAULTS, **faults))
    readings = await passage.run([turning(seconds)])
    return (*joined(readings), passage, readings)


def holes(times_s):
    starts = np.flatnonzero(np.diff(times_s) > 0.3)
    return [(times_s[index], times_s[index + 1]) for index in starts]


def assert_whole_and_on_time(times_s, xyz_g, within_s=0.2):
    assert np.abs(timing_errors_s(times_s, xyz_g)).max() < within_s
    assert not holes(times_s)
    assert times_s[0] < 0.3
    assert times_s[-1] > SECONDS - 2


@pytest.mark.parametrize("model", CLOCKED + CLOCKLESS)
@pytest.mark.parametrize("rate_error", [-0.08, 0.08])
async def test_the_real_rate_is_measured(model, rate_error):
    times_s, xyz_g, passage, readings = await through(model, rate_error=rate_error)
    assert_whole_and_on_time(times_s, xyz_g, within_s=0.3)
    assert (np.diff(times_s) > 0).all()
    if model != "pinetime":  # its batches always name the rate of its polling
        measured_hz = np.median([batch.rate_hz for batch in samples_of(readings)])
        assert measured_hz == pytest.approx(passage.device.rate_hz * (1 + rate_error), rel=0.02)


@pytest.mark.parametrize("model", CLOCKED)
@pytest.mark.parametrize(
    "faults",
    [
        {"clock_start_s": 0.0, "drift_ppm": 2000},
        {"clock_start_s": 2**32 / 1000 - 20},
        {"clock_start_s": 3e6, "clock_steps": ((20.2, -3e6),)},
        {"clock_steps": ((20.2, 3600),)},
        {"clock_steps": ((20.2, 10),)},
    ],
    ids=["boot and drift", "32-bit wrap", "reset", "set an hour on", "set 10 s on"],
)
async def test_a_device_clock_may_do_anything(model, faults):
    times_s, xyz_g, _, _ = await through(model, **faults)
    assert_whole_and_on_time(times_s, xyz_g)


@pytest.mark.parametrize("model", CLOCKED + CLOCKLESS)
@pytest.mark.parametrize("step_s", [86_400, -3600])
async def test_samples_follow_a_gateway_clock_that_jumps(model, step_s):
    times_s, xyz_g, _, _ = await through(model, gateway_steps=((20.5, step_s),))
    assert np.abs(timing_errors_s(times_s, xyz_g)).max() < 0.3  # the steps are whole turns
    after = np.abs(times_s - step_s) < SECONDS + 1
    assert times_s[~after].max() == pytest.approx(20.5, abs=3)
    assert (times_s[after] - step_s).min() == pytest.approx(times_s[~after].max(), abs=0.4)
    assert times_s[-1] - step_s > SECONDS - 2


@pytest.mark.parametrize("model", CLOCKED + CLOCKLESS)
@pytest.mark.parametrize("length_s", [1.3, 12])
async def test_lost_packets_leave_a_gap_and_nothing_is_stretched(model, length_s):
    times_s, xyz_g, _, _ = await through(model, outages=((20, 20 + length_s),))
    assert np.abs(timing_errors_s(times_s, xyz_g)).max() < 0.25
    [(start_s, end_s)] = holes(times_s)
    assert start_s == pytest.approx(20, abs=1.3)
    assert end_s - start_s == pytest.approx(length_s, abs=1.3)


@pytest.mark.parametrize("model", CLOCKED + CLOCKLESS)
@pytest.mark.parametrize("faults", [{"stalls": ((20, 28),)}, {"burst_s": 0.7}], ids=str)
async def test_delayed_packets_leave_no_gap(model, faults):
    times_s, xyz_g, _, _ = await through(model, **faults)
    assert np.abs(timing_errors_s(times_s, xyz_g)).max() < 0.75
    assert not holes(times_s)


@pytest.mark.parametrize("model", CLOCKED + CLOCKLESS)
async def test_damaged_packets_are_counted_and_the_stream_goes_on(model):
    times_s, _, passage, _ = await through(model, damaged_share=0.1, seed=1)
    assert passage.refused.total() > 0
    assert len(times_s) > 0.6 * SECONDS * passage.device.rate_hz
    assert times_s[-1] > SECONDS - 4


def test_drift_does_not_build_up_over_a_day():
    timeline, stamps_s = ClockedTimeline(1.0), np.arange(10.0)
    for elapsed_s in range(0, 86_400, 10):
        timeline.add((elapsed_s + stamps_s) * 1.0002, np.ones((10, 3)), START_S + elapsed_s + 9)
        batches = timeline.take(START_S + elapsed_s + 9)
    assert batches[-1].start_s == pytest.approx(START_S + elapsed_s, abs=0.05)


@pytest.mark.parametrize("known_before", [False, True], ids=["after a restart", "while running"])
def test_a_brokers_backlog_is_dated_back(known_before):
    away_s = (10 if known_before else 0, 100)
    faults = Faults(stalls=(away_s,), outages=((40, 60),))
    decoder, readings = SensorSpotDecoder(), []
    for arrival_s, payload in SensorSpot(faults).feed(turning(110)):
        readings += decoder.decode(payload, arrival_s)
    times_s, xyz_g = joined(readings + decoder.flush(math.inf))
    assert np.abs(timing_errors_s(times_s, xyz_g)).max() < 0.5
    assert times_s[0] == pytest.approx(0, abs=0.5)
    assert holes(times_s) == [pytest.approx((40, 60), abs=0.5)]


def test_the_last_samples_come_out_when_the_phone_falls_silent():
    decoder = SensorSpotDecoder()
    for arrival_s, payload in SensorSpot().feed(turning(1)):
        assert decoder.decode(payload, arrival_s) == []
    assert len(joined(decoder.flush(START_S + 5))[0]) == 50
