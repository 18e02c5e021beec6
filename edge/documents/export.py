"""A person's epochs, days, alerts and diary as CSV, and their days as FHIR, all in pieces."""

from collections.abc import Iterator
from datetime import UTC, tzinfo
from typing import Any

import numpy as np

from analytics.arrays import Floats
from analytics.days.daily import LABELS, WHOLE_DAY
from analytics.days.day_profile import day_profile
from edge.common.calendar import DaySpan
from edge.common.csvtext import csv_line
from edge.common.jsontext import iso_time, to_json
from edge.documents import fhir
from edge.monitor.alert_log import list_alerts
from edge.store import days, epochs, people
from edge.store.connection import Store
from edge.store.days import DayRecord
from edge.store.people import Person, Source
from edge.views.history import describe_day, diary, in_pieces
from edge.views.sharing import pauses
from ingest.limits import EARLIEST_S

_DAY_KEYS = (
    "date",
    "start",
    "end",
    "valid",
    "why_not_valid",
    "left_out",
    "worn_minutes",
    "missing_minutes",
    "threshold",
    "level",
    "evidence",
    "limit",
)
_WINDOW_EXPONENTS = ("active", "rest", "active_1s", "rest_1s")
_WINDOW_KEYS = ("fasmer_active", "fasmer_rest", "dfa", "beta", "interdaily_stability")
_ALERT_KEYS = (
    "id",
    "person",
    "kind",
    "raised_at",
    "state",
    "pattern",
    "onset",
    "resolved_at",
    "resolution",
    "text",
)
_EPOCHS_A_PIECE = 7200
_NO_DAY = DayRecord("", "", 0, 0, 0, 0, 0, [], None, False, None)  # gives the header


def epoch_lines(
    store: Store, person: Person, epoch_s: int, device: str | None = None
) -> Iterator[str]:
    """Yield `time,counts` a day at a time, each day from the source that the monitor took.

    Where there are other signals a column names them, so that they do not read back as counts.
    """
    sources = [s for s in people.sources_of(store, person.id) if device in (None, s.device)]
    read = epochs.read_seconds if epoch_s == 1 else epochs.read_minutes
    calendar = person.calendar
    named = any(source.signal != "counts" for source in sources)
    yield "time,counts" + ",signal" * named + "\n"
    from_s = EARLIEST_S
    while (first_s := epochs.first_minute_s(store, sources, from_s)) is not None:
        day = calendar.day_at(first_s)
        candidates = [
            (read(store, s.id, day.start_s, day.end_s), s) for s in _taken(store, sources, day)
        ]
        counts, source = min(candidates, key=lambda each: int(np.isnan(each[0]).sum()))
        for first in range(0, len(counts), _EPOCHS_A_PIECE):
            piece = counts[first : first + _EPOCHS_A_PIECE]
            lines = _timed(piece, day.start_s + first * epoch_s, epoch_s, calendar.zone)
            yield lines.replace("\n", f",{source.signal}\n") if named else lines
        from_s = day.end_s


def _taken(store: Store, sources: list[Source], day: DaySpan) -> list[Source]:
    closed = days.days_of(store, sources[0].person, day.start_s, day.end_s)
    return [source for source in sources if closed and closed[0].source == source.id] or sources


def _timed(counts: Floats, start_s: int, epoch_s: int, zone: tzinfo) -> str:
    lines = []
    for minute, values in enumerate(counts.reshape(-1, 60 // epoch_s).tolist()):
        time = iso_time(start_s + 60 * minute, zone)
        # Writing the time is the slow part, so it is done once a minute where the zone allows.
        lines += [
            f"{time[:17]}{second:02}{time[19:]},{count:.10g}\n"
            if time[17:19] == "00"
            else f"{iso_time(start_s + 60 * minute + second, zone)},{count:.10g}\n"
            for second, count in enumerate(values)
            if count == count
        ]
    return "".join(lines)


def day_lines(store: Store, person: Person) -> Iterator[str]:
    """Yield a row for each closed day. The columns are the same for everyone."""
    profile = list(day_profile(0, np.full(1440, np.nan), UTC))
    yield csv_line(_day_row(person, _NO_DAY, profile, {}))
    metrics = {source.id: source.metric for source in people.sources_of(store, person.id)}
    for closed in in_pieces(store, person.id):
        yield "".join(csv_line(_day_row(person, day, profile, metrics).values()) for day in closed)


def _day_row(
    person: Person, record: DayRecord, profile: list[str], metrics: dict[int, str]
) -> dict[str, Any]:
    day = describe_day(person, record)
    window = day["window"]
    return {
        **{key: day[key] for key in _DAY_KEYS},
        **{f"sleep_{end}": (day["sleep"] or {}).get(end) for end in ("start", "end")},
        **{key: day["measures"].get(key) for key in WHOLE_DAY},
        **{key: day["variability"].get(key) for key in profile},
        **{
            f"window_{key}_{name}": (window.get(key) or {}).get(part)
            for key in _WINDOW_EXPONENTS
            for name, part in (("alpha", "value"), ("low", "low"), ("high", "high"))
        },
        **{f"window_{key}": window.get(key) for key in _WINDOW_KEYS},
        **{key: day["measures"].get(key) for key in LABELS if key not in WHOLE_DAY},
        "signal": metrics.get(record.source),
    }


def alert_lines(store: Store, person: Person) -> Iterator[str]:
    yield csv_line([*_ALERT_KEYS, "notes", "answers"])
    for alert in list_alerts(store, person.id):
        notes = "\n".join(row["text"] for row in alert["history"] if row["event"] == "note")
        answers = [f"{r['at']} {r['event']} by {r['by']}" for r in alert["history"] if r.get("by")]
        yield csv_line([*map(alert.get, _ALERT_KEYS), notes, "\n".join(answers)])


def diary_lines(store: Store, person: Person) -> Iterator[str]:
    """Yield the diary's entries, and then the pauses."""
    yield csv_line(["kind", "start", "end", "note"])
    for entry in diary(store, person):
        yield csv_line([entry["kind"], entry["start"], entry["end"], entry["note"]])
    for pause in pauses(store, person):
        yield csv_line(["paused", pause["start"], pause["end"], f"by {pause['paused_by']}"])


def fhir_lines(store: Store, person: Person) -> Iterator[str]:
    """Yield a Bundle of the valid days that were not left out."""
    gateway_id = store.value("SELECT value FROM meta WHERE key = 'client_id'") or ""
    metrics = {source.id: source.metric for source in people.sources_of(store, person.id)}
    yield '{"resourceType":"Bundle","type":"collection"'
    lead = ',"entry":[\n'  # FHIR allows no empty list
    for closed in in_pieces(store, person.id):
        entries = [
            fhir.bundle_entry(gateway_id, person.id, metrics[day.source], describe_day(person, day))
            for day in closed
            if day.measures and not day.left_out
        ]
        if entries:
            yield lead + ",\n".join(map(to_json, entries))
            lead = ",\n"
    yield "\n]}\n" if lead == ",\n" else "}\n"
