"""Maximum likelihood for the bout models, and intervals for their parameters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analytics.arrays import Floats
from analytics.fits.climbing import climb
from analytics.fits.models import MODELS, Model, unlink
from analytics.fits.special import Z_95, student_t_95
from analytics.fits.tail import Tail

MIN_DAYS = 3  # for intervals from the spread between days
_MANY_DURATIONS = 200
_MOST_TERMS = 50_000  # in one call of a model, which bounds the memory
_SUMMED_TERMS = 100  # about what a sum to infinity takes
_RIVAL_DROP = 1.92  # in log-likelihood: the edge of a 95% likelihood-ratio interval
_STEP = 1e-5
_CURVATURE_STEP = 1e-3
_SAME_LIKELIHOOD = 1e-3  # log-likelihoods this close cannot be told apart

Points = Sequence[Sequence[float] | Floats]


@dataclass(frozen=True, eq=False)
class Fit:
    name: str
    theta: Floats
    log_likelihood: float
    converged: bool
    on_bound: list[str]
    rivals: list[Floats]  # other peaks that the data cannot rule out


class Likelihood:
    """One model on one tail. The cost grows with the distinct durations, not with the bouts."""

    def __init__(self, model: Model, tail: Tail) -> None:
        self.model, self.xmin = model, tail.xmin
        self._complete = tail.durations[tail.complete > 0]
        self._censored = tail.durations[tail.censored > 0]
        self.bouts = self.bouts_of(tail)
        work = len(self._complete) + _SUMMED_TERMS * (1 + len(self._censored))
        self._most_points = max(_MOST_TERMS // work, 1)

    def bouts_of(self, part: Tail) -> Floats:
        """Return how many bouts of a part of the tail share each term."""
        bouts = np.zeros(len(self._complete) + len(self._censored))
        ended, cut = part.complete > 0, part.censored > 0
        bouts[np.searchsorted(self._complete, part.durations[ended])] = part.complete[ended]
        places = len(self._complete) + np.searchsorted(self._censored, part.durations[cut])
        bouts[places] = part.censored[cut]
        return bouts

    def terms(self, points: Floats) -> Floats:
        """Return the log-probability of each distinct observation, one row for each theta."""
        theta = points.T[:, :, None]
        logs = self.model.log_probabilities(theta, self.xmin, self._complete, self._censored)
        return np.concatenate(logs, axis=1)

    def __call__(self, points: Floats) -> Floats:
        parts = (
            points[i : i + self._most_points] for i in range(0, len(points), self._most_points)
        )
        return np.concatenate([self.terms(part) @ self.bouts for part in parts])

    def per_bout(self, points: Floats) -> Floats:
        return self(points) / float(self.bouts.sum())


def fit_models(tail: Tail, until: str | None = None) -> dict[str, Fit]:
    """Fit all seven in order, or stop after `until`. Each starts from the simpler ones' fits."""
    tail.require_enough()
    fits: dict[str, Fit] = {}
    for name in MODELS:
        fits[name] = fit_model(name, tail, _starts(name, tail, fits), _nested(name, fits))
        if name == until:
            break
    return fits


def fit_model(name: str, tail: Tail, starts: Points, known: Points = ()) -> Fit:
    """Climb from each start, and keep the highest point. `known` peaks need no climbing."""
    likelihood = Likelihood(MODELS[name], tail)
    bounds = np.array(list(MODELS[name].bounds.values()))
    points = np.clip(np.array(starts, dtype=float), bounds[:, 0], bounds[:, 1])
    if len(points) > 1 and len(tail.durations) > _MANY_DURATIONS:
        # A coarse copy shows which start leads highest, at a cost that hardly grows with the data.
        rough = Likelihood(MODELS[name], tail.coarse())
        peaks = climb(rough.per_bout, points, bounds)[0]
        points = _highest_peaks(name, peaks, likelihood(peaks), 2 * _RIVAL_DROP)
    peaks, are_peaks = climb(likelihood.per_bout, points, bounds)
    peaks = np.array([*peaks, *known])
    heights = likelihood(peaks)
    theta, *rivals = _highest_peaks(name, peaks, heights, _RIVAL_DROP)
    height, best = float(heights.max()), heights.argmax()
    converged = bool(best >= len(are_peaks) or are_peaks[best])
    return Fit(name, theta, height, converged, _on_bound(likelihood, theta, height, bounds), rivals)


def _highest_peaks(name: str, peaks: Floats, heights: Floats, drop: float) -> Floats:
    """Return the different peaks within `drop` of the highest, which comes first."""
    if name == "biexponential":  # its two parts can change places; lambda is the faster rate
        peaks = np.where(peaks[:, :1] > peaks[:, 1:2], peaks[:, [1, 0, 2]] * (1, 1, -1), peaks)
    order = np.argsort(-heights)
    distinct = -np.diff(heights[order], prepend=np.inf) > _SAME_LIKELIHOOD
    return np.asarray(peaks[order[distinct & (heights[order] >= heights.max() - drop)]])


def _starts(name: str, tail: Tail, fits: dict[str, Fit]) -> Points:
    bouts = tail.complete + tail.censored
    log_excess = np.log(tail.durations / tail.xmin)
    mean = float(np.average(log_excess, weights=bouts))
    variance = float(np.average((log_excess - mean) ** 2, weights=bouts))
    if name == "power_law":
        return [[1 + 1 / (mean + np.log(tail.xmin / (tail.xmin - 0.5)))]]
    if name == "exponential":
        beyond_xmin = float(bouts @ (tail.durations - tail.xmin))
        return [[np.log(np.log1p(tail.complete.sum() / beyond_xmin))]]
    alpha, rate = fits["power_law"].theta[0], fits["exponential"].theta[0]
    slowest = -np.log(tail.durations[-1])
    if name == "lognormal":
        # Two lengths side by side fit ever better as it narrows, along a ridge too bent to climb.
        variances = [variance, variance / 8] if np.count_nonzero(tail.complete) == 2 else [variance]
        return [[alpha, 2.0], *([1 - mean / each, np.log(each) / 2] for each in variances)]
    if name == "weibull":
        beta = min(1.28 / variance**0.5, 10)  # from the moments of log x, were nothing cut off
        peaked = [np.log(beta) - beta * mean - 0.577, np.log(beta)]
        return [[np.log(alpha - 1), -3.0], [rate + np.log(tail.xmin), 0.0], peaked]
    if name == "truncated_power_law":
        return [[alpha, slowest - 2], [0.0, rate]]
    if name == "biexponential":
        few_and_brief = [[rate, 1.0, -2.0], [rate, 1.0, -5.0], [rate, (rate + 1) / 2, -3.0]]
        few_and_long = [[slowest + 1, rate, 4.0], [slowest - 5, rate, 6.0]]
        return [[rate - 1, rate + 1, 0.0], *few_and_long, *few_and_brief]
    # The exponential part may describe the shortest bouts, the longest or a hump between them.
    cut = fits["truncated_power_law"].theta
    slow, fast, share = fits["biexponential"].theta
    humps = np.linspace(slowest + 1, 1.0, 5)
    return [
        [0.0, slow, fast, share],
        [0.0, fast, slow, -share],
        [alpha, slowest - 1, rate, 1.0],
        *([cut[0], max(cut[1], slowest - 1), hump, -2.0] for hump in humps),
    ]


def _nested(name: str, fits: dict[str, Fit]) -> Points:
    """Return the composite with no exponential part. The likelihood is flat all around that."""
    if name != "exponential_plus_truncated_power_law":
        return []
    least_share = MODELS[name].bounds["delta"][0]
    return [[*fits["truncated_power_law"].theta, *fits["exponential"].theta, least_share]]


def _on_bound(likelihood: Likelihood, theta: Floats, height: float, bounds: Floats) -> list[str]:
    """Name the parameters that do as well on a bound. A search stops short where it is flat."""
    moved = np.eye(len(theta), dtype=bool)
    heights = likelihood(np.vstack([np.where(moved, side, theta) for side in bounds.T]))
    flat = heights.reshape(2, -1).max(axis=0) >= height - _SAME_LIKELIHOOD
    return [name for name, is_flat in zip(likelihood.model.bounds, flat, strict=True) if is_flat]


def intervals(fit: Fit, tail: Tail, days: Sequence[Tail] = ()) -> dict[str, list[float]] | None:
    """Return 95% intervals, or None where the likelihood has no clear peak.

    They take bouts as independent. MIN_DAYS or more `days`, which must add up to `tail`, widen them
    to a one-step jackknife that leaves out a day at a time, with Student's t.
    """
    model = MODELS[fit.name]
    likelihood = Likelihood(model, tail)
    margins = None if fit.on_bound or not fit.converged else _margins(likelihood, fit.theta, days)
    if margins is None:
        return None
    centre = np.array(model.links(fit.theta, tail.xmin))
    lows, highs = centre - margins, centre + margins
    # A mixture's parts may swap roles at almost no cost, so take in each rival peak's own range.
    for rival in fit.rivals:
        room = 1 - (fit.log_likelihood - likelihood(rival[None])[0]) / _RIVAL_DROP
        margins = _margins(likelihood, rival, days)
        reach = 0.0 if margins is None else margins * np.sqrt(max(room, 0))
        centre = np.array(model.links(rival, tail.xmin))
        lows, highs = np.minimum(lows, centre - reach), np.maximum(highs, centre + reach)
    return {
        name: [unlink(name, low), unlink(name, high)]
        for name, low, high in zip(model.bounds, lows, highs, strict=True)
    }


def _margins(likelihood: Likelihood, theta: Floats, days: Sequence[Tail]) -> Floats | None:
    """Return the half-widths of Wald intervals around a peak, on the scale of the model's links."""
    information = _information(likelihood, theta)
    if np.linalg.eigvalsh(information).min() <= 1e-6:
        return None
    covariance = np.linalg.inv(information)
    steps = np.eye(len(theta)) * _STEP
    links = np.array(
        [likelihood.model.links(at, likelihood.xmin) for at in (theta, *theta + steps)]
    )
    slopes = (links[1:] - links[0]) / _STEP
    margins: Floats = Z_95 * np.sqrt(np.diag(slopes.T @ covariance @ slopes))
    if len(days) < MIN_DAYS:
        return margins
    scores = (likelihood.terms(theta + steps) - likelihood.terms(theta - steps)).T / (2 * _STEP)
    bouts = np.array([likelihood.bouts_of(day) for day in days])
    left = 1 - bouts.sum(axis=1, keepdims=True) / bouts.sum()
    moves = bouts @ scores @ covariance @ slopes / left
    errors = np.sqrt(np.sum(moves**2, axis=0) * (len(days) - 1) / len(days))
    # A parameter that rests on one day's bouts shows no spread between days at all.
    return np.asarray(np.maximum(margins, student_t_95(len(days) - 1) * errors))


def _information(likelihood: Likelihood, theta: Floats) -> Floats:
    """Return minus the Hessian of the log-likelihood, by central differences."""
    size = len(theta)
    steps = np.eye(size) * _CURVATURE_STEP / 2
    sums, differences = steps[:, None] + steps, steps[:, None] - steps
    corners = theta + np.array([sums, differences, -differences, -sums])
    heights = likelihood(corners.reshape(-1, size)).reshape(4, size, size)
    return np.asarray((heights[1] + heights[2] - heights[0] - heights[3]) / _CURVATURE_STEP**2)
