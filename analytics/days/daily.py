"""One day's minute counts reduced to the few measures that the detector judges."""

import math
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from analytics.arrays import Floats, true_runs
from analytics.bouts import ACTIVE, REST, UNKNOWN, BoutHistogram, States, classify, count_bouts
from analytics.errors import Undefined
from analytics.fits.tail import Tail
from analytics.papers import fasmer
from analytics.scaling.dfa import dfa_alpha

MIN_WORN_HOURS = 14  # a waking day, so that a device charged overnight still gives valid days
THRESHOLD_DAYS = 7
LONGEST_BOUT_MINUTES = 180  # longer bouts are too rare in one day to measure, and count as this

LABELS = {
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


def day_measures(minutes: Floats, threshold: float) -> dict[str, float | None]:
    """Return the measures in LABELS and COVERAGE, and `worn_hours`. None is undefined.

    Bouts that run into a gap enter by Kaplan-Meier, so lost data does not shorten them.
    """
    worn = ~np.isnan(minutes)
    active, rest = _bouts_with_a_start(classify(minutes, threshold, inclusive=True))
    measures: dict[str, float | None] = dict.fromkeys(LABELS)
    measures |= _bout_measures("active", active, fasmer.ACTIVE_MAX_MINUTES)
    measures |= _bout_measures("rest", rest, fasmer.REST_MAX_MINUTES)
    measures["dfa_alpha"] = _defined(lambda: dfa_alpha(minutes, 60))
    if worn.any() and threshold > 0:
        measures |= _variability(minutes, threshold)
    measures |= _coverage(minutes)
    return {
        key: round(float(value), 5) if value is not None and math.isfinite(value) else None
        for key, value in measures.items()
    }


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


def _bout_measures(kind: str, bouts: BoutHistogram, max_minutes: int) -> dict[str, float | None]:
    """Lengths are given even where the exponent is undefined: such days are the most unusual."""
    if not bouts.total():
        return {}
    tail = Tail.of(bouts)
    shares = -np.diff(tail.survival()[0], append=0.0)
    lengths = np.minimum(tail.durations, LONGEST_BOUT_MINUTES)
    mean = float(shares @ lengths)
    return {
        f"{kind}_exponent": _defined(lambda: fasmer.survival_exponent(bouts, max_minutes)),
        f"{kind}_minutes": mean,
        # The geometric mean over minutes, not bouts: long bouts weigh as much as they last.
        f"{kind}_stretch_minutes": math.exp(float((shares * lengths) @ np.log(lengths)) / mean),
    }


def _variability(minutes: Floats, threshold: float) -> dict[str, float | None]:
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


def _coverage(minutes: Floats) -> dict[str, float | None]:
    worn = ~np.isnan(minutes)
    near_gap = np.zeros_like(worn)
    for start, end in zip(*true_runs(~worn), strict=True):
        near_gap[max(start - _NEAR_GAP_MINUTES, 0) : end + _NEAR_GAP_MINUTES] = True
    shares = [quarter.sum() / max(len(quarter), 1) for quarter in np.array_split(worn, 4)]
    shares.append((near_gap & worn).sum() / max(worn.sum(), 1))
    return {"worn_hours": worn.sum() / 60, **dict(zip(COVERAGE, shares, strict=True))}
