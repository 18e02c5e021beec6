"""A simulated year of 1 s epochs beside a month, and the store's growth with raw samples.

Usage: python -m benchmarks.long_run [year] [size] [RECORDING]

Days go over HTTP into the real service. RECORDING is a real one of 1 s epochs, for `size`.
"""

import statistics
import sys
import tempfile
import time
from datetime import UTC
from pathlib import Path

from alerts.verdict import Settings
from benchmarks.processes import cpu_s, peak_mib
from edge.monitor import offline
from edge.research.epoching import read_epochs
from edge.store import days
from edge.store.connection import Store
from ingest.native import encode
from sim.people import SyntheticPerson
from sim.replay import cut
from tests.support.service import Service

DAY_S, START_S = 86_400, 1_420_430_400
MEASURED_DAYS = 14


def live_days(service, first, end):
    for day in range(first, end):
        end_s = START_S + (day + 1) * DAY_S
        for piece in cut(SyntheticPerson(1).epochs(end_s - DAY_S, end_s, 1), 3600):
            assert service.post(encode(piece))[0] == 200
    service.wait_for(lambda: service.query("SELECT end_s FROM refits") == [(end_s,)], 600)


def restart_s(service):
    """CPU time from the start until the window is filled and refitted."""
    service.stop()
    with Store(service.db) as store:
        store.execute("DELETE FROM refits")
    service.start()
    service.wait_for(lambda: service.query("SELECT end_s FROM refits"))
    return cpu_s(service.process.pid)


def year():
    for length in (30, 365):
        with tempfile.TemporaryDirectory() as folder, Service(Path(folder)) as service:
            pid = service.process.pid
            live_days(service, 0, length - MEASURED_DAYS)
            each_s = []
            for day in range(length - MEASURED_DAYS, length):
                before_s = cpu_s(pid)
                live_days(service, day, day + 1)
                time.sleep(0.2)
                each_s.append(cpu_s(pid) - before_s)
            memory_mib = peak_mib(pid)
            print(
                f"{length} days: {memory_mib:.0f} MiB; {statistics.median(each_s):.2f} s of CPU a "
                f"day; restart {min(restart_s(service) for _ in range(5)):.2f} s; "
                f"store {service.db.stat().st_size / 1e6:.1f} MB"
            )


def grown_kb(batches):
    """Return the growth of a store for each whole day's worth of wear."""
    with Store(None) as store:
        pages = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        empty = store.value(pages)
        offline.replay(store, offline.replayed_person("p", UTC, Settings()), batches)
        worn_days = sum(day.worn_minutes for day in days.days_of(store, "p")) / 1440
        return (store.value(pages) - empty) / worn_days / 1000


def size(recording=None):
    starts = range(START_S, START_S + 4 * DAY_S, 600)
    raw = (SyntheticPerson(1).samples(start_s, start_s + 600) for start_s in starts)
    print(f"Store, raw samples (three axes, seven metrics): {grown_kb(raw):.0f} kB a person-day")
    if recording:
        pieces = cut(read_epochs(recording).batch, 3600)
        print(f"Store, {Path(recording).name}: {grown_kb(pieces):.0f} kB a worn day")


if __name__ == "__main__":
    chosen = {"year", "size"} & set(sys.argv) or {"year", "size"}
    if "size" in chosen:
        size(*(argument for argument in sys.argv[1:] if argument not in chosen))
    if "year" in chosen:
        year()
