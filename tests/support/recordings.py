"""Minute counts for the tests: real ones, and a synthetic person's."""

import csv
import gzip

import numpy as np

from sim.people import SyntheticPerson

MONDAY_0400_S = 1_704_081_600


def cohort_days(shared, name):
    """Return a recording as rows from 04:00 to 04:00, with NaN before and after it."""
    path = shared / "data/cohort" / name.split("_")[0] / f"{name}.csv.gz"
    with gzip.open(path, "rt") as file:
        rows = list(csv.DictReader(file))
    hour, minute = map(int, rows[0]["timestamp"][11:16].split(":"))
    counts = [np.nan] * ((hour * 60 + minute - 240) % 1440) + [float(r["activity"]) for r in rows]
    return np.array(counts + [np.nan] * (-len(counts) % 1440)).reshape(-1, 1440)


def synthetic_days(days, seed=1):
    counts = SyntheticPerson(seed).epochs(MONDAY_0400_S, MONDAY_0400_S + days * 86_400).counts
    return counts.reshape(days, 1440).copy()
