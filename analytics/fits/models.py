"""The seven bout-duration models of Chapman et al. 2017, Table 2, on whole numbers.

A model's probability is its density at x, divided by the density's sum from xmin up. Each part of
a mixture is normalised alone. Models are searched in coordinates `theta` in which the likelihood is
well shaped; `theta` has the shape (coordinates, trials, 1), so one call tries many points.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import log

import numpy as np

from analytics.arrays import Floats
from analytics.fits.power_law import ALPHA_RANGE
from analytics.fits.special import log_scaled_normal_tail, zeta

# (theta, xmin, x, at_least) -> log P(X = x) and log P(X >= at_least), each of shape (trials, n)
LogProbabilities = Callable[[Floats, int, Floats, Floats], tuple[Floats, Floats]]

# A sum to infinity is its first terms, then an integral with Euler-Maclaurin's first correction.
_TERMS = 32
_TERM_OFFSETS = np.arange(_TERMS + 1.0)
_TERM_WEIGHTS = np.concatenate((np.ones(_TERMS - 1), [1 - 1 / 24, 1 / 24]))
# Where the integral has no closed form: the trapezoid rule after a double-exponential change of
# variable, which reaches far beyond the slowest cut-off allowed.
_STEPS = np.arange(-3, 33, 0.5)
_NODES = np.exp(_STEPS - np.exp(-_STEPS))
_NODE_OFFSETS = np.concatenate((_TERM_OFFSETS, _TERMS - 0.5 + _NODES))
_NODE_WEIGHTS = np.concatenate((_TERM_WEIGHTS, 0.5 * _NODES * (1 + np.exp(-_STEPS))))
_NEGLIGIBLE = -200.0  # the log of a term; where exp underflows it is many times slower


def _power_law(theta: Floats, xmin: int, x: Floats, at_least: Floats) -> tuple[Floats, Floats]:
    alpha = theta[0]
    sums = np.log(zeta(alpha, np.concatenate(([xmin], at_least))))
    return -alpha * np.log(x) - sums[:, :1], sums[:, 1:] - sums[:, :1]


def _exponential(theta: Floats, xmin: int, x: Floats, at_least: Floats) -> tuple[Floats, Floats]:
    rate = np.exp(theta[0])
    return np.log(-np.expm1(-rate)) - rate * (x - xmin), -rate * (at_least - xmin)


def _truncated(theta: Floats, xmin: int, x: Floats, at_least: Floats) -> tuple[Floats, Floats]:
    alpha, rate = theta[0], np.exp(theta[1])
    starts = np.concatenate(([xmin], at_least))
    falls = np.empty((2, len(starts), len(_NODE_OFFSETS)))  # of the log density, by alpha and rate
    falls[0], falls[1] = np.log1p(_NODE_OFFSETS / starts[:, None]), _NODE_OFFSETS
    terms = -np.concatenate((alpha, rate), axis=1) @ falls.reshape(2, -1)
    np.exp(np.maximum(terms, _NEGLIGIBLE, out=terms), out=terms)
    sums = (terms.reshape(-1, len(_NODE_WEIGHTS)) @ _NODE_WEIGHTS).reshape(len(alpha), -1)
    sums = np.log(sums) - alpha * np.log(starts) - rate * (starts - xmin)
    return -alpha * np.log(x) - rate * (x - xmin) - sums[:, :1], sums[:, 1:] - sums[:, :1]


def _lognormal(theta: Floats, xmin: int, x: Floats, at_least: Floats) -> tuple[Floats, Floats]:
    """`theta` is the log-log slope at xmin and log sigma: a wide lognormal is a power law."""
    slope, sigma = theta[0], np.exp(theta[1])

    def log_density(at: Floats) -> Floats:
        y = np.log(at / xmin)
        return np.asarray(-slope * y - y**2 / (2 * sigma**2))

    def log_integral(start: Floats) -> Floats:
        z = (slope - 1) * sigma + np.log(start / xmin) / sigma
        mills = log_scaled_normal_tail(z)
        return np.asarray(log_density(start) + np.log(start * sigma * (2 * np.pi) ** 0.5) + mills)

    return _normalised(log_density, log_integral, xmin, x, at_least)


def _weibull(theta: Floats, xmin: int, x: Floats, at_least: Floats) -> tuple[Floats, Floats]:
    """`theta` is log(x times the hazard) at xmin and log beta: a small beta is a power law."""
    hazard, beta = np.exp(theta[0]), np.exp(theta[1])

    def log_survival(at: Floats) -> Floats:
        return np.asarray(-hazard * np.expm1(beta * np.log(at / xmin)) / beta)

    def log_density(at: Floats) -> Floats:
        return np.asarray(np.log(hazard / xmin) + (beta - 1) * np.log(at / xmin) + log_survival(at))

    return _normalised(log_density, log_survival, xmin, x, at_least)


def _normalised(
    log_density: Callable[[Floats], Floats],
    log_integral: Callable[[Floats], Floats],
    xmin: int,
    x: Floats,
    at_least: Floats,
) -> tuple[Floats, Floats]:
    starts = np.concatenate(([xmin], at_least))
    terms = log_density((starts[:, None] + _TERM_OFFSETS).ravel())
    terms = terms.reshape(len(terms), len(starts), -1)
    largest = terms.max(axis=2)
    head = np.exp(np.maximum(terms - largest[..., None], _NEGLIGIBLE)) @ _TERM_WEIGHTS
    sums = np.logaddexp(np.log(head) + largest, log_integral(starts + _TERMS - 0.5))
    return log_density(x) - sums[:, :1], sums[:, 1:] - sums[:, :1]


def _mixed(other: LogProbabilities) -> LogProbabilities:
    """Mix in an exponential. `theta` ends with its log rate and the logit of its share."""

    def mixture(theta: Floats, xmin: int, x: Floats, at_least: Floats) -> tuple[Floats, Floats]:
        rest = -np.logaddexp(0, theta[-1])
        share = theta[-1] + rest
        first, second = _exponential(theta[-2:], xmin, x, at_least), other(theta, xmin, x, at_least)
        return (
            _log_of_sum(share + first[0], rest + second[0]),
            _log_of_sum(share + first[1], rest + second[1]),
        )

    return mixture


def _log_of_sum(a: Floats, b: Floats) -> Floats:
    """Return np.logaddexp(a, b), which is itself not vectorised and takes most of a fit's time."""
    if not a.size:
        return a
    return np.asarray(np.maximum(a, b) + np.log(1 + np.exp(-np.minimum(np.abs(a - b), 40))))


def _lognormal_links(theta: Floats, xmin: int) -> Sequence[float]:
    return log(xmin) - (theta[0] - 1) * np.exp(2 * theta[1]), theta[1]


def _weibull_links(theta: Floats, xmin: int) -> Sequence[float]:
    return theta[0] - theta[1] - np.exp(theta[1]) * log(xmin), theta[1]


@dataclass(frozen=True)
class Model:
    """`links` turns theta into the parameters on the scale of their intervals (see `unlink`)."""

    log_probabilities: LogProbabilities
    bounds: dict[str, tuple[float, float]]  # of theta, under the name of the parameter it governs
    links: Callable[[Floats, int], Sequence[float]] = lambda theta, _: list(theta)

    def parameters(self, theta: Floats, xmin: int) -> dict[str, float]:
        linked = zip(self.bounds, self.links(theta, xmin), strict=True)
        return {name: unlink(name, value) for name, value in linked}

    def survival(self, theta: Floats, xmin: int, durations: Floats) -> Floats:
        """Return P(X >= duration | X >= xmin)."""
        logs = self.log_probabilities(theta[:, None, None], xmin, np.empty(0), durations)[1]
        return np.asarray(np.exp(logs[0]))


def unlink(name: str, value: float) -> float:
    """Undo the logit of the share delta, and the logarithm of a rate or shape."""
    if name in ("alpha", "mu"):
        return float(value)
    return float(np.exp(-np.logaddexp(0, -value) if name == "delta" else min(value, 700)))


_RATE = (log(1e-12), log(20))
_SHARE = (-16.0, 16.0)
_CUT_ALPHA = (0.0, ALPHA_RANGE[1])

MODELS = {
    "power_law": Model(_power_law, {"alpha": ALPHA_RANGE}),
    "exponential": Model(_exponential, {"lambda": _RATE}),
    "lognormal": Model(
        _lognormal, {"mu": (-2000, 50), "sigma": (log(0.05), log(1000))}, _lognormal_links
    ),
    "weibull": Model(
        _weibull, {"lambda": (-150, log(50)), "beta": (log(1e-5), log(10))}, _weibull_links
    ),
    "truncated_power_law": Model(_truncated, {"alpha": _CUT_ALPHA, "lambda": _RATE}),
    "biexponential": Model(
        _mixed(_exponential), {"gamma": _RATE, "lambda": _RATE, "delta": _SHARE}
    ),
    "exponential_plus_truncated_power_law": Model(
        _mixed(_truncated), {"alpha": _CUT_ALPHA, "lambda": _RATE, "gamma": _RATE, "delta": _SHARE}
    ),
}
