"""How much of a step between earlier and later days is just the wander of an ordinary life.

A day's score is its own noise, plus a part that carries over for a few days, plus a part that
wanders over weeks. Lives differ in the mix, so each mix counts by how well it explains the person's
days. Steps are estimated by generalised least squares on the real dates, so days from before a
break say less.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from analytics.arrays import Floats, Ints

CARRY_OVER_A_DAY = 0.4
WANDER_DAYS = 30
# The shares of the variance that carry over and that wander, and how common each mix is.
MIXES = np.array([(0.5, 0.0), (0.3, 0.25)])
MIX_SHARES = np.array([0.8, 0.2])
HEAVY_TAILS = 1.4  # real days stray further than normal ones, so variances are taken as larger


@dataclass(frozen=True, eq=False)
class Steps:
    """The step at each onset along each axis, under each mix. Shapes are (mixes, onsets, axes)."""

    sizes: Floats
    variances: Floats
    log_weights: Floats  # of the mixes, if there is no step

    def log_ratios(self, size_sds: float) -> Floats:
        """Return the log likelihood ratio, by onset and axis, for a step of this size."""
        ratios = size_sds * (self.sizes - size_sds / 2) / self.variances
        return np.asarray(np.logaddexp.reduce(ratios + self.log_weights))


def steps(scores: Floats, ordinals: Ints, lengths: Ints, bias_variances: Floats) -> Steps:
    """Compare the latest so many days' scores with all before. `ordinals` are their dates."""
    days = tuple((ordinals - ordinals[0]).tolist())
    precisions, log_determinants, informations = _precisions(days)
    weighted = precisions @ scores
    sums = weighted[:, : -lengths[-1] - 1 : -1].cumsum(axis=1)[:, lengths - 1]
    information = informations[:, lengths - 1, None]
    scatter = (weighted * scores).sum(axis=1, keepdims=True).clip(1e-9)
    priors = np.log(MIX_SHARES) - log_determinants / 2
    fits = priors[:, None, None] - (len(scores) - 1) / 2 * np.log(scatter)
    variances = HEAVY_TAILS / information + bias_variances[:, None]
    return Steps(sums / information, variances, fits - np.logaddexp.reduce(fits))


@lru_cache(maxsize=2)
def _precisions(days: tuple[int, ...]) -> tuple[Floats, Floats, Floats]:
    """Return each mix's inverse covariance with the unknown mean taken out, and its log det.

    The third array has that inverse's sums over the last one, two and more days.
    """
    apart = np.abs(np.subtract.outer(days, days))
    lags = np.arange(days[-1] + 1)
    by_lag = MIXES @ np.array([CARRY_OVER_A_DAY**lags, np.exp(-lags / WANDER_DAYS)])
    by_lag[:, 0] = 1
    precisions, log_determinants = np.empty((len(MIXES), *apart.shape)), np.empty(len(MIXES))
    added = np.empty((len(MIXES), len(days)))
    for mix, precision in enumerate(precisions):  # in place, since these are the largest arrays
        by_lag[mix].take(apart, out=precision)
        log_determinant = np.linalg.slogdet(precision)[1]
        precision[:] = np.linalg.inv(precision)
        rows = precision.sum(axis=1)
        precision -= np.outer(rows, rows / rows.sum())
        log_determinants[mix] = log_determinant + np.log(rows.sum())
        added[mix] = 2 * np.triu(precision).sum(axis=1) - precision.diagonal()
    return precisions, log_determinants, added[:, ::-1].cumsum(axis=1)
