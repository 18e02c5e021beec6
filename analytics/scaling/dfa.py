"""Detrended fluctuation analysis of second order, as in Maczák et al. 2024.

Missing epochs are cut out and the rest joined, which leaves the exponent of a positively
correlated series as it was (Chen, Ivanov, Hu and Stanley 2002).
"""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from analytics.arrays import Floats, Ints, distinct
from analytics.errors import Undefined
from analytics.scaling.lines import log_log_line

FIT_RANGE_S = (1e2, 1e4)
MIN_BOX_EPOCHS = 5
MIN_BOXES = 4
MAX_EPOCH_S = 200  # leaves one decade of box widths to fit
_BOX_WIDTHS_S = 10 ** (np.arange(57) / 8)


def dfa_alpha(counts: Floats, epoch_s: float) -> float:
    """Return the slope of log F on log box width from 100 to 10,000 s."""
    return log_log_line(*fluctuation_curve(counts, epoch_s, FIT_RANGE_S)).slope


def fluctuation_curve(
    counts: Floats, epoch_s: float, range_s: tuple[float, float] = (0, np.inf)
) -> tuple[Floats, Floats]:
    """Return box widths in seconds, eight to a decade, and the fluctuation F at each."""
    values = varying_values(counts, epoch_s, MIN_BOXES * FIT_RANGE_S[1], MAX_EPOCH_S)
    boxes = _boxes(epoch_s, *range_s)
    boxes = boxes[boxes * MIN_BOXES <= len(values)]
    fluctuation = fluctuations(values, boxes.tolist())
    if fluctuation.min() <= 1e-6 * values.std():
        raise Undefined("nothing varies once the trend is removed")
    return boxes.astype(np.float64) * epoch_s, fluctuation


def varying_values(counts: Floats, epoch_s: float, needed_s: float, max_epoch_s: int) -> Floats:
    """Return the measured values, if they are fine, long and varied enough for a scaling fit."""
    if epoch_s > max_epoch_s:
        raise Undefined(f"needs epochs of {max_epoch_s} s or less, not {epoch_s:g} s")
    values = counts[~np.isnan(counts)]
    if len(values) * epoch_s < needed_s:
        found_h = len(values) * epoch_s / 3600
        raise Undefined(f"needs {needed_s / 3600:.1f} measured hours, found {found_h:.1f}")
    if np.ptp(values) <= 1e-9 * np.abs(values).max():
        raise Undefined("the signal is constant")
    return values


def fluctuations(values: Floats, boxes: Iterable[int]) -> Floats:
    """Return F for each box size in epochs. Boxes are laid from both ends, so all data counts."""
    profile = np.cumsum(values - values.mean())
    result = []
    for size in boxes:
        used = len(profile) // size * size
        ends = (profile[:used], profile[-used:]) if used < len(profile) else (profile,)
        both = np.concatenate(ends).reshape(-1, size)
        basis = _quadratics(size) if size > 200 else _cached_quadratics(size)
        both -= (both @ basis) @ basis.T
        result.append(np.vdot(both, both) / both.size)
    return np.sqrt(result)


@lru_cache(maxsize=16)
def _boxes(epoch_s: float, least_s: float, most_s: float) -> Ints:
    boxes = distinct((_BOX_WIDTHS_S / epoch_s + 1e-9).astype(np.int64))
    return boxes[(boxes >= max(MIN_BOX_EPOCHS, least_s / epoch_s)) & (boxes * epoch_s <= most_s)]


def _quadratics(size: int) -> Floats:
    """Return orthonormal columns that span the polynomials of second order."""
    t = np.linspace(-1, 1, size)
    columns = np.stack((np.ones(size), t, t**2 - np.mean(t**2)), axis=1)
    return np.asarray(columns / np.linalg.norm(columns, axis=0))


_cached_quadratics = lru_cache(maxsize=None)(_quadratics)
