"""Synthetic people beside real ones: `python benchmarks/simulator.py [GROUPS.csv]`.

GROUPS.csv has the columns `file,group`, as for `boutwatch cohort`.
"""

import csv
import sys
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

from alerts.verdict import Settings
from analytics.counting.stream import CountStream
from edge.monitor.offline import replay, replayed_person
from edge.store.connection import Store
from edge.store.days import days_of
from ingest.files import open_recording
from sim.minutes import SCENARIOS
from sim.people import SyntheticPerson

DAY_S = 86400
START_S = 1420430400
SEEDS = range(200, 230)
KEYS = ("active_exponent", "rest_exponent", "dfa_alpha", "rmssd_sd", "sd_mean", "mean_count")


def through_monitor(batches, zone):
    """Return each valid day's measures (the last two as logarithms) and level."""
    with Store(None) as store:
        replay(store, replayed_person("p", zone, Settings()), batches, alerts_only=True)
        days = [day for day in days_of(store, "p") if day.measures]
    values = np.array([[day.measures[key] for key in KEYS] for day in days], dtype=float)
    values[:, -2:] = np.log(values[:, -2:])
    return values, [day.level for day in days]


def show(label, values):
    print(f"{label:42}", *(f"{value:7.2f}" for value in values))


def describe(label, people):
    show(f"{label}: mean", np.mean([np.nanmean(days, axis=0) for days in people], axis=0))
    variances = [np.nanvar(days, axis=0, ddof=1) for days in people]
    show(f"{label}: day-to-day SD", np.sqrt(np.mean(variances, axis=0)))


def real_groups(listing):
    groups = defaultdict(list)
    for row in csv.DictReader(listing.read_text().splitlines()):
        recording = open_recording(listing.parent / row["file"])
        groups[row["group"]].append(through_monitor(recording.batches(), recording.zone)[0])
    for group, people in groups.items():
        describe(f"{group} ({len(people)} real)", people)


def scenarios():
    for scenario in SCENARIOS:
        people = [SyntheticPerson(seed, scenario, START_S + 40 * DAY_S) for seed in SEEDS]
        runs = [through_monitor([p.epochs(START_S, START_S + 60 * DAY_S)], p.zone) for p in people]
        if scenario == "stable":
            describe(scenario, [values for values, _ in runs])
        changes = [np.nanmean(v[40:], axis=0) - np.nanmean(v[:40], axis=0) for v, _ in runs]
        show(f"{scenario}: change", np.mean(changes, axis=0))
        print(f"  alerted within 20 days: {sum('shift' in levels[40:] for _, levels in runs)}")


def raw_against_epochs():
    person = SyntheticPerson(SEEDS[0])
    began_s = time.process_time()
    samples = person.samples(START_S, START_S + DAY_S)
    print(f"a day of 30 Hz samples: {time.process_time() - began_s:.2f} s of CPU")
    axes = np.concatenate([part.axes for part in CountStream().push(START_S, 30, samples.xyz_g)])
    counted = np.linalg.norm(axes.reshape(-1, 60, 3).sum(axis=1), axis=1)
    wanted = person.epochs(START_S, START_S + DAY_S).counts
    threshold = 0.1 * wanted.mean()
    alike = np.mean((counted >= threshold) == (wanted >= threshold))
    print(f"raw over epoch counts: {counted.sum() / wanted.sum():.3f}; minutes alike: {alike:.3f}")


if __name__ == "__main__":
    print(" " * 42, *(f"{key[:7]:>7}" for key in KEYS))
    if sys.argv[1:]:
        real_groups(Path(sys.argv[1]))
    scenarios()
    raw_against_epochs()
