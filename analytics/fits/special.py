"""The few special functions that the fits need. scipy.special would cost the service 13 MiB."""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from analytics.arrays import Floats

Z_95 = 1.959963984540054  # 95% of the normal distribution lies within it

_ZETA_OFFSETS = np.arange(9.0)
_ZETA_RISES = np.arange(13.0)
_BERNOULLI = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6)
_ZETA_WEIGHTS = np.array([b / math.factorial(2 * j) for j, b in enumerate(_BERNOULLI, 1)])
_ZETA_PIECE = 2048  # values at a time, since each takes a row of terms
_FAR_Z = 12  # from here on the tail's asymptotic series is right to the last digit
_ODD = np.arange(1.0, 29, 2)


def zeta(s: ArrayLike, q: ArrayLike) -> Floats:
    """Return Hurwitz's sum of (q + k)^-s over k = 0, 1, ..., for s > 1 and q >= 1."""
    s, q = np.asarray(s, float), np.asarray(q, float)
    if s.size * q.size <= _ZETA_PIECE:
        return _zeta(s, q)
    s, q = np.broadcast_arrays(s, q)
    pieces = (slice(first, first + _ZETA_PIECE) for first in range(0, s.size, _ZETA_PIECE))
    return np.concatenate([_zeta(s.flat[at], q.flat[at]) for at in pieces]).reshape(s.shape)


def _zeta(s: Floats, q: Floats) -> Floats:
    """Add up the first terms, and the rest by Euler-Maclaurin."""
    bases, exponent = q[..., None] + _ZETA_OFFSETS, s[..., None]
    terms = bases**-exponent
    rising = ((exponent + _ZETA_RISES) / bases[..., -1:]).cumprod(axis=-1)
    terms[..., -1] *= bases[..., -1] / (s - 1) + 0.5 + rising[..., ::2] @ _ZETA_WEIGHTS
    total: Floats = terms.sum(axis=-1)
    return total


def log_scaled_normal_tail(z: Floats) -> Floats:
    """Return log P(Z > z) + z^2 / 2, which stays accurate where the tail itself underflows."""
    near, far = np.minimum(z, _FAR_Z), np.maximum(z, _FAR_Z)
    doubled = np.fromiter(map(math.erfc, (near / 2**0.5).ravel().tolist()), float, z.size)
    series = 1 + (-_ODD / (far * far)[..., None]).cumprod(axis=-1).sum(axis=-1)
    logs: Floats = np.where(
        z < _FAR_Z,
        np.log(doubled.reshape(z.shape) / 2) + near**2 / 2,
        np.log(series / (far * (2 * math.pi) ** 0.5)),
    )
    return logs


@cache
def student_t_95(degrees: int) -> float:
    """Return the t within which 95% of Student's distribution lies."""

    def area(angle: float) -> float:
        """The integral of cos^(degrees - 1), which is the density of arctan(t / sqrt(degrees))."""
        sine, cosine = math.sin(angle), math.cos(angle)
        total = angle if degrees % 2 else sine
        for power in range(3 - degrees % 2, degrees, 2):
            total = (cosine ** (power - 1) * sine + (power - 1) * total) / power
        return total

    low, high = 0.0, math.pi / 2
    wanted = 0.95 * area(high)
    for _ in range(56):
        middle = (low + high) / 2
        low, high = (middle, high) if area(middle) < wanted else (low, middle)
    return math.sqrt(degrees) * math.tan(low)
