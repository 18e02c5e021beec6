"""The habits of each wearable, over a direct link to its virtual twin."""

import math

import numpy as np
import pytest

from ingest.batches import SampleBatch
from ingest.ble import polar_frames
from ingest.ble.driver import StreamFailed
from ingest.ble.kinds import DRIVERS, recognise
from ingest.ble.polar import Polar
from ingest.errors import MessageRefused
from sim.devices.models import DirectLink, Passage
from sim.devices.polar import PolarH10, PolarVeritySense
from sim.devices.wearables import Movesense
from tests.support.decoding import feed, started
from tests.support.motion import START_S, joined, turning


def stream(device, driver, seconds=5):
    return joined(
        feed(driver, [(at - START_S, sent) for at, sent in device.feed(turning(seconds))])
    )


@pytest.mark.parametrize(
    ("model", "command"),
    [
        ("polar-h10", "02 02 00 01 32 00 01 01 10 00 02 01 08 00"),
        ("polar-verity-sense", "02 02 00 01 34 00 01 01 10 00 02 01 08 00 04 01 03"),
    ],
)
async def test_polar_start_commands_are_the_documented_ones(model, command):
    device, _ = await started(model)
    device.commanded, written, write = False, [], device.write
    device.write = lambda uuid, value: written.append(value) or write(uuid, value)
    await Polar().start(DirectLink(device))
    assert written == [b"\x01\x02", bytes.fromhex(command)]


async def test_a_polar_left_streaming_is_restarted_to_learn_its_factor():
    device, driver = PolarVeritySense(), Polar()
    device.commanded = True
    await driver.start(DirectLink(device))
    assert np.linalg.norm(stream(device, driver)[1], axis=1) == pytest.approx(1, abs=0.001)


async def test_a_polar_reply_may_come_in_parts():
    class InParts(PolarH10):
        def write(self, uuid, value):
            [(_, reply)] = super().write(uuid, value)
            return [(uuid, reply[:4] + b"\x01" + reply[5:8]), (uuid, reply[:5] + reply[8:])]

    device = InParts()
    await Polar().start(DirectLink(device))
    assert (device.is_sending, device.rate_hz, device.range_g) == (True, 50, 8)


async def test_a_polar_says_why_it_refuses():
    device = PolarH10()
    device.charging = True
    with pytest.raises(StreamFailed, match="on its charger"):
        await Polar().start(DirectLink(device))


async def test_a_polar_that_stops_by_itself_is_noticed_at_once():
    device, driver = await started("polar-h10")
    driver.receive_control(b"\x01\x00", START_S)  # its ECG stream, which is not ours
    await driver.when_quiet(DirectLink(device), START_S)
    driver.receive_control(b"\x01\x02", START_S)
    with pytest.raises(StreamFailed, match="ended its stream"):
        await driver.when_quiet(DirectLink(device), START_S)


@pytest.mark.parametrize(
    ("frame", "expected"),
    [("00 ff 01 80", [-1, 1, -128]), ("02 ffffff 010000 000080", [-1, 1, -(2**23)])],
)
def test_polar_frames_of_one_and_three_bytes(frame, expected):
    value = b"\x02" + bytes(8) + bytes.fromhex(frame)
    assert polar_frames.decode_frame(value).raw.tolist() == [expected]


def test_a_tiny_polar_frame_cannot_swell_into_a_flood():
    with pytest.raises(MessageRefused, match="impossible size"):
        polar_frames.decode_frame(b"\x02" + bytes(8) + b"\x80" + bytes(6) + b"\x00\xff" * 100)


async def test_a_movesense_packet_in_two_parts_is_joined():
    device, driver = await started("movesense")
    device.frame_samples = 16
    assert len(stream(device, driver, seconds=4)[0]) == 12 * 16


async def test_a_movesense_refusal_is_reported():
    device, driver = Movesense(), DRIVERS["movesense"]()
    device.rates_hz = (13,)
    await driver.start(link := DirectLink(device))
    with pytest.raises(StreamFailed, match="501"):
        await driver.when_quiet(link, START_S)


async def test_the_bangle_script_is_sent_again_after_an_app_removed_it():
    device, driver = await started("banglejs")
    link = DirectLink(device)
    await driver.start(link)
    device.commanded = False
    for _ in range(3):
        await driver.when_quiet(link, START_S)
    assert device.is_sending


async def test_bangle_console_noise_is_skipped():
    _, driver = await started("banglejs")
    for piece in (b'>\r\n{"t":"status"}\r\n>G,0,80,0.5', b"00,-0.250,1.000\r\n"):
        driver.receive(piece, START_S)
    assert joined(driver.take(math.inf))[1].tolist() == [[0.5, -0.25, 1.0]]


@pytest.mark.parametrize(("firmware", "is_measured"), [(b"1.15.0", True), (b"1.14.1", False)])
async def test_a_quiet_pinetime_is_still_only_if_its_firmware_measures_asleep(
    firmware, is_measured
):
    xyz_g = turning(40).xyz_g.copy()
    xyz_g[500:1500] = xyz_g[500]
    passage = Passage("pinetime")
    passage.device.firmware = firmware
    times_s, _ = joined(await passage.run([SampleBatch(START_S, 50.0, xyz_g)]))
    assert np.diff(times_s).max() == pytest.approx(0.1 if is_measured else 20, abs=0.15)


async def test_a_microbit_that_picks_another_period_is_believed():
    passage = Passage("microbit")
    passage.device.periods_ms = (80,)
    readings = await passage.run([turning(10)])
    assert readings[0].rate_hz == pytest.approx(12.5, rel=0.01)


def test_a_serial_port_alone_is_not_taken_for_a_bangle():
    assert recognise("LED strip", [DRIVERS["banglejs"].service]) is None
    assert recognise("renamed", [DRIVERS["witmotion"].service]) == "witmotion"


async def test_a_bangle_is_never_sent_ctrl_c():
    device, driver = await started("banglejs")
    link = DirectLink(device)
    for step in (driver.start, driver.ask_battery, driver.stop):
        await step(link)
    assert (device.interrupts, device.commanded) == (0, False)


@pytest.mark.parametrize(("centivolts", "percent"), [(377, 30), (370, 15), (368, 10), (420, 100)])
async def test_a_witmotions_battery_follows_the_vendors_curve(centivolts, percent):
    device, driver = await started("witmotion")
    device.centivolts = centivolts
    link = DirectLink(device)
    await driver.start(link)
    await driver.ask_battery(link)
    assert driver.battery.percent == percent
