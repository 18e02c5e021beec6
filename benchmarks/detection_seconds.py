"""Score the exponents of seconds on streams made from real 1 s recordings, through the monitor.

    python -m benchmarks.detection_seconds FILE...

Each day of a stream joins three 8-hour blocks, each from the same hours of a random worn day.
So few days vary less than a life does, which makes this a weak test of false alerts.
"""

import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from alerts.verdict import Settings
from analytics.days.daily import SECONDS
from analytics.days.wear import not_worn
from benchmarks.detection_fit import in_parallel
from edge.common.jsontext import to_json
from edge.research.benchmark.runs import judge_again, run_stream
from edge.research.benchmark.scores import Outcome, score
from edge.research.epoching import read_epochs
from sim.trials import BASELINE_DAYS
from sim.warp import shuffle_seconds

BLOCKS, BLOCK_S = 3, 8 * 3600
STREAMS = {"stable": (180, 4), "shuffled_seconds": (14, 5)}  # days after the baseline, repeats


def worn_blocks(path):
    """Return, for each third of the day from 04:00, the recording's worn blocks of seconds."""
    batch = read_epochs(path).batch
    skipped_s = (4 * 3600 - batch.start_s) % BLOCK_S
    seconds = batch.counts[skipped_s:]
    blocks = seconds[: len(seconds) // BLOCK_S * BLOCK_S].reshape(-1, BLOCK_S)
    unworn = not_worn(blocks.reshape(-1, 60).sum(axis=1)).reshape(len(blocks), -1)
    thirds = ((batch.start_s + skipped_s - 4 * 3600) // BLOCK_S + np.arange(len(blocks))) % BLOCKS
    worn = unworn.mean(axis=1) < 0.5
    return [blocks[worn & (thirds == third)] for third in range(BLOCKS)]


def one_stream(name, trial):
    path, repeat = trial
    blocks, rng, days = worn_blocks(path), np.random.default_rng(repeat), STREAMS[name][0]
    seconds = np.concatenate(
        [own[rng.integers(len(own))] for _ in range(BASELINE_DAYS + days) for own in blocks]
    )
    if name != "stable":
        onset = BASELINE_DAYS * 86_400
        seconds[onset:] = shuffle_seconds(seconds[onset:], rng)
    run = run_stream(seconds, Settings(), epoch_s=1)
    without = [
        replace(day, measures=day.measures | dict.fromkeys(SECONDS)) for day in run.valid_days
    ]
    about = (path.name, name == "stable", BASELINE_DAYS, days)
    return [
        Outcome(name, "with seconds", *about, run.shifts),
        Outcome(name, "minutes only", *about, judge_again(without, Settings())),
    ]


if __name__ == "__main__":
    for name, (_, repeats) in STREAMS.items():
        trials = [(Path(path), repeat) for path in sys.argv[1:] for repeat in range(repeats)]
        outcomes = in_parallel(partial(one_stream, name), trials)
        for rows in score([outcome for own in outcomes for outcome in own]).values():
            for row in rows:
                print(to_json(row), flush=True)
