"""Loaders for the public data sets that the methods are checked on."""

import csv
import lzma
from collections import Counter

import numpy as np

from analytics.bouts import BoutHistogram


def bouts(path):
    return BoutHistogram(Counter(map(int, path.read_text().split())))


def mmash_night(folder):
    """Return the first minute's time, counts per minute, and the scored times to and from bed.

    Times are seconds from the first midnight. The day numbers have errors, so clock times alone
    are used. A fifth of the seconds have no row, so a minute is 60 times the mean of the rest.
    """
    with lzma.open(folder / "Actigraph.csv.xz", "rt") as file:
        rows = list(csv.DictReader(file))
    clock_s = np.array([_seconds(row["time"]) for row in rows])
    times_s = clock_s + 86_400 * np.cumsum(np.diff(clock_s, prepend=0) < -43_200)
    minute = times_s // 60 - times_s[0] // 60
    sums = np.bincount(minute, [float(row["Vector Magnitude"]) for row in rows])
    seconds = np.bincount(minute)
    minutes = np.where(seconds > 0, 60 * sums / np.maximum(seconds, 1), np.nan)
    scored = list(csv.DictReader((folder / "sleep.csv").read_text().splitlines()))
    ends = _seconds(scored[0]["In Bed Time"]), _seconds(scored[-1]["Out Bed Time"])
    return int(times_s[0] // 60 * 60), minutes, [s + 86_400 * (s < 43_200) for s in ends]


def _seconds(clock):
    return sum(
        int(part) * unit for part, unit in zip(clock.split(":"), (3600, 60, 1), strict=False)
    )
