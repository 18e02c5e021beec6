"""The three aspects of a day that are judged apart, and their measures as tables of days."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from alerts import nights
from alerts.verdict import MEASURES, Day
from analytics.arrays import Bools, Floats, Ints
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


@dataclass(frozen=True, eq=False)
class Rows:
    """Days as arrays with a row for each, oldest first."""

    ordinals: Ints  # of their dates
    values: Floats
    coverage: Floats
    profiles: Floats

    @classmethod
    def of(cls, days: Sequence[Day]) -> "Rows":
        return cls(
            np.array([day.date.toordinal() for day in days]),
            np.array([day.values for day in days]),
            np.array([day.coverage for day in days]),
            np.array([day.profile for day in days]),
        )

    def __len__(self) -> int:
        return len(self.ordinals)

    def __getitem__(self, which: slice | Bools) -> "Rows":
        return Rows(*(column[which] for column in vars(self).values()))

    def date(self, row: int) -> datetime.date:
        return datetime.date.fromordinal(int(self.ordinals[row]))


@dataclass(frozen=True)
class Habit:
    """When the device is usually worn, and the half hour in which the night usually begins."""

    coverage: list[float]
    night_start: int

    @classmethod
    def of(cls, days: Rows) -> "Habit":
        coverage = np.sort(days.coverage, axis=0)[len(days) // 2]
        return cls(coverage.tolist(), nights.usual_start(days.profiles))

    def mismatches(self, days: Rows) -> Floats:
        return mismatch(days.coverage - self.coverage)

    def table(self, days: Rows) -> Floats:
        """Return a row for each day, to be indexed by INDICES. NaN is undefined or unlike.

        A day that lacks hours which this person usually has, or the reverse, has another share of
        night in it. Only its waking measures still compare.
        """
        values = days.values.copy()
        values[self.mismatches(days) > UNLIKE_MISMATCH, : len(WHOLE_DAY)] = np.nan
        return np.hstack((values, nights.edges(days.profiles, self.night_start)))


def mismatch(coverage_difference: Floats) -> Floats:
    """Return roughly the share of the day that one side covers and the other does not."""
    return np.asarray(np.abs(coverage_difference).sum(axis=-1) / 4)


def worn_alike(days: Rows) -> Rows:
    """Return the days from times when the device was worn at the hours it is worn now.

    A new habit, such as leaving it off at work, needs a baseline of its own. The old days count
    again if the old habit returns.
    """
    coverage = days.coverage
    if len(days) <= HABIT_DAYS or mismatch(np.ptp(coverage, axis=0)) <= NEW_HABIT_MISMATCH:
        return days
    ordered = np.sort(sliding_window_view(coverage, HABIT_DAYS, axis=0))
    low, usual, high = (ordered[..., HABIT_DAYS * third // 4] for third in (1, 2, 3))
    # Data lost at random moves a median now and then, but leaves the middle halves overlapping.
    apart = np.maximum(low - high[-1], low[-1] - high).clip(0)
    unlike = (mismatch(usual - usual[-1]) > NEW_HABIT_MISMATCH) & apart.any(axis=1)
    return days[~np.pad(unlike, HABIT_DAYS // 2, "edge")]
