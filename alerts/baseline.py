"""A person's usual days in one aspect: their centre, their spread and how far each lies from it."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median

import numpy as np

from analytics.arrays import Bools, Floats, zeroed

RECENT_DAYS = 14  # may hold a shift not yet found, so they do not move the centre
PRIOR_DAYS = 120  # the population's covariance counts as this many of the person's own days
PRIOR_SCALE_DAYS = 5
ODD_DAY_SDS = 2.75  # no day counts as further from usual than this
WILD_DAY_RATIO = 4.0  # squared distance from usual, over that of the median day
MIN_KNOWN_DAYS = 4


@dataclass(frozen=True, eq=False)
class Baseline:
    """The days outside any episode, oldest first, and what is usual among them."""

    deviations: Floats  # (days, measures) from the centre, NaN where unknown
    centre: Floats
    covariance: Floats
    days: int  # how many set the centre

    def axes(self, directions: Floats) -> Floats:
        """Return for each direction the weights that turn deviations into SDs along it."""
        axes = np.linalg.solve(self.covariance, directions.T).T
        return np.asarray(axes / np.sqrt((axes * directions).sum(axis=1, keepdims=True)))


def learn(values: Floats, settled: int, within: Floats) -> Baseline:
    """Learn the centre from the first `settled` days, leaning on `within` while days are few."""
    known = (~np.isnan(values[:settled])).sum(axis=0)
    centre = np.where(
        known >= MIN_KNOWN_DAYS, zeroed(values[:settled]).sum(axis=0) / known.clip(1), np.nan
    )
    gaps = _Gaps(values - centre, within)
    filled, distances = gaps.completed(values - centre)
    # One wild day must not move the centre, or widen the limits, for months.
    wild = WILD_DAY_RATIO * max(median(distances[:settled].tolist()), 0.25)
    tamed = np.sqrt(wild / np.maximum(distances, wild))[:, None]
    centre += (filled * tamed)[:settled].sum(axis=0) / tamed[:settled].sum()
    deviations = values - centre
    filled, distances = gaps.completed(deviations)
    tamed = np.sqrt(wild / np.maximum(distances, wild))[:, None]
    scale = (distances[:settled].clip(max=wild).sum() + PRIOR_SCALE_DAYS) / (
        settled - 1 + PRIOR_SCALE_DAYS
    )
    # Each week is measured from its own mean, or a shift would hide itself in the spread.
    latest_first, weeks = (filled * tamed)[::-1], np.arange(len(values)) // 7
    means = (
        np.add.reduceat(latest_first, np.arange(0, len(values), 7)) / np.bincount(weeks)[:, None]
    )
    residuals = latest_first - means[weeks]
    scatter = residuals.T @ residuals + scale * (gaps.lacking_scatter + PRIOR_DAYS * within)
    return Baseline(deviations, centre, scatter / (len(values) - len(means) + PRIOR_DAYS), settled)


def scores(deviations: Floats, covariance: Floats, axes: Floats) -> tuple[Floats, Floats]:
    """Return each day's score along each axis, and the share of the axis that the day can show.

    Unknown measures are guessed from the known ones. Both the variance of a score and its response
    to a shift then shrink to that share.
    """
    along, shares = np.zeros((2, len(deviations), len(axes)))
    moves = axes @ covariance
    for rows, known in _patterns(deviations):
        weights = np.linalg.solve(covariance[known][:, known], moves[:, known].T)
        along[rows] = deviations[rows][:, known] @ weights
        shares[rows] = (weights.T * moves[:, known]).sum(axis=1) / (axes * moves).sum(axis=1)
    return along, shares


class _Gaps:
    """How the days' unknown measures are guessed from their known ones."""

    def __init__(self, deviations: Floats, covariance: Floats) -> None:
        self._parts = []
        self.lacking_scatter = np.zeros_like(covariance)  # since guesses vary less than measures
        for rows, known in _patterns(deviations):
            precision = np.linalg.inv(covariance[known][:, known])
            guesses = precision @ covariance[known]
            self._parts.append((rows, known, precision, guesses))
            self.lacking_scatter += rows.sum() * (covariance - covariance[:, known] @ guesses)

    def completed(self, deviations: Floats) -> tuple[Floats, Floats]:
        """Return the days with their guesses, and their mean squared distances from usual."""
        filled, distances = np.zeros(deviations.shape), np.zeros(len(deviations))
        for rows, known, precision, guesses in self._parts:
            own = deviations[rows][:, known]
            filled[rows] = own @ guesses
            distances[rows] = np.vecdot(own @ precision, own) / len(precision)
        return filled, distances


def _patterns(deviations: Floats) -> Iterator[tuple[Bools, Bools]]:
    """Yield the days on which the same measures are known, and those measures."""
    known = ~np.isnan(deviations)
    codes = known @ (1 << np.arange(known.shape[1]))
    for code in set(codes.tolist()) - {0}:
        rows = codes == code
        yield rows, known[rows.argmax()]
