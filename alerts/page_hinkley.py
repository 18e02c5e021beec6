"""river's Page-Hinkley test on the three exponents: the stock alternative to the scan."""

import numpy as np

from alerts.aspects import BOUTS, COLUMNS
from alerts.scan import Finding, onset_lengths, standard_scores
from alerts.usual import Usual
from alerts.verdict import EXPONENTS

ALLOWANCE_SDS = 0.5


def page_hinkley(usual: Usual, open_days: int, limit: float) -> Finding | None:
    """Test each exponent both ways. river only says yes or no, so evidence comes in halves.

    river's state can only be saved by pickle, so the days are fed to it afresh each time.
    """
    aspect = usual.aspects.get(BOUTS)
    if aspect is None or not len(lengths := onset_lengths(aspect, usual, open_days)):
        return None
    sd = np.sqrt(np.diag(aspect.baseline.covariance))
    axes = np.diag(1 / sd)[[COLUMNS[BOUTS].index(key) for key in EXPONENTS]]
    scores = standard_scores(aspect, axes)
    evidence = 0.0
    for threshold in (limit / 2, limit):
        if not any(_drifts(series, threshold) for series in scores.T.tolist()):
            break
        evidence = threshold

    sums = np.cumsum((scores - scores.mean(axis=0))[::-1], axis=0)[lengths - 1]
    clearness = sums**2 / (lengths * (len(scores) - lengths))[:, None]
    onset, exponent = np.unravel_index(clearness.argmax(), sums.shape)
    axis = axes[exponent] * np.copysign(1, sums[onset, exponent])
    return Finding(evidence, EXPONENTS[exponent], BOUTS, int(lengths[onset]), axis)


def _drifts(series: list[float], threshold: float) -> bool:
    from river.drift import PageHinkley

    test = PageHinkley(min_instances=len(series), delta=ALLOWANCE_SDS, threshold=threshold)
    for score in series:
        test.update(score)
    return bool(test.drift_detected)
