"""Long recordings as they were lived, with shifts made in their own days in their real order."""

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from alerts.verdict import Settings
from analytics.arrays import Floats
from edge.monitor import offline
from edge.monitor.wear import blank
from edge.research.benchmark.runs import PERSON, Run, ShiftAlert, read_run
from edge.research.epoching import RecordedEpochs
from edge.store import epochs, people
from edge.store.connection import Store
from edge.store.days import DayRecord, days_of
from ingest.batches import EpochBatch
from ingest.signals import SIGNALS

WITHIN_DAYS, LEAST_VALID_DAYS = 14, 7
ONSETS_APART_DAYS, MOST_ONSETS = 7, 12
_DAY_MINUTES = 1440

Change = Callable[[Floats, Floats], Floats]  # of some days, given the usual day


@dataclass(frozen=True, eq=False)
class Life:
    """One recording untouched, and for each made shift its onsets with the alerts that followed."""

    run: Run
    activity: Floats  # by the minute, with NaN where missing or not worn
    watched_days: int  # valid days on which a shift could have been raised or was open
    trials: dict[str, list[tuple[dt.date, list[ShiftAlert]]]]

    @property
    def years(self) -> float:
        return len(self.activity) / _DAY_MINUTES / 365.25


def live_through(
    recorded: RecordedEpochs, settings: Settings, changes: Mapping[str, Change]
) -> Life:
    person = offline.replayed_person(PERSON, recorded.zone, settings)

    def replay(store: Store, batch: EpochBatch) -> None:
        offline.replay(store, person, [batch], alerts_only=True, detector=settings)

    with Store(None) as store:
        replay(store, recorded.batch)
        run, days = read_run(store), days_of(store, PERSON)
        if not days:
            return Life(run, np.empty(0), 0, {})
        minutes, activity = _minutes(store, days)
    trials: dict[str, list[tuple[dt.date, list[ShiftAlert]]]] = {name: [] for name in changes}
    with Store(None) as past:
        done = 0
        for onset in _onsets(days) if changes else ():
            first = (onset.start_s - minutes.start_s) // 60
            replay(past, minutes.part(done, first))
            done = first
            lived = minutes.part(first, first + WITHIN_DAYS * _DAY_MINUTES)
            before = activity[first % _DAY_MINUTES : first].reshape(-1, _DAY_MINUTES)
            usual_day = np.nansum(before, axis=0) / np.isfinite(before).sum(axis=0).clip(1)
            own = activity[first:][: len(lived.counts)].reshape(-1, _DAY_MINUTES)
            for name, change in changes.items():
                made = change(own, usual_day).ravel() + SIGNALS[minutes.signal].rest
                values = np.where(np.isnan(made), lived.counts, made)
                with Store(None) as future:
                    past.connection.backup(future.connection)
                    replay(future, replace(lived, counts=values))
                    replay(future, EpochBatch(lived.end_s, 60, np.zeros(1), signal=lived.signal))
                    shifts = read_run(future).shifts
                trials[name].append((dt.date.fromisoformat(onset.date), shifts))
    watched = sum(day.level not in (None, "learning") for day in days)
    return Life(run, activity, watched, trials)


def _minutes(store: Store, days: list[DayRecord]) -> tuple[EpochBatch, Floats]:
    """Return the minutes as the device gave them, and as they were judged."""
    (source,) = people.sources_of(store, PERSON)
    start_s, end_s = days[0].start_s, days[-1].end_s
    values, worn = epochs.read_minutes_and_wear(store, source.id, start_s, end_s)
    activity = SIGNALS[source.signal].above_rest(values)
    blank(activity, start_s, 60, (span for day in days for span in day.not_worn))
    return EpochBatch(start_s, 60, values, worn=worn, signal=source.signal), activity


def _onsets(days: list[DayRecord]) -> list[DayRecord]:
    """Return days with a baseline, no open alert, and enough wear to come, a week or more apart."""
    onsets: list[DayRecord] = []
    level = None
    for number, day in enumerate(days):
        end_s = day.start_s + 60 * WITHIN_DAYS * _DAY_MINUTES
        coming = sum(later.valid for later in days[number:][:WITHIN_DAYS] if later.start_s < end_s)
        apart = not onsets or day.start_s - onsets[-1].end_s > 60 * (ONSETS_APART_DAYS - 1.5) * 1440
        if (
            level in ("usual", "watch")
            and apart
            and coming >= LEAST_VALID_DAYS
            and end_s <= days[-1].end_s
        ):
            onsets.append(day)
        level = day.level or level
    return onsets[:: -(-len(onsets) // MOST_ONSETS) or 1]
