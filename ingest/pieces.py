"""Cuts long messages and joins short ones, into pieces that are each quick to store."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ingest.batches import Batch, EpochBatch, SampleBatch, ToStore
from ingest.limits import GAP_S

# Each takes about a quarter of a second.
PIECE_SAMPLE_S, PIECE_GAPS, PIECE_MINUTES = 3600, 250, 3600
MOST_JOINED_S = 300
_LEAST_STEP_S = 1 / 240  # counting takes closer samples of two batches for a repeat


def in_pieces(readings: Iterable[ToStore]) -> list[list[ToStore]]:
    """Return the readings in order, as one piece unless a batch is long."""
    pieces: list[list[ToStore]] = [[]]
    for reading in readings:
        first, *more = _cut(reading)
        pieces[-1].append(first)
        pieces += ([part] for part in more)
    return pieces


def _cut(reading: ToStore) -> Iterator[ToStore]:
    if isinstance(reading, SampleBatch) and reading.end_s - reading.start_s > PIECE_GAPS * GAP_S:
        times_s = reading.sample_times_s()
        steps_s = np.diff(times_s, prepend=times_s[0])
        work = np.cumsum(np.where(steps_s > GAP_S, 1 / PIECE_GAPS, steps_s / PIECE_SAMPLE_S))
        starts = np.flatnonzero(np.diff(work // 1, prepend=-1)).tolist()
        yield from (reading.part(first, end) for first, end in pairwise([*starts, len(times_s)]))
    elif isinstance(reading, EpochBatch) and reading.epoch_s < 60:  # packed minute by minute
        size = PIECE_MINUTES * 60 // reading.epoch_s
        yield from (reading.part(at, at + size) for at in range(0, len(reading.counts) or 1, size))
    else:
        yield reading


def joined(batches: Iterable[Batch]) -> Iterator[Batch]:
    """Make one batch of each run that follows on without a gap. Its epochs are the same."""
    run: list[Batch] = []
    for batch in batches:
        if run and not (batch.end_s - run[0].start_s <= MOST_JOINED_S and _follows(run[-1], batch)):
            yield _as_one(run)
            run = []
        run.append(batch)
    if run:
        yield _as_one(run)


def _follows(earlier: Batch, later: Batch) -> bool:
    if _form(earlier) != _form(later):
        return False
    if isinstance(earlier, EpochBatch) or isinstance(later, EpochBatch):
        return later.start_s == earlier.end_s
    # A gap starts a filter at its own batch's rate, which a joined batch would not have.
    if (times_s := later.times_s) is not None and (np.diff(times_s) > GAP_S).any():
        return False
    return _LEAST_STEP_S < later.start_s - earlier.end_s + 1 / earlier.rate_hz < 0.9 * GAP_S


def _form(batch: Batch) -> tuple[object, ...]:
    if isinstance(batch, SampleBatch):
        return batch.replayed, batch.has_gravity, batch.sensor
    return batch.replayed, batch.signal, batch.epoch_s, batch.axes is None, batch.worn is None


def _as_one(run: list[Any]) -> Batch:
    first: Batch = run[0]
    if len(run) == 1:
        return first
    if isinstance(first, SampleBatch):
        times_s = np.concatenate([batch.sample_times_s() for batch in run])
        return replace(first, xyz_g=np.concatenate([b.xyz_g for b in run]), times_s=times_s)
    columns: dict[str, Any] = {
        name: np.concatenate([getattr(batch, name) for batch in run])
        for name in ("counts", "axes", "worn")
        if getattr(first, name) is not None
    }
    return replace(first, **columns)
