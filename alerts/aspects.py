"""The three aspects of a day that are judged apart, and their measures as tables of days."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from alerts import nights
from alerts.verdict import MEASURES, Day
from analytics.arrays import Floats
from analytics.days.daily import NIGHT, SECONDS, WAKING, WHOLE_DAY

BOUTS, NIGHTS, BURSTS = "bouts", "nights", "seconds"
ALL_COLUMNS = (*MEASURES, *nights.EDGES)
COLUMNS = {
    BOUTS: (*WHOLE_DAY, *WAKING),
    NIGHTS: (*NIGHT, *nights.EDGES),
    BURSTS: tuple(SECONDS),
}
INDICES = {aspect: [ALL_COLUMNS.index(key) for key in keys] for aspect, keys in COLUMNS.items()}

UNLIKE_MISMATCH = 0.06
HABIT_DAYS, NEW_HABIT_MISMATCH = 15, 0.2


@dataclass(frozen=True)
class Habit:
    """When the device is usually worn, and the half hour in which the night usually begins."""

    coverage: list[float]
    night_start: int

    @classmethod
    def of(cls, days: Sequence[Day]) -> "Habit":
        coverage = np.sort([day.coverage for day in days], axis=0)[len(days) // 2]
        return cls(coverage.tolist(), nights.usual_start(profiles(days)))

    def mismatches(self, days: Sequence[Day]) -> Floats:
        return mismatch(np.array([day.coverage for day in days]) - self.coverage)

    def table(self, days: Sequence[Day]) -> Floats:
        """Return a row for each day, to be indexed by INDICES. NaN is undefined or unlike.

        A day that lacks hours which this person usually has, or the reverse, has another share of
        night in it. Only its waking measures still compare.
        """
        values = np.array([day.values for day in days])
        values[self.mismatches(days) > UNLIKE_MISMATCH, : len(WHOLE_DAY)] = np.nan
        return np.hstack((values, nights.edges(profiles(days), self.night_start)))


def profiles(days: Sequence[Day]) -> Floats:
    return np.array([day.profile for day in days])


def mismatch(coverage_difference: Floats) -> Floats:
    """Return roughly the share of the day that one side covers and the other does not."""
    return np.asarray(np.abs(coverage_difference).sum(axis=-1) / 4)


def worn_alike(days: Sequence[Day]) -> Sequence[Day]:
    """Return the days from times when the device was worn at the hours it is worn now.

    A new habit, such as leaving it off at work, needs a baseline of its own. The old days count
    again if the old habit returns.
    """
    coverage = np.array([day.coverage for day in days])
    if len(days) <= HABIT_DAYS or mismatch(np.ptp(coverage, axis=0)) <= NEW_HABIT_MISMATCH:
        return days
    ordered = np.sort(sliding_window_view(coverage, HABIT_DAYS, axis=0))
    low, usual, high = (ordered[..., HABIT_DAYS * third // 4] for third in (1, 2, 3))
    # Data lost at random moves a median now and then, but leaves the middle halves overlapping.
    apart = np.maximum(low - high[-1], low[-1] - high).clip(0)
    unlike = (mismatch(usual - usual[-1]) > NEW_HABIT_MISMATCH) & apart.any(axis=1)
    return list(compress(days, ~np.pad(unlike, HABIT_DAYS // 2, "edge")))
