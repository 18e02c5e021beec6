"""A person's usual days in one aspect: their centre, their spread and how far each lies from it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from analytics.arrays import Bools, Floats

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
        known >= MIN_KNOWN_DAYS, np.nansum(values[:settled], 0) / known.clip(1), np.nan
    )
    filled, distances, _ = _completed(values - centre, within)
    # One wild day must not move the centre, or widen the limits, for months.
    wild = WILD_DAY_RATIO * max(float(np.median(distances[:settled])), 0.25)
    tamed = np.sqrt(wild / np.maximum(distances, wild))[:, None]
    centre += (filled * tamed)[:settled].sum(axis=0) / tamed[:settled].sum()
    deviations = values - centre
    filled, distances, unknown = _completed(deviations, within)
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
    scatter = residuals.T @ residuals + scale * (unknown + PRIOR_DAYS * within)
    return Baseline(deviations, centre, scatter / (len(values) - len(means) + PRIOR_DAYS), settled)


def scores(deviations: Floats, covariance: Floats, axes: Floats) -> tuple[Floats, Floats]:
    """Return each day's score along each axis, and the share of the axis that the day can show.

    Unknown measures are guessed from the known ones. Both the variance of a score and its response
    to a shift then shrink to that share.
    """
    along, shares = np.zeros((2, len(deviations), len(axes)))
    moves = axes @ covariance
    for rows, known in _patterns(deviations):
        weights = np.linalg.solve(covariance[np.ix_(known, known)], moves[:, known].T)
        along[rows] = deviations[np.ix_(rows, known)] @ weights
        shares[rows] = (weights.T * moves[:, known]).sum(axis=1) / (axes * moves).sum(axis=1)
    return along, shares


def _completed(deviations: Floats, covariance: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the days with unknown measures guessed, their mean squared distances from usual, and
    the scatter that the guesses lack."""
    filled, distances = np.zeros_like(deviations), np.zeros(len(deviations))
    unknown = np.zeros_like(covariance)
    for rows, known in _patterns(deviations):
        precision = np.linalg.inv(covariance[np.ix_(known, known)])
        own = deviations[np.ix_(rows, known)]
        filled[rows] = own @ precision @ covariance[known]
        distances[rows] = (own @ precision * own).mean(axis=1)
        unknown += rows.sum() * (covariance - covariance[:, known] @ precision @ covariance[known])
    return filled, distances, unknown


def _patterns(deviations: Floats) -> Iterator[tuple[Bools, Bools]]:
    """Yield the days on which the same measures are known, and those measures."""
    known = ~np.isnan(deviations)
    codes = known @ (1 << np.arange(known.shape[1]))
    for code in set(codes.tolist()) - {0}:
        rows = codes == code
        yield rows, known[rows.argmax()]
