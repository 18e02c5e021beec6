"""Peak memory of `boutwatch run` for one person, through a day's close and a refit of all models.

Usage: python -m benchmarks.memory [raw|minutes] [ROUTE...] [DAYS]

Settings are the defaults. The person has DAYS (40) behind them; the detector reads 150 at most.
Bluetooth goes through bleak to a stand-in for BlueZ, on a bus of its own. HTTP and Bluetooth
run beside the embedded broker. A notifier, beside Mosquitto, sends one test message.
"""

import asyncio
import json
import os
import re
import shutil
import sys
import tempfile
import threading
import time
from contextlib import asynccontextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

from benchmarks.processes import peak_mib
from edge.config.settings import load_config
from edge.monitor import offline
from edge.service.pipeline import stored_person
from edge.store.connection import Store
from sim.people import SyntheticPerson
from tests.support.bluez import fake_bluez, private_bus
from tests.support.rigs import Mosquitto
from tests.support.service import Service, person, publish

DAY_S, RATE_HZ = 86_400, 50
HISTORY_DAYS = next((int(word) for word in sys.argv[1:] if word.isdigit()), 40)
# The last start of a day that lies ten minutes back: a wearable's samples are stamped with now.
MORNING_S = (int(time.time()) - 4 * 3600 - 600) // DAY_S * DAY_S + 4 * 3600
LIVE_FROM_S, LIVE_UNTIL_S = MORNING_S - 60, MORNING_S + 180
EPOCH_S = {"raw": 1, "minutes": 60}
TARGETS = {
    "webhook": 'url = "http://127.0.0.1:{}/hook"\nsecret = "a-long-random-secret"',
    "apprise": 'url = "ntfy://127.0.0.1:{}/topic?mode=private"',
}
ROUTES = ("mosquitto", "embedded", "http", "bluetooth", *TARGETS)
PAGES = ("/", "/people/p1", "/people/p1/research", "/people/p1/report", "/plotly.min.js")


def family_peak_mib(pid):
    """The sum of the peaks of a process and all that it has started."""
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    children = [child for each in lists for child in each.read_text().split()]
    return peak_mib(pid) + sum(map(family_peak_mib, children))


def messages(data):
    wearer = SyntheticPerson(1)
    if data == "minutes":
        counts = wearer.epochs(LIVE_FROM_S, LIVE_UNTIL_S).counts.tolist()
        starts_s = range(LIVE_FROM_S, LIVE_UNTIL_S, 60)
        return [
            {"start": start_s, "epoch_seconds": 60, "counts": [count]}
            for start_s, count in zip(starts_s, counts, strict=True)
        ]
    xyz_g = wearer.samples(LIVE_FROM_S, LIVE_UNTIL_S, RATE_HZ).xyz_g.round(4)
    return [
        {"start": start_s, "rate_hz": RATE_HZ, "unit": "g"}
        | dict(zip("xyz", samples.T.tolist(), strict=True))
        for start_s, samples in enumerate(xyz_g.reshape(-1, RATE_HZ, 3), LIVE_FROM_S)
    ]


def fill(service, data, kept):
    """Give the store its history through the monitor, once for each kind of data and device."""
    config = load_config(service.config)
    device = config.person[0].device[0]
    path = kept / f"{data}-{device.kind}.db"
    if not path.exists():
        first_s = MORNING_S - HISTORY_DAYS * DAY_S
        history = SyntheticPerson(1).epochs(first_s, LIVE_FROM_S, EPOCH_S[data])
        with Store(path, create=True) as store:
            wearer = stored_person(config, config.person[0])
            offline.replay(store, wearer, [history], device=(device.id, device.kind))
    shutil.copy(path, service.db)


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.send_response(200)
        self.end_headers()

    def log_message(self, *_):
        pass


@asynccontextmanager
async def settings_for(route, bus_address):
    if route == "bluetooth":
        async with fake_bluez(bus_address, ["polar-verity-sense"]) as bluez:
            yield person(kind="polar", more=f'address = "{bluez.peripherals[0].address}"')
    elif route in TARGETS:
        with HTTPServer(("127.0.0.1", 0), Receiver) as server:
            threading.Thread(target=server.serve_forever, daemon=True).start()
            yield f"[[notify.{route}]]\n{TARGETS[route].format(server.server_port)}\n{person()}"
            server.shutdown()
    else:
        yield person()


def measure(service, data, route):
    """Return the peak after the refit, and then after the dashboard's pages."""

    def is_refitted():
        return service.query("SELECT 1 FROM refits WHERE end_s >= ?", MORNING_S)

    with service:
        if route == "http":
            assert all(service.post(message)[0] == 200 for message in messages(data))
        elif route != "bluetooth":
            publish(service.broker_url, messages(data))
        if route in TARGETS:
            as_json = {"Content-Type": "application/json"}
            status, answer = service.request(f"/api/targets/{route}-1/test", b"{}", as_json)
            assert status == 200, answer
        service.wait_for(is_refitted, 180)
        if data == "raw":
            service.wait_for(lambda: service.query("SELECT 1 FROM minutes WHERE mad_ug"), 240)
        fit = json.loads(service.query("SELECT fit FROM refits")[0][0])
        assert fit["models_rest_1s" if data == "raw" else "models_rest"], fit["not_yet"]
        assert service.query("SELECT count(*) FROM days") == [(HISTORY_DAYS,)]
        unseen_mib = family_peak_mib(service.process.pid)
        assert all(service.request(page)[0] == 200 for page in PAGES)
        return unseen_mib, family_peak_mib(service.process.pid)


async def main(kinds, routes, folder):
    with Mosquitto(folder / "broker") as broker, private_bus(folder) as bus_address:
        os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = bus_address
        for data, route in ((data, route) for data in kinds for route in routes):
            if (data, route) == ("minutes", "bluetooth"):
                continue
            url = broker.url if route in ("mosquitto", *TARGETS) else None
            async with settings_for(route, bus_address) as settings:
                service = Service(folder / f"{data}-{route}", url, settings)
                text = re.sub("commit_seconds.*", "", service.config.read_text())
                service.config.write_text(text)
                fill(service, data, folder)
                unseen_mib, seen_mib = await asyncio.to_thread(measure, service, data, route)
            print(f"{data}, {route}: {unseen_mib:.1f} MiB; {seen_mib:.1f} with the dashboard")


def asked(names):
    return [name for name in names if name in sys.argv[1:]] or names


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        asyncio.run(main(asked(list(EPOCH_S)), asked(ROUTES), Path(scratch)))
