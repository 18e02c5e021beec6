"""Cuts a long message into pieces that are each quick to store."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from ingest.batches import EpochBatch, Reading, SampleBatch
from ingest.limits import GAP_S

# Each takes about a quarter of a second.
PIECE_SAMPLE_S, PIECE_GAPS, PIECE_MINUTES = 3600, 250, 3600


def in_pieces(readings: Iterable[Reading]) -> list[list[Reading]]:
    """Return the readings in order, as one piece unless a batch is long."""
    pieces: list[list[Reading]] = [[]]
    for reading in readings:
        first, *more = _cut(reading)
        pieces[-1].append(first)
        pieces += ([part] for part in more)
    return pieces


def _cut(reading: Reading) -> Iterator[Reading]:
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
