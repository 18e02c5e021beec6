"""Closed days and the diary, as outside programs see them."""

from collections.abc import Iterator
from typing import Any

from edge.common.calendar import DAY_S
from edge.common.jsontext import iso_time
from edge.store import days, people
from edge.store.connection import Store
from edge.store.days import DayRecord, Span
from edge.store.people import Person, Source
from edge.views.period import Period

_PIECE_S = 14 * DAY_S
_NOT_MEASURES = ("end_s", "not_yet")


def in_pieces(
    store: Store, person_id: str, start_s: int = -(2**62), end_s: int = 2**62
) -> Iterator[list[DayRecord]]:
    """Yield the closed days that start in a span, a few at a time, to bound the memory."""
    sql = "SELECT min(start_s) FROM days WHERE person = ? AND start_s >= ? AND start_s < ?"
    while (first_s := store.value(sql, (person_id, start_s, end_s))) is not None:
        closed = days.days_of(store, person_id, first_s, min(first_s + _PIECE_S, end_s))
        yield closed
        start_s = closed[-1].end_s


def days_in(
    store: Store, person: Person, period: Period, source: Source | None = None
) -> Iterator[DayRecord]:
    """Yield the days that are shown, or those of one source."""
    for shown in in_pieces(store, person.id, period.start_s, period.end_s):
        if source is None or all(day.source == source.id for day in shown):
            yield from shown
        else:
            yield from days.source_days(store, source, shown[0].start_s, shown[-1].end_s)


def describe_day(person: Person, day: DayRecord) -> dict[str, Any]:
    zone, verdict = person.calendar.zone, day.verdict or {}

    def timed(span: Span) -> dict[str, str]:
        return {"start": iso_time(span[0], zone), "end": iso_time(span[1], zone)}

    return {
        "date": day.date,
        **timed((day.start_s, day.end_s)),
        "valid": day.valid,
        "why_not_valid": day.why_not_valid,
        "left_out": day.left_out,
        "worn_minutes": day.worn_minutes,
        "missing_minutes": day.missing_minutes,
        "not_worn": [timed(span) for span in day.not_worn],
        "sleep": day.rest_period and timed(day.rest_period),
        "threshold": day.threshold,
        "level": day.level,
        "evidence": verdict.get("evidence"),
        "limit": verdict.get("limit"),
        "measures": day.measures or {},
        "bands": verdict.get("bands", {}),
        "variability": day.variability or {},
        "window": {k: v for k, v in (day.fit or {}).items() if k not in _NOT_MEASURES},
    }


def diary(store: Store, person: Person) -> list[dict[str, Any]]:
    calendar = person.calendar
    return [
        {
            "id": entry.id,
            "kind": entry.kind,
            "start": iso_time(entry.start_s, calendar.zone),
            "end": iso_time(entry.end_s, calendar.zone),
            "first_day": calendar.day_at(entry.start_s).date.isoformat(),
            "last_day": calendar.day_at(max(entry.end_s - 1, entry.start_s)).date.isoformat(),
            "note": entry.note,
        }
        for entry in people.diary_of(store, person.id)
    ]
