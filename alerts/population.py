"""What the detector knows about people in general, before it knows one person.

benchmarks/detection_fit.py writes population.json. Vectors follow `alerts.aspects.COLUMNS`.
"""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from analytics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Population:
    """People as one signal shows them."""

    within: dict[str, Floats]  # by aspect: the covariance of one person's days
    between: Floats  # the covariance of different people's mean bouts
    directions: dict[str, Floats]  # how the bouts' measures move in each kind of shift
    shares: dict[str, float]  # how much each kind of shift counts
    head_start: float  # see `alerts.scan`
    limits: dict[str, list[float]]  # by method: a polynomial in log(false alerts per year)

    def limit(self, method: str, false_alerts_per_year: float) -> float:
        return float(np.polyval(self.limits[method], math.log(false_alerts_per_year)))


@cache
def shipped() -> Mapping[str, Population]:
    """Return the population of each signal."""
    document = json.loads(files("alerts").joinpath("population.json").read_text("utf-8"))
    return {
        signal: _population(fitted) for fitted in document["fits"] for signal in fitted["signals"]
    }


def _population(fitted: dict[str, Any]) -> Population:
    def arrays(key: str) -> dict[str, Floats]:
        return {name: np.array(values) for name, values in fitted[key].items()}

    between = np.array(fitted["between"])
    return Population(
        arrays("within"),
        between,
        arrays("directions"),
        fitted["shares"],
        fitted["head_start"],
        fitted["limits"],
    )
