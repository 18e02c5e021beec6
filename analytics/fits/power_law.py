"""The discrete power law: its exponent, and where it starts (Clauset, Shalizi and Newman 2009)."""

import math
from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats, Ints, distinct
from analytics.bouts import BoutHistogram
from analytics.errors import Undefined
from analytics.fits.special import Z_95, zeta
from analytics.fits.tail import Tail, from_the_end

ALPHA_RANGE = (1.001, 20.0)
SCAN_ALPHAS = np.arange(110, 501) / 100  # Chapman's grid
SCAN_MIN_TAIL = 50
SCAN_MAX_CANDIDATES = 1000
_GLANCE = 16
_GRID = np.linspace(0, 1, 24)
_STEP = 5e-4


class Exponent(NamedTuple):
    """A density exponent from `n` bouts, with a 95% interval that takes them as independent."""

    value: float
    low: float
    high: float
    n: int


class Scan(NamedTuple):
    xmin: int
    alpha: float
    ks: float
    n_tail: int


def fit_power_law(histogram: BoutHistogram, xmin: int = 1) -> Exponent:
    """Fit p(x) = x^-alpha / zeta(alpha, xmin) by maximum likelihood, with censored bouts."""
    tail = Tail.of(histogram, xmin)
    tail.require_enough()
    n, log_sum = tail.n, tail.complete @ np.log(tail.durations)
    cut = tail.censored > 0
    starts, weights = np.append(xmin, tail.durations[cut]), np.append(n, -tail.censored[cut])

    def cost(alphas: Floats) -> Floats:
        return np.asarray(alphas * log_sum + np.log(zeta(alphas[:, None], starts)) @ weights)

    # Two grids in log(alpha - 1), the second around the first's best, then two of Newton's steps.
    low, high = np.log(np.subtract(ALPHA_RANGE, 1))
    for _ in range(2):
        grid = low + (high - low) * _GRID
        costs = cost(1 + np.exp(grid))
        best = min(max(int(costs.argmin()), 1), len(grid) - 2)
        low, high = grid[best - 1], grid[best + 1]
    move = _vertex(costs[best - 1 : best + 2], (high - low) / 2)[0]
    alpha = 1 + math.exp(min(max(grid[best] + move, low), high))
    move, information = _vertex(cost(np.array([alpha - _STEP, alpha, alpha + _STEP])), _STEP)
    alpha += move
    if not ALPHA_RANGE[0] + _STEP < alpha < ALPHA_RANGE[1] - _STEP or information <= 0:
        raise Undefined("the power law's exponent lies on a bound")
    margin = Z_95 / information**0.5
    return Exponent(alpha, alpha - margin, alpha + margin, n)


def _vertex(costs: Floats, step: float) -> tuple[float, float]:
    """Return the move from the middle of three costs to their parabola's low, and its curvature."""
    before, middle, after = costs.tolist()
    curvature = (before - 2 * middle + after) / step**2
    return (before - after) / (2 * step * curvature) if curvature > 0 else 0.0, curvature


def scan_xmin(histogram: BoutHistogram) -> Scan:
    """Return the start from which a power law is nearest the data, by Kolmogorov-Smirnov."""
    tail = Tail.of(histogram)
    # A tail of one or two lengths is matched by any model, so it says nothing.
    lengths_left = from_the_end((tail.complete > 0).astype(float))
    usable = (from_the_end(tail.complete) >= SCAN_MIN_TAIL) & (lengths_left >= 3)
    starts = np.flatnonzero(usable & (tail.complete > 0))
    if not len(starts):
        raise Undefined(
            f"the xmin scan needs {SCAN_MIN_TAIL} complete bouts of three lengths or more, "
            f"found {int(tail.complete.sum())} of {np.count_nonzero(tail.complete)}"
        )
    if len(starts) > SCAN_MAX_CANDIDATES:
        spread = np.geomspace(1, len(starts), SCAN_MAX_CANDIDATES).round().astype(int)
        starts = starts[distinct(spread) - 1]
    alphas = _best_alphas(tail, starts)
    survival = tail.survival()
    # The first few durations give a floor under each distance, which rules out most starts.
    places = np.minimum(starts[:, None] + np.arange(_GLANCE), len(tail.durations) - 1)
    floors = _distances(tail.durations, survival, places, alphas[:, None])
    least, best = np.inf, 0
    for index in np.argsort(floors).tolist():
        if floors[index] > least:
            break
        whole = np.arange(starts[index], len(tail.durations))[None]
        distance = _distances(tail.durations, survival, whole, alphas[index])[0]
        least, best = min((least, best), (float(distance), index))
    n_tail = from_the_end(tail.complete + tail.censored)[starts[best]]
    return Scan(int(tail.durations[starts[best]]), float(alphas[best]), least, int(n_tail))


def _distances(
    durations: Floats, survival: tuple[Floats, Floats], places: Ints, alphas: Floats
) -> Floats:
    """Return the widest gap between data and power law over each row of places."""
    x = durations[places]
    sums = zeta(alphas, x)
    at_least, beyond = (curve[places] / survival[0][places[:, :1]] for curve in survival)
    # Both curves are steps, so the widest gap is just before or just after a duration.
    before = np.abs(at_least - sums / sums[:, :1])
    after = np.abs(beyond - (sums - x**-alphas) / sums[:, :1])
    return np.asarray(np.maximum(before, after).max(axis=1))


def _best_alphas(tail: Tail, starts: Ints) -> Floats:
    """Return the most likely exponent on the grid for each start, by bisection for the peak."""
    log_sums = from_the_end(tail.complete * np.log(tail.durations))[starts]
    sizes = from_the_end(tail.complete + tail.censored)[starts]
    cut = np.flatnonzero(tail.censored)
    survived = tail.censored[cut] * np.log(zeta(SCAN_ALPHAS[:, None], tail.durations[cut]))
    survived = np.pad(from_the_end(survived), ((0, 0), (0, 1)))
    first_cut, xmins = np.searchsorted(cut, starts), tail.durations[starts]

    def likelihood(index: Ints) -> Floats:
        alphas = SCAN_ALPHAS[index]
        total = np.log(zeta(alphas, xmins))
        return np.asarray(survived[index, first_cut] - alphas * log_sums - sizes * total)

    low, high = np.zeros_like(starts), np.full_like(starts, len(SCAN_ALPHAS) - 1)
    while (low < high).any():
        middle = (low + high) // 2
        rising = likelihood(np.minimum(middle + 1, high)) > likelihood(middle)
        low, high = np.where(rising, middle + 1, low), np.where(rising, high, middle)
    return np.asarray(SCAN_ALPHAS[low])
