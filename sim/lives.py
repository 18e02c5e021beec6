"""Made shifts in a long recording's own days, in their real order."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator

from analytics.arrays import Floats
from sim.trials import SCENARIOS, Scenario, with_other_nights
from sim.warp import DAY_MINUTES, disorder, warp

LIVED_SCENARIOS = (
    "shorter_activity",
    "longer_rest",
    "mania_like",
    "short_nights",
    "shorter_activity_unscaled",
    "longer_rest_unscaled",
)


def changes(
    name: str, scenarios: Sequence[str], seed: int
) -> dict[str, Callable[[Floats, Floats], Floats]]:
    """Return, for those scenarios that can be lived, what each does to someone's days."""
    rng = np.random.default_rng([seed, zlib.crc32(name.encode(errors="replace"))])
    return {
        key: partial(shifted, scenario=SCENARIOS[key], rng=rng)
        for key in LIVED_SCENARIOS
        if key in scenarios
    }


def shifted(days: Floats, usual_day: Floats, scenario: Scenario, rng: Generator) -> Floats:
    """Return rows of 1,440 minutes as they would be in a scenario. NaN stays where it is."""
    changed = days.copy()
    for day in changed:
        worn = ~np.isnan(day)
        if np.nansum(day) > 0:
            joined = np.resize(day[worn], DAY_MINUTES)
            powers = (scenario.active_power, scenario.rest_power)
            joined = warp(joined, *powers, rng, keep_mean=scenario.keep_mean) * scenario.level
            day[worn] = disorder(joined, scenario.disorder_share, rng)[: worn.sum()]
    from_the_start = replace(scenario, onset_day=0)
    changed = with_other_nights(changed.ravel(), usual_day, from_the_start).reshape(days.shape)
    return np.where(np.isnan(changed) | np.isnan(days), days, changed)
