"""Bytes that the service writes to disk for one person who sends a message a second.

Usage: python -m benchmarks.disk_writes [--minutes N] [--before CHECKOUT]

The routes run side by side, in real time and across a day's close. CHECKOUT is another version of
the code, which is run over HTTP beside them. Last, a whole day goes through the pipeline at the
service's pace but without the waits, as a short run never empties the write-ahead log.
"""

import argparse
import asyncio
import os
import re
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.live_rig import DAY_S, MORNING_S, PARTS, everyone, gateway, payloads, stream
from benchmarks.processes import written_bytes
from edge.config.settings import load_config
from edge.monitor.refit import fit_window
from edge.service.pace import USUAL_WAIT_S
from edge.service.pipeline import Parcel, Pipeline
from edge.store.connection import Store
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


def whole_day():
    step_s = int(USUAL_WAIT_S) + 1  # the wait starts with the first message after a commit
    with gateway(SETTINGS, MORNING_S) as service:
        service.stop()
        with Store(service.db) as store:
            pipeline = Pipeline(store, load_config(service.config), MORNING_S, live=False)
            before, wearer = written_bytes(os.getpid()), SyntheticPerson(1)
            for start_s in range(MORNING_S, MORNING_S + DAY_S, step_s):
                batch = wearer.samples(start_s, start_s + step_s, 50)
                pipeline.commit([Parcel("p0", batch.end_s + 0.01, [batch])])
                while pipeline.close_a_day():
                    pass
                if snapshot := pipeline._monitor("p0").refit_due():  # without the wait between two
                    pipeline.finish_refit(snapshot, fit_window(snapshot, rank_models=True))
            a_day("A whole day, with its refits", written_bytes(os.getpid()) - before, DAY_S)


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
    whole_day()
