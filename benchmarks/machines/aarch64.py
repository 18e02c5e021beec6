"""Count the golden recordings on emulated 64-bit ARM, from the wheels that a Pi would install.

Usage: make check-aarch64 [GOLDEN=FOLDER]
"""

import io
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np

from ingest.files import ReadOptions, open_recording

PAIRS = [  # raw samples, their flags, and ActiLife's counts
    ("a_100hz.gt3x", "--epoch 5", "a_5s.agd", ReadOptions()),
    ("b_100hz_raw.csv.xz", "--epoch 1 --rate 100", "b_1s_counts.csv", ReadOptions(epoch_s=1)),
    ("c_90hz_lfe.gt3x", "--epoch 1 --low-frequency-extension", "c_1s_lfe.agd", ReadOptions()),
]


def main(machines: Path, golden: Path) -> bool:
    tree, site = machines / "debian-arm64", machines / "site-arm64"
    shutil.rmtree(site, ignore_errors=True)
    for wheel in (machines / "wheels-arm64").glob("*.whl"):
        with zipfile.ZipFile(wheel) as archive:
            archive.extractall(site)

    def python(*arguments: str | Path) -> str:
        command = ["qemu-aarch64-static", "-L", tree, tree / "usr/bin/python3.11", "-E", *arguments]
        return subprocess.check_output(command, cwd=site, text=True)

    machine = python("-c", "import platform; print(platform.machine())").strip()
    print(f"Python says that it runs on {machine}.", flush=True)
    all_equal = machine == "aarch64"
    for raw, flags, counted, options in PAIRS:
        table = io.StringIO(python("-m", "edge", "epochs", golden / raw, *flags.split()))
        ours = np.loadtxt(table, delimiter=",", skiprows=1, usecols=(2, 3, 4))
        theirs = np.vstack([b.axes for b in open_recording(golden / counted, options).batches()])
        equal = int((ours == theirs).all(axis=1).sum())
        print(f"{raw}: {equal} of {len(theirs)} epochs equal ActiLife's on all axes.", flush=True)
        all_equal &= equal == len(theirs) > 0
    return all_equal


if __name__ == "__main__":
    sys.exit(not main(*(Path(argument).absolute() for argument in sys.argv[1:])))
