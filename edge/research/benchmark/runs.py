"""Recordings and made streams, put through the real monitor."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from alerts.detector import step
from alerts.verdict import MIN_BASELINE_DAYS, Day, Settings, Verdict
from analytics.arrays import Floats
from edge.monitor import alert_log, offline
from edge.research.epoching import read_epochs
from edge.store import epochs, people
from edge.store.connection import Store
from edge.store.days import days_of
from ingest.batches import EpochBatch
from ingest.files import ReadOptions

FIRST_DATE = dt.date(2024, 1, 1)  # made streams begin at 04:00 UTC on this Monday
SOURCE_WORN_MINUTES = 20 * 60
_PERSON = "benchmark"


@dataclass(frozen=True)
class ShiftAlert:
    date: dt.date  # of the day whose end raised it
    pattern: str


@dataclass(frozen=True, eq=False)
class Run:
    """What the monitor made of one recording or stream."""

    shifts: list[ShiftAlert]
    notices: list[str]
    valid_days: list[Day]
    unworn_days: int
    whole_days: Floats  # the counts of each day that is fit to build streams from


def run_recording(path: Path, options: ReadOptions, settings: Settings) -> Run:
    """Replay a recording untouched, with the shortest baseline, as most are only weeks long."""
    recorded = read_epochs(path, options)
    short = replace(settings, baseline_days=MIN_BASELINE_DAYS)
    return _run(recorded.batch, recorded.zone, short, keep_counts=True)


def run_stream(minutes: Floats, settings: Settings) -> Run:
    start = dt.datetime.combine(FIRST_DATE, dt.time(4), dt.UTC)
    # One more minute closes the last day, even if its own last minutes were lost.
    batch = EpochBatch(int(start.timestamp()), 60, np.append(minutes, 0))
    return _run(batch, dt.UTC, settings, keep_counts=False)


def judge_again(valid_days: Sequence[Day], settings: Settings) -> list[ShiftAlert]:
    """Return the alerts that other settings would have raised on a run's days."""
    shifts = []
    verdict: Verdict | None = None
    for count in range(settings.baseline_days, len(valid_days) + 1):
        before = verdict
        verdict = step(settings, valid_days[:count], before.state if before else None)
        if verdict.shift and not (before and before.shift):
            shifts.append(ShiftAlert(valid_days[count - 1].date, verdict.shift.pattern))
    return shifts


def _run(batch: EpochBatch, zone: dt.tzinfo, settings: Settings, *, keep_counts: bool) -> Run:
    with Store(None) as store:
        person = offline.replayed_person(_PERSON, zone, settings)
        offline.replay(store, person, [batch], alerts_only=True, detector=settings)
        days = days_of(store, _PERSON)
        alerts = alert_log.list_alerts(store, _PERSON)
        source = people.sources_of(store, _PERSON)[0]
        counts = [
            epochs.read_minutes(store, source.id, day.start_s, day.end_s)
            for day in days
            if keep_counts and day.worn_minutes >= SOURCE_WORN_MINUTES and not day.missing_minutes
        ]
    return Run(
        shifts=[_shift_alert(a["raised_at"], a["pattern"]) for a in alerts if a["kind"] == "shift"],
        notices=[alert["kind"] for alert in alerts if alert["kind"] != "shift"],
        valid_days=[
            Day(dt.date.fromisoformat(day.date), day.measures or {}) for day in days if day.valid
        ],
        unworn_days=sum(not day.worn_minutes and bool(day.not_worn) for day in days),
        whole_days=np.array([day for day in counts if len(day) == 1440]).reshape(-1, 1440),
    )


def _shift_alert(raised_at: str, pattern: str) -> ShiftAlert:
    return ShiftAlert(dt.datetime.fromisoformat(raised_at).date() - dt.timedelta(days=1), pattern)
