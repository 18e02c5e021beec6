"""The seven models on one histogram, ranked by BIC, as plain data."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from analytics.arrays import distinct
from analytics.bouts import BoutHistogram
from analytics.errors import Undefined
from analytics.fits.fitting import MIN_DAYS, Fit, fit_models, intervals
from analytics.fits.goodness import goodness_of_fit
from analytics.fits.models import MODELS
from analytics.fits.power_law import scan_xmin
from analytics.fits.tail import Tail

_CURVE_POINTS = 120
_WIDEST_SHARE, _WIDEST_RANGE, _WIDEST_RATIO = 0.99, 100, 1e6
_NO_FIT = dict.fromkeys(("parameters", "intervals", "log_likelihood", "bic", "weight"))


def rank_models(
    histogram: BoutHistogram,
    xmin: int | None = None,
    *,
    days: Sequence[BoutHistogram] = (),
    bootstrap: int = 0,
    curves: bool = False,
) -> dict[str, Any]:
    """Fit the bouts of `xmin` epochs or more; without `xmin`, from where the scan says.

    `days`, the same bouts split by day, make the intervals allow for bouts of one day being alike.
    `bootstrap` samples test the best model and the power law. With too little data, `best` is None
    and `reason` says why.
    """
    return rank_with_fits(histogram, xmin, days, bootstrap, curves)[0]


def rank_with_fits(
    histogram: BoutHistogram,
    xmin: int | None,
    days: Sequence[BoutHistogram] = (),
    bootstrap: int = 0,
    curves: bool = False,
) -> tuple[dict[str, Any], dict[str, Fit]]:
    ranking: dict[str, Any] = unranked(None) | {"n": histogram.total(), "xmin": xmin}
    try:
        ranking["scan"] = scan_xmin(histogram)._asdict()
    except Undefined as error:
        ranking["scan_reason"] = str(error)
        if xmin is None:
            return ranking | {"reason": str(error)}, {}
    tail = Tail.of(histogram, xmin or ranking["scan"]["xmin"])
    ranking |= {"xmin": tail.xmin, "n_tail": tail.n, "n_censored": int(tail.censored.sum())}
    try:
        fits = fit_models(tail)
    except Undefined as error:
        return ranking | {"reason": str(error)}, {}
    parts = [part for day in days if (part := Tail.of(day, tail.xmin)).n]
    models = {name: _describe(fit, tail, parts) for name, fit in fits.items()}
    best = _weigh(models)
    if bootstrap:
        for name in {best, "power_law"}:
            models[name]["goodness_of_fit"] = goodness_of_fit(fits[name], tail, bootstrap)
    unit = "days" if len(parts) >= MIN_DAYS else "bouts"
    ranking |= {"best": best, "models": models, "intervals_from": unit}
    if curves:
        ranking["curve"] = survival_curve(tail, fits)
    return ranking, fits


def unranked(reason: str | None) -> dict[str, Any]:
    """Return a ranking's keys, with no values."""
    return {
        "n": 0,
        **dict.fromkeys(("xmin", "n_tail", "n_censored", "best", "scan", "scan_reason")),
        "intervals_from": None,
        "reason": reason,
        "models": {name: {**_NO_FIT, "status": "not_fitted", "on_bound": []} for name in MODELS},
    }


def survival_curve(tail: Tail, fits: dict[str, Fit]) -> dict[str, Any]:
    """Return P(X >= duration | X >= xmin), observed and fitted, thinned for a log-log plot."""
    wanted = np.geomspace(tail.durations[0], tail.durations[-1], _CURVE_POINTS).round()
    kept = distinct(np.searchsorted(tail.durations, wanted))
    durations = tail.durations[kept]
    return {
        "duration": durations.tolist(),
        "observed": tail.survival()[0][kept].tolist(),
        "fitted": {
            name: MODELS[name].survival(fit.theta, tail.xmin, durations).tolist()
            for name, fit in fits.items()
        },
    }


def status(fit: Fit) -> str:
    if not fit.converged:
        return "not_converged"
    return "on_bound" if fit.on_bound else "ok"


def _describe(fit: Fit, tail: Tail, days: Sequence[Tail]) -> dict[str, Any]:
    spans = intervals(fit, tail, days)
    return {
        "parameters": MODELS[fit.name].parameters(fit.theta, tail.xmin),
        "intervals": spans and {k: span if _tells(k, *span) else None for k, span in spans.items()},
        "log_likelihood": fit.log_likelihood,
        "bic": float(len(fit.theta) * np.log(tail.n) - 2 * fit.log_likelihood),
        "status": status(fit),
        "on_bound": fit.on_bound,
    }


def _tells(name: str, low: float, high: float) -> bool:
    """Return whether an interval is narrow enough to say anything of its parameter."""
    if name == "delta":
        return high - low < _WIDEST_SHARE
    if name in ("alpha", "mu"):
        return high - low < _WIDEST_RANGE
    return high < _WIDEST_RATIO * low


def _weigh(models: dict[str, dict[str, Any]]) -> str:
    """Give each model its share of the evidence, exp(-BIC/2), and return the best one's name."""
    bics = np.array([model["bic"] for model in models.values()])
    evidence = np.exp((bics.min() - bics) / 2)
    for model, weight in zip(models.values(), evidence / evidence.sum(), strict=True):
        model["weight"] = float(weight)
    return list(models)[int(bics.argmin())]
