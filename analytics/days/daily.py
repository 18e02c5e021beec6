"""One day's epochs reduced to the few measures that the detector judges."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from analytics.arrays import Floats, true_runs
from analytics.bouts import ACTIVE, REST, UNKNOWN, BoutHistogram, States, classify, count_bouts
from analytics.days.night import main_sleep, night_mask
from analytics.errors import Undefined
from analytics.fits.power_law import fit_power_law
from analytics.fits.tail import Tail
from analytics.papers import chapman, fasmer
from analytics.reasons import Measures
from analytics.scaling.dfa import dfa_alpha

MIN_WORN_HOURS = 14  # a waking day, so that a device charged overnight still gives valid days
THRESHOLD_DAYS = 7
LONGEST_BOUT_MINUTES = 180  # longer bouts are too rare in one day to measure, and count as this

WHOLE_DAY = {
    "active_exponent": "active exponent",
    "rest_exponent": "rest exponent",
    "dfa_alpha": "DFA alpha",
    "active_minutes": "mean active bout (minutes)",
    "rest_minutes": "mean rest bout (minutes)",
    "active_stretch_minutes": "bout around a typical active minute (minutes)",
    "rest_stretch_minutes": "bout around a typical resting minute (minutes)",
    "active_share": "share of time active",
    "mean_count": "mean count per minute",
    "sd_mean": "SD over mean",
    "rmssd_sd": "RMSSD over SD",
    "log_rmssd_sd": "RMSSD over SD of log counts",
}
# The same without the quietest eight hours. These still compare when part of a day is lost.
WAKING = {
    f"waking_{key}": f"waking {label}" for key, label in WHOLE_DAY.items() if key != "dfa_alpha"
}
NIGHT = {"sleep_hours": "hours asleep", "night_to_day": "movement at night over that by day"}
SECONDS = {
    "active_exponent_1s": "active exponent of seconds",
    "rest_exponent_1s": "rest exponent of seconds",
}
LABELS = WHOLE_DAY | WAKING | NIGHT | SECONDS
# What part of the day the measures rest on: the share worn of each quarter, and the share of
# worn time that lies next to a gap.
COVERAGE = ("worn_q1", "worn_q2", "worn_q3", "worn_q4", "near_gap")
_NEAR_GAP_MINUTES = 15


def why_not_valid(minutes: Floats) -> str | None:
    """Return why a day cannot be judged, or None. NaN marks a minute missing or not worn."""
    worn = minutes[~np.isnan(minutes)]
    if len(worn) < MIN_WORN_HOURS * 60:
        return f"worn and measured for {len(worn) // 6 / 10:g} hours; needs {MIN_WORN_HOURS}"
    if worn.min() == worn.max():
        return "every minute has the same count"
    return None


def held_threshold(mean_counts: Sequence[float]) -> float:
    """Return the count from which a minute is active, given the first valid days' mean counts."""
    return fasmer.threshold(np.array(mean_counts[:THRESHOLD_DAYS], dtype=np.float64))


def day_measures(minutes: Floats, threshold: float, day_before: Floats | None = None) -> Measures:
    """Return the measures in LABELS and COVERAGE, and `worn_hours`. None is undefined.

    Bouts that run into a gap enter by Kaplan-Meier, so lost data does not shorten them. Sleep is
    measured only with the `day_before`, in which it begins, and seconds by `second_measures`.
    """
    night = night_mask(minutes)
    waking = _pattern(np.where(night, np.nan, minutes), threshold)
    measures: Measures = dict.fromkeys(LABELS)
    measures |= _pattern(minutes, threshold)
    measures |= {f"waking_{key}": value for key, value in waking.items()}
    measures["dfa_alpha"] = _defined(lambda: dfa_alpha(minutes, 60))
    at_night = minutes[night & ~np.isnan(minutes)]
    if (by_day := waking.get("mean_count")) and len(at_night) >= night.sum() / 2:
        measures["night_to_day"] = at_night.mean() / by_day
    if day_before is not None:
        measures["sleep_hours"] = _defined(lambda: np.ptp(main_sleep(day_before, minutes)) / 60)
    return _rounded(measures | _coverage(minutes))


def second_measures(seconds: Floats) -> Measures:
    """Return Chapman's exponents: power laws from 1 s on, cut at the day's mean non-zero count."""
    if not (seconds > 0).any():
        return dict.fromkeys(SECONDS)
    bouts = _bouts_with_a_start(classify(seconds, chapman.threshold(seconds), inclusive=False))
    exponents = (_defined(partial(_power_law_exponent, histogram)) for histogram in bouts)
    return _rounded(dict(zip(SECONDS, exponents, strict=True)))


def _power_law_exponent(bouts: BoutHistogram) -> float:
    return fit_power_law(bouts).value


def _rounded(measures: Measures) -> Measures:
    """Keep significant digits, since the level may be in any unit."""
    return {
        key: float(f"{value:.6g}") if value is not None and math.isfinite(value) else None
        for key, value in measures.items()
    }


def _pattern(minutes: Floats, threshold: float) -> Measures:
    active, rest = _bouts_with_a_start(classify(minutes, threshold, inclusive=True))
    measures = _bout_measures("active", active, fasmer.ACTIVE_MAX_MINUTES)
    measures |= _bout_measures("rest", rest, fasmer.REST_MAX_MINUTES)
    if threshold > 0 and not np.isnan(minutes).all():
        measures |= _variability(minutes, threshold)
    return measures


def _bouts_with_a_start(states: States) -> tuple[BoutHistogram, BoutHistogram]:
    """Return the active and the rest bouts, without those that come out of a gap.

    Such a bout is mostly the remainder of one that the gap cut. Counting both parts would turn
    every gap into an extra long bout: losing one minute in 100 moved the exponents by half an SD.
    """
    histograms = count_bouts(states)
    for kind, histogram in zip((ACTIVE, REST), histograms, strict=True):
        starts, ends = true_runs(states == kind)
        after_gap = (starts > 0) & (states[starts - 1] == UNKNOWN)
        histogram.censored -= Counter((ends - starts)[after_gap].tolist())
    return histograms


def _defined(measure: Callable[[], float]) -> float | None:
    try:
        return measure()
    except Undefined:
        return None


def _bout_measures(kind: str, bouts: BoutHistogram, max_minutes: int) -> Measures:
    """Lengths are given even where the exponent is undefined: such days are the most unusual."""
    if not bouts.total():
        return {}
    tail = Tail.of(bouts)
    at_least = tail.survival()[0]
    shares = at_least - np.append(at_least[1:], 0.0)
    lengths = np.minimum(tail.durations, LONGEST_BOUT_MINUTES)
    mean = float(shares @ lengths)
    return {
        f"{kind}_exponent": _defined(lambda: fasmer.survival_exponent(bouts, max_minutes)),
        f"{kind}_minutes": mean,
        # The geometric mean over minutes, not bouts: long bouts weigh as much as they last.
        f"{kind}_stretch_minutes": math.exp(float((shares * lengths) @ np.log(lengths)) / mean),
    }


def _variability(minutes: Floats, threshold: float) -> Measures:
    counts = minutes[~np.isnan(minutes)]
    mean = float(counts.mean())
    return {
        "active_share": float(np.mean(counts >= threshold)),
        "mean_count": mean,
        "sd_mean": float(counts.std() / mean) if mean > 0 else None,
        "rmssd_sd": _rmssd_sd(minutes),
        "log_rmssd_sd": _rmssd_sd(np.log1p(minutes / threshold)),
    }


def _rmssd_sd(minutes: Floats) -> float | None:
    steps = np.diff(minutes)
    steps = steps[~np.isnan(steps)]
    if not steps.any():
        return None
    return float(np.sqrt(np.mean(steps**2)) / minutes[~np.isnan(minutes)].std())


def _coverage(minutes: Floats) -> Measures:
    worn = ~np.isnan(minutes)
    near_gap = np.zeros_like(worn)
    for start, end in zip(*true_runs(~worn), strict=True):
        near_gap[max(start - _NEAR_GAP_MINUTES, 0) : end + _NEAR_GAP_MINUTES] = True
    shares = [quarter.sum() / max(len(quarter), 1) for quarter in np.array_split(worn, 4)]
    shares.append((near_gap & worn).sum() / max(worn.sum(), 1))
    return {"worn_hours": worn.sum() / 60, **dict(zip(COVERAGE, shares, strict=True))}
