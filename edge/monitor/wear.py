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


@dataclass(frozen=True, eq=False)
class Wear:
    """One source's day, or its day so far. `activity` is NaN where missing or not worn."""

    source: Source
    activity: Floats
    not_worn: list[Span]
    worn_minutes: int
    missing_minutes: int


def judge_wear(
    store: Store, source: Source, start_s: int, end_s: int, diary: list[DiaryEntry]
) -> Wear:
    """Find the non-wear in a span. It looks back only, so later data changes nothing."""
    with_lead = epochs.read_minutes(store, source.id, start_s - DAY_S, end_s)
    counts = with_lead[DAY_S // 60 :]
    removals = [(entry.start_s, entry.end_s) for entry in diary if entry.kind == "removed"]
    removed = np.isnan(blank(counts.copy(), start_s, 60, removals)) & ~np.isnan(counts)
    off = not_worn(with_lead)[DAY_S // 60 :] | removed
    spans = [
        (start_s + 60 * int(first), start_s + 60 * int(end))
        for first, end in zip(*true_runs(off), strict=True)
    ]
    if source.metric != "counts":
        counts = epochs.read_minutes(store, source.id, start_s, end_s, source.metric)
    activity = np.where(off, np.nan, counts)
    worn_minutes = int(np.count_nonzero(~np.isnan(activity)))
    return Wear(source, activity, spans, worn_minutes, len(off) - worn_minutes - int(off.sum()))


def day_activity(store: Store, source: Source, day: DayRecord) -> Floats:
    """Return a closed day's minutes, with NaN where missing or not worn."""
    minutes = epochs.read_minutes(store, source.id, day.start_s, day.end_s, source.metric)
    return blank(minutes, day.start_s, 60, day.not_worn)


def blank(series: Floats, start_s: int, epoch_s: int, spans: Iterable[Span]) -> Floats:
    """Set every epoch that a span touches to NaN, in place."""
    for from_s, to_s in spans:
        if to_s > start_s:
            series[max(0, (from_s - start_s) // epoch_s) : -((start_s - to_s) // epoch_s)] = np.nan
    return series
