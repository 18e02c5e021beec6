"""Array types. In a series of counts, NaN marks an epoch that is missing or not worn."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def known(values: Floats) -> Floats:
    """Return the values that are not NaN. This and `zeroed` are far quicker than numpy's nan*."""
    return values[~np.isnan(values)]


def zeroed(values: Floats) -> Floats:
    return np.where(np.isnan(values), 0.0, values)


def distinct(rising: Ints) -> Ints:
    """Return sorted values without repeats. np.unique would load numpy.ma, which takes 1.3 MiB."""
    return np.concatenate((rising[:1], rising[1:][rising[1:] != rising[:-1]]))


def true_runs(mask: Bools) -> tuple[Ints, Ints]:
    """Return the start and end (exclusive) of each run of True."""
    padded = np.zeros(len(mask) + 2, np.bool_)
    padded[1:-1] = mask
    edges = (padded[1:] != padded[:-1]).nonzero()[0]
    return edges[::2], edges[1::2]
