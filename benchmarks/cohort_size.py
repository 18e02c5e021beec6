"""CPU time and peak memory of `boutwatch cohort`, by the number and length of its recordings.

Usage: python -m benchmarks.cohort_size GROUPS LONG

GROUPS is a cohort's list, whose recordings are linked under more names to make a larger one. LONG
is a recording of months. Each row is one process with --jobs 1, from its start to its JSON.
"""

import csv
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def linked(folder: Path, members: list[tuple[Path, str]]) -> Path:
    folder.mkdir()
    with (folder / "groups.csv").open("w") as file:
        table = csv.writer(file)
        table.writerow(("file", "group"))
        for place, (path, group) in enumerate(members):
            (folder / f"{place}-{path.name}").symlink_to(path.resolve())
            table.writerow((f"{place}-{path.name}", group))
    return folder / "groups.csv"


def measure(work: str, groups: Path) -> None:
    keep, count = groups.with_name("kept"), len(groups.read_text().splitlines()) - 1
    flags = ["--jobs", "1", "--json", "--keep", keep]
    began_s = time.monotonic()
    process = subprocess.Popen(
        [sys.executable, "-m", "edge", "cohort", groups, *flags],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status or len(list(keep.iterdir())) != count:
        sys.exit(f"{work}: not every recording was analyzed")
    cpu_s, wall_s = usage.ru_utime + usage.ru_stime, time.monotonic() - began_s
    print(
        f"| {count} {work} | {cpu_s:.1f} | {cpu_s / count:.3f} | {wall_s:.0f} "
        f"| {usage.ru_maxrss / 1024:.0f} |",
        flush=True,
    )


def main(groups: Path, long: Path) -> None:
    with groups.open() as file:
        members = [(groups.parent / row["file"], row["group"]) for row in csv.DictReader(file)]
    print("| Recordings | CPU, s | Each, s | Wall, s | MiB |\n" + "|---" * 5 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        measure("of the list", linked(Path(scratch, "once"), members))
        large = linked(Path(scratch, "large"), members * 10)
        measure("of the list", large)
        measure("again, from --keep", large)
        for count in (1, 20):
            measure("long", linked(Path(scratch, f"long{count}"), [(long, "all")] * count))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
