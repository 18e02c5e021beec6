"""Stored minutes with non-wear taken out."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from analytics.arrays import Floats, true_runs
from analytics.days.wear import not_worn
from edge.common.calendar import DAY_S
from edge.store import epochs
from edge.store.connection import Store
from edge.store.days import DayRecord, Span
from edge.store.people import DiaryEntry, Source
from ingest.signals import SIGNALS

_DAY_MINUTES = DAY_S // 60


@dataclass(frozen=True, eq=False)
class Wear:
    """One source's day, or its day so far. Activity is NaN where missing or not worn."""

    source: Source
    start_s: int
    end_s: int
    activity: Floats
    day_before: Floats
    not_worn: list[Span]
    worn_minutes: int
    missing_minutes: int
    stored: Floats  # rows of values and of the device's word, from a day before the start


def judge_wear(
    store: Store,
    source: Source,
    start_s: int,
    end_s: int,
    diary: list[DiaryEntry],
    before: Wear | None = None,
) -> Wear:
    """Find the non-wear in a span. It looks back only, so later data changes nothing.

    The diary comes first, then the device's word, and only then what the minutes suggest.
    `before` saves reading the day before again, if the store has not changed since it was judged.
    """
    from_s, signal = start_s - DAY_S, SIGNALS[source.signal]
    if before and before.end_s == start_s:
        own = epochs.read_minutes_and_wear(store, source.id, start_s, end_s)
        stored = np.concatenate((before.stored[:, -_DAY_MINUTES:], own), axis=1)
    else:
        stored = np.array(epochs.read_minutes_and_wear(store, source.id, from_s, end_s))
    values, word = stored
    word = np.where(values < signal.off_below, 0, word)
    activity = signal.above_rest(values)
    off = word == 0
    if (np.isnan(word) & ~np.isnan(values)).any():
        off |= not_worn(activity, shows_sleep=signal.shows_sleep) & (word != 1)
    removals = [(entry.start_s, entry.end_s) for entry in diary if entry.kind == "removed"]
    off |= np.isnan(blank(values.copy(), from_s, 60, removals)) & ~np.isnan(values)
    if source.metric != source.signal:
        activity = epochs.read_activity(store, source, from_s, end_s)
    activity = np.where(off, np.nan, activity)
    day_before, activity, off = activity[:_DAY_MINUTES], activity[_DAY_MINUTES:], off[_DAY_MINUTES:]
    spans = [
        (start_s + 60 * int(first), start_s + 60 * int(end))
        for first, end in zip(*true_runs(off), strict=True)
    ]
    worn_minutes = int(np.count_nonzero(~np.isnan(activity)))
    missing_minutes = len(off) - worn_minutes - int(off.sum())
    return Wear(
        source, start_s, end_s, activity, day_before, spans, worn_minutes, missing_minutes, stored
    )


def day_activity(store: Store, source: Source, day: DayRecord) -> Floats:
    """Return a closed day's minutes, with NaN where missing or not worn."""
    minutes = epochs.read_activity(store, source, day.start_s, day.end_s)
    return blank(minutes, day.start_s, 60, day.not_worn)


def blank(series: Floats, start_s: int, epoch_s: int, spans: Iterable[Span]) -> Floats:
    """Set every epoch that a span touches to NaN, in place."""
    for from_s, to_s in spans:
        if to_s > start_s:
            series[max(0, (from_s - start_s) // epoch_s) : -((start_s - to_s) // epoch_s)] = np.nan
    return series
