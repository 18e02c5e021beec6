"""Closed days and sliding-window refits.

Each source has its own days. For each date one of them is shown as the person's, in the table
`days`; the view `source_days` has them all.
"""

import json
from dataclasses import dataclass, fields
from typing import Any

from edge.common.calendar import DaySpan
from edge.common.jsontext import to_json
from edge.store.connection import Store
from edge.store.people import Source

Span = tuple[int, int]


@dataclass
class DayRecord:
    """One source's day. A day with no epoch at all has no record."""

    person: str
    date: str
    start_s: int
    end_s: int
    source: int
    worn_minutes: int
    missing_minutes: int
    not_worn: list[Span]
    why_not_valid: str | None
    left_out: bool
    baseline_start_s: int | None
    mean_activity: float | None = None
    mean_nonzero_1s: float | None = None
    threshold: float | None = None
    threshold_1s: float | None = None
    measures: dict[str, float | None] | None = None
    level: str | None = None
    verdict: dict[str, Any] | None = None
    variability: dict[str, float | None] | None = None
    rest_period: Span | None = None
    fit: dict[str, Any] | None = None
    movement: list[float | None] | None = None

    @property
    def valid(self) -> bool:
        return self.why_not_valid is None


_COLUMNS = [field.name for field in fields(DayRecord)]
_JSON = {"not_worn", "measures", "verdict", "variability", "rest_period", "fit", "movement"}
_KEY = "(person, start_s, source) = (?, ?, ?)"
_OVERLAPS = "person = ?1 AND start_s > ?2 - 172800 AND end_s > ?2 AND start_s < ?3"
_JUDGED = f"{_OVERLAPS} AND source = ?4 AND level IS NOT NULL"
_EVER = (-(2**62), 2**62)


def put_days(store: Store, person_id: str, span: DaySpan, records: list[DayRecord]) -> None:
    """Replace all that is stored of a day with its sources' records. None is shown yet."""
    for table in ("days", "other_days"):
        store.execute(
            f"DELETE FROM {table} WHERE {_OVERLAPS}", (person_id, span.start_s, span.end_s)
        )
    for day in records:
        put_other_day(store, day)


def put_other_day(store: Store, day: DayRecord) -> None:
    _put(store, "other_days", day)


def has_other_days(store: Store, source: Source, before_s: int) -> bool:
    sql = f"SELECT 1 FROM other_days WHERE {_JUDGED} LIMIT 1"
    return bool(store.value(sql, (source.person, _EVER[0], before_s, source.id)))


def show_day(store: Store, day: DayRecord) -> None:
    """Make a stored day the person's."""
    key = (day.person, day.start_s, day.source)
    store.execute(f"INSERT INTO days SELECT * FROM other_days WHERE {_KEY}", key)
    store.execute(f"DELETE FROM other_days WHERE {_KEY}", key)


def update_day(store: Store, day: DayRecord) -> None:
    key = (day.person, day.start_s, day.source)
    _put(
        store, "days" if store.value(f"SELECT 1 FROM days WHERE {_KEY}", key) else "other_days", day
    )


def put_details(store: Store, day: DayRecord) -> None:
    """Add to a shown day what only the dashboard needs."""
    parts = (day.variability, day.rest_period, day.fit)
    details = [None if part is None else to_json(part) for part in parts]
    sql = f"UPDATE days SET (variability, rest_period, fit) = (?, ?, ?) WHERE {_KEY}"
    store.execute(sql, (*details, day.person, day.start_s, day.source))


def _put(store: Store, table: str, day: DayRecord) -> None:
    values = [
        to_json(value) if key in _JSON and value is not None else value
        for key, value in vars(day).items()
    ]
    marks = ",".join("?" * len(values))
    store.execute(f"INSERT OR REPLACE INTO {table} ({','.join(_COLUMNS)}) VALUES ({marks})", values)


def _select(store: Store, table: str, where: str, *parameters: object) -> list[DayRecord]:
    rows = store.rows(f"SELECT {','.join(_COLUMNS)} FROM {table} WHERE {where}", parameters)
    for row in rows:
        row.update({key: json.loads(row[key]) for key in _JSON if row[key] is not None})
        row["left_out"] = bool(row["left_out"])
    return [DayRecord(**row) for row in rows]


def days_of(
    store: Store, person_id: str, start_s: int = -(2**62), end_s: int = 2**62
) -> list[DayRecord]:
    """Return the days that overlap a span, oldest first."""
    return _select(store, "days", f"{_OVERLAPS} ORDER BY start_s", person_id, start_s, end_s)


def source_days(store: Store, source: Source, start_s: int, end_s: int) -> list[DayRecord]:
    where = f"{_OVERLAPS} AND source = ?4 ORDER BY start_s"
    return _select(store, "source_days", where, source.person, start_s, end_s, source.id)


def last_day(
    store: Store, person_id: str, before_s: int = 2**62, *, judged: bool = False
) -> DayRecord | None:
    """Return the last day, or the last judged day, that starts before a time."""
    only = "AND level IS NOT NULL" if judged else ""
    where = f"person = ? AND start_s < ? {only} ORDER BY start_s DESC LIMIT 1"
    return next(iter(_select(store, "days", where, person_id, before_s)), None)


def first_start_s(store: Store, person_id: str, from_s: int = _EVER[0]) -> int | None:
    sql = "SELECT min(start_s) FROM days WHERE person = ? AND start_s >= ?"
    start_s: int | None = store.value(sql, (person_id, from_s))
    return start_s


def last_end_s(store: Store, person_id: str, before_s: int) -> int | None:
    sql = "SELECT end_s FROM days WHERE person = ? AND start_s < ? ORDER BY start_s DESC LIMIT 1"
    end_s: int | None = store.value(sql, (person_id, before_s))
    return end_s


def coverage(store: Store, person_id: str, start_s: int, end_s: int) -> dict[str, tuple[Any, ...]]:
    """Return by date: whether it was judged, and its unworn and missing minutes."""
    sql = (
        "SELECT date, level IS NOT NULL, "
        "(end_s - start_s) / 60 - worn_minutes - missing_minutes, missing_minutes "
        f"FROM days WHERE {_OVERLAPS}"
    )
    return {row[0]: row[1:] for row in store.execute(sql, (person_id, start_s, end_s))}


def judged_days(
    store: Store, source: Source, start_s: int, end_s: int, limit: int
) -> list[DayRecord]:
    """Return a source's last `limit` judged days that overlap a span, oldest first."""
    where = f"{_JUDGED} ORDER BY start_s DESC LIMIT ?5"
    found = _select(store, "source_days", where, source.person, start_s, end_s, source.id, limit)
    return found[::-1]


def judged_measures(
    store: Store, source: Source, start_s: int, end_s: int, limit: int
) -> list[tuple[str, dict[str, float | None], list[float | None] | None]]:
    """Return the date, measures and movement of `judged_days`, a quarter of their memory."""
    rows = store.execute(
        "SELECT date, coalesce(measures, '{}'), coalesce(movement, 'null') FROM source_days "
        f"WHERE {_JUDGED} ORDER BY start_s DESC LIMIT ?5",
        (source.person, start_s, end_s, source.id, limit),
    )
    return [(date, json.loads(measures), json.loads(moved)) for date, measures, moved in rows][::-1]


def last_judged(store: Store, source: Source, before_s: int = _EVER[1]) -> DayRecord | None:
    return next(iter(judged_days(store, source, _EVER[0], before_s, 1)), None)


def first_judged_s(store: Store, source: Source, from_s: int) -> int:
    sql = f"SELECT start_s FROM source_days WHERE {_JUDGED} ORDER BY start_s LIMIT 1"
    return int(store.value(sql, (source.person, from_s, _EVER[1], source.id)))


def judged_outlines(
    store: Store, person_id: str, start_s: int, end_s: int
) -> list[tuple[int, int, str, int, float]]:
    """Return source, end, level, worn minutes and active share of the judged days in a span."""
    sql = (
        "SELECT source, end_s, level, worn_minutes, "
        "coalesce(json_extract(measures, '$.active_share'), 0) "
        f"FROM source_days WHERE {_OVERLAPS} AND end_s <= ?3 AND level IS NOT NULL ORDER BY start_s"
    )
    return store.execute(sql, (person_id, start_s, end_s)).fetchall()


def after_last_break_s(store: Store, source: Source, start_s: int, end_s: int, break_s: int) -> int:
    """Return the start of a span's last run of judged days with no such break to its end."""
    sql = f"SELECT start_s, end_s FROM source_days WHERE {_JUDGED} ORDER BY start_s DESC"
    for day_start_s, day_end_s in store.execute(sql, (source.person, start_s, end_s, source.id)):
        if end_s - day_end_s > break_s:
            break
        end_s = day_start_s
    return end_s


def first_means_1s(
    store: Store, source: Source, start_s: int, end_s: int, limit: int
) -> list[float]:
    sql = (
        f"SELECT mean_nonzero_1s FROM source_days WHERE {_JUDGED} AND mean_nonzero_1s IS NOT NULL "
        "ORDER BY start_s LIMIT ?5"
    )
    return [row[0] for row in store.execute(sql, (source.person, start_s, end_s, source.id, limit))]


def judged_levels(store: Store, source: Source, start_s: int) -> list[tuple[int, str]]:
    """Return the start and level of each judged day from a time on."""
    sql = f"SELECT start_s, level FROM source_days WHERE {_JUDGED} ORDER BY start_s"
    return store.execute(sql, (source.person, start_s, _EVER[1], source.id)).fetchall()


def count_valid(store: Store, person_id: str) -> int:
    sql = "SELECT count(*) FROM days WHERE person = ? AND why_not_valid IS NULL"
    return int(store.value(sql, (person_id,)))


def put_refit(store: Store, person_id: str, end_s: int, fit: dict[str, Any]) -> None:
    # Not INSERT ... SELECT, for which SQLite would copy the old fit to a temporary file.
    if store.value("SELECT 1 FROM people WHERE id = ?", (person_id,)):
        sql = "INSERT INTO refits VALUES (?, ?2, ?3) ON CONFLICT DO UPDATE SET end_s = ?2, fit = ?3"
        store.execute(sql, (person_id, end_s, to_json(fit)))


def latest_refit(store: Store, person_id: str) -> dict[str, Any] | None:
    text = store.value("SELECT fit FROM refits WHERE person = ?", (person_id,))
    return json.loads(text) if text else None
