"""Active and rest bouts, and their histograms."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from analytics.arrays import Floats

UNKNOWN, REST, ACTIVE = 0, 1, 2
States = NDArray[np.int8]
_EDGE = np.array([UNKNOWN], np.int8)


@dataclass
class BoutHistogram:
    """How many bouts lasted each whole number of epochs.

    A censored bout touches a gap, non-wear or an end of the series: it lasted at least that long.
    """

    complete: Counter[int] = field(default_factory=Counter)
    censored: Counter[int] = field(default_factory=Counter)

    def total(self) -> int:
        return self.complete.total() + self.censored.total()


def classify(counts: Floats, threshold: float, *, inclusive: bool) -> States:
    """Mark each epoch as ACTIVE, REST or, where it is NaN, UNKNOWN.

    An epoch exactly at the threshold is active if `inclusive` (Fasmer) and rest if not (Chapman).
    """
    active = counts >= threshold if inclusive else counts > threshold
    states: States = (~np.isnan(counts)).astype(np.int8) + active
    return states


def count_bouts(states: States) -> tuple[BoutHistogram, BoutHistogram]:
    """Return the histograms of active and of rest bouts."""
    padded = np.concatenate((_EDGE, states, _EDGE))
    edges = np.flatnonzero(padded[1:] != padded[:-1]) + 1
    starts, ends = edges[:-1], edges[1:]
    lengths, kinds = ends - starts, padded[starts]
    censored = (padded[starts - 1] == UNKNOWN) | (padded[ends] == UNKNOWN)

    def histogram(kind: int) -> BoutHistogram:
        return BoutHistogram(
            Counter(lengths[(kinds == kind) & ~censored].tolist()),
            Counter(lengths[(kinds == kind) & censored].tolist()),
        )

    return histogram(ACTIVE), histogram(REST)
