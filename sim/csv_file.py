"""A synthetic person as a timestamped CSV file."""

import gzip
import lzma
from collections.abc import Callable
from datetime import datetime, tzinfo
from pathlib import Path
from typing import TextIO

from ingest.batches import EpochBatch, SampleBatch
from sim.people import SyntheticPerson

_CHUNK_S = 3600


def write_recording(
    path: Path,
    person: SyntheticPerson,
    start_s: int,
    end_s: int,
    *,
    epoch_s: int = 60,
    rate_hz: int | None = None,
    progress: Callable[[float], None] = lambda fraction: None,
) -> None:
    """Write `time,counts`, or `time,x,y,z` in g at `rate_hz`. The suffix sets the packing."""
    with _open_text(path) as file:
        file.write("time,x,y,z\n" if rate_hz else "time,counts\n")
        for at_s in range(start_s, end_s, _CHUNK_S):
            until_s = min(at_s + _CHUNK_S, end_s)
            if rate_hz:
                _write_samples(file, person.samples(at_s, until_s, rate_hz), person.zone)
            else:
                _write_epochs(file, person.epochs(at_s, until_s, epoch_s), person.zone)
            progress((until_s - start_s) / (end_s - start_s))


def _open_text(path: Path) -> TextIO:
    if path.suffix.lower() == ".gz":
        return gzip.open(path, "wt", compresslevel=4, encoding="ascii")
    if path.suffix.lower() == ".xz":
        return lzma.open(path, "wt", preset=1, encoding="ascii")
    return path.open("w", encoding="ascii")


def _write_epochs(file: TextIO, batch: EpochBatch, zone: tzinfo) -> None:
    times_s = range(batch.start_s, batch.end_s, batch.epoch_s)
    file.writelines(
        f"{datetime.fromtimestamp(at_s, zone).isoformat()},{count:.0f}\n"
        for at_s, count in zip(times_s, batch.counts.tolist(), strict=True)
    )


def _write_samples(file: TextIO, batch: SampleBatch, zone: tzinfo) -> None:
    rate_hz = int(batch.rate_hz)
    fractions = [f"{index / rate_hz:.6f}"[1:] for index in range(rate_hz)]
    for second, rows in enumerate(batch.xyz_g.reshape(-1, rate_hz, 3)):
        stamp = datetime.fromtimestamp(batch.start_s + second, zone).isoformat()
        clock, offset = stamp[:19], stamp[19:]
        file.writelines(
            f"{clock}{fraction}{offset},{x:.4f},{y:.4f},{z:.4f}\n"
            for fraction, (x, y, z) in zip(fractions, rows.tolist(), strict=True)
        )
