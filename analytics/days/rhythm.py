"""Non-parametric measures of the daily rhythm (Witting et al. 1990, Van Someren et al. 1999)."""

import numpy as np

from analytics.arrays import Floats, Ints, known, zeroed
from analytics.clock import DAY_MINUTES
from analytics.errors import Undefined
from analytics.reasons import Measures, Reasons

MIN_PROFILE_HOURS = 20
MIN_STABILITY_HOURS = 48
MIN_VARIABILITY_HOURS = 12
EXTREMES = ("l5", "l5_start_hour", "m10", "m10_start_hour", "relative_amplitude")


def rhythm_measures(minutes: Floats, clock: Ints, reasons: Reasons) -> Measures:
    hourly = hourly_means(minutes, clock)
    return {
        **{
            measure.__name__: reasons.attempt(measure.__name__, measure, hourly)
            for measure in (interdaily_stability, intradaily_variability)
        },
        **reasons.group(EXTREMES, quietest_and_busiest, daily_profile(minutes, clock)),
    }


def interdaily_stability(hourly: Floats) -> float:
    """Return the share of the hourly variance that the average day explains: 0 to 1."""
    deviations = _deviations(hourly, MIN_STABILITY_HOURS)
    profile = _means(np.arange(len(hourly)) % 24, deviations, 24, least=1)
    explained = profile[np.flatnonzero(~np.isnan(hourly)) % 24]
    return float(_mean_square(explained) / _mean_square(known(deviations)))


def intradaily_variability(hourly: Floats) -> float:
    """Return the mean squared hourly step over the variance: 0 for a smooth wave, 2 for noise."""
    deviations = _deviations(hourly, MIN_VARIABILITY_HOURS)
    steps = known(np.diff(hourly))
    if not len(steps):
        raise Undefined("no two hours in a row were measured")
    return float(_mean_square(steps) / _mean_square(known(deviations)))


def daily_profile(minutes: Floats, clock: Ints) -> Floats:
    """Return the mean count at each minute from midnight."""
    return _means(clock % DAY_MINUTES, minutes, DAY_MINUTES, least=1)


def quietest_and_busiest(profile: Floats) -> dict[str, float]:
    """Return the mean count a minute of the quietest 5 hours and busiest 10, across midnight."""
    measured = ~np.isnan(profile)
    if measured.sum() < 60 * MIN_PROFILE_HOURS:
        raise Undefined(f"needs {MIN_PROFILE_HOURS} of the 24 clock hours worn")
    if np.ptp(profile[measured]) == 0:
        raise Undefined("the counts are constant")
    five, ten = _circular_means(profile, 300), _circular_means(profile, 600)
    if np.isnan(five).all() or np.isnan(ten).all():
        raise Undefined("too many gaps")
    quietest, busiest = int(np.fmin(five, np.inf).argmin()), int(np.fmax(ten, -np.inf).argmax())
    low, high = float(five[quietest]), float(ten[busiest])
    values = (low, quietest / 60, high, busiest / 60, (high - low) / (high + low))
    return dict(zip(EXTREMES, values, strict=True))


def hourly_means(minutes: Floats, clock: Ints) -> Floats:
    hours = clock // 60 - (clock.min() // 60 if len(clock) else 0)
    return _means(hours, minutes, 0, least=30)


def _mean_square(values: Floats) -> float:
    return float(values @ values) / len(values)


def _deviations(hourly: Floats, needed: int) -> Floats:
    measured = hourly[~np.isnan(hourly)]
    if len(measured) < needed:
        raise Undefined(f"needs {needed} worn hours, found {len(measured)}")
    if np.ptp(measured) <= 1e-9 * measured.max():
        raise Undefined("the hourly counts are constant")
    return np.asarray(hourly - measured.mean())


def _means(groups: Ints, values: Floats, n_groups: int, least: int) -> Floats:
    sizes = np.bincount(groups, ~np.isnan(values), n_groups)
    sums = np.bincount(groups, zeroed(values), n_groups)
    return np.where(sizes >= least, sums / np.maximum(sizes, 1), np.nan)


def _circular_means(profile: Floats, width: int) -> Floats:
    """Return the mean of the window that starts at each minute, if 80% of it is measured."""
    wrapped = np.concatenate(([np.nan], profile, profile[: width - 1]))
    sums, sizes = zeroed(wrapped).cumsum(), (~np.isnan(wrapped)).cumsum()
    sums, sizes = sums[width:] - sums[:-width], sizes[width:] - sizes[:-width]
    return np.where(sizes >= 0.8 * width, sums / np.maximum(sizes, 1), np.nan)
