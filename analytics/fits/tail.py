"""The bouts of at least xmin epochs, as arrays of distinct durations."""

from dataclasses import dataclass

import numpy as np

from analytics.arrays import Floats
from analytics.bouts import BoutHistogram
from analytics.errors import Undefined

MIN_BOUTS = 10


@dataclass(frozen=True, eq=False)
class Tail:
    """Sorted distinct durations, each with its number of complete and of censored bouts."""

    xmin: int
    durations: Floats
    complete: Floats
    censored: Floats

    @classmethod
    def of(cls, histogram: BoutHistogram, xmin: int = 1) -> "Tail":
        complete, censored = histogram.complete, histogram.censored
        durations = sorted(d for d in complete.keys() | censored.keys() if d >= xmin)
        counts = [[bouts.get(d, 0) for d in durations] for bouts in (complete, censored)]
        columns = np.array([durations, *counts], dtype=float)
        return cls(xmin, *columns.compress(columns[1] + columns[2] > 0, axis=1))

    @property
    def n(self) -> int:
        return int(self.complete.sum() + self.censored.sum())

    def require_enough(self) -> None:
        found = int(self.complete.sum())
        if found < MIN_BOUTS:
            raise Undefined(
                f"needs {MIN_BOUTS} complete bouts of length {self.xmin} or more, found {found}"
            )
        if np.count_nonzero(self.complete) < 2:
            raise Undefined("every bout has the same length")

    def coarse(self) -> "Tail":
        """Return the tail with durations whose excess over xmin is within 5% merged."""
        steps = np.floor(np.log1p(self.durations - self.xmin) / 0.05)
        firsts = np.unique(steps, return_index=True)[1]
        complete, censored, epochs = (
            np.add.reduceat(column, firsts)
            for column in (
                self.complete,
                self.censored,
                self.durations * (self.complete + self.censored),
            )
        )
        return Tail(self.xmin, epochs / (complete + censored), complete, censored)

    def survival(self) -> tuple[Floats, Floats]:
        """Return Kaplan-Meier estimates of P(X >= x) and P(X > x) at each duration x.

        A bout censored at x may or may not have ended there, so it is at risk only before x.
        """
        at_risk = from_the_end(self.complete + self.censored) - self.censored
        beyond = np.cumprod(1 - self.complete / np.maximum(at_risk, 1), dtype=np.float64)
        return np.concatenate(([1.0], beyond))[:-1], beyond


def from_the_end(values: Floats) -> Floats:
    """Return the sum of each value and all that follow it, along the last axis."""
    return values[..., ::-1].cumsum(axis=-1)[..., ::-1]
