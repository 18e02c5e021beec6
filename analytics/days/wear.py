"""Telling an unworn device from a resting person, by minute counts alone.

An unworn watch need not read zero: some hum along at 2 to 16 counts, and a bump now and then
breaks the silence. A sleeper can lie without a count for four hours. So stillness is judged against
the device's own floor, and only stillness that sleep does not explain is non-wear.
"""

import numpy as np

from analytics.arrays import Bools, Floats, true_runs

NOISE_COUNTS = 6.0  # an idle Actiwatch stays within this of its floor; a turn in bed does not
FLOOR_MINUTES = 31
LONGER_THAN_SLEEP_MINUTES = 300  # without any movement
MOST_BUMPS_BY_MINUTES = {420: 2, 600: 8}
REMOVAL_MINUTES = 120  # without any movement, between two waking hours
WAKING_MINUTES, WAKING_SHARE = 60, 0.6
HANDLING_MINUTES = 45  # an unworn device being picked up and put down again


def not_worn(minutes: Floats) -> Bools:
    """Mark the minutes in which the device was not worn. Missing minutes (NaN) are never marked.

    Gaps are skipped over, so lost data does not hide a device that lay still on both sides of it.
    """
    measured = ~np.isnan(minutes)
    unworn = np.zeros(len(minutes), dtype=np.bool_)
    if measured.sum() >= REMOVAL_MINUTES:
        unworn[measured] = _unworn(_moving(minutes[measured]))
    return unworn


def _moving(counts: Floats) -> Bools:
    padded = np.pad(counts, FLOOR_MINUTES // 2, mode="edge")
    floor = counts.copy()
    for offset in range(FLOOR_MINUTES):
        np.minimum(floor, padded[offset : offset + len(counts)], out=floor)
    return counts > floor + NOISE_COUNTS


def _unworn(moving: Bools) -> Bools:
    unworn = np.zeros_like(moving)
    only_bumps = _only_bumps(moving)
    starts, ends = true_runs(~moving)
    long = ends - starts >= HANDLING_MINUTES
    for start, end in zip(starts[long], ends[long], strict=True):
        unworn[start:end] = (
            end - start >= LONGER_THAN_SLEEP_MINUTES
            or only_bumps[start:end].all()
            or (end - start >= REMOVAL_MINUTES and _between_waking_hours(moving, start, end))
        )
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


def _between_waking_hours(moving: Bools, start: int, end: int) -> bool:
    before = moving[max(start - WAKING_MINUTES, 0) : start]
    after = moving[end : end + WAKING_MINUTES]
    return bool(min(before.sum(), after.sum()) >= WAKING_SHARE * WAKING_MINUTES)
