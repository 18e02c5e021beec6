"""One synthetic day of counts per minute: alternating bouts, awake and asleep.

The constants are set so that daily measures, and their spread within and between people, are
near those of the healthy controls of Fasmer et al. 2016. The level is a wrist ActiGraph's.
"""

from dataclasses import astuple, dataclass

import numpy as np

from analytics.arrays import Bools, Floats, Ints

MAX_COUNTS_PER_MINUTE = 20_000


@dataclass(frozen=True)
class Change:
    """How a scenario departs from the person's usual days."""

    active_alpha: float = 0.0  # added to the exponent of waking active bouts: more is shorter
    rest_alpha: float = 0.0
    log_level: float = 0.0
    disorder: float = 0.0  # share of the slow swings in intensity that turns minute-to-minute
    sleep_minutes: float = 0.0
    brief_bursts: float = 0.0  # share of second-scale bouts that follow the steep power law

    def scaled(self, share: float) -> "Change":
        return Change(*(share * value for value in astuple(self)))


SCENARIOS = {
    "stable": Change(),
    "depression-like": Change(active_alpha=0.23, rest_alpha=0.1, log_level=-0.35, brief_bursts=0.3),
    "schizophrenia-like": Change(rest_alpha=-0.3, log_level=-0.4, disorder=0.35, sleep_minutes=50),
    "short-nights": Change(sleep_minutes=-150),
    "mania-like": Change(active_alpha=0.05, disorder=0.35, sleep_minutes=-100, brief_bursts=1.0),
}


@dataclass(frozen=True)
class Traits:
    active_alpha: float
    rest_alpha: float
    log_level: float
    wakes_minute: float  # after the start of the day
    sleep_minutes: float


def person_traits(random: np.random.Generator) -> Traits:
    means, spreads = [1.33, 2.1, 7.45, 190, 470], [0.1, 0.14, 0.24, 35, 30]
    return Traits(*(np.clip(random.normal(size=5), -2, 2) * spreads + means))


def truncated_power_law(
    random: np.random.Generator, size: int, alpha: float, cutoff_rate: float, longest: int
) -> Ints:
    """Draw whole durations with P(d) proportional to d^-alpha exp(-cutoff_rate d)."""
    durations = np.arange(1, longest + 1)
    weights = durations**-alpha * np.exp(-cutoff_rate * durations)
    return random.choice(durations, size, p=weights / weights.sum())


def alternate(active: Ints, rest: Ints, length: int) -> Bools:
    """Lay bouts end to end, rest first, and return which of `length` epochs are active."""
    durations = np.column_stack((rest, active)).ravel()
    used = int(np.searchsorted(np.cumsum(durations), length)) + 1
    return np.resize(np.repeat(np.arange(len(durations))[:used] % 2 == 1, durations[:used]), length)


def day_of_minutes(
    random: np.random.Generator, length: int, traits: Traits, *, wander: Floats, change: Change
) -> Floats:
    """Return whole counts for `length` minutes from 04:00. `wander` is three standard normals."""
    wakes = traits.wakes_minute + random.normal(0, 35)
    sleeps = wakes + 1440 - traits.sleep_minutes - change.sleep_minutes + random.normal(0, 45)
    awake = (np.arange(length) >= wakes) & (np.arange(length) < sleeps)
    most = length // 2 + 1
    active_alpha = traits.active_alpha + change.active_alpha + 0.1 * wander[0]
    rest_alpha = traits.rest_alpha + change.rest_alpha + 0.08 * wander[1]
    by_day = alternate(
        truncated_power_law(random, most, active_alpha, 0.005, 300),
        truncated_power_law(random, most, rest_alpha, 0.012, 150),
        length,
    )
    by_night = alternate(
        truncated_power_law(random, most, 2.4, 0.03, 30),
        truncated_power_law(random, most, 0.55, 0.033, 100),
        length,
    )
    level = np.exp(traits.log_level + change.log_level + 0.2 * wander[2])
    moving = level * (0.1 + np.where(awake, 1, 0.4) * _intensity(random, length, change.disorder))
    fidgets = random.random(length) < np.where(awake, 0.65, 0.22)
    resting = fidgets * level * random.uniform(0.015, 0.075, length)
    counts = np.where(np.where(awake, by_day, by_night), moving, resting)
    whole: Floats = np.minimum(counts, MAX_COUNTS_PER_MINUTE).round()
    return whole


def _intensity(random: np.random.Generator, length: int, disorder: float) -> Floats:
    """Return right-skewed intensities near 1: slow 1/f swings, plus each minute's own part."""
    spectrum = np.fft.rfft(random.normal(size=length))
    spectrum[1:] *= np.maximum(np.arange(1, len(spectrum)), 6) ** -0.72
    spectrum[0] = 0
    slow = np.fft.irfft(spectrum, length)
    slow_share = 0.85 * (1 - disorder)
    normal = slow_share**0.5 * slow / slow.std()
    normal += (1 - slow_share) ** 0.5 * random.normal(size=length)
    peakiness = random.lognormal(-1.1, 0.3)  # some days are even, some have one hard hour
    intensity: Floats = np.maximum(1 + peakiness * normal, 0) ** 3 / (0.75 + 2.25 * peakiness**2)
    return intensity
