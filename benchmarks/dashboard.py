"""What a person's page with a year of data costs the real service, and what it does to ingest.

Usage: python -m benchmarks.dashboard

A phone posts a second of 50 Hz samples ten times a second, first alone and then while the page is
loaded again and again. Waits are wall time, from the request to the answer that follows the commit.
"""

import gzip
import itertools
import re
import statistics
import tempfile
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.processes import cpu_s, peak_mib
from edge.config.settings import load_config
from edge.monitor import offline
from edge.service.pipeline import stored_person
from edge.store.connection import Store
from sim.people import SyntheticPerson
from tests.support.service import Service

START_S, DAY_S, LOADS = 1_420_430_400, 86_400, 10
END_S = START_S + 366 * DAY_S + 6 * 3600
PAGE = "/people/p1/research?days=366"


def fill(service):
    config, person = load_config(service.config), SyntheticPerson(4)
    seconds_from_s = END_S - 8 * DAY_S
    batches = [person.epochs(START_S, seconds_from_s, 60), person.epochs(seconds_from_s, END_S, 1)]
    with Store(service.db, create=True) as store:
        stored = stored_person(config, config.person[0])
        offline.replay(store, stored, batches, device=("phone1", "native"))


def fetch(service, path):
    """Return the bytes sent, and the text."""
    request = urllib.request.Request(service.url + path, headers={"Accept-Encoding": "gzip"})
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
        body = response.read()
        return len(body), gzip.decompress(body) if response.headers["Content-Encoding"] else body


def post_until(service, seconds, is_done):
    waits_ms, noise = [], np.random.default_rng(1)
    while not is_done():
        x, y, z = noise.normal([[0], [0], [1]], 0.1, (3, 50)).round(3).tolist()
        message = {"start": next(seconds), "rate_hz": 50, "unit": "g", "x": x, "y": y, "z": z}
        began = time.monotonic()
        assert service.post(message)[0] == 200
        waits_ms.append(1000 * (time.monotonic() - began))
        time.sleep(0.1)
    return f"median {statistics.median(waits_ms):.0f} ms, longest {max(waits_ms):.0f} ms"


def post_for(service, seconds, length_s):
    until = time.monotonic() + length_s
    return post_until(service, seconds, lambda: time.monotonic() > until)


def main():
    with tempfile.TemporaryDirectory() as folder:
        service = Service(Path(folder))
        fill(service)
        with service, ThreadPoolExecutor(1) as browser:
            pid, seconds = service.process.pid, itertools.count(END_S)
            post_for(service, seconds, 15)  # past the first refit and the imports
            print(f"ingest alone: {post_for(service, seconds, 10)}; peak {peak_mib(pid):.0f} MiB")
            loads = browser.submit(lambda: [fetch(service, PAGE)[0] for _ in range(LOADS)])
            waits = post_until(service, seconds, loads.done)
            loads.result()
            print(f"ingest during {LOADS} loads: {waits}; peak {peak_mib(pid):.0f} MiB")
            others = ("?days=366", "", "/report", "/now")
            for path in (PAGE, *(f"/people/p1{each}" for each in others), "/"):
                before_s = cpu_s(pid)
                sent, text = [fetch(service, path) for _ in range(5)][-1]
                cost = f"{200 * (cpu_s(pid) - before_s):.0f} ms of CPU"
                files = set(re.findall(r'"(/static/[^"]+)"', text.decode()))
                static = sum(fetch(service, file)[0] for file in files)
                sizes = f"{sent / 1e3:.0f} kB sent, {len(text) / 1e3:.0f} kB unpacked"
                print(f"{path}: {sizes}, {static / 1e3:.0f} kB of static files, {cost}")


if __name__ == "__main__":
    main()
