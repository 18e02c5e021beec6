"""Stored epochs."""

import math
from collections.abc import Iterable
from itertools import chain

import numpy as np

from analytics.arrays import Floats
from analytics.epochs import magnitude
from edge.store.connection import Store
from edge.store.packing import pack, unpack, unpack_alike
from edge.store.people import Source
from ingest.signals import SIGNALS

_UNPACKED_MINUTES = 240  # at a time, which bounds the memory
_SPAN = "source = ? AND start_s >= ? AND start_s < ?"
# Each metric's column, and how many of the column's units make one of the metric's.
_METRICS = {
    "pim": ("pim_mg_s", 1e3),
    "zcm": ("zcm", 1),
    "tat": ("tat_ms", 1e3),
    "mad": ("mad_ug", 1e6),
    "enmo": ("enmo_ug", 1e6),
    "hfen": ("hfen_ug", 1e6),
    "ai": ("ai_ug", 1e6),
}
# Sixty rows to a statement take a third of the time of one each. SQLite takes NaN for NULL.
_ADD_HOUR = (
    "INSERT INTO minutes (source, start_s, counts) SELECT ?, ? + column1, column2 "
    f"FROM (VALUES {','.join(f'({at_s}, ?)' for at_s in range(0, 3600, 60))}) "
    "WHERE column2 IS NOT NULL "
    "ON CONFLICT DO UPDATE SET counts = excluded.counts WHERE counts IS NULL"
)


def add_minutes(store: Store, source_id: int, start_s: int, counts: Floats) -> bool:
    """Store the minutes that are not stored yet, and return whether there were any."""
    hours = np.append(counts, np.full(-len(counts) % 60, np.nan)).reshape(-1, 60)
    rows = ((source_id, start_s + 3600 * n, *hour.tolist()) for n, hour in enumerate(hours))
    return store.execute_many(_ADD_HOUR, rows) > 0


def set_minutes(store: Store, source_id: int, minutes: Iterable[tuple[int, float]]) -> None:
    """Store (start, counts) pairs that were summed from short epochs, over any earlier sums."""
    store.execute_many(
        "INSERT INTO minutes (source, start_s, counts) VALUES (?, ?, ?) "
        "ON CONFLICT DO UPDATE SET counts = excluded.counts",
        ((source_id, *minute) for minute in minutes),
    )


def add_wear(store: Store, source_id: int, minutes: Iterable[tuple[int, float]]) -> bool:
    """Store (start, worn) pairs, and return whether any was news. Not worn outweighs worn."""
    sql = (
        "INSERT INTO minutes (source, start_s, worn) VALUES (?, ?, ?3) "
        "ON CONFLICT DO UPDATE SET worn = ?3 WHERE worn IS NULL OR worn > ?3"
    )
    return store.execute_many(sql, ((source_id, *minute) for minute in minutes)) > 0


def add_metrics(store: Store, source_id: int, start_s: int, metrics: dict[str, float]) -> bool:
    """Store a minute's metrics unless it has them, and return whether it had none."""
    row = {
        column: round(metrics[name] * scale) if math.isfinite(metrics[name]) else None
        for name, (column, scale) in _METRICS.items()
    }
    cursor = store.execute(
        f"INSERT INTO minutes (source, start_s, {','.join(row)}) VALUES (?, ?{', ?' * len(row)}) "
        f"ON CONFLICT DO UPDATE SET {','.join(f'{key} = excluded.{key}' for key in row)} "
        "WHERE pim_mg_s IS NULL",
        (source_id, start_s, *row.values()),
    )
    return cursor.rowcount > 0


def read_minutes(
    store: Store, source_id: int, start_s: int, end_s: int, metric: str = "counts"
) -> Floats:
    """Return a value for each minute of a span of whole minutes, with NaN for missing."""
    column, scale = _METRICS.get(metric, ("counts", 1))
    return _read(store, source_id, start_s, end_s, column) / scale


def _read(store: Store, source_id: int, start_s: int, end_s: int, column: str) -> Floats:
    cursor = store.execute(
        f"SELECT start_s, {column} FROM minutes WHERE {_SPAN} AND {column} IS NOT NULL",
        (source_id, start_s, end_s),
    )
    rows = np.fromiter(chain.from_iterable(cursor), np.float64).reshape(-1, 2)
    minutes = np.full((end_s - start_s) // 60, np.nan)
    minutes[(rows[:, 0].astype(np.int64) - start_s) // 60] = rows[:, 1]
    return minutes


def read_activity(store: Store, source: Source, start_s: int, end_s: int) -> Floats:
    """Return the minutes as they are judged: in the source's metric, and zero at rest."""
    values = read_minutes(store, source.id, start_s, end_s, source.metric)
    return SIGNALS[source.signal].above_rest(values)


def read_minutes_and_wear(
    store: Store, source_id: int, start_s: int, end_s: int
) -> tuple[Floats, Floats]:
    """Return each minute's value as given, and the device's word on wear. NaN is none."""
    return read_minutes(store, source_id, start_s, end_s), _read(
        store, source_id, start_s, end_s, "worn"
    )


def has_epochs(store: Store, source: Source, start_s: int, end_s: int) -> bool:
    first_s = first_minute_s(store, [source], start_s)
    return first_s is not None and first_s < end_s


def count_minutes(store: Store, person_id: str) -> int:
    sql = "SELECT count(DISTINCT start_s) FROM minutes JOIN sources ON id = source WHERE person = ?"
    return int(store.value(sql + " AND counts IS NOT NULL", (person_id,)))


def first_minute_s(store: Store, sources: Iterable[Source], from_s: int) -> int | None:
    """Return the first minute from `from_s` on that holds any epoch."""
    starts = [
        store.value(
            f"SELECT start_s FROM {table} WHERE source = ? AND start_s >= ? ORDER BY 1 LIMIT 1",
            (source.id, from_s),
        )
        for source in sources
        for table in ("minutes", "short_epochs")
    ]
    return min((int(start) for start in starts if start is not None), default=None)


def read_short(
    store: Store, source_id: int, start_s: int, end_s: int, *, only_closed: bool = False
) -> dict[int, Floats]:
    """Return the short epochs of each minute that has any, with shape (epochs, channels)."""
    sql = f"SELECT start_s, packed FROM {'closed_' * only_closed}short_epochs WHERE {_SPAN}"
    rows = store.execute(sql, (source_id, start_s, end_s))
    return {minute_s: unpack(packed) for minute_s, packed in rows}


def write_short(store: Store, source_id: int, minutes: dict[int, Floats]) -> None:
    """For minutes that are over. The unfinished one is in the source's head."""
    store.execute_many(
        "INSERT INTO closed_short_epochs VALUES (?, ?, ?, ?) "
        "ON CONFLICT DO UPDATE SET epoch_s = excluded.epoch_s, packed = excluded.packed",
        ((source_id, start, 60 // len(epochs), pack(epochs)) for start, epochs in minutes.items()),
    )


def read_seconds(store: Store, source_id: int, start_s: int, end_s: int) -> Floats:
    """Return the counts of each second of a span of whole minutes, with NaN for missing."""
    seconds = np.full(((end_s - start_s) // 60, 60), np.nan)
    sql = f"SELECT start_s, packed FROM short_epochs WHERE {_SPAN} AND epoch_s = 1"
    rows = store.execute(sql, (source_id, start_s, end_s))
    while some := rows.fetchmany(_UNPACKED_MINUTES):
        for tag in {packed[0] for _, packed in some}:
            starts_s, alike = zip(*(row for row in some if row[1][0] == tag), strict=True)
            seconds[(np.array(starts_s) - start_s) // 60] = magnitude(unpack_alike(alike))
    return seconds.ravel()


def has_seconds(store: Store, source_id: int, start_s: int, end_s: int) -> bool:
    sql = f"SELECT 1 FROM short_epochs WHERE {_SPAN} AND epoch_s = 1 LIMIT 1"
    return store.value(sql, (source_id, start_s, end_s)) is not None


def thin_short(store: Store, source_id: int, before_s: int) -> int:
    """Delete old short epochs, and return how many minutes of them there were."""
    sql = "DELETE FROM closed_short_epochs WHERE source = ? AND start_s < ?"
    return store.execute(sql, (source_id, before_s)).rowcount
