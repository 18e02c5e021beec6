"""Recordings and made streams, put through the real monitor."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from alerts.detector import step
from alerts.verdict import MIN_BASELINE_DAYS, Day, Settings, Verdict
from analytics.arrays import Floats
from edge.monitor import alert_log, offline
from edge.monitor.baseline import as_day
from edge.research.epoching import RecordedEpochs
from edge.store import epochs, people
from edge.store.connection import Store
from edge.store.days import days_of
from ingest.batches import EpochBatch
from ingest.signals import Signal

FIRST_DATE = dt.date(2024, 1, 1)  # made streams begin at 04:00 UTC on this Monday
SOURCE_WORN_MINUTES = 20 * 60
PERSON = "benchmark"


@dataclass(frozen=True)
class ShiftAlert:
    date: dt.date  # of the day whose end raised it
    pattern: str


@dataclass(frozen=True, eq=False)
class Run:
    """What the monitor made of one recording or stream."""

    signal: Signal
    shifts: list[ShiftAlert]
    notices: list[str]
    routine: list[dt.date]  # when nights were said to have moved
    valid_days: list[Day]
    unworn_days: int
    whole_days: Floats  # the counts of each day that is fit to build streams from


def run_recording(recorded: RecordedEpochs, settings: Settings) -> Run:
    """Replay a recording untouched, with the shortest baseline, as most are only weeks long."""
    short = replace(settings, baseline_days=MIN_BASELINE_DAYS)
    return _run(recorded.batch, recorded.zone, short, keep_counts=True)


def run_stream(counts: Floats, settings: Settings, epoch_s: int = 60) -> Run:
    start = dt.datetime.combine(FIRST_DATE, dt.time(4), dt.UTC)
    # One more epoch closes the last day, even if its own last minutes were lost.
    batch = EpochBatch(int(start.timestamp()), epoch_s, np.append(counts, 0))
    return _run(batch, dt.UTC, settings, keep_counts=False)


def judge_again(
    valid_days: Sequence[Day], settings: Settings, signal: Signal = "counts"
) -> list[ShiftAlert]:
    """Return the alerts that other settings would have raised on a run's days."""
    shifts = []
    verdict: Verdict | None = None
    for count in range(settings.baseline_days, len(valid_days) + 1):
        before = verdict
        verdict = step(settings, valid_days[:count], before.state if before else None, signal)
        if verdict.shift and not (before and before.shift):
            shifts.append(ShiftAlert(valid_days[count - 1].date, verdict.shift.pattern))
    return shifts


def _run(batch: EpochBatch, zone: dt.tzinfo, settings: Settings, *, keep_counts: bool) -> Run:
    with Store(None) as store:
        person = offline.replayed_person(PERSON, zone, settings)
        offline.replay(store, person, [batch], alerts_only=True, detector=settings)
        return read_run(store, keep_counts=keep_counts)


def read_run(store: Store, *, keep_counts: bool = False) -> Run:
    days = days_of(store, PERSON)
    alerts = alert_log.list_alerts(store, PERSON)
    (source,) = people.sources_of(store, PERSON)
    counts = [
        epochs.read_minutes(store, source.id, day.start_s, day.end_s)
        for day in days
        if keep_counts and day.worn_minutes >= SOURCE_WORN_MINUTES and not day.missing_minutes
    ]
    return Run(
        signal=source.signal,
        shifts=[ShiftAlert(_day_of(a), a["pattern"]) for a in alerts if a["kind"] == "shift"],
        notices=[alert["kind"] for alert in alerts if alert["kind"] != "shift"],
        routine=[_day_of(alert) for alert in alerts if alert["kind"] == "routine"],
        valid_days=[as_day(day) for day in days if day.valid],
        unworn_days=sum(not day.worn_minutes and bool(day.not_worn) for day in days),
        whole_days=np.array([day for day in counts if len(day) == 1440]).reshape(-1, 1440),
    )


def _day_of(alert: dict[str, Any]) -> dt.date:
    """Return the day whose end raised an alert."""
    return dt.datetime.fromisoformat(alert["raised_at"]).date() - dt.timedelta(days=1)
