"""The night of one day, at whatever hour it falls and in any signal.

Unlike the Munich algorithm in `sleep`, this compares a night with the same person's day, so it
also works on steps, where most waking minutes are still too.
"""

import numpy as np

from analytics.arrays import Bools, Floats, zeroed
from analytics.errors import Undefined

NIGHT_MINUTES = 480
PROFILE_MINUTES = 30  # the width of a profile's bins
PROFILE_BINS = 1440 // PROFILE_MINUTES
MIN_SLEEP_MINUTES = 150
_UNKNOWN_LEVEL = 0.3  # of the mean: quieter than waking hours, and busier than sleep
_STILL_SHARE = 0.05
_HALF_DAY, _CORE_MINUTES, _AWAKE_FROM_MINUTES = 720, 150, 300
_LATEST_MIDDLE_MINUTES = 360  # a night that is centred later than this before the end is tomorrow's
# An edge of sleep lies where the share of active minutes crosses this part of the way from night
# to day. Minutes come in runs, so only every fourth counts as news.
_EDGE_SHARE, _RUN_MINUTES, _EDGE_SD_MINUTES = 0.3, 4, 120
_NEAR_EDGE_MINUTES, _LEAST_MEASURED = 45, 0.7


def quietest_start(values: Floats, length: int) -> int:
    """Return where the stretch of this length with the least sum begins, going round the clock."""
    sums = np.cumsum(np.concatenate(([0], values, values[:length])))
    return int((sums[length:-1] - sums[: -length - 1]).round(6).argmin())


def night_mask(minutes: Floats) -> Bools:
    """Mark the day's quietest eight hours. They may wrap around its ends."""
    return np.roll(np.arange(len(minutes)) < NIGHT_MINUTES, _night_start(minutes))


def movement_profile(minutes: Floats) -> Floats:
    """Return each half hour's movement, or NaN if it is mostly unknown.

    It is on a log scale, from 0 for stillness to about 1 for the day's mean.
    """
    known = ~np.isnan(minutes)
    levels = np.log1p(minutes[known] / (_STILL_SHARE * _share(minutes))) / np.log(1 / _STILL_SHARE)
    bins = np.flatnonzero(known) // PROFILE_MINUTES
    sums, counts = (np.bincount(bins, weights, PROFILE_BINS) for weights in (levels, None))
    return np.where(counts >= PROFILE_MINUTES / 2, sums / counts.clip(1), np.nan)[:PROFILE_BINS]


def main_sleep(day_before: Floats, day: Floats) -> tuple[int, int]:
    """Return the first and the end minute of the sleep that ends in a day, from the day's start."""
    middle = _night_start(day) + NIGHT_MINUTES // 2
    middle = (middle + _LATEST_MIDDLE_MINUTES) % len(day) - _LATEST_MIDDLE_MINUTES
    unknown = np.full(_HALF_DAY, np.nan)
    both = np.concatenate((day_before, day, unknown))
    active = _active(both[len(day_before) + middle - _HALF_DAY :][: 2 * _HALF_DAY], day)
    from_middle = np.abs(np.arange(len(active)) - _HALF_DAY)
    asleep = _share(active[from_middle < _CORE_MINUTES])
    awake = _share(active[from_middle > _AWAKE_FROM_MINUTES])
    if not asleep < 0.75 * awake:
        raise Undefined("no hours were clearly stiller than the rest of the day")
    cut = asleep + _EDGE_SHARE * (awake - asleep)
    stillness = zeroed(cut - active) / (awake * _RUN_MINUTES)
    first = _HALF_DAY - _reach(stillness[_HALF_DAY - 1 :: -1])
    end = _HALF_DAY + _reach(stillness[_HALF_DAY:])
    near = _NEAR_EDGE_MINUTES
    for part in (active[max(first - near, 0) : first + near], active[end - near : end + near]):
        if np.isnan(part).mean() > 1 - _LEAST_MEASURED:
            raise Undefined("the device was off when the sleep began or ended")
    if end - first < MIN_SLEEP_MINUTES or np.isnan(active[first:end]).mean() > 0.5:
        raise Undefined(f"found no sleep of {MIN_SLEEP_MINUTES} minutes while worn")
    return middle - _HALF_DAY + first, middle - _HALF_DAY + end


def _night_start(minutes: Floats) -> int:
    mean = _share(minutes)
    levels = np.minimum(minutes / mean, 1) if mean > 0 else np.zeros(len(minutes))
    return quietest_start(np.where(np.isnan(minutes), _UNKNOWN_LEVEL, levels), NIGHT_MINUTES)


def _active(minutes: Floats, day: Floats) -> Floats:
    """Use the day's own threshold, so that a quiet day does not pass for a long night."""
    return np.where(np.isnan(minutes), np.nan, minutes >= 0.1 * _share(day))


def _share(values: Floats) -> float:
    """Return the mean of what is known, or NaN."""
    known = values[~np.isnan(values)]
    return float(known.sum()) / len(known) if len(known) else np.nan


def _reach(stillness: Floats) -> int:
    """Return how far sleep reaches from its middle: all lengths, weighed by likelihood."""
    lengths = np.arange(1, len(stillness) + 1)
    log_odds = np.cumsum(stillness) - ((lengths - NIGHT_MINUTES / 2) / _EDGE_SD_MINUTES) ** 2 / 2
    odds = np.exp(log_odds - log_odds.max())
    return round(float((lengths * odds).sum() / odds.sum()))
