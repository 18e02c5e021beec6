"""Sample entropy (Richman and Moorman 2000) with m = 2 and r = 0.2."""

import math
from typing import Any

import numpy as np

from analytics.arrays import Bools, Floats
from analytics.errors import Undefined

TOLERANCE_SD = 0.2
_ROWS = 128  # compared at a time, which keeps the work in the processor's cache


def sample_entropy(values: Floats) -> float:
    """Return minus the log of the share of matching pairs that also match at the next value.

    `values` has no gaps. Two values match if they differ by less than 0.2 sample SDs.
    """
    n = len(values)
    shifted = values - values[:1]
    squares = float(shifted.dot(shifted)) - float(shifted.sum()) ** 2 / max(n, 1)
    if n < 4 or squares <= 0:
        raise Undefined("sample entropy needs four values or more that are not all the same")
    tolerance = TOLERANCE_SD * math.sqrt(squares / (n - 1))
    if n <= _ROWS:
        two, three = _runs(np.abs(values - values[:, None]) < tolerance)
        pairs, triples = int(np.count_nonzero(two)), int(np.count_nonzero(three))
    else:
        pairs, triples = _count_by_rank(values, tolerance)
    with_itself = n - 2
    if triples <= with_itself:
        raise Undefined("no run of three values matches another")
    return math.log((pairs - with_itself) / (triples - with_itself))


def _runs(close: Bools) -> tuple[Bools, Bools]:
    two = close[:-2, :-2] & close[1:-1, 1:-1]
    return two, two & close[2:, 2:]


def _count_by_rank(values: Floats, tolerance: float) -> tuple[int, int]:
    """Count the matching runs of two and of three, comparing only above the diagonal.

    A value's matches are a range of ranks. Small unsigned integers compare several times as fast
    as floats, and a rank below the range wraps around to one above it.
    """
    ordered = np.sort(values)
    rank_type: Any = np.uint16 if len(values) < 2**16 else np.uint32
    ranks = ordered.searchsorted(values).astype(rank_type)
    lowest = ordered.searchsorted(values - tolerance, "right").astype(rank_type)[:, None]
    widths = ordered.searchsorted(values + tolerance).astype(rank_type)[:, None] - lowest
    counts = [0, 0]
    for first in range(0, len(values) - 2, _ROWS):
        rows = slice(first, first + _ROWS + 2)
        for length, runs in enumerate(_runs(ranks[first:] - lowest[rows] < widths[rows])):
            on_diagonal = runs[:, : len(runs)]  # this square already holds both of its halves
            counts[length] += int(2 * np.count_nonzero(runs) - np.count_nonzero(on_diagonal))
    return counts[0], counts[1]
