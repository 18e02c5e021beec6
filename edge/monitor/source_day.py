"""One source's day, described from its stored epochs. Its baseline judges it afterwards."""

import math
from contextlib import suppress

import numpy as np

from analytics.arrays import zeroed
from analytics.days.daily import SECONDS, second_measures, why_not_valid
from analytics.days.night import main_sleep, movement_profile
from analytics.errors import Undefined
from analytics.papers import chapman
from edge.common.calendar import DAY_S, DaySpan
from edge.monitor.wear import Wear, blank
from edge.store import epochs
from edge.store.connection import Store
from edge.store.days import DayRecord, Span
from edge.store.people import DiaryEntry, is_left_out

_LEAST_SECONDS_SHARE = 0.8  # a few hours of seconds would stand for the wrong part of the day


def describe(
    store: Store, span: DaySpan, wear: Wear, diary: list[DiaryEntry], thinned: DayRecord | None
) -> DayRecord:
    """`thinned` is the day as it was stored before its seconds were deleted, if they were."""
    day = DayRecord(
        person=wear.source.person,
        date=span.date.isoformat(),
        start_s=span.start_s,
        end_s=span.end_s,
        source=wear.source.id,
        worn_minutes=wear.worn_minutes,
        missing_minutes=wear.missing_minutes,
        not_worn=wear.not_worn,
        why_not_valid=why_not_valid(wear.activity),
        left_out=is_left_out(diary, span),
        baseline_start_s=None,
    )
    if day.valid:
        day.mean_activity = float(zeroed(wear.activity).sum()) / wear.worn_minutes
        day.movement = [
            None if math.isnan(x) else x for x in movement_profile(wear.activity).round(2).tolist()
        ]
        if thinned:
            day.mean_nonzero_1s = thinned.mean_nonzero_1s
            day.measures = {key: (thinned.measures or {}).get(key) for key in SECONDS}
        elif wear.source.signal == "counts":
            _add_seconds(store, day)
    return day


def rest_period(day: DayRecord, wear: Wear, diary: list[DiaryEntry]) -> Span | None:
    """Return the night that ends in a day: from the diary if it is there, else estimated."""
    from_s = day.start_s - DAY_S // 6  # early risers are up before the day begins
    told = [
        (e.start_s, e.end_s) for e in diary if e.kind == "in_bed" and 0 < e.end_s - from_s <= DAY_S
    ]
    if told:
        return max(told, key=lambda span: span[1] - span[0])
    with suppress(Undefined):
        first, end = main_sleep(wear.day_before, wear.activity)
        return day.start_s + 60 * first, day.start_s + 60 * end
    return None


def _add_seconds(store: Store, day: DayRecord) -> None:
    if not epochs.has_seconds(store, day.source, day.start_s, day.end_s):
        return
    seconds = epochs.read_seconds(store, day.source, day.start_s, day.end_s)
    blank(seconds, day.start_s, 1, day.not_worn)
    whole = np.count_nonzero(~np.isnan(seconds)) >= _LEAST_SECONDS_SHARE * 60 * day.worn_minutes
    if whole and (seconds > 0).any():
        day.mean_nonzero_1s = chapman.threshold(seconds)
        day.measures = second_measures(seconds)
