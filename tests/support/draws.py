"""Bouts and noise with known parameters, made without the code under test."""

from collections import Counter

import numpy as np

from analytics.bouts import BoutHistogram

COMPOSITE = "exponential_plus_truncated_power_law"
LONGEST = 500_000
# Chapman's Table 3 where it is marked; the others are of the same order.
TRUTHS = {
    "power_law": {"alpha": 3.19},  # published, for bipolar disorder
    "exponential": {"lambda": 0.3},
    "lognormal": {"mu": 1.5, "sigma": 1.1},
    "weibull": {"lambda": 0.4, "beta": 0.6},
    "truncated_power_law": {"alpha": 1.64, "lambda": 0.0002},  # published
    "biexponential": {"lambda": 0.37, "gamma": 0.03, "delta": 0.86},  # published
    COMPOSITE: {"alpha": 1.73, "lambda": 0.03, "gamma": 0.42, "delta": 0.48},  # published
}


def probabilities(name, p, xmin=1):
    """Return P(X = x) from xmin up, by adding up the densities of Chapman's Table 2."""
    x = np.arange(xmin, LONGEST, dtype=float)

    def normalised(log_density):
        density = np.exp(log_density - log_density.max())
        return density / density.sum()

    if name == "biexponential":
        parts = -p["lambda"] * x, -p["gamma"] * x
    elif name == COMPOSITE:
        parts = -p["gamma"] * x, -p["alpha"] * np.log(x) - p["lambda"] * x
    elif name == "lognormal":
        return normalised(-np.log(x) - (np.log(x) - p["mu"]) ** 2 / (2 * p["sigma"] ** 2))
    elif name == "weibull":
        return normalised((p["beta"] - 1) * np.log(x) - p["lambda"] * x ** p["beta"])
    else:
        return normalised(-p.get("alpha", 0) * np.log(x) - p.get("lambda", 0) * x)
    return p["delta"] * normalised(parts[0]) + (1 - p["delta"]) * normalised(parts[1])


def draw(cumulative, n, rng, cut_share=0.0, xmin=1):
    """Draw bouts. A share of them meets a gap, which comes after 1 to 1,000 epochs."""
    durations = xmin + np.searchsorted(cumulative, rng.random(n))
    gaps = np.where(rng.random(n) < cut_share, np.floor(1000 ** rng.random(n)), np.inf)
    cut = durations >= gaps
    return BoutHistogram(Counter(durations[~cut].tolist()), Counter(gaps[cut].astype(int).tolist()))


def related_days(n_days, bouts_a_day, rng):
    """Return exponential bouts whose mean length wanders by 16% from day to day, around 5."""
    means = 1 + rng.gamma(25, 4 / 25, n_days)
    return [BoutHistogram(Counter(rng.geometric(1 / m, bouts_a_day).tolist())) for m in means]


RELATED_DAYS_LAMBDA = np.log(5 / 4)


def added(days):
    return BoutHistogram(
        sum((day.complete for day in days), Counter()),
        sum((day.censored for day in days), Counter()),
    )


def coloured_noise(beta, n, rng, corner=0.0):
    """Return noise whose spectrum falls as 1/f^beta above `corner`, in cycles an epoch."""
    frequency = np.maximum(np.fft.rfftfreq(4 * n), max(corner, 1 / (4 * n)))
    white = np.fft.rfft(rng.normal(size=4 * n))
    return np.fft.irfft(white * frequency ** (-beta / 2))[:n]


def wrist_days(n_days, rng, bed_hour=23, hours_in_bed=8):
    """Return counts per minute from midnight: bursty days, and nights with a few turns."""
    n = n_days * 1440
    noise = coloured_noise(0.9, n, rng)
    awake = np.round(np.maximum(250 * (noise - noise.mean()) / noise.std() + 300, 0))
    in_bed = (np.arange(n) / 60 - bed_hour) % 24 < hours_in_bed
    return np.where(in_bed, 60.0 * (rng.random(n) < 0.06), awake)


def sample(name, n, cut_share=0.0, seed=0):
    cumulative = np.cumsum(probabilities(name, TRUTHS[name]))
    return draw(cumulative, n, np.random.default_rng(seed), cut_share)
