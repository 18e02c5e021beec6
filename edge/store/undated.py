"""Samples that a decoder has yet to date, kept so that their messages may be acknowledged."""

from collections.abc import Sequence

import numpy as np

from edge.store.connection import Store
from ingest.batches import Undated, UndatedSample


def keep(store: Store, source_id: int, news: Sequence[Undated]) -> None:
    samples: list[UndatedSample] = []
    for each in news:
        if each.is_all:
            store.execute("DELETE FROM undated_samples WHERE source = ?", (source_id,))
            samples = []
        samples += each.samples
    if samples:
        row = (source_id, np.array(samples, "<f8").tobytes())
        store.execute("INSERT INTO undated_samples VALUES (NULL, ?, ?)", row)


def kept(store: Store, source_id: int) -> list[UndatedSample]:
    sql = "SELECT samples FROM undated_samples WHERE source = ? ORDER BY id"
    packed = b"".join(samples for (samples,) in store.execute(sql, (source_id,)))
    return [UndatedSample(*row) for row in np.frombuffer(packed, "<f8").reshape(-1, 5).tolist()]
