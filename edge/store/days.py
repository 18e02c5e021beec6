"""Closed days and sliding-window refits."""

import json
from dataclasses import dataclass, fields
from typing import Any

from edge.common.jsontext import to_json
from edge.store.connection import Store

Span = tuple[int, int]


@dataclass
class DayRecord:
    """A row of the table `days`. A day with no epoch at all has none."""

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

    @property
    def valid(self) -> bool:
        return self.why_not_valid is None


_COLUMNS = [field.name for field in fields(DayRecord)]
_JSON = {"not_worn", "measures", "verdict", "variability", "rest_period", "fit"}


def put_day(store: Store, day: DayRecord) -> None:
    values = [
        to_json(value) if key in _JSON and value is not None else value
        for key, value in vars(day).items()
    ]
    marks = ",".join("?" * len(values))
    store.execute(f"INSERT OR REPLACE INTO days ({','.join(_COLUMNS)}) VALUES ({marks})", values)


def _select(store: Store, where: str, *parameters: object) -> list[DayRecord]:
    rows = store.rows(f"SELECT {','.join(_COLUMNS)} FROM days WHERE {where}", parameters)
    for row in rows:
        row.update({key: json.loads(row[key]) for key in _JSON if row[key] is not None})
        row["left_out"] = bool(row["left_out"])
    return [DayRecord(**row) for row in rows]


def days_of(
    store: Store, person_id: str, start_s: int = -(2**62), end_s: int = 2**62
) -> list[DayRecord]:
    """Return the days that overlap a span, oldest first."""
    where = "person = ?1 AND start_s > ?2 - 172800 AND end_s > ?2 AND start_s < ?3 ORDER BY start_s"
    return _select(store, where, person_id, start_s, end_s)


def last_day(
    store: Store, person_id: str, before_s: int = 2**62, *, judged: bool = False
) -> DayRecord | None:
    """Return the last day, or the last judged day, that starts before a time."""
    only = "AND level IS NOT NULL" if judged else ""
    where = f"person = ? AND start_s < ? {only} ORDER BY start_s DESC LIMIT 1"
    return next(iter(_select(store, where, person_id, before_s)), None)


def judged_days(
    store: Store, source_id: int, person_id: str, start_s: int, end_s: int, limit: int
) -> list[DayRecord]:
    """Return a source's last `limit` judged days that end within a span, oldest first."""
    where = (
        "person = ? AND source = ? AND level IS NOT NULL AND end_s > ? AND start_s < ? "
        "ORDER BY start_s DESC LIMIT ?"
    )
    return _select(store, where, person_id, source_id, start_s, end_s, limit)[::-1]


def first_means_1s(
    store: Store, source_id: int, person_id: str, start_s: int, end_s: int, limit: int
) -> list[float]:
    sql = (
        "SELECT mean_nonzero_1s FROM days WHERE person = ? AND source = ? AND level IS NOT NULL "
        "AND end_s > ? AND start_s < ? AND mean_nonzero_1s IS NOT NULL ORDER BY start_s LIMIT ?"
    )
    return [row[0] for row in store.execute(sql, (person_id, source_id, start_s, end_s, limit))]


def count_judged(
    store: Store, source_id: int, person_id: str, start_s: int = -(2**62), end_s: int = 2**62
) -> int:
    sql = (
        "SELECT count(*) FROM days WHERE person = ? AND source = ? AND level IS NOT NULL "
        "AND start_s >= ? AND start_s < ?"
    )
    return int(store.value(sql, (person_id, source_id, start_s, end_s)))


def count_valid(store: Store, person_id: str) -> int:
    sql = "SELECT count(*) FROM days WHERE person = ? AND why_not_valid IS NULL"
    return int(store.value(sql, (person_id,)))


def put_refit(store: Store, person_id: str, end_s: int, fit: dict[str, Any]) -> None:
    store.execute(
        "INSERT OR REPLACE INTO refits SELECT id, ?, ? FROM people WHERE id = ?",
        (end_s, to_json(fit), person_id),
    )


def latest_refit(store: Store, person_id: str) -> dict[str, Any] | None:
    text = store.value("SELECT fit FROM refits WHERE person = ?", (person_id,))
    return json.loads(text) if text else None
