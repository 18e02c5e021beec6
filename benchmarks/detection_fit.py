"""Fit what the detector knows about people in general, and write alerts/population.json.

    python -m benchmarks.detection_fit GROUPS.csv LIVES --timezone Europe/Oslo

GROUPS.csv lists recordings of counts, in the groups control, depression and schizophrenia. LIVES is
a folder of long recordings of MET, steps and intensity, named PERSON_SIGNAL.
"""

import argparse
import datetime as dt
import json
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
from threadpoolctl import threadpool_limits

from alerts.aspects import BOUTS, BURSTS, COLUMNS, INDICES, NIGHTS, Habit, Rows
from alerts.population import Population
from alerts.verdict import Day, Settings
from analytics.days.daily import day_measures, held_threshold, why_not_valid
from analytics.days.night import movement_profile
from analytics.days.wear import not_worn
from edge.cli.benchmark import list_recordings, wearers_of
from edge.research.benchmark.lived import live_through
from edge.research.benchmark.runs import FIRST_DATE, judge_again, run_recording
from edge.research.benchmark.scores import YEAR_DAYS
from edge.research.epoching import read_epochs
from ingest.files import ReadOptions
from ingest.signals import SIGNALS
from sim.lives import shifted
from sim.trials import SCENARIOS, plan

SEED = 1000  # scoring uses others
STABLE_STREAMS, SHIFTED_DAYS = 4, 60
MADE_SHIFTS = {
    "shorter_activity": "shorter_activity",
    "shorter_activity_unscaled": "shorter_activity_unscaled",
    "longer_rest": "longer_rest",
    "longer_rest_unscaled": "longer_rest_unscaled",
    "disorder": "mania_like",
}
FAMILIES = {"counts": ["counts"], "met": ["met", "intensity"], "steps": ["steps"]}
# How much each kind of shift counts: more where the signal shows it less well.
SHARES = {  # in counts, and in the other signals
    "shorter_activity": (0.5, 0.4),
    "shorter_activity_unscaled": (0.6, 0.25),
    "longer_rest": (0.28, 1.0),
    "longer_rest_unscaled": (0.03, 0.1),
    "disorder": (0.02, 0.03),
    "depression": (0.1, 0.05),
    "schizophrenia": (0.02, 0.02),
    "any_direction": (0.5, 0.1),
    "late_to_bed": (0.8, 0.2),
    "early_to_rise": (0.06, 0.03),
    "less_sleep": (0.02, 0.03),
    "weaker_rhythm": (0.005, 0.005),
    "briefer_bursts": (0.02, 0.02),
    "longer_bursts": (0.005, 0.005),
    "longer_pauses": (0.005, 0.005),
}
HEAD_STARTS = (0.85, 0.4)
# Real days and a ridge keep the detector from leaning on what only the warp holds constant.
REAL_SHARE, RIDGES = 0.25, (0.25, 0.15)
SECONDS_SD = 0.1  # too few recordings have seconds to fit it; each person's own days correct it
# Limits at which false alerts are counted, and on how many of each person's streams. They must span
# the rates in use, since rare alerts fall off faster than a line through commoner ones says.
TRIED_LIMITS = {"scan": {3.8: 1, 5.4: 4, 6.2: 4}, "page-hinkley": {5.0: 1, 7.5: 1}}
TRIED_IN_LIVES = {4.0: 2, 5.0: 2, 6.0: 2}


@dataclass
class Material:
    """One person's measured days: the real ones, stable streams, and each made shift's move."""

    person: str
    signal: str
    group: str
    real: list[Day]
    stable: list[list[Day]]
    moves: dict[str, np.ndarray]


def in_parallel(work, items):
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        return list(pool.map(work, items))


def input_parser(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("groups", type=Path)
    parser.add_argument("lives", type=Path)
    parser.add_argument("--timezone", type=ZoneInfo, help="of the groups' recordings")
    return parser


def read_inputs(arguments):
    """Return the wearers of counts, their recordings, and the long recordings by name."""
    listed, options = list_recordings([], arguments.groups), ReadOptions(arguments.timezone)
    recorded = {label: read_epochs(path, options) for label, (path, _) in listed.items()}
    runs = in_parallel(partial(run_recording, settings=Settings()), recorded.values())
    lives = {
        path.name.partition(".")[0]: read_epochs(path)
        for path in sorted(arguments.lives.glob("*_*"))
    }
    return wearers_of(listed, dict(zip(recorded, runs, strict=True))), recorded, lives


def measure(rows, threshold=None):
    """The monitor's daily measures without its store, which makes fitting quicker."""
    valid = [number for number, day in enumerate(rows) if not why_not_valid(day)]
    threshold = threshold or held_threshold([np.nanmean(rows[number]) for number in valid])
    before = np.vstack((np.full(1440, np.nan), rows))
    return [
        Day(
            FIRST_DATE + dt.timedelta(number),
            day_measures(rows[number], threshold, before[number]),
            movement_profile(rows[number]).tolist(),
        )
        for number in valid
    ]


def made_moves(rows, threshold):
    """Return how the bouts' measures move when each shift is made in these very days."""
    rows, rng = rows[~np.isnan(rows).all(axis=1)][:SHIFTED_DAYS], np.random.default_rng(SEED)
    plain = np.nanmean(table(measure(rows, threshold), BOUTS), axis=0)
    moved = {
        kind: measure(shifted(rows, rows[0], SCENARIOS[scenario], rng), threshold)
        for kind, scenario in MADE_SHIFTS.items()
    }
    return {kind: np.nanmean(table(days, BOUTS), axis=0) - plain for kind, days in moved.items()}


def gather(wearer):
    streams = [trial.minutes() for trial in plan([wearer], {"stable": STABLE_STREAMS}, SEED)]
    streams = [np.where(not_worn(s), np.nan, s).reshape(-1, 1440) for s in streams]
    moves = made_moves(streams[0][: SHIFTED_DAYS // 2], 0.1 * wearer.worn_days.mean())
    real = measure(wearer.worn_days)
    return Material(wearer.name, "counts", wearer.group, real, list(map(measure, streams)), moves)


def gather_life(named):
    """A life read backwards wanders like the life itself, and doubles the little there is."""
    name, recorded = named
    life = live_through(recorded, Settings(), {})
    days, signal = life.run.valid_days, life.run.signal
    backwards = [replace(day, date=FIRST_DATE + (days[-1].date - day.date)) for day in days[::-1]]
    rows = life.activity[: len(life.activity) // 1440 * 1440].reshape(-1, 1440)
    means = [day.measures["mean_count"] for day in days]
    moves = made_moves(rows, min(held_threshold(means), SIGNALS[signal].highest_threshold))
    return Material(name.rpartition("_")[0], signal, "", days, [days, backwards], moves)


def table(days, aspect):
    rows = Rows.of(days)
    return Habit.of(rows).table(rows)[:, INDICES[aspect]]


def mean_covariance(runs_of_days, aspect):
    covariances = []
    for days in runs_of_days:
        rows = table(days, aspect)
        rows = rows[~np.isnan(rows).any(axis=1)]
        if len(rows) >= 8:
            rows = rows - np.median(rows, axis=0)
            distances = ((rows / (rows.std(axis=0) + 1e-9)) ** 2).mean(axis=1)
            tamed = np.sqrt(np.minimum(1, 4 * np.median(distances) / distances.clip(1e-9)))
            covariances.append(np.cov((rows * tamed[:, None]).T))
    return np.mean(covariances, axis=0)


def fit(people):
    """Return the population of each signal."""
    cohort = [person for person in people if person.signal == "counts"]
    means = np.array([np.nanmean(table(person.real, BOUTS), axis=0) for person in cohort])
    groups = np.array([person.group for person in cohort])
    real_shifts = {
        group: means[groups == group].mean(0) - means[groups == "control"].mean(0)
        for group in ("depression", "schizophrenia")
    }
    fits = {
        family: describe([p for p in people if p.signal in signals], real_shifts, np.cov(means.T))
        for family, signals in FAMILIES.items()
    }
    lines = {method: calibrate(cohort, fits["counts"], method) for method in TRIED_LIMITS}
    by_signal = {signal: fits[family] for family, signals in FAMILIES.items() for signal in signals}
    lived = calibrate_on_lives([p for p in people if p.signal != "counts"], by_signal)
    return {
        signal: replace(fitted, limits=lines if signal == "counts" else lines | {"scan": lived})
        for signal, fitted in by_signal.items()
    }


def describe(people, real_shifts, between):
    column = people[0].signal != "counts"
    within = {BURSTS: SECONDS_SD**2 * np.eye(2)}
    for aspect in (BOUTS, NIGHTS):
        real = mean_covariance([person.real for person in people], aspect)
        made = mean_covariance([person.stable[0] for person in people], aspect)
        mixed = REAL_SHARE * real + (1 - REAL_SHARE) * made
        within[aspect] = mixed + RIDGES[column] * np.diag(np.diag(mixed))
    made_shifts = {
        kind: np.nanmean([p.moves[kind] for p in people], axis=0) for kind in MADE_SHIFTS
    }
    shares = {kind: both[column] for kind, both in SHARES.items()}
    return Population(within, between, made_shifts | real_shifts, shares, HEAD_STARTS[column], {})


def count_alerts(populations, method, limit, streams, person):
    limited = {signal: replace(p, limits={method: [limit]}) for signal, p in populations.items()}
    settings = Settings(method=method, populations=limited)
    stable = person.stable[:streams]
    alerts = sum(len(judge_again(days, settings, person.signal)) for days in stable)
    return alerts, sum(max(len(days) - settings.baseline_days, 0) for days in stable) / YEAR_DAYS


def line_through(people, populations, method, tried):
    """Return the line that gives the limit from the log of the false alerts a year."""
    counts, years = np.transpose(
        [
            np.sum(in_parallel(partial(count_alerts, populations, method, *each), people), axis=0)
            for each in tried.items()
        ]
    )
    rates = counts.clip(0.5) / years
    print(method, "limits", list(tried), "gave", counts, "or", rates.round(2), "a year", flush=True)
    slope, intercept = np.polyfit(list(tried), np.log(rates), 1, w=np.sqrt(counts.clip(0.5)))
    return [1 / slope, -intercept / slope]


def calibrate(people, population, method):
    return line_through(people, {"counts": population}, method, TRIED_LIMITS[method])


def calibrate_on_lives(people, populations):
    return line_through(people, populations, "scan", TRIED_IN_LIVES)


def gather_all(wearers, lives):
    return in_parallel(gather, wearers) + in_parallel(gather_life, lives.items())


def write(populations, path):
    def rounded(array):
        return np.round(array, 6).tolist()

    def described(population):
        return {
            "within": {name: rounded(matrix) for name, matrix in population.within.items()},
            "between": rounded(population.between),
            "directions": {name: rounded(v) for name, v in population.directions.items()},
            "shares": population.shares,
            "head_start": population.head_start,
            "limits": {method: rounded(line) for method, line in population.limits.items()},
        }

    fits = [{"signals": names} | described(populations[names[0]]) for names in FAMILIES.values()]
    text = json.dumps({"columns": COLUMNS, "fits": fits})
    path.write_text(text.replace("], ", "],\n").replace("}, ", "},\n") + "\n")


if __name__ == "__main__":
    wearers, _, lives = read_inputs(input_parser(__doc__).parse_args())
    write(fit(gather_all(wearers, lives)), Path(__file__).parents[1] / "alerts/population.json")
