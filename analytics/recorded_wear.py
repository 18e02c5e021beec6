"""The monitor's rules for non-wear, on a whole recording."""

import numpy as np

from analytics.arrays import Bools, Floats, true_runs
from analytics.clock import DAY_MINUTES
from analytics.days.wear import LONGER_THAN_SLEEP_MINUTES, not_worn
from analytics.series import Series

MAX_EPOCH_S = 600  # longer epochs hide the single movements that the monitor's rules count


def unworn_spans(series: Series) -> list[tuple[int, int]]:
    """Return the diary's removals, and the stillness that the device does not call worn."""
    minutes = series.by_minute()
    if series.epoch_s > MAX_EPOCH_S:
        still = _unchanging(minutes.counts, series.epoch_s)
    else:
        still = not_worn(_absences_as_stillness(minutes.counts), shows_sleep=series.shows_sleep)
    still = _across_gaps(still, ~np.isnan(minutes.counts)) & ~minutes.within(series.worn)
    return [*series.removed, *minutes.spans_of(still)]


def _absences_as_stillness(minutes: Floats) -> Floats:
    """Give zeros to gaps of a day or more, as a device that was off for that long would have.

    The stillness beside days off is then judged alike, whether or not the file has rows for them.
    """
    filled = minutes.copy()
    for first, end in zip(*true_runs(np.isnan(minutes)), strict=True):
        if end - first >= DAY_MINUTES:
            filled[first:end] = 0
    return filled


def _across_gaps(unworn: Bools, measured: Bools) -> Bools:
    """Within non-wear, a minute with too few seconds to be measured is not worn either."""
    for first, end in zip(*true_runs(~measured), strict=True):
        beside = [*unworn[max(first - 1, 0) : first], *unworn[end : end + 1]]
        unworn[first:end] = bool(beside) and all(beside)
    return unworn


def _unchanging(minutes: Floats, epoch_s: int) -> Bools:
    """Judge wear in long epochs, whose evenly spread minutes all look like an idle device's hum."""
    unworn = np.zeros(len(minutes), dtype=np.bool_)
    least_minutes = max(LONGER_THAN_SLEEP_MINUTES, 3 * epoch_s / 60)
    for first, last in zip(*true_runs(np.abs(np.diff(minutes)) < 1e-9), strict=True):
        unworn[first : last + 1] = last + 1 - first >= least_minutes
    return unworn
