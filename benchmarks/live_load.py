"""Many people through Mosquitto: CPU beside a bare subscriber, memory, writes and loss.

Usage: python -m benchmarks.live_load PEOPLE [MINUTES]
       python -m benchmarks.live_load limit

Everyone has eight days of 1 s epochs behind them, which takes 2 MB of disk each. The run has two
equal halves, and the hourly refits fall in the second. It begins with an empty write-ahead log,
which fills once in the default length; a shorter run leaves out the writes of emptying it.
"""

import subprocess
import sys
import time
from urllib.parse import urlsplit

import numpy as np

from benchmarks.live_rig import (
    DAY_S,
    MORNING_S,
    PARTS,
    everyone,
    gateway,
    lost_seconds,
    stream,
    wait_until_stored,
)
from benchmarks.processes import cpu_s, peak_mib, written_bytes
from edge.config.settings import MAX_PEOPLE

HOUR_S = MORNING_S + 9 * 3600
WARM_UP_S = 120  # whole minutes: one that the history has begun takes no other kind of epochs


def ward(people_count, minutes=32):
    half_s = minutes // 2 * 60
    start_s, seconds = HOUR_S - half_s - WARM_UP_S - 60, WARM_UP_S + 2 * half_s + 60
    ids, settings = everyone(people_count)
    with gateway(settings, start_s) as service:
        pid, port = service.process.pid, urlsplit(service.broker_url).port

        def are_refitted(at_s):
            sql = "SELECT count(*) FROM refits WHERE end_s >= ?"
            return service.query(sql, at_s) == [(people_count,)]

        service.wait_for(lambda: time.sleep(1) or are_refitted(0), 3600)
        start_up_s, marks, lags_s = cpu_s(pid), [], []

        def each_second(second):
            if second == WARM_UP_S - 10:
                service.query("PRAGMA wal_checkpoint(RESTART)")
            if second >= WARM_UP_S and (second - WARM_UP_S) % half_s == 0:
                marks.append((cpu_s(pid), cpu_s(bare.pid), written_bytes(pid)))
            if second % 7 == 0:
                oldest_s = service.query("SELECT min(newest_s) FROM sources")[0][0]
                lags_s.append(start_s + second - oldest_s)

        with subprocess.Popen([*PARTS, "subscribe", str(port)]) as bare:
            try:
                time.sleep(3)
                stream(service.broker_url, ids, start_s, seconds, each_second)
            finally:
                bare.terminate()
        assert are_refitted(HOUR_S), "the refits did not finish; give it more minutes"
        wait_until_stored(service, people_count, start_s + seconds)
        first, second = np.diff(marks[:3], axis=0)
        pace = second[1] / first[1]  # the machine's own changes, by the bare subscriber
        steady = first[0] * (1 + pace) / (2 * half_s)
        refits = (second[0] - first[0] * pace) / 3600
        theirs, written = (first + second)[1:] / (2 * half_s)
        print(
            f"{people_count} people: {steady:.1%} of a core, and {refits:.1%} for hourly refits; "
            f"the bare subscriber {theirs:.1%}; {(steady + refits) / theirs:.2f} times\n"
            f"{written * DAY_S / people_count / 1e6:.1f} MB written a day each; "
            f"{peak_mib(pid):.0f} MiB; {start_up_s:.0f} CPU-s to start and refit all; "
            f"{lost_seconds(service, people_count, start_s, start_s + seconds)} seconds lost; "
            f"the store was {max(lags_s)} s behind at most"
        )


def limit(people_count=MAX_PEOPLE, seconds=80):
    """Raise the rate by steps, until the store is not up to date soon after a step's end."""
    ids, settings = everyone(people_count)
    with gateway(settings) as service:
        start_s = HOUR_S + 60
        for speed in (1, 1.25, 1.5, 2, 2.5, 3, 4):
            end_s, began = start_s + int(seconds * speed), time.monotonic()
            before_s = cpu_s(service.process.pid)
            stream(service.broker_url, ids, start_s, end_s - start_s, speed=speed)
            share = (cpu_s(service.process.pid) - before_s) / (time.monotonic() - began)
            wait_until_stored(service, people_count, end_s)
            late_s = time.monotonic() - began - seconds
            print(
                f"{people_count * speed:.0f} messages a second: {share:.0%} of a core; all stored "
                f"{late_s:.0f} s after the last; "
                f"{lost_seconds(service, people_count, start_s, end_s)} seconds lost",
                flush=True,
            )
            if late_s > 20:
                return
            start_s = end_s


if __name__ == "__main__":
    if sys.argv[1] == "limit":
        limit()
    else:
        ward(*map(int, sys.argv[1:]))
