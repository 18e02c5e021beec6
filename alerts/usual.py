"""What is usual for one person, in every aspect that their days show."""

import datetime
import math
from dataclasses import dataclass

import numpy as np

from alerts.aspects import ALL_COLUMNS, INDICES, Habit, Rows
from alerts.baseline import RECENT_DAYS, Baseline, learn
from alerts.population import Population
from alerts.verdict import MEASURES, MIN_BASELINE_DAYS, Band, natural
from analytics.arrays import Floats
from analytics.days.daily import WAKING

HALF_WEIGHT_MISMATCH = 0.5
WILD_SDS = 4


@dataclass(frozen=True, eq=False)
class Aspect:
    """The days that show an aspect, how far each can be trusted, and their baseline."""

    days: Rows
    weights: Floats
    least_days: int  # before any onset
    baseline: Baseline


@dataclass(frozen=True, eq=False)
class Usual:
    days: Rows
    habit: Habit
    aspects: dict[str, Aspect]

    @classmethod
    def of(cls, days: Rows, least_days: int, population: Population) -> "Usual":
        """Learn from at least the first `least_days`. An aspect needs half as many of its own."""
        settled = max(least_days, len(days) - RECENT_DAYS)
        habit = Habit.of(days[:settled])
        table = habit.table(days)
        weights = 1 / (1 + habit.mismatches(days) / HALF_WEIGHT_MISMATCH)
        needed = min(max(least_days // 2, MIN_BASELINE_DAYS), least_days)
        aspects = {}
        for name, columns in INDICES.items():
            values = table[:, columns]
            shown = np.isfinite(values).sum(axis=1) > 0
            if (own := int(shown[:settled].sum())) >= needed:
                baseline = learn(values[shown], own, population.within[name])
                aspects[name] = Aspect(days[shown], weights[shown], needed, baseline)
        return cls(days, habit, aspects)

    def centre_and_sd(self, before: datetime.date | None = None) -> tuple[Floats, Floats]:
        """Return them for each column of a habit's table. `before` takes the days up to a date."""
        centre, sd = np.full((2, len(ALL_COLUMNS)), np.nan)
        for name, aspect in self.aspects.items():
            columns, baseline = INDICES[name], aspect.baseline
            centre[columns], sd[columns] = baseline.centre, np.sqrt(np.diag(baseline.covariance))
            if before:
                earlier = baseline.deviations[aspect.days.ordinals < before.toordinal()]
                earlier = earlier.clip(-WILD_SDS * sd[columns], WILD_SDS * sd[columns])
                centre[columns] += np.nansum(earlier, 0) / (~np.isnan(earlier)).sum(0).clip(1)
        return centre, sd


def bands(centre: Floats, sd: Floats) -> dict[str, Band]:
    rows = natural((centre + np.outer([-2, 0, 2], sd))[:, : len(MEASURES)]).T.tolist()
    return {
        key: Band(*row)
        for key, row in zip(MEASURES, rows, strict=True)
        if key not in WAKING and not math.isnan(row[0])
    }
