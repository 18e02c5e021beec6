"""Years of a Fitbit export into a running service, while live data keeps arriving.

Usage: python -m benchmarks.import_history [--years 3] [--keep FILE.zip]

The export is synthetic, and laid out and as large as a real one: a heart rate every 8 s, and ten
files a day. The same person's phone sends a second of samples five times a second throughout.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import threading
import time
import zipfile
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from benchmarks.processes import cpu_s, peak_mib
from ingest.native import encode
from sim.people import SyntheticPerson
from tests.support.exports import RESTING_KCAL
from tests.support.service import Service, person

ZONE = ZoneInfo("Europe/Oslo")
FOLDER = "Takeout/Fitbit/Global Export Data"
ROW = '{\n  "dateTime" : "%s",\n  "value" : %s\n}'
PULSE = '{\n    "bpm" : %d,\n    "confidence" : 2\n  }'
# A small process stands between, as a child would inherit this process's peak memory.
MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_maxrss / 1024, used.ru_utime + used.ru_stime, file=sys.stderr)
"""


def write_export(path: Path, days: int) -> None:
    first = datetime.combine(datetime.now(UTC) - timedelta(days + 1), datetime.min.time(), UTC)
    start_s, rng = int(first.timestamp()), np.random.default_rng(0)
    counts = SyntheticPerson(1).epochs(start_s, start_s + days * 86_400).counts
    met = (1 + counts / counts.mean() / 2).round(1)
    steps = np.where(met >= 2.4, (met * 15).clip(max=180), 0).astype(int)
    pulses = ",".join(
        ROW % (f"DATE {s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}", PULSE % rng.integers(55, 99))
        for s in range(0, 86_400, 8)
    )

    def rows(minutes, zone, values):
        times = (datetime.fromtimestamp(start_s + 60 * m, zone) for m in minutes)
        pairs = zip(times, values, strict=True)
        return f"[{','.join(ROW % (f'{t:%m/%d/%y %H:%M:%S}', json.dumps(v)) for t, v in pairs)}]"

    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("Takeout/Fitbit/Your Profile/Profile.csv", f"id,timezone\n1,{ZONE}\n")
        for day in range(days):
            date = (first + timedelta(day)).date()
            text = pulses.replace("DATE", f"{date:%m/%d/%y}")
            archive.writestr(f"{FOLDER}/heart_rate-{date}.json", f"[{text}]")
            for other in range(9):
                archive.writestr(f"Takeout/Fitbit/Other {other}/{date}.csv", "timestamp,value\n")
            if day % 30 == 0:
                month = range(1440 * day, min(1440 * (day + 30), len(met)))
                calories = [f"{met[m] * RESTING_KCAL:.2f}" for m in month]
                archive.writestr(f"{FOLDER}/calories-{date}.json", rows(month, ZONE, calories))
                kept = [m for m in month if steps[m] or m % 2]
                walked = [str(steps[m]) for m in kept]
                archive.writestr(f"{FOLDER}/steps-{date}.json", rows(kept, UTC, walked))


def send_live(service: Service, done: threading.Event, waits_s: list[float]) -> None:
    wearer, start_s = SyntheticPerson(2), int(time.time()) - 3600
    while not done.wait(0.2):
        at_s = start_s + len(waits_s)
        message, began_s = encode(wearer.samples(at_s, at_s + 1)), time.monotonic()
        assert service.post(message)[0] == 200
        waits_s.append(time.monotonic() - began_s)


def measure(export: Path, folder: Path) -> None:
    band = '[[person.device]]\nid = "band"\nkind = "native"\nsignal = "met"'
    with Service(folder, settings=person(timezone=ZONE.key, more=band)) as service:
        done, waits_s, pid = threading.Event(), [], service.process.pid
        sender = threading.Thread(target=send_live, args=(service, done, waits_s))
        sender.start()
        service.wait_for(lambda: waits_s)
        command = [sys.executable, "-S", "-c", MEASURE, *service.command, "import", str(export)]
        command += ["--person", "p1", "--device", "band", "--config", str(service.config), "--json"]
        try:
            for label in ("first", "again"):
                began_s, before_s, sent = time.monotonic(), cpu_s(pid), len(waits_s)
                result = subprocess.run(command, capture_output=True, text=True, check=True)
                wall_s, imported = time.monotonic() - began_s, json.loads(result.stdout)
                own_mib, own_s = map(float, result.stderr.split()[-2:])
                assert sender.is_alive()
                print(
                    f"{label}: {imported['new_minutes']:,} new minutes, "
                    f"{imported['valid_days']:,} valid days in {wall_s:.0f} s; "
                    f"command {own_s:.0f} s of CPU and {own_mib:.0f} MiB, "
                    f"service {cpu_s(pid) - before_s:.0f} s and {peak_mib(pid):.0f} MiB; "
                    f"{len(waits_s) - sent} live messages stored after "
                    f"{statistics.median(waits_s[sent:]):.2f} s (median), "
                    f"{max(waits_s[sent:]):.2f} s at most"
                )
        finally:
            done.set()
            sender.join()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=float, default=3)
    parser.add_argument("--keep", type=Path, help="write the export here, or use the one there")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        export = arguments.keep or Path(folder) / "takeout.zip"
        if not export.exists():
            write_export(export, round(365.25 * arguments.years))
        with zipfile.ZipFile(export) as archive:
            sizes = [member.file_size for member in archive.infolist()]
        print(f"{len(sizes):,} files, {sum(sizes) / 1e9:.2f} GB unpacked", flush=True)
        measure(export, Path(folder) / "gateway")


if __name__ == "__main__":
    main()
