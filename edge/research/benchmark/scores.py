"""False-alert rates and shares of shifts found, with 95% intervals."""

import datetime as dt
import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from edge.research.benchmark.lived import WITHIN_DAYS, Life
from edge.research.benchmark.runs import FIRST_DATE, ShiftAlert

YEAR_DAYS = 365.25
EARLY_DAYS, ROUTINE_DAYS = 28, 10
LEAST_WATCHED_DAYS = 14  # a rate from fewer says nothing of a person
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
    routine: Sequence[dt.date] = ()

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
    routine = [
        any(
            0 <= (date - FIRST_DATE).days - outcome.onset_day < ROUTINE_DAYS
            for date in outcome.routine
        )
        for outcome in group
    ]
    early = sum(delay <= EARLY_DAYS for outcome in group for delay, _ in outcome.since_onset())
    return {
        "person_years": total_years,
        "false_alerts": alerts,
        "per_year": alerts / total_years,
        "interval": _widened(_poisson(alerts, total_years), _people(group), counts, years),
        "per_year_in_first_28_days": early / (len(group) * EARLY_DAYS / YEAR_DAYS),
        "routine_within_10_days": statistics.fmean(routine),
    }


def _found(group: Sequence[Outcome]) -> dict[str, Any]:
    alerts = [outcome.since_onset() for outcome in group]
    hits = [int(bool(found)) for found in alerts]
    # A miss counts as later than any find, so the median cannot improve by missing hard cases.
    median = statistics.median(found[0][0] if found else math.inf for found in alerts)
    return {
        "within_days": group[0].days,
        "found": sum(hits) / len(hits),
        "interval": _widened(_wilson(sum(hits), len(hits)), _people(group), hits, [1] * len(hits)),
        "median_delay_days": median if math.isfinite(median) else None,
        "alerted_twice": sum(len(found) > 1 for found in alerts) / len(alerts),
        "patterns": dict(Counter(found[0][1] for found in alerts if found).most_common()),
    }


def score_lives(lives: Mapping[str, Life]) -> list[dict[str, Any]]:
    """Return a row for each signal, and one for all. People weigh equally unless it says pooled."""
    lives = {name: life for name, life in lives.items() if life.years}
    signals = sorted({life.run.signal for life in lives.values()})
    groups = {s: [life for life in lives.values() if life.run.signal == s] for s in signals}
    everyone = {"all": list(lives.values())} if len(signals) > 1 else {}
    return [{"signal": name} | _lived(group) for name, group in (groups | everyone).items()]


def _lived(lives: Sequence[Life]) -> dict[str, Any]:
    watched = [life for life in lives if life.watched_days >= LEAST_WATCHED_DAYS]
    return {
        "people": len(lives),
        "person_years": sum(life.years for life in lives),
        "shift_alerts": _rate(
            [len(life.run.shifts) for life in watched],
            [life.watched_days / YEAR_DAYS for life in watched],
        ),
        "notices": _rate([len(life.run.notices) for life in lives], [life.years for life in lives]),
        "shifts": [row for name in lives[0].trials if (row := _found_in_lives(name, lives))],
    }


def _rate(counts: Sequence[int], years: Sequence[float]) -> dict[str, Any] | None:
    if not counts:
        return None
    rates = [count / span for count, span in zip(counts, years, strict=True)]
    people = list(map(str, range(len(rates))))
    return {
        "count": sum(counts),
        "person_years": sum(years),
        "per_year": statistics.fmean(rates),
        "pooled_per_year": sum(counts) / sum(years),
        "interval": _widened(_poisson(sum(counts), sum(years)), people, rates, [1] * len(rates)),
    }


def _found_in_lives(scenario: str, lives: Sequence[Life]) -> dict[str, Any] | None:
    hits = [
        [any(0 <= (s.date - onset).days < WITHIN_DAYS for s in shifts) for onset, shifts in trials]
        for life in lives
        if (trials := life.trials[scenario])
    ]
    if not hits:
        return None
    shares, onsets = [statistics.fmean(own) for own in hits], sum(map(len, hits))
    found, people = statistics.fmean(shares), list(map(str, range(len(hits))))
    return {
        "scenario": scenario,
        "people": len(hits),
        "onsets": onsets,
        "found": found,
        "interval": _widened(
            _wilson(round(found * onsets), onsets), people, shares, [1] * len(hits)
        ),
    }


def _people(group: Sequence[Outcome]) -> list[str]:
    return [outcome.person for outcome in group]


def _poisson(count: int, years: float) -> tuple[float, float]:
    low = stats.gamma.ppf(0.025, count) if count else 0.0
    return low / years, stats.gamma.ppf(0.975, count + 1) / years


def _wilson(hits: int, trials: int) -> tuple[float, float]:
    interval = stats.binomtest(hits, trials).proportion_ci(method="wilson")
    return interval.low, interval.high


def _widened(
    interval: tuple[float, float],
    people: Sequence[str],
    events: Sequence[float],
    exposures: Sequence[float],
) -> tuple[float, float]:
    """Widen an interval to cover a bootstrap over people, as one person's streams are alike."""
    _, person = np.unique(people, return_inverse=True)
    own_events, own_exposure = np.bincount(person, events), np.bincount(person, exposures)
    picks = np.random.default_rng(0).integers(len(own_events), size=(_RESAMPLES, len(own_events)))
    ratios = own_events[picks].sum(axis=1) / own_exposure[picks].sum(axis=1)
    low, high = np.quantile(ratios, [0.025, 0.975])
    return float(min(interval[0], low)), float(max(interval[1], high))
