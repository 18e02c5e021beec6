"""The logger's JavaScript, through bleak, into the real service."""

import asyncio
import os
import re
import signal
import sys
from contextlib import asynccontextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from edge.config.settings import load_config
from edge.relay.forwarding import relay
from edge.run import running
from edge.service import receipts
from ingest.ble import supervisor
from ingest.ble.bangle_logger import install, sync
from ingest.broker import Broker
from tests.edge.cli.test_devices import command
from tests.ingest.ble.test_supervisor import QUICK
from tests.support.bangle import NodeWatch, Wire, movement_mg
from tests.support.bluez import fake_bluez, until
from tests.support.service import Service, query

MONDAY_S = 1_767_585_600  # 04:00, when a day begins
EAGER = replace(QUICK, sync_s=0.2)
# Restarts the service after a kill, as systemd would, but without importing it all again.
RESTARTING = f"""
import asyncio, functools, os, pathlib, sys
from edge.config.settings import load_config
from edge.run import running
from ingest.ble import supervisor
from ingest.ble.supervisor import Patience

supervisor.Wearables = functools.partial(supervisor.Wearables, patience={EAGER!r})
config = pathlib.Path(sys.argv[1])

async def serve():
    clock = lambda: float(config.with_name("clock").read_text())
    async with running(load_config(config), clock=clock):
        await asyncio.Event().wait()

while pid := os.fork():
    config.with_name("pid").write_text(str(pid))
    if os.wait()[1] != 9:
        sys.exit(1)
asyncio.run(serve())
"""


def wearer(address=None):
    at = f', address = "{address}"' if address else ""
    device = f'{{id = "watch1", kind = "banglejs-logger"{at}}}'
    return f'[[person]]\nid = "p1"\ntimezone = "UTC"\ndevice = [{device}]\n'


@asynccontextmanager
async def watch_nearby(bus, clock_s):
    with NodeWatch(clock_s) as device:
        async with fake_bluez(bus, ["banglejs"]) as bluez:
            [peripheral] = bluez.peripherals
            peripheral.device = device
            yield bluez, peripheral


def stored(db):
    return np.array(query(db, "SELECT start_s, counts FROM minutes WHERE counts IS NOT NULL"))


async def test_a_working_week_with_kills_and_drops_has_every_day_and_every_minute(bus, tmp_path):
    def set_clock():
        (tmp_path / "next").write_text(str(MONDAY_S + 60 * lived))
        (tmp_path / "next").replace(tmp_path / "clock")

    def link():
        return service.query("SELECT link FROM devices")[0][0] or ""

    async def leave_and_live(minutes):
        nonlocal lived
        watch.in_range = False
        await until(lambda: link() == "waiting for the watch" and not watch.connected)
        watch.device.swing(amplitudes_g[lived : lived + minutes])
        lived += minutes
        set_clock()

    async def come_home():
        watch.in_range = True
        await until(lambda: service.minutes() == lived - 1 and link() == "synced")

    def strike_at(question, how):
        def on_line(line):
            if re.search(question, line):
                watch.device.on_line = lambda line: line
                struck.append(how)
                if how == "kill":
                    os.kill(int((tmp_path / "pid").read_text()), signal.SIGKILL)
                else:
                    asyncio.get_running_loop().call_soon(bluez.drop, watch)
                return b"\n"
            return line

        watch.device.on_line = on_line

    rng, lived, struck = np.random.default_rng(0), 0, []
    is_awake = np.arange(8 * 1440) % 1440 // 60
    is_awake = (is_awake >= 3) & (is_awake < 19)
    is_active = np.repeat(rng.random(8 * 288), 5) < np.where(is_awake, 0.6, 0.05)
    amplitudes_g = is_active * rng.uniform(0.1, 1, 8 * 1440)
    strikes = [  # before the date is written, in mid-file, and between the commit and the freeing
        (rb"boutwatch\.date", "kill"),
        (rb"boutwatch\.read", "drop"),
        (rb"boutwatch\.stored", "kill"),
        (rb"boutwatch\.stored", "drop"),
        (rb"boutwatch\.read\('[\w.]+',180", "kill"),
    ]
    async with watch_nearby(bus, MONDAY_S + 0.001) as (bluez, watch):
        service = Service(tmp_path, settings=wearer(watch.address))
        await install.install(load_config(service.config).devices()[0])
        watch.device.do("set", {"clockS": MONDAY_S - 0.04})
        set_clock()
        arguments = (sys.executable, "-c", RESTARTING, service.config)
        process = await asyncio.create_subprocess_exec(*arguments, start_new_session=True)
        try:
            await until(service.is_healthy)
            for day, strike in enumerate(strikes):
                await leave_and_live(day * 1440 + 210 - lived)  # the night, until 07:30
                await come_home()
                await leave_and_live(11 * 60)
                strike_at(*strike)
                await come_home()
            await leave_and_live(7 * 1440 + 300 - lived)
            await come_home()
            await until(lambda: len(service.query("SELECT * FROM days")) == 7)
        finally:
            os.killpg(process.pid, signal.SIGKILL)
            await process.wait()
        assert len(watch.device.logs()) == 1
    assert struck == [how for _, how in strikes]
    times_s, stored_mg = stored(service.db).T
    assert times_s.tolist() == list(range(MONDAY_S, MONDAY_S + 60 * (lived - 1), 60))
    np.testing.assert_allclose(stored_mg, movement_mg(amplitudes_g)[: lived - 1], atol=0.01)
    assert service.query("SELECT why_not_valid, worn_minutes FROM days") == [(None, 1440)] * 7
    assert (service.query("SELECT kind FROM alerts"), service.refused()) == ([], {})


async def test_a_relay_frees_the_watch_only_on_the_gateways_word(
    bus, mosquitto, tmp_path, monkeypatch, caplog
):
    monkeypatch.setattr(receipts, "WAIT_S", 0.3)
    monkeypatch.setattr(sync, "TIMESYNC", tmp_path / "none")
    monkeypatch.setattr(
        "edge.relay.forwarding.supervise",
        partial(supervisor.supervise, patience=EAGER, clock=lambda: MONDAY_S + 60 * 1000),
    )
    amplitudes_g = np.random.default_rng(0).uniform(0.1, 1, 1000)
    gateway = Service(tmp_path / "gateway", mosquitto.url, wearer())
    async with watch_nearby(bus, MONDAY_S + 0.001) as (_, watch):
        await install.install_on(await Wire(watch.device).watch())
        watch.device.do("set", {"clockS": MONDAY_S - 0.04})
        watch.device.swing(amplitudes_g)
        devices = load_config(Service(tmp_path, None, wearer(watch.address)).config).devices()
        stops = []
        loop = asyncio.get_running_loop()
        monkeypatch.setattr(loop, "add_signal_handler", lambda _, stop: stops.append(stop))
        relaying = asyncio.create_task(
            relay(devices, Broker(mosquitto.url), tmp_path / "spool.db", 10**6)
        )
        try:
            await until(lambda: "they stay on the watch" in caplog.text)
            assert len(watch.device.logs()) == 2
            async with running(load_config(gateway.config), clock=lambda: MONDAY_S + 60 * 1000):
                await until(lambda: gateway.minutes() == 999 and len(watch.device.logs()) == 1)
        finally:
            stops[0]()
            await relaying
    np.testing.assert_allclose(stored(gateway.db)[:, 1], movement_mg(amplitudes_g)[:-1], atol=0.01)


async def test_the_commands_install_show_and_remove(bus, tmp_path):
    async def logger(*arguments):
        return (await asyncio.to_thread(command, "logger", *arguments, "--config", config)).output

    async with watch_nearby(bus, MONDAY_S) as (_, watch):
        config = Service(tmp_path, settings=wearer(watch.address)).config
        assert "the logger is running; battery 87%" in await logger("install")
        watch.device.swing([0.5] * 31)
        assert re.search("minutes to sync: 3[01]", await logger("status"))
        await logger("remove", "--discard")
        assert (watch.device.do("files"), watch.connected) == ([], False)
