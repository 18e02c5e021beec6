"""The supervisor, through bleak's BlueZ back end and a fake org.bluez."""

import asyncio
import gc
import logging
from collections import defaultdict
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from edge.config.settings import DeviceConfig
from ingest.batches import BatteryLevel
from ingest.ble import radio
from ingest.ble.supervisor import Patience, supervise
from tests.support.bluez import ONE_OF_EACH, fake_bluez, until
from tests.support.motion import joined, samples_of

QUICK = Patience(tick_s=0.05, scan_s=0.3, first_retry_s=0.01, last_retry_s=0.2)


class Heard:
    def __init__(self):
        self.readings, self.links, self.refused = (defaultdict(list) for _ in range(3))

    def state(self, device_id):
        return self.links[device_id][-1][0] if self.links[device_id] else None

    async def until_state(self, state, *device_ids):
        await until(lambda: all(self.state(device_id) == state for device_id in device_ids))

    def details(self, device_id):
        return " | ".join(detail for _, detail in self.links[device_id])


@asynccontextmanager
async def supervising(peripherals, **patience):
    heard = Heard()
    task = asyncio.create_task(
        supervise(
            [DeviceConfig(id=p.kind, kind=p.kind, address=p.address.lower()) for p in peripherals],
            lambda device_id, readings: heard.readings[device_id].extend(readings),
            lambda device_id, *link: heard.links[device_id].append(link),
            lambda device_id, refusal: heard.refused[device_id].append(refusal.reason),
            patience=replace(QUICK, **patience),
        )
    )
    try:
        yield heard
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


async def test_all_kinds_stream_at_once_and_are_stopped_at_the_end(bus):
    async with fake_bluez(bus, ONE_OF_EACH) as bluez:
        kinds = [peripheral.kind for peripheral in bluez.peripherals]
        async with supervising(bluez.peripherals, tick_s=0.5) as heard:
            await until(lambda: all(samples_of(heard.readings[kind]) for kind in kinds))
        assert not bluez.overlapping_connects
        for peripheral in bluez.peripherals:
            readings = heard.readings[peripheral.kind]
            assert np.linalg.norm(joined(readings)[1], axis=1) == pytest.approx(1, abs=0.02)
            has_battery = any(isinstance(reading, BatteryLevel) for reading in readings)
            assert has_battery == (peripheral.kind != "microbit")
            assert (peripheral.connections, heard.refused[peripheral.kind]) == (1, [])
            assert not peripheral.connected
            assert not peripheral.device.commanded


async def test_fifty_drops_of_each_kind_leak_no_descriptor_or_task(bus):
    def held():
        gc.collect()
        return len(list(Path("/proc/self/fd").iterdir())), len(asyncio.all_tasks())

    async def drop_often(peripheral, times):
        for _ in range(times):
            await heard.until_state("streaming", peripheral.kind)
            bluez.drop(peripheral)
            await heard.until_state("down", peripheral.kind)
        await heard.until_state("streaming", peripheral.kind)

    models = ("polar-h10", *ONE_OF_EACH[1:])
    async with fake_bluez(bus, models) as bluez, supervising(bluez.peripherals) as heard:
        bluez.peripherals[0].device.frame_samples = 4
        await asyncio.gather(*(drop_often(peripheral, 1) for peripheral in bluez.peripherals))
        before = held()
        await asyncio.gather(*(drop_often(peripheral, 50) for peripheral in bluez.peripherals))
        assert held() == before
        assert [peripheral.connections for peripheral in bluez.peripherals] == [52] * 6


async def test_a_connected_but_silent_link_is_restarted(bus):
    async with fake_bluez(bus, ["movesense"]) as bluez:
        [sensor] = bluez.peripherals
        async with supervising([sensor], silence_s=1) as heard:
            await heard.until_state("streaming", "movesense")
            sensor.muted = True
            await until(lambda: "connected but silent" in heard.details("movesense"))
            await heard.until_state("streaming", "movesense")


@pytest.mark.parametrize("fate", ["dies", "hangs"])
async def test_a_dead_daemon_is_noticed_and_outlived(bus, monkeypatch, fate):
    monkeypatch.setattr(radio, "ANSWER_S", 1.0)
    async with (
        fake_bluez(bus, ["microbit"]) as bluez,
        supervising(bluez.peripherals, silence_s=1, stop_s=0.3) as heard,
    ):
        await heard.until_state("streaming", "microbit")
        if fate == "dies":
            await bluez.kill()
        else:
            bluez.hung = bluez.peripherals[0].muted = True
        await heard.until_state("no bluetooth", "microbit")
        assert ("not running" if fate == "dies" else "not answer") in heard.details("microbit")
        if fate == "hangs":
            await bluez.kill()
        bluez.hung = bluez.peripherals[0].muted = False
        await bluez.start()
        await heard.until_state("streaming", "microbit")


async def test_no_adapter_is_said_once_and_one_plugged_in_later_is_used(bus, caplog):
    async with (
        fake_bluez(bus, ["microbit", "pinetime"], has_adapter=False) as bluez,
        supervising(bluez.peripherals) as heard,
    ):
        await heard.until_state("no bluetooth", "microbit", "pinetime")
        await asyncio.sleep(0.5)
        [warning] = [record for record in caplog.records if record.levelno >= logging.WARNING]
        assert "No Bluetooth adapters found" in warning.getMessage()
        bluez.plug_in()
        await heard.until_state("streaming", "microbit", "pinetime")


async def test_an_absent_or_stubborn_device_does_not_hold_up_the_others(bus):
    async with fake_bluez(bus, ["banglejs", "movesense", "polar-h10", "microbit"]) as bluez:
        absent, stubborn, charging, _ = bluez.peripherals
        absent.in_range, stubborn.failing_connects, charging.device.charging = False, 2, True
        async with supervising(bluez.peripherals) as heard:
            await heard.until_state("streaming", "movesense", "microbit")
            await heard.until_state("down", "banglejs", "polar")
            assert "not found" in heard.details("banglejs")
            assert "on its charger" in heard.details("polar")
            absent.in_range = True
            await heard.until_state("streaming", "banglejs")


async def test_attempts_back_off(bus):
    async with fake_bluez(bus, ["microbit"]) as bluez:
        [board] = bluez.peripherals
        board.failing_connects = 100
        async with supervising([board], first_retry_s=0.1, last_retry_s=60):
            await until(lambda: board.failing_connects < 100)
            await asyncio.sleep(1.5)
        assert 100 - board.failing_connects <= 5


async def test_a_link_left_by_a_killed_service_is_taken_over(bus):
    async with fake_bluez(bus, ["polar-h10"]) as bluez:
        [strap] = bluez.peripherals
        bluez.connect(strap)
        strap.device.commanded = True
        async with supervising([strap]) as heard:
            await heard.until_state("streaming", "polar")


async def test_a_bad_frame_is_counted_and_the_stream_goes_on(bus):
    async with fake_bluez(bus, ["microbit"]) as bluez, supervising(bluez.peripherals) as heard:
        [board] = bluez.peripherals
        await heard.until_state("streaming", "microbit")
        bluez.notify(board, board.device.data, b"\x01\x02")
        await until(lambda: heard.refused["microbit"] == ["wrong_length"])
        await until(lambda: heard.readings["microbit"])
        assert (heard.state("microbit"), board.connections) == ("streaming", 1)


async def test_the_wrong_kind_is_explained(bus):
    async with fake_bluez(bus, ["microbit"]) as bluez:
        bluez.peripherals[0].kind = "polar"
        async with supervising(bluez.peripherals) as heard:
            await until(lambda: "check its kind" in heard.details("polar"))
