"""From raw CSV to counts: CPU time beside pandas with agcounts, and memory on a week.

Usage: python -m benchmarks.read_speed [--hours 2] [--days 7]

Needs the packages in benchmarks/requirements.txt, and 0.4 GB of temporary space for each day.
The samples are synthetic, in steps of 1/256 g, and printed as ActiLife prints them.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

RATE_HZ = 100
ROUNDS = 3
HEADER = f"""\
------------ Data File Created By ActiGraph GT3X+ date format M/d/yyyy at {RATE_HZ} Hz -----------
Serial Number: SYNTHETIC
Start Time 00:00:00
Start Date 1/1/2026
Epoch Period (hh:mm:ss) 00:00:00
Download Time 00:00:00
Download Date 1/31/2026
Current Memory Address: 0
Current Battery Voltage: 4.18     Mode = 12
--------------------------------------------------
"""
AXES = ["Accelerometer X", "Accelerometer Y", "Accelerometer Z"]


def hour_of_rows() -> list[str]:
    rng = np.random.default_rng(0)
    time_s = np.arange(3600 * RATE_HZ)[:, None] / RATE_HZ
    strength_g = np.repeat(rng.exponential(0.15, (360, 3)), 10 * RATE_HZ, axis=0)
    xyz_g = strength_g * np.sin(2 * np.pi * time_s * [0.9, 1.3, 2.1]) + [-0.17, 0.9, 0.4]
    steps = np.rint(256 * rng.normal(xyz_g, 0.01))
    return [f"{x:g},{y:g},{z:g}\r\n" for x, y, z in (steps / 256).round(3).tolist()]


def write_csv(path: Path, hours: int, *, with_times: bool) -> None:
    rows = hour_of_rows()
    if with_times:
        rows = [
            f"DAY_HOUR:{n // 6000:02}:{n % 6000 / 100:06.3f},{row}" for n, row in enumerate(rows)
        ]
    text = "".join(rows)
    with path.open("w", newline="") as file:
        file.write(HEADER + ",".join(["Timestamp"] * with_times + AXES) + "\r\n")
        for hour in range(hours):
            file.write(text.replace("DAY_HOUR", f"1/{1 + hour // 24}/2026 {hour % 24:02}"))


def race(path: Path) -> str:
    import pandas as pd
    from agcounts.extract import get_counts

    from edge.research.epoching import read_epochs

    def samples() -> np.ndarray:
        return pd.read_csv(path, skiprows=10, usecols=AXES).to_numpy()

    sides = (
        lambda: read_epochs(path).batch.axes,
        lambda: get_counts(samples(), freq=RATE_HZ, epoch=1),
    )
    best_s = [np.inf, np.inf]
    for _ in range(ROUNDS):
        for side, work in enumerate(sides):
            began_s = time.process_time()
            work()
            best_s[side] = min(best_s[side], time.process_time() - began_s)
    # We undo the printing to three decimals, so the peer is given the same steps to compare.
    theirs = get_counts(np.rint(samples() * 256) / 256, freq=RATE_HZ, epoch=1)
    equal = (sides[0]() == theirs).mean()
    return (
        f"ours {best_s[0]:.2f} s, pandas and agcounts {best_s[1]:.2f} s: "
        f"{best_s[1] / best_s[0]:.1f} times as fast; {equal:.2%} of counts equal"
    )


def footprint(path: Path) -> str:
    with tempfile.TemporaryFile() as output:
        # A small process stands between, as a child would inherit this process's peak memory.
        command = [sys.executable, "-m", "edge", "epochs", str(path)]
        done = subprocess.run(
            [sys.executable, "-S", "-c", _MEASURE, *command],
            stdout=output,
            stderr=subprocess.PIPE,
            text=True,
            check=True,
        )
        output.seek(0)
        minutes = sum(1 for _ in output) - 1
    return f"{path.stat().st_size / 1e9:.2f} GB, {minutes:,} minutes: {done.stderr.strip()}"


_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(f"{used.ru_maxrss / 1024:.0f} MiB, {used.ru_utime + used.ru_stime:.0f} s", file=sys.stderr)
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=2, help="length of the race; 0 for none")
    parser.add_argument("--days", type=int, default=7, help="length for memory; 0 for none")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "raw.csv"
        for measure, hours in ((race, arguments.hours), (footprint, 24 * arguments.days)):
            for with_times in (False, True) if hours else ():
                write_csv(path, hours, with_times=with_times)
                label = f"{hours} h {'with' if with_times else 'without'} times"
                print(f"{label}: {measure(path)}", flush=True)


if __name__ == "__main__":
    main()
