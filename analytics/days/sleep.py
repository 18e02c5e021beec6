"""Each night's main rest period, by the Munich actimetry algorithm (Roenneberg et al. 2015).

Its one threshold is a share of the wearer's own mean, so the scale of the counts does not matter.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats, Ints, true_runs
from analytics.clock import day_slices
from analytics.errors import Undefined

BIN_MINUTES = 10
STILL_SHARE = 0.15  # of the centred 24-hour mean
_TREND_BINS, _MIN_TREND_BINS = 144, 72
_SEED_BINS = 3
_TEST_BINS = 72
# The algorithm finds every bout of sleep. These two make one night of them.
MAX_BREAK_MINUTES = 60
MIN_NIGHT_MINUTES = 180


class Rest(NamedTuple):
    start_s: int
    end_s: int


def main_rest(start_s: int, minutes: Floats) -> Rest:
    """Return the longest rest period in about a day of minutes, best taken from noon to noon."""
    periods = _rest_periods(minutes)
    if not periods:
        raise Undefined(f"found no rest of {MIN_NIGHT_MINUTES // 60} hours while worn")
    return _longest(start_s, periods)


def nights(start_s: int, minutes: Floats, clock: Ints) -> list[Rest]:
    """Return, for each day from noon to noon, the longest rest period with its middle there."""
    periods = _rest_periods(minutes)
    by_day = (
        [period for period in periods if day.start <= sum(period) // 2 < day.stop]
        for day in day_slices(clock, 12)
    )
    return [_longest(start_s, found) for found in by_day if found]


def _longest(start_s: int, periods: list[tuple[int, int]]) -> Rest:
    first, end = max(periods, key=lambda period: period[1] - period[0])
    return Rest(start_s + 60 * first, start_s + 60 * end)


def _rest_periods(minutes: Floats) -> list[tuple[int, int]]:
    """Return the first and the end minute of each period long enough to be a night."""
    periods: list[tuple[int, int]] = []
    for first_bin, end_bin in _sleep_bouts(_stillness(minutes)):
        first, end = first_bin * BIN_MINUTES, end_bin * BIN_MINUTES
        if periods and first - periods[-1][1] <= MAX_BREAK_MINUTES:
            first = periods.pop()[0]
        periods.append((first, end))
    return [(first, end) for first, end in periods if end - first >= MIN_NIGHT_MINUTES]


def _stillness(minutes: Floats) -> Floats:
    """Return 1 for each still bin, 0 for each other, and NaN where half of it is missing."""
    grouped = minutes[: len(minutes) // BIN_MINUTES * BIN_MINUTES].reshape(-1, BIN_MINUTES)
    present = np.count_nonzero(~np.isnan(grouped), axis=1)
    known = present >= BIN_MINUTES / 2
    if known.sum() < _MIN_TREND_BINS:
        raise Undefined(f"needs {_MIN_TREND_BINS * BIN_MINUTES // 60} worn hours")
    means = np.nansum(grouped, axis=1) / np.maximum(present, 1) * known
    # Near either end the window stays a whole day long, or it would hold a night and no day.
    width = min(_TREND_BINS, len(means))
    sums, sizes = (np.convolve(values, np.ones(width), "valid") for values in (means, known))
    window = np.clip(np.arange(len(means)) - width // 2, 0, len(sums) - 1)
    still = means < STILL_SHARE * (sums / np.maximum(sizes, 1))[window]
    return np.where(known & (sizes[window] >= _MIN_TREND_BINS), still, np.nan)


def _sleep_bouts(still: Floats) -> Iterator[tuple[int, int]]:
    end = 0
    for first, seed_end in zip(*true_runs(still == 1), strict=True):
        if seed_end - first >= _SEED_BINS and first >= end:
            end = int(first) + _best_length(still[first : first + _TEST_BINS])
            yield int(first), end


def _best_length(still: Floats) -> int:
    """Return the length of the unbroken sleep that correlates best with what follows a seed."""
    known = ~np.isnan(still)
    stills, lengths = np.cumsum(still == 1), np.cumsum(known)
    total, n = stills[-1], lengths[-1]
    if total == n:
        return int(np.flatnonzero(known)[-1]) + 1
    correlation = (n * stills - lengths * total) / np.sqrt(np.maximum(lengths * (n - lengths), 1))
    return int(correlation.argmax()) + 1
