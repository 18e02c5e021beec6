"""CPU time from raw samples in memory to 1 s counts, beside agcounts.

Usage: python -m benchmarks.counts_speed
"""

import time

import numpy as np
from agcounts.extract import get_counts

from analytics.counting.stream import CountStream
from sim.people import SyntheticPerson

START_S, LENGTH_S, BATCH_S = 1_420_455_600, 7200, 300
ROUNDS = 5


def ours(xyz_g, rate_hz):
    stream, size = CountStream(), BATCH_S * rate_hz
    return np.concatenate(
        [
            part.axes
            for first in range(0, len(xyz_g), size)
            for part in stream.push(START_S + first / rate_hz, rate_hz, xyz_g[first : first + size])
        ]
    )


def theirs(xyz_g, rate_hz):
    return get_counts(xyz_g, freq=rate_hz, epoch=1, fast=True)


def main():
    for rate_hz in (100, 30):
        xyz_g = SyntheticPerson(1).samples(START_S, START_S + LENGTH_S, rate_hz).xyz_g
        xyz_g = np.round(xyz_g * 341) / 341
        best_s, counts = {ours: np.inf, theirs: np.inf}, {}
        for method in [ours, theirs] * ROUNDS:
            began = time.process_time()
            counts[method] = method(xyz_g, rate_hz)
            best_s[method] = min(best_s[method], time.process_time() - began)
        print(
            f"2 h at {rate_hz} Hz: {best_s[ours]:.4f} s, agcounts {best_s[theirs]:.4f} s, "
            f"{best_s[theirs] / best_s[ours]:.1f} times as fast; "
            f"{np.count_nonzero(counts[ours] != counts[theirs])} of {counts[ours].size} differ"
        )


if __name__ == "__main__":
    main()
