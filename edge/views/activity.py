"""A person's stored activity: the latest minutes and seconds, and long runs of days."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytics.arrays import Floats
from edge.common.calendar import DAY_S
from edge.common.jsontext import iso_time
from edge.monitor.wear import judge_wear
from edge.store import days, epochs, pauses, people
from edge.store.connection import Store
from edge.store.days import Span
from edge.store.people import Person, Source
from edge.views.history import days_in
from edge.views.period import Period
from edge.views.status import leading
from ingest.signals import SIGNALS

LIVE_MINUTES, LIVE_SECONDS = 360, 300
_STRIP_BARS, _BAR_S = 48, 1800


@dataclass(frozen=True, eq=False)
class Minutes:
    """Counts per minute, NaN where missing, with the spans of non-wear and of sleep.

    `pieces` yields a start and its counts, and leaves nothing out from `start_s` to `end_s`.
    It can be read once: a year at a time would take more memory than the service has.
    """

    start_s: int
    end_s: int
    pieces: Iterable[tuple[int, Floats]]
    zone: dt.tzinfo
    not_worn: list[Span]
    nights: list[Span]
    pauses: Sequence[Span] = ()


def newest_source(store: Store, person: Person) -> Source | None:
    """Return the source that leads if it keeps up, else the one with the newest data."""
    lead = leading(store, person)[1]
    sources = [s for s in people.sources_of(store, person.id) if s.newest_s is not None]
    return max(sources, key=lambda s: (s.newest_s or 0) + 3600 * (s == lead), default=None)


def latest(store: Store, person: Person) -> dict[str, Any]:
    """Return the newest minutes and seconds, each with the threshold that makes it active."""
    source = newest_source(store, person)
    if source is None or source.newest_s is None:
        return {"minutes": None, "seconds": None}
    held = days.last_judged(store, source)
    end_s = source.newest_s - source.newest_s % 60
    minutes = epochs.read_activity(store, source, end_s - 60 * LIVE_MINUTES, end_s)
    seconds = epochs.read_seconds(store, source.id, end_s - LIVE_SECONDS, end_s + 60)
    seconds = seconds[source.newest_s - end_s :][:LIVE_SECONDS]

    def series(values: Floats, until_s: int, epoch_s: int, **more: object) -> dict[str, Any] | None:
        if np.isnan(values).all():
            return None
        start = iso_time(until_s - epoch_s * len(values), person.calendar.zone)
        return {"start": start, "epoch_seconds": epoch_s, **more, "values": values.round(6)}

    return {
        "minutes": series(
            minutes, end_s, 60, metric=source.metric, threshold=held and held.threshold
        ),
        "seconds": series(
            seconds, source.newest_s, 1, metric=source.signal, threshold=held and held.threshold_1s
        ),
    }


def strip(store: Store, person: Person) -> list[float | None]:
    """Return the half hours of the last day with data, each from 0 to 1, or None if missing."""
    source = newest_source(store, person)
    if source is None or source.newest_s is None:
        return []
    start_s = (source.newest_s // _BAR_S + 1 - _STRIP_BARS) * _BAR_S
    sql = (
        "SELECT (start_s - ?1) / ?2, avg(max(counts - ?4, 0)) FROM minutes "
        "WHERE source = ?3 AND start_s >= ?1 AND counts IS NOT NULL GROUP BY 1"
    )
    means = dict(store.execute(sql, (start_s, _BAR_S, source.id, SIGNALS[source.signal].rest)))
    top = max(means.values(), default=0) or 1
    return [round(means[bar] / top, 2) if bar in means else None for bar in range(_STRIP_BARS)]


def minutes_of(store: Store, person: Person, period: Period, only: int | None = None) -> Minutes:
    """Return each closed day from the source that the monitor took, and the rest as they stand.

    With `only`, the days of other sources are missing.
    """
    diary = people.diary_of(store, person.id)
    nights = [(entry.start_s, entry.end_s) for entry in diary if entry.kind == "in_bed"]
    not_worn: list[Span] = []
    taken: dict[int, int] = {}
    closed_s = period.start_s
    for day in days_in(store, person, period):
        taken[day.start_s], closed_s = day.source, day.end_s
        not_worn += day.not_worn
        nights += [day.rest_period] if day.rest_period else []
    newest = newest_source(store, person)
    assert newest is not None  # there is a period
    if closed_s < period.end_s:
        from_s = max(closed_s, period.end_s - 2 * DAY_S)  # the earlier days are about to close
        not_worn += judge_wear(store, newest, from_s, period.end_s, diary).not_worn

    signals = {s.id: SIGNALS[s.signal] for s in people.sources_of(store, person.id)}

    def pieces() -> Iterator[tuple[int, Floats]]:
        for number in range((period.last - period.first).days + 1):
            span = person.calendar.day(period.first + dt.timedelta(number))
            source_id = taken.get(span.start_s, newest.id)
            values = epochs.read_minutes(
                store, source_id, span.start_s, min(span.end_s, period.end_s)
            )
            counts = signals[source_id].above_rest(values)
            yield span.start_s, counts if only in (None, source_id) else counts * np.nan

    paused = [
        (pause.start_s, pause.end_s or period.end_s)
        for pause in pauses.pauses_of(store, person.id, period.start_s)
    ]
    zone = person.calendar.zone
    return Minutes(period.start_s, period.end_s, pieces(), zone, not_worn, nights, paused)
