"""Straight lines on log-log axes."""

from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats


class Line(NamedTuple):
    """log y = intercept + slope * log x, in natural logarithms."""

    slope: float
    intercept: float
    r_squared: float

    def at(self, x: Floats) -> Floats:
        return np.asarray(np.exp(self.intercept) * x**self.slope)


def log_log_line(x: Floats, y: Floats) -> Line:
    """Fit by least squares. Needs positive values and two different x."""
    log_x, log_y = np.log(x), np.log(y)
    mean_x, mean_y = log_x.sum() / len(x), log_y.sum() / len(y)
    dx, dy = log_x - mean_x, log_y - mean_y
    slope = float(dx @ dy / (dx @ dx))
    spread = float(dy @ dy)
    r_squared = slope**2 * float(dx @ dx) / spread if spread > 0 else 1.0
    return Line(slope, float(mean_y - slope * mean_x), r_squared)


def line_within(x: Floats, y: Floats, limits: tuple[float, float]) -> Line:
    inside = (x >= limits[0]) & (x <= limits[1])
    return log_log_line(x[inside], y[inside])


def local_slopes(x: Floats, y: Floats) -> Floats:
    """Return the log-log slope at each point, from its neighbours."""
    return np.asarray(np.gradient(np.log(y), np.log(x)))
