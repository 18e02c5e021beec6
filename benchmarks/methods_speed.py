"""CPU time of bouts, fits, DFA and sample entropy, beside the packages that people use for them.

Usage: python -m benchmarks.methods_speed DURATIONS RECORDING

DURATIONS lists bout lengths, one a line; RECORDING has 12 days of minutes. Needs the packages in
benchmarks/requirements.txt. Both sides start from the same array and take turns; each figure is
the best of its rounds. The values show that both computed the same thing.
"""

import contextlib
import io
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

import antropy
import numpy as np
import powerlaw
from MFDFA import MFDFA
from skdh.features import SampleEntropy
from skdh.utility.fragmentation_endpoints import average_duration
from skdh.utility.math import DFA

from analytics.bouts import BoutHistogram, classify, count_bouts
from analytics.fits.ranking import rank_models
from analytics.papers import fasmer
from analytics.scaling.dfa import FIT_RANGE_S, dfa_alpha, fluctuation_curve
from analytics.scaling.entropy import sample_entropy
from edge.research.epoching import read_epochs

PEER_MODELS = (
    "power_law",
    "exponential",
    "lognormal",
    "stretched_exponential",
    "truncated_power_law",
)


def race(work: str, ours: Callable, peer: Callable, rounds: int, calls: int = 1) -> None:
    values, best_s = [ours(), peer()], [np.inf, np.inf]  # the first call pays for imports
    for _ in range(rounds):
        for side, function in enumerate((ours, peer)):
            began_s = time.process_time()
            for _ in range(calls):
                function()
            best_s[side] = min(best_s[side], (time.process_time() - began_s) / calls)
    times = " | ".join(f"{1000 * seconds:.4g} ms" for seconds in best_s)
    print(
        f"| {work} | {times} | {best_s[1] / best_s[0]:.2f} | {values[0]} | {values[1]} |",
        flush=True,
    )


def our_fits(durations: np.ndarray) -> str:
    lengths, bouts = np.unique(durations, return_counts=True)
    ranking = rank_models(
        BoutHistogram(Counter(dict(zip(lengths.tolist(), bouts.tolist(), strict=True))))
    )
    alpha = ranking["models"]["power_law"]["parameters"]["alpha"]
    return f"{len(lengths):,} lengths, xmin {ranking['xmin']}, alpha {alpha:.3f}"


def peer_fits(durations: np.ndarray) -> str:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        fit = powerlaw.Fit(durations, discrete=True, verbose=0)
        models = [getattr(fit, name) for name in PEER_MODELS]
    return f"xmin {fit.xmin:.0f}, alpha {models[0].alpha:.3f}"


def peer_dfa(minutes: np.ndarray, boxes: np.ndarray) -> str:
    sizes, fluctuation = MFDFA(minutes, lag=boxes, q=2, order=2)
    return f"{np.polyfit(np.log(sizes), np.log(fluctuation[:, 0]), 1)[0]:.4f}"


def our_bouts(minutes: np.ndarray) -> str:
    histograms = count_bouts(classify(minutes, fasmer.threshold(minutes), inclusive=True))
    lengths = (each.complete + each.censored for each in histograms)
    return ", ".join(f"{sum(x * n for x, n in own.items()) / own.total():.3f}" for own in lengths)


def peer_bouts(minutes: np.ndarray) -> str:
    active = (minutes >= 0.1 * minutes.mean()).astype(int)
    return ", ".join(f"{average_duration(active, voi=state):.3f}" for state in (1, 0))


def beside_skdh(minutes: np.ndarray) -> None:
    """Its DFA takes out lines where ours takes out parabolas, so the two alphas differ.

    Its sample entropy is given the length of the longer run, which is m + 1.
    """
    work = "Mean bouts of 12 days; scikit-digital-health"
    race(work, partial(our_bouts, minutes), partial(peer_bouts, minutes), 7, 20)
    boxes = (fluctuation_curve(minutes, 60, FIT_RANGE_S)[0] / 60).astype(int)
    race(
        "DFA of 12 days; scikit-digital-health",
        lambda: f"{dfa_alpha(minutes, 60):.4f}",
        lambda: f"{DFA(minutes, box_sizes=boxes)[2]:.4f}",
        2,
    )
    for n in (64, 300, 1440):
        part = minutes[minutes > 0][:n]
        race(
            f"Sample entropy, {n:,} minutes; scikit-digital-health",
            lambda part=part: round(sample_entropy(part), 4),
            lambda part=part: SampleEntropy(3, 0.2 * part.std(ddof=1)).compute(part).round(4),
            15,
            1 + 2_000_000 // n**2,
        )


def main(durations_path: str, recording_path: str) -> None:
    warnings.simplefilter("ignore")
    durations = np.loadtxt(durations_path, dtype=int)
    minutes = read_epochs(Path(recording_path)).batch.counts
    minutes = minutes[~np.isnan(minutes)]
    print("| Work | Ours | Other | Other / ours | Our value | Other value |\n" + "|---" * 6 + "|")
    ours = partial(our_fits, durations)
    race("Scan and seven models; powerlaw's scan and five", ours, partial(peer_fits, durations), 2)
    race(
        "The same; ours on ten copies of the bouts",
        ours,
        partial(our_fits, np.tile(durations, 10)),
        5,
    )
    # More bouts bring more distinct lengths, which copies do not.
    rng = np.random.default_rng(0)
    more = np.tile(durations, 10) * rng.uniform(0.95, 1.05, 10 * len(durations))
    race(
        "The same; each copy moved by up to 5%",
        ours,
        partial(our_fits, more.round().astype(int)),
        5,
    )
    for n in (1440, 17_280):
        part = minutes[:n]
        boxes = (fluctuation_curve(part, 60, FIT_RANGE_S)[0] / 60).astype(int)
        ours = partial(lambda values: f"{dfa_alpha(values, 60):.4f}", part)
        race(f"DFA, {n:,} minutes; MFDFA", ours, partial(peer_dfa, part, boxes), 7, 10)
    moving = minutes[minutes > 0]
    for n in (64, 300, 1440, 10_000):
        part = moving[:n]
        race(
            f"Sample entropy, {len(part):,} minutes; antropy",
            lambda part=part: round(sample_entropy(part), 4),
            lambda part=part: round(float(antropy.sample_entropy(part)), 4),
            15,
            1 + 2_000_000 // n**2,
        )
    beside_skdh(minutes[: fasmer.PAPER_MINUTES])


if __name__ == "__main__":
    main(*sys.argv[1:])
