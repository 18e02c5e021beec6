"""Fit what the detector knows about people in general, and write alerts/population.json.

    python benchmarks/detection_fit.py GROUPS.csv --timezone Europe/Oslo

The groups must be control, depression and schizophrenia.
"""

import argparse
import datetime as dt
import json
from dataclasses import dataclass, replace
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from alerts.population import Population
from alerts.verdict import MEASURES, Day, Settings
from analytics.days.daily import THRESHOLD_DAYS, day_measures, held_threshold, why_not_valid
from analytics.days.wear import not_worn
from edge.cli.benchmark import list_recordings, wearers_of
from edge.research.benchmark.runs import FIRST_DATE, judge_again, run_recording
from edge.research.benchmark.scores import YEAR_DAYS
from ingest.files import ReadOptions
from sim.trials import SCENARIOS, plan

SEED = 1000  # scoring uses others
REPEATS = {"stable": 6, "shorter_activity": 4, "longer_rest": 2, "mania_like": 2}
MADE_SHIFTS = {
    "shorter_activity": "shorter_activity",
    "longer_rest": "longer_rest",
    "disorder": "mania_like",
}
# Real days and a ridge keep the detector from leaning on what only the warp holds constant.
REAL_SHARE, RIDGE = 0.25, 0.1
# Limits at which false alerts are counted, and on how many of each person's stable streams.
TRIED_LIMITS = {"scan": {2.4: 1, 3.2: 1, 4.0: 6, 4.8: 2}, "page-hinkley": {4.5: 1, 7.0: 3}}


@dataclass
class Material:
    """One person's measured days: the real ones, and those of each scenario's streams."""

    group: str
    real: list[Day]
    streams: dict[str, list[list[Day]]]


def read_wearers(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("groups", type=Path)
    parser.add_argument("--timezone", type=ZoneInfo)
    arguments = parser.parse_args()
    listed = list_recordings([], arguments.groups)
    options = ReadOptions(timezone=arguments.timezone)
    runs = {label: run_recording(path, options, Settings()) for label, (path, _) in listed.items()}
    return wearers_of(listed, runs), listed, options


def measure(minutes):
    """The monitor's daily measures without its store, which makes fitting several times quicker."""
    days = np.where(not_worn(minutes), np.nan, minutes).reshape(-1, 1440)
    valid = {number: day for number, day in enumerate(days) if not why_not_valid(day)}
    threshold = held_threshold([np.nanmean(day) for day in valid.values()][:THRESHOLD_DAYS])
    return [
        Day(FIRST_DATE + dt.timedelta(number), day_measures(day, threshold))
        for number, day in valid.items()
    ]


def gather(wearer):
    streams = {name: [] for name in REPEATS}
    for trial in plan([wearer], REPEATS, SEED):
        streams[trial.name].append(measure(trial.minutes()))
    return Material(wearer.group, measure(wearer.worn_days.ravel()), streams)


def values(days):
    rows = np.array([day.values for day in days])
    return rows[~np.isnan(rows).any(axis=1)]


def fit(people):
    real = np.mean([np.cov(values(p.real).T) for p in people], axis=0)
    made = np.mean([np.cov(values(s).T) for p in people for s in p.streams["stable"]], axis=0)
    within = REAL_SHARE * real + (1 - REAL_SHARE) * made
    within += RIDGE * np.diag(np.diag(within))

    means = np.array([values(p.real).mean(axis=0) for p in people])
    groups = np.array([p.group for p in people])
    directions = {name: made_shift(people, scenario) for name, scenario in MADE_SHIFTS.items()}
    for group in ("depression", "schizophrenia"):
        directions[group] = means[groups == group].mean(0) - means[groups == "control"].mean(0)

    population = Population(within, np.cov(means.T), directions, {})
    limits = {method: calibrate(people, population, method) for method in TRIED_LIMITS}
    return replace(population, limits=limits)


def made_shift(people, scenario):
    days = SCENARIOS[scenario].days
    streams = [stream for person in people for stream in person.streams[scenario]]
    return np.mean([values(s[-days:]).mean(0) - values(s[:-days]).mean(0) for s in streams], axis=0)


def calibrate(people, population, method):
    """Return the line that gives the limit from the log of the false alerts a year."""
    limits, rates, counts = list(TRIED_LIMITS[method]), [], []
    for limit, repeats in TRIED_LIMITS[method].items():
        settings = Settings(method=method, population=replace(population, limits={method: [limit]}))
        streams = [s for person in people for s in person.streams["stable"][:repeats]]
        counts.append(max(sum(len(judge_again(stream, settings)) for stream in streams), 1))
        rates.append(counts[-1] / (len(streams) * SCENARIOS["stable"].days / YEAR_DAYS))
    print(method, "limits", limits, "gave", np.round(rates, 2), "a year", flush=True)
    slope, intercept = np.polyfit(limits, np.log(rates), 1, w=np.sqrt(counts))
    return [1 / slope, -intercept / slope]


def write(population, path):
    def rounded(array):
        return np.round(array, 6).tolist()

    document = {
        "measures": MEASURES,
        "within": rounded(population.within),
        "between": rounded(population.between),
        "directions": {name: rounded(vector) for name, vector in population.directions.items()},
        "limits": {method: rounded(line) for method, line in population.limits.items()},
    }
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in document.items()]
    path.write_text("{\n" + ",\n".join(lines).replace("], ", "],\n  ") + "\n}\n")


if __name__ == "__main__":
    wearers, *_ = read_wearers(__doc__)
    fitted = fit([gather(wearer) for wearer in wearers])
    write(fitted, Path(__file__).parent.parent / "alerts" / "population.json")
