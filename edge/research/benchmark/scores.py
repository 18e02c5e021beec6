"""False-alert rates and shares of shifts found, with 95% intervals."""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from edge.research.benchmark.runs import FIRST_DATE, ShiftAlert

YEAR_DAYS = 365.25
EARLY_DAYS = 28
_RESAMPLES = 2000


@dataclass(frozen=True)
class Outcome:
    """One detector's alerts in one stream, which was watched for `days` from `onset_day`."""

    scenario: str
    detector: str
    person: str
    stable: bool
    onset_day: int
    days: int
    shifts: Sequence[ShiftAlert]

    def since_onset(self) -> list[tuple[int, str]]:
        """Return each alert's delay and pattern. One at the end of the first day has delay 1."""
        found = [((s.date - FIRST_DATE).days - self.onset_day + 1, s.pattern) for s in self.shifts]
        return [(delay, pattern) for delay, pattern in found if delay > 0]


def score(outcomes: Sequence[Outcome]) -> dict[str, list[dict[str, Any]]]:
    """Return a row for each scenario and detector, under `stable` or `shifts`."""
    grouped = defaultdict(list)
    for outcome in outcomes:
        grouped[outcome.scenario, outcome.detector].append(outcome)
    rows: dict[str, list[dict[str, Any]]] = {"stable": [], "shifts": []}
    for (scenario, detector), group in grouped.items():
        about = {"scenario": scenario, "detector": detector, "streams": len(group)}
        if group[0].stable:
            rows["stable"].append(about | _false_alerts(group))
        else:
            rows["shifts"].append(about | _found(group))
    return rows


def _false_alerts(group: Sequence[Outcome]) -> dict[str, Any]:
    counts = [len(outcome.since_onset()) for outcome in group]
    years = [outcome.days / YEAR_DAYS for outcome in group]
    alerts, total_years = sum(counts), sum(years)
    poisson = (
        stats.gamma.ppf(0.025, alerts) / total_years if alerts else 0.0,
        stats.gamma.ppf(0.975, alerts + 1) / total_years,
    )
    early = sum(delay <= EARLY_DAYS for outcome in group for delay, _ in outcome.since_onset())
    return {
        "person_years": total_years,
        "false_alerts": alerts,
        "per_year": alerts / total_years,
        "interval": _widened(poisson, group, counts, years),
        "per_year_in_first_28_days": early / (len(group) * EARLY_DAYS / YEAR_DAYS),
    }


def _found(group: Sequence[Outcome]) -> dict[str, Any]:
    alerts = [outcome.since_onset() for outcome in group]
    hits = [int(bool(found)) for found in alerts]
    binomial = stats.binomtest(sum(hits), len(hits)).proportion_ci(method="wilson")
    # A miss counts as later than any find, so the median cannot improve by missing hard cases.
    median = statistics.median(found[0][0] if found else math.inf for found in alerts)
    return {
        "within_days": group[0].days,
        "found": sum(hits) / len(hits),
        "interval": _widened((binomial.low, binomial.high), group, hits, [1] * len(hits)),
        "median_delay_days": median if math.isfinite(median) else None,
        "alerted_twice": sum(len(found) > 1 for found in alerts) / len(alerts),
        "patterns": dict(Counter(found[0][1] for found in alerts if found).most_common()),
    }


def _widened(
    interval: tuple[float, float],
    group: Sequence[Outcome],
    events: Sequence[float],
    exposures: Sequence[float],
) -> tuple[float, float]:
    """Widen an interval to cover a bootstrap over people, as one person's streams are alike."""
    _, person = np.unique([outcome.person for outcome in group], return_inverse=True)
    own_events, own_exposure = np.bincount(person, events), np.bincount(person, exposures)
    picks = np.random.default_rng(0).integers(len(own_events), size=(_RESAMPLES, len(own_events)))
    ratios = own_events[picks].sum(axis=1) / own_exposure[picks].sum(axis=1)
    low, high = np.quantile(ratios, [0.025, 0.975])
    return float(min(interval[0], low)), float(max(interval[1], high))
