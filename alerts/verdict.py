"""What goes into the detector and what comes out."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from alerts.population import Population, shipped
from analytics.arrays import Floats
from analytics.days.daily import COVERAGE, LABELS, NIGHT
from analytics.days.night import PROFILE_BINS

MIN_BASELINE_DAYS, MAX_BASELINE_DAYS = 7, 90
MIN_FALSE_ALERTS_PER_YEAR, MAX_FALSE_ALERTS_PER_YEAR = 0.1, 6.0
DEFAULT_FALSE_ALERTS_PER_YEAR = 0.85

Method = Literal["scan", "page-hinkley"]
Level = Literal["learning", "usual", "watch", "shift"]
Pattern = Literal["shorter_activity", "longer_rest", "disorder", "short_nights", "none"]
State = dict[str, Any]

MEASURES = tuple(LABELS)
EXPONENTS = ("active_exponent", "rest_exponent", "dfa_alpha")
# The other measures are ratios and amounts, whose changes compare best as logarithms.
_PLAIN = ("dfa_alpha", *NIGHT)
LOGGED = np.array(["exponent" not in key and key not in _PLAIN for key in MEASURES])
# A level may be in any unit, but a share or ratio below this is as good as none.
_FLOORS = np.array([1e-30 if "mean_count" in key else 0.01 for key in MEASURES])[LOGGED]


@dataclass(frozen=True)
class Settings:
    baseline_days: int = 28
    false_alerts_per_year: float = DEFAULT_FALSE_ALERTS_PER_YEAR
    method: Method = "scan"
    # Only the benchmark sets this, to score a fit on people who were not in it.
    populations: Mapping[str, Population] = field(default_factory=shipped, repr=False)

    def __post_init__(self) -> None:
        if not MIN_BASELINE_DAYS <= self.baseline_days <= MAX_BASELINE_DAYS:
            raise ValueError(f"baseline_days must be {MIN_BASELINE_DAYS} to {MAX_BASELINE_DAYS}")
        least, most = MIN_FALSE_ALERTS_PER_YEAR, MAX_FALSE_ALERTS_PER_YEAR
        if not least <= self.false_alerts_per_year <= most:
            raise ValueError(f"false_alerts_per_year must be {least:g} to {most:g}")


@dataclass(frozen=True)
class Day:
    """A valid day and its measures and movement profile, as `analytics.days` makes them."""

    date: datetime.date
    measures: Mapping[str, float | None]
    movement: Sequence[float | None] | None = None

    @cached_property
    def values(self) -> Floats:
        """The MEASURES on the scale on which they are judged, with NaN for undefined."""
        values = np.array([self.measures.get(key) for key in MEASURES], dtype=np.float64)
        values[LOGGED] = np.log(np.maximum(values[LOGGED], _FLOORS))
        return values

    @cached_property
    def profile(self) -> Floats:
        return np.array(self.movement or [None] * PROFILE_BINS, dtype=np.float64)

    @cached_property
    def coverage(self) -> Floats:
        return np.array([self.measures.get(key) or 0.0 for key in COVERAGE])


@dataclass(frozen=True)
class Band:
    """A measure's usual value, and the range that holds about 19 usual days in 20."""

    low: float
    usual: float
    high: float


@dataclass(frozen=True)
class Change:
    """A measure before and since the onset, with a 95% interval for the value since."""

    measure: str
    label: str
    before: float
    after: float
    low: float
    high: float


@dataclass(frozen=True)
class Shift:
    """`summary` holds no measurements and may leave the house; `text` has the figures."""

    onset: datetime.date
    pattern: Pattern
    valid_days: int
    summary: str
    text: str
    changes: list[Change]


@dataclass(frozen=True)
class Verdict:
    """A day's judgement. A shift begins when the evidence reaches the limit."""

    state: State
    level: Level
    evidence: float
    limit: float
    bands: dict[str, Band] = field(default_factory=dict)
    shift: Shift | None = None
    learnt_days: int | None = None  # while it is learning
    moved_hours: float | None = None  # see `alerts.nights.moved_hours`


def natural(values: Floats) -> Floats:
    """Undo the logarithms of `Day.values`."""
    return np.where(LOGGED, np.exp(values), values)
