"""How often the 95% intervals of the bout models hold the true parameters.

Usage: python -m benchmarks.intervals [SAMPLES]

Each sample is 14 days of 1,500 bouts, about what a wearer gives at 1 s epochs. In the censored
samples half the bouts run towards a gap. A sample with no interval counts as a miss.
"""

import sys

import numpy as np

from analytics.fits.fitting import fit_models, intervals
from analytics.fits.power_law import fit_power_law
from analytics.fits.tail import Tail
from tests.support import draws


def holds(found: dict[str, list[float]] | None, truth: dict[str, float]) -> list[bool]:
    return [found is not None and found[k][0] <= truth[k] <= found[k][1] for k in truth]


def both_intervals(name: str, days: list, truth: dict[str, float]) -> list[list[bool]]:
    tail = Tail.of(draws.added(days))
    fit = fit_models(tail, until=name)[name]
    return [holds(intervals(fit, tail, parts), truth) for parts in ((), list(map(Tail.of, days)))]


def print_row(label: str, truth: dict[str, float], hits: list) -> None:
    cells = [", ".join(f"{share:.1%}" for share in row) for row in np.mean(hits, axis=0)]
    print(f"| {label} | {', '.join(truth)} | {' | '.join(cells)} |", flush=True)


def main(samples: int = 1000) -> None:
    rng = np.random.default_rng(1)
    print("| Model | Parameters | From bouts | From days |\n|---|---|---|---|")
    for name, truth in draws.TRUTHS.items():
        cumulative = np.cumsum(draws.probabilities(name, truth))
        for cut_share, note in ((0.0, ""), (0.5, ", censored")):
            hits = [
                both_intervals(
                    name, [draws.draw(cumulative, 1500, rng, cut_share) for _ in range(14)], truth
                )
                for _ in range(samples)
            ]
            print_row(name + note, truth, hits)
    truth = {"lambda": draws.RELATED_DAYS_LAMBDA}
    for n_days in (7, 14):
        hits = [
            both_intervals("exponential", draws.related_days(n_days, 1500, rng), truth)
            for _ in range(samples)
        ]
        print_row(f"exponential, {n_days} days that differ", truth, hits)
    cumulative = np.cumsum(draws.probabilities("power_law", {"alpha": 2.0}))
    fits = [fit_power_law(draws.draw(cumulative, 100, rng, 0.5)) for _ in range(samples)]
    share = np.mean([fit.low <= 2.0 <= fit.high for fit in fits])
    print(f"| power_law, 100 bouts, censored | alpha | {share:.1%} | |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
