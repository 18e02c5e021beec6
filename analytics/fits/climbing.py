"""Newton's method within bounds, from many starts at once.

A likelihood costs little more at many points than at one. So each round takes two calls: one for
the slopes and curvatures at every start, and one that tries several steps from each.
"""

from collections.abc import Callable
from functools import cache
from itertools import combinations

import numpy as np

from analytics.arrays import Bools, Floats

Height = Callable[[Floats], Floats]  # a mean log-likelihood for each row of points

_DIFFERENCE = 1e-4
_MOST_UNITS = 20  # a larger coordinate is measured in larger units, or rounding would hide its bend
_MOST_ROUNDS = 200
_LEAST_GAIN = 1e-9
_LEVEL_PROMISE = 1e-5
# The steps that are tried, as a multiple of Newton's and its limit along any axis of curvature. The
# longer one hurries up a slope that flattens towards a bound; the short ones go round bends.
_STRETCHES, _REACHES = np.array([(1, 1000), (3, 4), (1, 2), (1, 0.5), (1, 0.1), (1, 0.01)]).T
_NEAR, _SHORTEST = 2, 5


def climb(height: Height, starts: Floats, bounds: Floats) -> tuple[Floats, Bools]:
    """Return where each start leads, and whether that is a peak. `bounds` are rows (low, high)."""
    points, promises = starts.copy(), np.zeros(len(starts))
    climbing = np.arange(len(starts))
    for _ in range(_MOST_ROUNDS):
        at = points[climbing]
        units = np.maximum(np.abs(at) / _MOST_UNITS, 1)[:, None]
        here, slope, curvature = _derivatives(height, at, units)
        room = (bounds.T - at[:, None]) / units
        steps = _steps_within(slope, curvature, room[:, :1], room[:, 1:])
        tries = (at[:, None] + steps * units).clip(*bounds.T)
        gains = height(tries.reshape(-1, len(bounds))).reshape(len(at), -1) - here[:, None]
        best, gain = tries[np.arange(len(at)), gains.argmax(axis=1)], gains.max(axis=1)
        points[climbing] = np.where(gain[:, None] > 0, best, at)
        promises[climbing] = np.vecdot(slope, steps[:, _SHORTEST])
        climbing = climbing[gain > _LEAST_GAIN]
        if not len(climbing):
            break
    return points, promises < _LEVEL_PROMISE


def _steps_within(slope: Floats, curvature: Floats, down: Floats, up: Floats) -> Floats:
    """Return steps, shape (points, tries, coordinates), given the room to the bounds."""
    free = np.where(slope > 0, up[:, 0] > 0, down[:, 0] < 0)
    steps = _steps(slope, curvature, free)
    near = steps[:, _NEAR, None]
    crossing = (near < down) | (near > up)
    if not crossing.any():
        return steps
    # A step that is cut short in one coordinate falls off a ridge, so solve again for the others.
    held = near.clip(down, up) * crossing
    others = _steps(slope + (held @ curvature)[:, 0], curvature, free & ~crossing[:, 0])
    return np.concatenate((steps, held + others[:, _NEAR, None]), axis=1)


def _steps(slope: Floats, curvature: Floats, free: Bools) -> Floats:
    """Move only the free coordinates. The steps lead uphill even from a saddle."""
    bends, axes = np.linalg.eigh(curvature * free[:, None] * free[:, :, None])
    along = (slope * free)[:, None] @ axes
    stiffness = np.maximum(
        np.abs(bends[:, None]) / _STRETCHES[:, None], np.abs(along) / _REACHES[:, None]
    )
    return np.asarray(along / (stiffness + 1e-300) @ axes.mT * free[:, None])


def _derivatives(height: Height, points: Floats, units: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the height, its gradient and its Hessian at each point, by central differences."""
    size = points.shape[1]
    offsets, weights = _stencil(size)
    heights = height((points[:, None] + offsets * units).reshape(-1, size)).reshape(len(points), -1)
    found = (heights - heights[:, :1]) @ weights
    return heights[:, 0], found[:, :size], found[:, size:].reshape(-1, size, size)


@cache
def _stencil(size: int) -> tuple[Floats, Floats]:
    """Return offsets from a point, and the weights that solve Taylor's series for their rises."""
    axes = np.eye(size)
    forwards = np.array([*axes, *(a + b for a, b in combinations(axes, 2))])
    moves = np.vstack((np.zeros(size), forwards, -forwards))
    squares = (moves[:, None] * moves[:, :, None]).reshape(len(moves), -1) / 2
    slopes = moves * (np.abs(moves).sum(axis=1, keepdims=True) == 1) / 2
    weights = np.hstack((slopes / _DIFFERENCE, np.linalg.pinv(squares).T / _DIFFERENCE**2))
    return moves * _DIFFERENCE, weights
