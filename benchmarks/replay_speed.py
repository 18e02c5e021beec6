"""Time of `boutwatch replay FILE --db PATH` on two years of minutes, beside other checkouts.

Usage: python -m benchmarks.replay_speed [--real RECORDING] [--runs N] [CHECKOUT ...]

The minutes are a synthetic person's, and RECORDING's whole days over and over. A CHECKOUT is a
folder with another version, as `git archive COMMIT | tar x` leaves it. Each run is a new process
and a new store. The versions take turns, and the quickest run of each counts.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from analytics.epochs import regroup
from ingest.files import ReadOptions, open_recording

DAYS = 730
HERE = Path(__file__).resolve().parents[1]


def boutwatch(checkout: Path, *arguments: object) -> tuple[float, float, str]:
    """Return the CPU seconds, the elapsed seconds and the output."""
    began, began_s = os.times(), time.monotonic()
    output = subprocess.check_output(
        [sys.executable, "-m", "edge", *map(str, arguments)],
        cwd=checkout,
        env=os.environ | {"PYTHONPATH": str(checkout)},
        text=True,
    )
    return sum(os.times()[2:4]) - sum(began[2:4]), time.monotonic() - began_s, output


def write_repeated(recording: Path, out: Path) -> None:
    (batch,) = open_recording(recording, ReadOptions()).batches()
    start_s, minutes = regroup(batch.start_s, batch.epoch_s, batch.counts, 60)
    minutes = np.resize(minutes[: len(minutes) // 1440 * 1440], DAYS * 1440)
    times = (start_s + 60 * np.arange(len(minutes))).astype("datetime64[s]").astype(str)
    rows = zip(times.tolist(), minutes.tolist(), strict=True)
    lines = (f"{at}+00:00,{count:g}\n" for at, count in rows if not np.isnan(count))
    out.write_text("time,counts\n" + "".join(lines))


def compare(file: Path, flags: list[str], checkouts: list[Path], runs: int) -> None:
    found = {checkout: [] for checkout in checkouts}
    for _ in range(runs):
        for checkout in checkouts:
            with tempfile.TemporaryDirectory() as folder:
                command = ("replay", file, "--db", Path(folder, "store.db"), "--json", *flags)
                found[checkout].append(boutwatch(checkout, *command))
    for checkout in checkouts:
        cpu_s, elapsed_s, output = min(found[checkout])
        print(
            f"| {' '.join([file.stem, *flags])} | {checkout.name} | {cpu_s:.2f} | {elapsed_s:.2f} "
            f"| {min(found[HERE])[0] / cpu_s:.2f} | {json.loads(output)['valid_days']} |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("checkouts", nargs="*", type=Path)
    parser.add_argument("--real", type=Path, help="a recording with epochs of 60 s or less")
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    checkouts = [HERE, *(path.resolve() for path in arguments.checkouts)]
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, "synthetic.csv")]
        boutwatch(HERE, "simulate", "stable", "--days", DAYS, "--out", files[0])
        if arguments.real:
            files.append(Path(folder, "real.csv"))
            write_repeated(arguments.real, files[1])
        print("| Minutes | Checkout | CPU, s | Elapsed, s | Ours over its CPU | Valid days |")
        for file in files:
            for flags in ([], ["--alerts-only"]):
                compare(file, flags, checkouts, arguments.runs)


if __name__ == "__main__":
    main()
