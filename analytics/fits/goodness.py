"""Whether a fitted model could have produced the bouts: a parametric bootstrap."""

from collections import Counter

import numpy as np

from analytics.arrays import Floats
from analytics.bouts import BoutHistogram
from analytics.fits.fitting import Fit, fit_model
from analytics.fits.models import MODELS
from analytics.fits.tail import Tail, from_the_end

# Draws are exact for the first thousand durations, and interpolated in steps of 2% beyond.
_OFFSETS = np.concatenate((np.arange(1000.0), np.geomspace(1000, 1e12, 1000).round()))


def goodness_of_fit(fit: Fit, tail: Tail, replicates: int) -> dict[str, float]:
    """Return the Kolmogorov-Smirnov distance, and the share `p` of samples that lie as far off.

    Each sample is drawn from the fit, censored as the data is, and fitted anew at the same xmin.
    A small p rejects the model. The draws are seeded, so a result can be repeated.
    """
    rng = np.random.default_rng(0)
    observed = _distance(fit, tail)
    grid = tail.xmin + _OFFSETS
    hazard = -np.log(np.maximum(MODELS[fit.name].survival(fit.theta, tail.xmin, grid), 1e-300))
    as_far = 0
    for _ in range(replicates):
        sample = _censor(np.floor(np.interp(rng.exponential(size=tail.n), hazard, grid)), tail, rng)
        as_far += _distance(fit_model(fit.name, sample, [fit.theta]), sample) >= observed
    return {"ks": observed, "p": (as_far + 1) / (replicates + 1), "replicates": replicates}


def _distance(fit: Fit, tail: Tail) -> float:
    steps = np.concatenate((tail.durations, tail.durations + 1))
    fitted = MODELS[fit.name].survival(fit.theta, tail.xmin, steps)
    return float(np.abs(np.concatenate(tail.survival()) - fitted).max())


def _censor(durations: Floats, like: Tail, rng: "np.random.Generator") -> Tail:
    """Cut durations short at limits drawn from the Kaplan-Meier curve of `like`'s censoring."""
    cut_by = 1 - np.cumprod(1 - like.censored / from_the_end(like.complete + like.censored))
    limits = np.append(like.durations, np.inf)[np.searchsorted(cut_by, rng.random(len(durations)))]
    cut = durations >= limits
    histogram = BoutHistogram(
        Counter(durations[~cut].astype(int).tolist()), Counter(limits[cut].astype(int).tolist())
    )
    return Tail.of(histogram, like.xmin)
