"""Bytes that the service writes to disk for people who send a message a second.

Usage: python -m benchmarks.disk_writes [--minutes N] [--before CHECKOUT]

The routes run side by side, in real time and across a day's close. CHECKOUT is another version of
the code, which is run over HTTP beside them. Last, hours of data go through the pipeline in the
service's groups but without the waits, also for a ward. That shows what SQLite itself writes.
"""

import argparse
import asyncio
import os
import re
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.live_rig import (
    DAY_S,
    MORNING_S,
    PARTS,
    RATE_HZ,
    ahead_s,
    everyone,
    gateway,
    payloads,
    stream,
)
from benchmarks.processes import written_bytes
from edge.config.settings import load_config
from edge.monitor.refit import fit_window
from edge.service.pace import longest_wait_s
from edge.service.pipeline import Parcel, Pipeline
from edge.store.connection import Store
from edge.store.days import put_refit
from sim.people import SyntheticPerson
from tests.support.bluez import fake_bluez, private_bus
from tests.support.service import person

WARM_UP_S = 120
IDS, SETTINGS = everyone(1)


def a_day(name, written, seconds):
    print(f"{name}: {written * DAY_S / seconds / 1e6:.1f} MB a day", flush=True)


def over_mqtt(name, seconds, embedded):
    """The day's close and its refit are in the warm-up: they are not due every few minutes."""
    start_s, marks = MORNING_S - 60, []
    with gateway(SETTINGS, start_s, embedded=embedded, command=PARTS) as service:

        def each_second(second):
            if second in (WARM_UP_S, WARM_UP_S + seconds):
                marks.append(written_bytes(service.process.pid))

        stream(service.broker_url, IDS, start_s, WARM_UP_S + seconds + 1, each_second)
        assert service.query("SELECT end_s FROM refits") == [(MORNING_S,)]
        service.stop()
        blocked_ms = re.findall(r"blocked_ms (\d+)", service.log.read_text())[0]
    a_day(f"{name} (the event loop blocked {blocked_ms} ms at most)", marks[1] - marks[0], seconds)


def over_http(name, seconds, batch_s=1, **how):
    with gateway(SETTINGS, embedded=True, **how) as service:
        began, start_s = time.monotonic(), MORNING_S + 9 * 3600
        for second, payload in enumerate(payloads(start_s, WARM_UP_S + seconds, batch_s)):
            if second * batch_s == WARM_UP_S:
                before = written_bytes(service.process.pid)
            time.sleep(max(0, began + second * batch_s - time.monotonic()))
            assert service.post(payload, "p0", "p0-long-secret")[0] == 200
        a_day(name, written_bytes(service.process.pid) - before, seconds)


async def over_bluetooth(seconds):
    def measure(settings):
        with gateway(settings, embedded=True, env=environment) as service:
            time.sleep(WARM_UP_S)
            before = written_bytes(service.process.pid)
            time.sleep(seconds)
            a_day("Bluetooth", written_bytes(service.process.pid) - before, seconds)
            assert service.minutes() >= seconds // 60

    with tempfile.TemporaryDirectory() as folder, private_bus(Path(folder)) as bus:
        environment = os.environ | {"DBUS_SYSTEM_BUS_ADDRESS": bus}
        async with fake_bluez(bus, ["polar-verity-sense"]) as bluez:
            address = f'address = "{bluez.peripherals[0].address}"'
            await asyncio.to_thread(measure, person(kind="polar", more=address))


def without_waits(people_count, hours):
    """A day's close, the refits and the emptying of the log count in their due shares."""
    step_s = int(longest_wait_s(None, people_count)) + 1  # a wait starts with its first message
    ids, settings = everyone(people_count)
    start_s = MORNING_S + 1800
    with gateway(settings, start_s) as service:
        service.stop()
        with Store(service.db) as store:
            pipeline = Pipeline(store, load_config(service.config), start_s, live=False)
            wearer, steps = SyntheticPerson(1), hours * 3600 // step_s
            for step in range(-2, steps):
                at_s = start_s + (step + 2) * step_s
                if step == 0:
                    store.execute("PRAGMA wal_checkpoint(RESTART)")
                    before = written_bytes(os.getpid())
                sent = wearer.samples(at_s, at_s + step_s + 30, RATE_HZ)
                sent.xyz_g[:] = sent.xyz_g.round(4)
                firsts = (RATE_HZ * ahead_s(index) for index in range(people_count))
                parts = (sent.part(first, first + RATE_HZ * step_s) for first in firsts)
                pipeline.commit(
                    [Parcel(i, at_s + 0.1, [p]) for i, p in zip(ids, parts, strict=True)]
                )
                while pipeline.close_a_day():
                    pass
                if at_s % 3600 < step_s:  # everyone has the same history, so one fit serves all
                    snapshot = pipeline._monitor(ids[0]).refit_due()
                    fit = fit_window(snapshot, rank_models=True)
                    for name in ids:
                        with store.transaction():
                            put_refit(store, name, snapshot.end_s, fit)
            store.execute("PRAGMA wal_checkpoint")
            written = (written_bytes(os.getpid()) - before) / people_count
            a_day(
                f"{hours} hours without the waits, each of {people_count}", written, steps * step_s
            )


async def side_by_side(seconds, before):
    runs = [
        over_bluetooth(seconds),
        asyncio.to_thread(over_mqtt, "Mosquitto", seconds, False),
        asyncio.to_thread(over_mqtt, "Embedded broker", seconds, True),
        asyncio.to_thread(over_http, "HTTP", seconds),
        asyncio.to_thread(over_http, "HTTP, 10 s a message", seconds, 10),
    ]
    if before:
        how = {
            "command": [sys.executable, "-P", "-m", "edge"],
            "env": os.environ | {"PYTHONPATH": before},
        }
        runs.append(asyncio.to_thread(over_http, f"HTTP with {before}", seconds, **how))
    await asyncio.gather(*runs)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--minutes", type=int, default=15)
    parser.add_argument("--before")
    options = parser.parse_args()
    asyncio.run(side_by_side(60 * options.minutes, options.before))
    for people_count, hours in ((1, 24), (100, 6), (1000, 2)):
        without_waits(people_count, hours)
