"""Epochs that were read from a file, and wait for the monitor to store them.

Any process may add to the queue. Only the store's one monitor takes from it.
"""

import io
import zlib
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from analytics.epochs import magnitude
from edge.store.connection import Store
from ingest.batches import EpochBatch

_OF_PERSON = "source IN (SELECT id FROM sources WHERE person = ?)"


class Piece(NamedTuple):
    """`packed` is a deflated .npy with a row for each channel, and one for the word on wear."""

    start_s: int
    epoch_s: int
    is_past: bool
    packed: bytes


def as_piece(batch: EpochBatch) -> Piece:
    channels = [batch.counts] if batch.axes is None else list(batch.axes.T)
    worn = np.full(len(batch.counts), np.nan) if batch.worn is None else batch.worn
    file = io.BytesIO()
    np.save(file, np.array([*channels, worn]), allow_pickle=False)
    return Piece(batch.start_s, batch.epoch_s, batch.replayed, zlib.compress(file.getvalue(), 1))


def put(store: Store, source_id: int, pieces: Iterable[Piece]) -> None:
    sql = "INSERT INTO import_queue VALUES (NULL, ?, ?, ?, ?, ?)"
    store.execute_many(sql, ((source_id, *piece) for piece in pieces))


def length(store: Store, person_id: str) -> int:
    return int(store.value(f"SELECT count(*) FROM import_queue WHERE {_OF_PERSON}", (person_id,)))


def people_waiting(store: Store) -> set[str]:
    sql = "SELECT person FROM sources WHERE id IN (SELECT source FROM import_queue)"
    return {person_id for (person_id,) in store.execute(sql)}


def pop(store: Store, person_id: str) -> tuple[int, EpochBatch] | None:
    """Take out a person's first piece, and return it with the id of its source."""
    sql = f"SELECT * FROM import_queue WHERE {_OF_PERSON} ORDER BY id LIMIT 1"
    if (row := store.execute(sql, (person_id,)).fetchone()) is None:
        return None
    piece_id, source_id, start_s, epoch_s, is_past, packed = row
    store.execute("DELETE FROM import_queue WHERE id = ?", (piece_id,))
    rows = np.load(io.BytesIO(zlib.decompress(packed)), allow_pickle=False)
    axes = rows[:-1].T if len(rows) > 2 else None
    counts = rows[0] if axes is None else magnitude(axes)
    return source_id, EpochBatch(start_s, epoch_s, counts, axes, bool(is_past), rows[-1])


def clear(store: Store, person_id: str) -> None:
    store.execute(f"DELETE FROM import_queue WHERE {_OF_PERSON}", (person_id,))
