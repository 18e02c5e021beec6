"""Telling an unworn device from a resting person, by the minutes alone and in any unit.

Counts and a band's intensity show a sleeper's turns, so stillness that sleep does not explain is
non-wear. An unworn watch need not read zero: some hum along at 2 to 16 counts, with a bump now and
then. Steps and MET can stay at rest all night, so there the longest stillness of a day is sleep.
"""

import numpy as np

from analytics.arrays import Bools, Floats, true_runs

# An idle Actiwatch stays within six of its finest steps of its floor; a turn in bed does not.
HUM_STEPS = 6.5
HUM_SHARE, BUSY_PERCENTILE = 0.005, 98  # of a busy minute, for values that have no steps
FLOOR_MINUTES = 31
LONGER_THAN_SLEEP_MINUTES = 300  # without any movement
MOST_BUMPS_BY_MINUTES = {420: 2, 600: 8}
REMOVAL_MINUTES = 120  # without any movement, between two waking hours
WAKING_MINUTES, WAKING_SHARE = 60, 0.6
HANDLING_MINUTES = 45  # an unworn device being picked up and put down again

LONGEST_NIGHT_MINUTES, LONGEST_SITTING_MINUTES = 13 * 60, 4 * 60
NIGHTS_APART_MINUTES = 14 * 60
DAY_HOURS, LEAST_MOVING_HOURS = 18, 8
GETTING_UP_MINUTES, BACK_IN_BED_MINUTES = 15, 60


def not_worn(minutes: Floats, *, shows_sleep: bool = True) -> Bools:
    """Mark the minutes in which the device was not worn. Missing minutes (NaN) are never marked.

    Rest must read about zero. `shows_sleep` is whether the signal shows movement in bed.
    Gaps are skipped over, so lost data does not hide a device that lay still on both sides of it.
    """
    measured = ~np.isnan(minutes)
    unworn = np.zeros(len(minutes), dtype=np.bool_)
    if measured.sum() >= REMOVAL_MINUTES:
        values = minutes[measured]
        floor = _floor(values)
        if shows_sleep:
            still = _stiller_than_sleep(values - floor > np.maximum(floor, _hum(values)))
        else:
            still = _still_but_for_nights(values > floor)
        unworn[measured] = _with_handling(still)
    return unworn


def _floor(values: Floats) -> Floats:
    """Return the least value within FLOOR_MINUTES around each, widening the reach by doubling."""
    ends = np.full(FLOOR_MINUTES // 2, np.inf)
    floor, width = np.concatenate((ends, values, ends)), 1
    while step := min(width, FLOOR_MINUTES - width):
        floor, width = np.minimum(floor[:-step], floor[step:]), width + step
    return floor


def _hum(values: Floats) -> float:
    """Return how far above its floor an idle device may read."""
    ordered = np.sort(values)
    steps = np.diff(ordered)
    steps = steps[steps > 1e-6 * ordered[-1]]  # smaller ones come from rounding
    busy = ordered[len(ordered) * BUSY_PERCENTILE // 100]
    return float(max(HUM_STEPS * steps.min(initial=ordered[-1]), HUM_SHARE * busy))


def _stiller_than_sleep(moving: Bools) -> Bools:
    unworn = np.zeros_like(moving)
    only_bumps = _only_bumps(moving)
    starts, ends = true_runs(~moving)
    long = ends - starts >= HANDLING_MINUTES
    for start, end in zip(starts[long], ends[long], strict=True):
        unworn[start:end] = (
            end - start >= LONGER_THAN_SLEEP_MINUTES
            or only_bumps[start:end].all()
            or _is_removal(moving, start, end)
        )
    return unworn


def _still_but_for_nights(moving: Bools) -> Bools:
    """Mark long stillness, unless it is its day's longest and short enough for sleep."""
    starts, ends = true_runs(~moving)
    long = ends - starts >= BACK_IN_BED_MINUTES
    starts, ends = starts[long], ends[long]
    spell = np.cumsum(starts - np.append(-np.inf, ends[:-1]) > GETTING_UP_MINUTES) - 1
    lengths = np.bincount(spell, ends - starts)
    middles = np.bincount(spell, (ends - starts) * (ends + starts) / 2) / lengths
    unworn = np.zeros_like(moving)
    for start, end, own in zip(starts, ends, spell, strict=True):
        rivals = lengths[np.abs(middles - middles[own]) < NIGHTS_APART_MINUTES]
        if lengths[own] == rivals.max() and _follows_a_worn_day(moving, start):
            unworn[start:end] = end - start >= LONGEST_NIGHT_MINUTES
        else:
            unworn[start:end] = end - start >= LONGEST_SITTING_MINUTES or _is_removal(
                moving, start, end
            )
    return unworn


def _follows_a_worn_day(moving: Bools, start: int) -> bool:
    """A device that was picked up for an hour or two does not go to bed with its owner."""
    before = moving[max(start - 60 * DAY_HOURS, 0) : start]
    quiet_hours = (~before[len(before) % 60 :].reshape(-1, 60).any(axis=1)).sum()
    return bool(quiet_hours <= DAY_HOURS - LEAST_MOVING_HOURS)


def _with_handling(unworn: Bools) -> Bools:
    for start, end in zip(*true_runs(~unworn), strict=True):
        if end - start <= HANDLING_MINUTES and start > 0 and end < len(unworn):
            unworn[start:end] = True
    return unworn


def _only_bumps(moving: Bools) -> Bools:
    """Mark the minutes that lie in any stretch of many hours with hardly a movement."""
    moved = np.concatenate(([0], np.cumsum(moving)))
    covered = np.zeros_like(moving)
    for minutes, most_bumps in MOST_BUMPS_BY_MINUTES.items():
        quiet_from = moved[minutes:] - moved[:-minutes] <= most_bumps
        for first, last in zip(*true_runs(quiet_from), strict=True):
            covered[first : last - 1 + minutes] = True
    return covered


def _is_removal(moving: Bools, start: int, end: int) -> bool:
    before = moving[max(start - WAKING_MINUTES, 0) : start]
    after = moving[end : end + WAKING_MINUTES]
    between_waking_hours = min(before.sum(), after.sum()) >= WAKING_SHARE * WAKING_MINUTES
    return bool(end - start >= REMOVAL_MINUTES and between_waking_hours)
