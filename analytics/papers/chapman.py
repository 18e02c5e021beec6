"""Chapman et al. 2017: bouts above and below the mean of the non-zero counts."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from analytics.arrays import Bools, Floats, true_runs
from analytics.bouts import ACTIVE, REST, UNKNOWN, BoutHistogram, States, classify, count_bouts
from analytics.errors import Undefined
from analytics.fits.fitting import Fit, fit_model
from analytics.fits.models import MODELS
from analytics.fits.ranking import rank_with_fits, status, survival_curve, unranked
from analytics.fits.tail import Tail
from analytics.reasons import Reasons
from analytics.series import Series, Spans

KINDS = ("active", "rest")
PARTS = ("pooled", "wake", "sleep")
MAX_EPOCH_S = 120
NON_WEAR_S = 180 * 60
MOST_WAKE_PER_SLEEP = 3
SEDENTARY_MAX_COUNTS, MODERATE_ABOVE_COUNTS = 100, 2019  # a minute, for an ActiGraph on the hip
INTENSITY = ("sedentary_percent", "mvpa_percent")
CUT_POINTS = (
    f"sedentary is at most {SEDENTARY_MAX_COUNTS} counts a minute and moderate over "
    f"{MODERATE_ABOVE_COUNTS}, which holds only for an ActiGraph on the hip"
)
SWEEP_FACTORS = tuple(tenths / 10 for tenths in range(5, 16))


def threshold(seconds: Floats) -> float:
    """Return the mean of the non-zero counts. An epoch above it is active."""
    moving = seconds[seconds > 0]
    if not len(moving):
        raise Undefined("no movement was recorded")
    return float(moving.mean())


def non_wear(series: Series) -> Spans:
    """Return the paper's non-wear: logged removals, and 180 minutes or more of zeros."""
    zeros = series.spans_of(series.counts == 0)
    return [*series.removed, *(span for span in zeros if span[1] - span[0] >= NON_WEAR_S)]


def analyze(
    series: Series,
    nights: Spans,
    day_starts_s: Sequence[int],
    reasons: Reasons,
    xmin: int | None = None,
    bootstrap: int = 0,
) -> dict[str, Any]:
    """Rank the models for active and rest bouts: pooled, awake and asleep, at one threshold.

    Non-wear must have been taken out of `series`.
    """
    counts, asleep = series.counts, series.within(nights)
    worn = ~np.isnan(counts)
    result: dict[str, Any] = {
        "epoch_seconds": series.epoch_s,
        "threshold": reasons.attempt("threshold", _checked_threshold, series, counts),
        "wake_hours": float(np.sum(worn & ~asleep) * series.epoch_s / 3600),
        "sleep_hours": float(np.sum(worn & asleep) * series.epoch_s / 3600),
        **reasons.group(INTENSITY, _intensity, series, nights),
        **dict.fromkeys((*PARTS, "threshold_sweep")),
    }
    if result["threshold"] is None:
        reasons.update(dict.fromkeys((*PARTS, "threshold_sweep"), reasons["threshold"]))
        return result | {"pooled": {kind: unranked(reasons["threshold"]) for kind in KINDS}}
    states = classify(counts, result["threshold"], inclusive=False)
    cuts = [series.index_of(start_s) for start_s in day_starts_s]
    fitted: dict[str, dict[str, dict[str, Fit]]] = {}
    for part, kept in _parts(series, asleep, result, reasons).items():
        in_part = np.where(kept, states, UNKNOWN).astype(np.int8)
        result[part], fitted[part] = {}, {}
        for kind, state, whole in zip(KINDS, (ACTIVE, REST), count_bouts(in_part), strict=True):
            days = bouts_by_day(in_part, state, cuts)
            ranking, fitted[part][kind] = rank_with_fits(whole, xmin, days, bootstrap, curves=True)
            result[part][kind] = ranking
            if ranking["reason"]:
                reasons[f"{part}.{kind}"] = ranking["reason"]
            elif ranking["scan_reason"]:
                reasons[f"{part}.{kind}.scan"] = ranking["scan_reason"]
    swept = "pooled" if "pooled" in fitted else "wake"
    counts = counts if swept == "pooled" else np.where(asleep, np.nan, counts)
    sweep = _sweep(counts, result["threshold"], result[swept], fitted[swept])
    reasons.update(
        {f"threshold_sweep.{k}": result[swept][k]["reason"] for k in KINDS if not sweep[k]}
    )
    return result | {"threshold_sweep": {"part": swept, **sweep}}


def _checked_threshold(series: Series, counts: Floats) -> float:
    if series.epoch_s > MAX_EPOCH_S:
        raise Undefined(f"needs epochs of {MAX_EPOCH_S} s or less, not {series.epoch_s} s")
    return threshold(counts)


def _parts(
    series: Series, asleep: Bools, hours: dict[str, Any], reasons: Reasons
) -> dict[str, Bools]:
    """Return the epochs of each part that there is enough data for."""
    parts = {"pooled": np.ones_like(asleep), "wake": ~asleep, "sleep": asleep}
    if hours["wake_hours"] <= MOST_WAKE_PER_SLEEP * hours["sleep_hours"]:
        return parts
    reason = f"there is over {MOST_WAKE_PER_SLEEP} times as much wake as sleep data"
    if not asleep.any():
        dropped, reason = ["wake", "sleep"], "no night was found, and no diary gives one"
    else:
        # The paper's rule rests on a diary. An estimate that missed nights leaves pooled as it is.
        dropped = ["pooled", "sleep"] if series.in_bed else ["sleep"]
    reasons.update(dict.fromkeys(dropped, reason))
    return {part: kept for part, kept in parts.items() if part not in dropped}


def bouts_by_day(states: States, state: int, cuts: Sequence[int]) -> list[BoutHistogram]:
    """Return a histogram for each day. A bout belongs, whole, to the day in which it began."""
    starts, ends = true_runs(states == state)
    unknown = np.concatenate(([True], states == UNKNOWN, [True]))
    censored = unknown[starts] | unknown[ends + 1]
    firsts = np.searchsorted(starts, cuts)
    return [
        BoutHistogram(Counter(lengths[~cut].tolist()), Counter(lengths[cut].tolist()))
        for lengths, cut in zip(
            np.split(ends - starts, firsts), np.split(censored, firsts), strict=True
        )
    ]


def _intensity(series: Series, nights: Spans) -> dict[str, float]:
    """Return the percentages of worn waking minutes that are sedentary, and moderate or more."""
    if not series.has_minutes:
        raise Undefined(f"needs epochs that add up to minutes, not of {series.epoch_s} s")
    minutes = series.by_minute()
    awake = minutes.counts[~np.isnan(minutes.counts) & ~minutes.within(nights)]
    if len(awake) < 60 or np.ptp(awake) == 0:
        raise Undefined("needs a worn waking hour in which the counts vary")
    shares = np.mean(awake <= SEDENTARY_MAX_COUNTS), np.mean(awake > MODERATE_ABOVE_COUNTS)
    return {name: 100 * float(share) for name, share in zip(INTENSITY, shares, strict=True)}


def _sweep(
    counts: Floats, level: float, rankings: dict[str, Any], fits: dict[str, dict[str, Fit]]
) -> dict[str, Any]:
    """Refit each winning model, at its xmin, from 0.5 to 1.5 times the threshold."""
    histograms = [count_bouts(classify(counts, f * level, inclusive=False)) for f in SWEEP_FACTORS]
    sweep: dict[str, Any] = dict.fromkeys(KINDS)
    for index, kind in enumerate(KINDS):
        if best := rankings[kind]["best"]:
            xmin = rankings[kind]["xmin"]
            steps = [
                {"factor": factor, **_refit(fits[kind][best], Tail.of(pair[index], xmin))}
                for factor, pair in zip(SWEEP_FACTORS, histograms, strict=True)
            ]
            sweep[kind] = {"model": best, "xmin": xmin, "steps": steps}
    return sweep


def _refit(start: Fit, tail: Tail) -> dict[str, Any]:
    try:
        tail.require_enough()
    except Undefined as error:
        return {"n_tail": tail.n, "parameters": None, "status": "not_fitted", "reason": str(error)}
    fit = fit_model(start.name, tail, [start.theta])
    return {
        "n_tail": tail.n,
        "parameters": MODELS[fit.name].parameters(fit.theta, tail.xmin),
        "status": status(fit),
        "curve": survival_curve(tail, {fit.name: fit}),
    }
