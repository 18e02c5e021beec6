"""A shift that has been found, followed against the baseline as it stood at the onset."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from alerts.aspects import ALL_COLUMNS, BOUTS, INDICES, Habit, Rows
from alerts.baseline import ODD_DAY_SDS, scores
from alerts.explain import explain
from alerts.population import Population
from alerts.scan import SHORT_NIGHTS, Finding
from alerts.usual import Usual, bands
from alerts.verdict import Band, Day, Shift
from analytics.arrays import Floats

EXPLAINED_DAYS = 28
# An episode ends when days have fallen short of a fraction of its size by this many SDs in all.
RECOVERY_SDS, MOST_RECOVERY_A_DAY = 8.0, 1.4
RECOVERED_FRACTION, RECOVERED_BELOW_SDS = 0.4, 0.5
LEAST_SHOWN_SHARE = 0.2  # a day that shows less of the shift's axis says nothing about it


@dataclass(frozen=True)
class Episode:
    """It is stored as JSON. Version 1 of the store has shorter vectors, and no later fields."""

    onset: str
    days: int
    centre: list[float | None]
    sd: list[float | None]
    axis: list[float]
    evidence: float
    size_sds: float
    recovery_sds: float = 0.0
    aspect: str = BOUTS
    short_nights: bool = False
    coverage: list[float] | None = None
    night_start: int = 0

    @classmethod
    def begun(cls, finding: Finding, usual: Usual, population: Population) -> "Episode":
        onset = usual.aspects[finding.aspect].days.date(-finding.days)
        since = usual.days[usual.days.ordinals >= onset.toordinal()]
        centre, sd = usual.centre_and_sd(before=onset)
        episode = cls(
            onset=onset.isoformat(),
            days=len(since),
            centre=_stored(centre),
            sd=_stored(sd),
            axis=finding.axis.round(4).tolist(),
            evidence=round(finding.evidence, 3),
            size_sds=0.0,
            aspect=finding.aspect,
            short_nights=finding.kind in SHORT_NIGHTS,
            coverage=usual.habit.coverage,
            night_start=usual.habit.night_start,
        )
        shown = episode._scores(since, population)
        return replace(episode, size_sds=round(median(shown.tolist()), 3) if len(shown) else 0.0)

    @property
    def is_over(self) -> bool:
        return self.recovery_sds >= RECOVERY_SDS

    def continued(self, today: Day, population: Population) -> "Episode":
        """Add a day, and what it says for a return to usual."""
        size, recovery = self.size_sds, self.recovery_sds
        for score in self._scores(Rows.of([today]), population).tolist():
            # The size at the alert is the luckiest stretch, so later days correct it.
            surprise = min(max(score - size, -ODD_DAY_SDS), ODD_DAY_SDS)
            size += surprise / min(self.days + 1, EXPLAINED_DAYS)
            shortfall = max(RECOVERED_FRACTION * size, RECOVERED_BELOW_SDS) - score
            recovery = max(recovery + min(max(shortfall, -ODD_DAY_SDS), MOST_RECOVERY_A_DAY), 0.0)
        return replace(
            self, days=self.days + 1, size_sds=round(size, 3), recovery_sds=round(recovery, 3)
        )

    def remaining_evidence(self) -> float:
        """Fall from the height at the alert towards zero, where the episode ends."""
        return self.evidence * (1 - self.recovery_sds / RECOVERY_SDS)

    def bands(self) -> dict[str, Band]:
        return bands(_vector(self.centre), _vector(self.sd))

    def shift(self, days: Sequence[Day]) -> Shift:
        onset = datetime.date.fromisoformat(self.onset)
        latest = Rows.of(days[-min(self.days, EXPLAINED_DAYS) :])
        table = self._habit(latest).table(latest)
        usual = (_vector(self.centre), _vector(self.sd))
        return explain(onset, self.days, table, *usual, nights_shrank=self.short_nights)

    def _habit(self, days: Rows) -> Habit:
        return Habit(self.coverage or Habit.of(days).coverage, self.night_start)

    def _scores(self, days: Rows, population: Population) -> Floats:
        """Return the SDs along the shift, for the days that can show it."""
        columns = INDICES[self.aspect]
        deviations = (self._habit(days).table(days) - _vector(self.centre))[:, columns]
        axis = np.pad(self.axis, (0, len(columns) - len(self.axis)))
        along, shares = scores(deviations, population.within[self.aspect], axis[None])
        shown = shares >= LEAST_SHOWN_SHARE
        return np.asarray(along[shown] / shares[shown])


def _stored(vector: Floats) -> list[float | None]:
    return [None if math.isnan(value) else round(value, 4) for value in vector.tolist()]


def _vector(stored: list[float | None]) -> Floats:
    return np.array([*stored, *[None] * (len(ALL_COLUMNS) - len(stored))], dtype=np.float64)
