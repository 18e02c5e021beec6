"""Fuzz the file readers: any input must be read or refused, never crash or warn from numpy.

Usage: python -m benchmarks.fuzz_readers CORPUS_FOLDER -max_total_time=300 -max_len=8000

Fill the folder first with `python -m tests.support.seeds CORPUS_FOLDER`, in the tests' environment.
Needs atheris, from benchmarks/requirements.txt.
"""

import contextlib
import sys
import tempfile
import warnings
from pathlib import Path
from zoneinfo import ZoneInfo

import atheris
import numpy as np

with atheris.instrument_imports(include=["ingest"]):
    from ingest.files import ReadOptions, UnreadableFile, open_recording
    from ingest.files.diary import read_diary

from edge.common.jsontext import to_json
from edge.research.epoching import describe
from ingest.batches import SampleBatch

OPTIONS = [
    ReadOptions(),
    ReadOptions(timezone=ZoneInfo("Europe/Oslo")),
    ReadOptions(rate_hz=30),
    ReadOptions(epoch_s=60, date_order="dmy"),
]
MAX_BATCHES = 50  # a few bytes of idle sleep can rightly stand for days of samples


def check(path: Path, data: bytes) -> None:
    path.write_bytes(data)
    options = OPTIONS[len(data) % len(OPTIONS)]
    with warnings.catch_warnings(action="error"):
        with contextlib.suppress(UnreadableFile):
            read_diary(path, options)
        with contextlib.suppress(UnreadableFile):
            recording, last_s = open_recording(path, options), -np.inf
            for number, batch in enumerate(recording.batches()):
                if number > MAX_BATCHES:
                    return
                if isinstance(batch, SampleBatch):
                    times_s = batch.sample_times_s()
                    assert np.isfinite(batch.xyz_g).all() and len(times_s)
                    assert (np.diff(times_s, prepend=last_s) >= 0).all()
                    last_s = times_s[-1]
            to_json(describe(recording))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        atheris.Setup(sys.argv, lambda data: check(Path(folder) / "input", data))
        atheris.Fuzz()


if __name__ == "__main__":
    main()
