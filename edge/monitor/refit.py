"""Exponents and models of a sliding window."""

import logging
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from analytics.bouts import BoutHistogram
from analytics.clock import local_minutes
from analytics.days.daily import MIN_WORN_HOURS
from analytics.days.rhythm import hourly_means, interdaily_stability
from analytics.errors import Undefined
from analytics.fits.power_law import fit_power_law
from analytics.fits.ranking import rank_models
from analytics.papers import fasmer
from analytics.scaling.dfa import dfa_alpha
from analytics.scaling.spectrum import spectral_beta
from edge.monitor.window import Snapshot

log = logging.getLogger(__name__)

XMIN = 1  # held: a scanned xmin wanders within one person, and takes the exponent with it
_HISTOGRAMS = ("active", "rest", "active_1s", "rest_1s")

Measure = Callable[[], object]


def fit_window(snapshot: Snapshot, *, rank_models: bool = False) -> dict[str, Any]:
    """Return every measure of the window. One that is None has its reason under `not_yet`."""
    worn_hours = np.count_nonzero(~np.isnan(snapshot.minutes)) / 60
    fit: dict[str, Any] = {
        "end_s": snapshot.end_s,
        "worn_hours": round(worn_hours, 1),
        "threshold": snapshot.threshold,
        "threshold_1s": snapshot.threshold_1s,
        "not_yet": {},
    }
    for key, measure in _measures(snapshot, rank_models):
        fit[key] = None
        try:
            _check_enough(snapshot, worn_hours)
            fit[key] = measure()
        except Undefined as reason:
            fit["not_yet"][key] = str(reason)
        except Exception:  # a failed fit must not hold up days and alerts
            log.exception("%s: the fit of %s failed", snapshot.person.id, key)
            fit["not_yet"][key] = "the fit failed; see the log"
    return fit


def _check_enough(snapshot: Snapshot, worn_hours: float) -> None:
    if snapshot.threshold is None:
        raise Undefined(f"waiting for a first whole day with {MIN_WORN_HOURS} hours of wear")
    if worn_hours < MIN_WORN_HOURS:
        raise Undefined(
            f"worn for {int(worn_hours)} hours of the last {snapshot.person.window_days} days; "
            f"needs {MIN_WORN_HOURS}"
        )


def _measures(snapshot: Snapshot, ranked: bool) -> Iterator[tuple[str, Measure]]:
    def of_bouts(name: str, method: Callable[[BoutHistogram, int], object], bound: int) -> object:
        if name not in snapshot.bouts:
            raise Undefined("needs a valid day of raw samples or 1 s epochs")
        return method(snapshot.bouts[name], bound)

    for name in _HISTOGRAMS:
        yield name, partial(of_bouts, name, _exponent, XMIN)
    for name, longest in (("active", fasmer.ACTIVE_MAX_MINUTES), ("rest", fasmer.REST_MAX_MINUTES)):
        yield f"fasmer_{name}", partial(of_bouts, name, fasmer.survival_exponent, longest)
    yield "dfa", partial(dfa_alpha, snapshot.minutes, 60)
    yield "beta", partial(spectral_beta, snapshot.minutes, 60)
    yield "interdaily_stability", partial(_interdaily_stability, snapshot)
    if ranked:
        for name in _HISTOGRAMS:
            yield f"models_{name}", partial(of_bouts, name, _ranking, XMIN)


def _exponent(histogram: BoutHistogram, xmin: int) -> dict[str, float]:
    return fit_power_law(histogram, xmin)._asdict()


def _interdaily_stability(snapshot: Snapshot) -> float:
    start_s = snapshot.end_s - 60 * len(snapshot.minutes)
    clock = local_minutes(start_s, len(snapshot.minutes), snapshot.person.calendar.zone)
    return interdaily_stability(hourly_means(snapshot.minutes, clock))


def _ranking(histogram: BoutHistogram, xmin: int) -> dict[str, Any]:
    ranking = rank_models(histogram, xmin=xmin, curves=True)
    if ranking["best"] is None:
        raise Undefined(ranking["reason"])
    # The curves are only plotted, and in full they would be most of what each refit writes.
    for shares in (ranking["curve"]["observed"], *ranking["curve"]["fitted"].values()):
        shares[:] = [float(f"{share:.4g}") for share in shares]
    return ranking
