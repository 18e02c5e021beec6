"""Fasmer et al. 2016: active and rest periods in counts per minute."""

from collections import Counter
from typing import Any

import numpy as np

from analytics.arrays import Bools, Floats
from analytics.bouts import ACTIVE, REST, BoutHistogram, classify, count_bouts
from analytics.errors import Undefined
from analytics.fits.tail import Tail
from analytics.papers.krane_gartiser import first_active_stretch, variability
from analytics.reasons import Measures, Reasons
from analytics.scaling.entropy import sample_entropy
from analytics.scaling.lines import log_log_line

ACTIVE_MAX_MINUTES = 35
REST_MAX_MINUTES = 20
PAPER_MINUTES = 17_280
MIN_MINUTES = 720
STRETCH_MINUTES = 300
KINDS = {"active": ACTIVE_MAX_MINUTES, "rest": REST_MAX_MINUTES}
_OF_BOUTS = ("mean_minutes", "longest_minutes", "long_percent", "exponent")
TABLE_1 = ("mean_count", *(f"{kind}_{name}" for name in _OF_BOUTS for kind in KINDS))
_MIN_POINTS = 3


def threshold(minutes: Floats) -> float:
    """Return 10% of the mean count. A minute at or above it is active."""
    measured = minutes[~np.isnan(minutes)]
    if not measured.any():
        raise Undefined("no movement was recorded")
    return 0.1 * float(measured.mean())


def survival_points(histogram: BoutHistogram, max_minutes: int) -> tuple[Floats, Floats]:
    """Return the paper's lengths A up to `max_minutes`, and the share of bouts of at least A.

    Lengths that no bout reached are left out. Censored bouts enter by Kaplan-Meier.
    """
    tail = Tail.of(histogram)
    tail.require_enough()
    lengths = np.concatenate((np.arange(1.0, 6), np.arange(6.0, max_minutes + 1, 5)))
    lengths = lengths[lengths <= min(max_minutes, tail.durations[-1])]
    return lengths, tail.survival()[0][np.searchsorted(tail.durations, lengths)]


def survival_exponent(histogram: BoutHistogram, max_minutes: int) -> float:
    """Return minus the log-log slope of the survival curve: about a density's alpha minus 1."""
    lengths, shares = survival_points(histogram, max_minutes)
    if len(lengths) < _MIN_POINTS:
        raise Undefined(f"no bout lasted {_MIN_POINTS} minutes")
    return -log_log_line(lengths, shares).slope


def fill_removals(minutes: Floats, removed: Bools) -> Floats:
    """Put the recording's mean in place of the zeros of logged removals."""
    if np.isnan(minutes).all():
        return minutes
    return np.where(removed & (minutes == 0), np.nanmean(minutes), minutes)


def table_1(minutes: Floats, reasons: Reasons) -> tuple[Measures, dict[str, Any]]:
    """Return the measures of the paper's Table 1, and the curves behind its exponents."""
    measures: Measures = dict.fromkeys(TABLE_1)
    curves = {}
    if not np.isnan(minutes).all():
        measures["mean_count"] = float(np.nanmean(minutes))
    try:
        histograms = _bouts(minutes)
    except Undefined as error:
        reasons.update({key: str(error) for key in TABLE_1 if measures[key] is None})
        return measures, {}
    for (kind, max_minutes), histogram in zip(KINDS.items(), histograms, strict=True):
        arguments = histogram, max_minutes
        measures |= reasons.group(_OF_BOUTS[:3], _lengths, *arguments, prefix=f"{kind}_")
        key = f"{kind}_exponent"
        measures[key] = reasons.attempt(key, survival_exponent, *arguments)
        if measures[key] is not None:
            curves[kind] = _curve(*arguments)
    return measures, curves


def stretch_measures(minutes: Floats, reasons: Reasons) -> Measures:
    """Return the SD and sample entropy of the first 300 minutes with at most 4 zeros in a row."""
    keys = "stretch_sd_percent", "stretch_sample_entropy"
    stretch = first_active_stretch(minutes, STRETCH_MINUTES, most_zeros=4)
    if stretch is None:
        reason = f"no {STRETCH_MINUTES} minutes have at most 4 zeros in a row"
        reasons.update(dict.fromkeys(keys, reason))
        return dict.fromkeys(keys)
    return {
        keys[0]: reasons.attempt(keys[0], lambda: variability(stretch)["sd_percent"]),
        keys[1]: reasons.attempt(keys[1], sample_entropy, stretch),
    }


def _bouts(minutes: Floats) -> tuple[BoutHistogram, BoutHistogram]:
    """Count the first and last bout as they are. Only gaps in between censor a bout."""
    measured = np.flatnonzero(~np.isnan(minutes))
    if len(measured) < MIN_MINUTES:
        raise Undefined(f"needs {MIN_MINUTES} measured minutes, found {len(measured)}")
    states = classify(minutes[measured[0] : measured[-1] + 1], threshold(minutes), inclusive=True)
    # A minute of the opposite state closes each end. It is itself censored, and is taken off again.
    ends = ACTIVE + REST - states[[0, -1]]
    active, rest = count_bouts(np.concatenate((ends[:1], states, ends[1:])))
    for state in ends:
        (active if state == ACTIVE else rest).censored -= Counter([1])
    return active, rest


def _lengths(histogram: BoutHistogram, max_minutes: int) -> dict[str, float]:
    tail = Tail.of(histogram)
    tail.require_enough()
    bouts = tail.complete + tail.censored
    reached = np.append(tail.survival()[0], 0)[np.searchsorted(tail.durations, max_minutes + 1)]
    return {
        "mean_minutes": float(np.average(tail.durations, weights=bouts)),
        "longest_minutes": float(tail.durations[-1]),
        "long_percent": 100 * float(reached),
    }


def _curve(histogram: BoutHistogram, max_minutes: int) -> dict[str, Any]:
    tail = Tail.of(histogram)
    lengths, shares = survival_points(histogram, max_minutes)
    return {
        "minutes": tail.durations.tolist(),
        "observed": tail.survival()[0].tolist(),
        "fit_minutes": lengths.tolist(),
        "fitted": log_log_line(lengths, shares).at(lengths).tolist(),
    }
