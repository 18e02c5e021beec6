"""The night that ends in a day: from the diary if it is there, else estimated."""

import datetime as dt

from analytics.days.sleep import main_rest
from analytics.errors import Undefined
from edge.common.calendar import DAY_S
from edge.monitor.wear import blank
from edge.store import days, epochs
from edge.store.connection import Store
from edge.store.days import DayRecord, Span
from edge.store.people import DiaryEntry


def rest_period(
    store: Store, day: DayRecord, zone: dt.tzinfo, diary: list[DiaryEntry]
) -> Span | None:
    """Search from noon to noon, since a day's own start cuts the night in two."""
    noon = dt.datetime.combine(dt.date.fromisoformat(day.date), dt.time(12), zone)
    end_s = int(noon.timestamp()) // 60 * 60
    start_s = end_s - DAY_S
    told = [
        (e.start_s, e.end_s) for e in diary if e.kind == "in_bed" and start_s < e.end_s <= end_s
    ]
    if told:
        return max(told, key=lambda span: span[1] - span[0])
    minutes = epochs.read_minutes(store, day.source, start_s, end_s)
    for known in (*days.days_of(store, day.person, start_s, day.start_s), day):
        blank(minutes, start_s, 60, known.not_worn)
    try:
        rest = main_rest(start_s, minutes)
    except Undefined:
        return None
    return int(rest.start_s), int(rest.end_s)
