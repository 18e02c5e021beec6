"""Long streams made of one person's real days, stable or with a made shift at a known onset."""

import itertools
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import sqrt

import numpy as np
from numpy.random import Generator

from analytics.arrays import Floats
from sim.warp import DAY_MINUTES, disorder, lose_bursts, shorten_nights, take_off, warp

BASELINE_DAYS = 28
# Days joined from blocks are more alike than real ones. This much wander restores the real spread.
WANDER_PHI, POWER_SD, LOG_LEVEL_SD = 0.4, 0.08, 0.17
SLOW_PHI, SLOW_SHARE = 0.97, 0.3  # real lives still resemble themselves two weeks on
JOINED_BLOCKS = 3
WEEKEND_LATER_MINUTES = 120
NIGHT_OFF_FROM_MINUTE, NIGHT_OFF_MINUTES = 19 * 60, 8 * 60  # 23:00 to 07:00
SPLICE, CONTROL_GROUP = "splice", "control"


@dataclass(frozen=True)
class Scenario:
    """What happens in a stream, which runs on for `days` after `onset_day`.

    Weekends, slow wander, lost bursts and removals run throughout. All else begins at the onset.
    """

    days: int = 14
    onset_day: int = BASELINE_DAYS
    active_power: float = 1.0
    rest_power: float = 1.0
    level: float = 1.0
    disorder_share: float = 0.0
    ramp_days: int = 1
    weekends: bool = False
    lost_share: float = 0.0
    removals_per_day: float = 0.0
    nights_off: bool = False
    dropout_share: float = 0.0
    keep_mean: bool = True
    night_lost_minutes: int = 0
    moved_minutes: int = 0
    slow_wander: bool = False

    @property
    def is_stable(self) -> bool:
        powers = (self.active_power, self.rest_power, self.level)
        return powers == (1, 1, 1) and not (self.disorder_share or self.night_lost_minutes)


SCENARIOS = {
    "stable": Scenario(days=180),
    "lost_data": Scenario(days=180, lost_share=0.2),
    "weekends": Scenario(days=180, weekends=True),
    "lost_data_and_weekends": Scenario(days=180, lost_share=0.2, weekends=True),
    "non_wear": Scenario(days=180, removals_per_day=0.25),
    "nights_off": Scenario(days=60, nights_off=True),
    "dropouts": Scenario(days=60, dropout_share=0.1),
    "slow_wander": Scenario(days=180, slow_wander=True),
    "later_nights": Scenario(days=28, moved_minutes=240),
    "reversed_days": Scenario(days=28, moved_minutes=720),
    "shorter_activity": Scenario(active_power=0.85),
    "longer_rest": Scenario(rest_power=1.25),
    "short_nights": Scenario(night_lost_minutes=150),
    "shorter_activity_unscaled": Scenario(active_power=0.85, keep_mean=False),
    "longer_rest_unscaled": Scenario(rest_power=1.25, keep_mean=False),
    "mania_like": Scenario(disorder_share=0.6),
    "shorter_and_less_activity": Scenario(active_power=0.85, level=0.6),
    "shorter_activity_lost_data": Scenario(active_power=0.85, lost_share=0.2),
    "shorter_activity_late": Scenario(onset_day=120, active_power=0.85),
    "gradual_onset": Scenario(days=56, active_power=0.85, ramp_days=42),
    "lasting_change": Scenario(days=120, active_power=0.85),
    SPLICE: Scenario(),
}


@dataclass(frozen=True, eq=False)
class Wearer:
    name: str
    group: str
    worn_days: Floats  # one row of 1,440 minutes for each day


@dataclass(frozen=True)
class Trial:
    """One seeded stream. In a splice the wearer's days follow those of a control."""

    name: str
    scenario: Scenario
    wearer: Wearer
    seed: tuple[int, ...]
    control: Wearer | None = None

    @property
    def is_stable(self) -> bool:
        return self.scenario.is_stable and self.control is None

    def minutes(self) -> Floats:
        rng = np.random.default_rng(self.seed)
        if self.control is None:
            return stream(self.wearer.worn_days, self.scenario, rng)
        return stream(self.control.worn_days, self.scenario, rng, self.wearer.worn_days)


def plan(wearers: Sequence[Wearer], repeats: Mapping[str, int], seed: int) -> list[Trial]:
    """Return each named scenario's trials, so many for each wearer. Splices need controls."""
    controls = [wearer for wearer in wearers if wearer.group == CONTROL_GROUP]
    trials = []
    for name, times in repeats.items():
        for wearer, repeat in itertools.product(wearers, range(times)):
            own_seed = (seed, repeat, zlib.crc32(f"{name} {wearer.name}".encode(errors="replace")))
            if name != SPLICE:
                trials.append(Trial(name, SCENARIOS[name], wearer, own_seed))
            elif controls and wearer.group != CONTROL_GROUP:
                control = controls[(own_seed[2] + repeat) % len(controls)]
                label = f"{SPLICE}_{wearer.group}"
                trials.append(Trial(label, SCENARIOS[name], wearer, own_seed, control))
    return trials


def stream(
    worn_days: Floats, scenario: Scenario, rng: Generator, spliced: Floats | None = None
) -> Floats:
    """Return a stream's minute counts, from 04:00 on a Monday.

    `worn_days` has one row for each of a person's days. With `spliced`, another person's days take
    over at the onset, scaled to the same mean.
    """
    total = scenario.onset_day + scenario.days
    after = worn_days if spliced is None else spliced * (worn_days.mean() / spliced.mean())
    days = []
    for number, wander in enumerate(_wander(total, scenario.slow_wander, rng)):
        progress = min(max((number - scenario.onset_day + 1) / scenario.ramp_days, 0.0), 1.0)
        day = _joined_day(after if progress else worn_days, rng)
        weekend = scenario.weekends and number % 7 >= 5
        days.append(_changed_day(day, scenario, progress, wander, weekend, rng))
    minutes = np.concatenate(days)
    if (worn_days % 1 == 0).all():  # whole counts stay whole
        minutes = minutes.round()
    minutes = with_other_nights(minutes, worn_days.mean(axis=0), scenario)
    return _with_faults(minutes, scenario, rng)


def with_other_nights(minutes: Floats, usual_day: Floats, scenario: Scenario) -> Floats:
    if scenario.night_lost_minutes:
        minutes = shorten_nights(
            minutes, usual_day, scenario.onset_day, scenario.night_lost_minutes
        )
    before, since = np.split(minutes, [scenario.onset_day * DAY_MINUTES])
    return np.concatenate((before, np.roll(since, scenario.moved_minutes)))


def _with_faults(minutes: Floats, scenario: Scenario, rng: Generator) -> Floats:
    for _ in range(round(scenario.removals_per_day * len(minutes) / DAY_MINUTES)):
        an_hour_to_three_days = round(60 * 72 ** rng.random())
        take_off(minutes, int(rng.integers(len(minutes))), an_hour_to_three_days, rng)
    since_onset = minutes[scenario.onset_day * DAY_MINUTES :]
    if scenario.nights_off:
        for start in range(NIGHT_OFF_FROM_MINUTE, len(since_onset), DAY_MINUTES):
            take_off(since_onset, start, NIGHT_OFF_MINUTES, rng)
    if scenario.dropout_share:
        since_onset[rng.random(len(since_onset)) < scenario.dropout_share] = np.nan
    return lose_bursts(minutes, scenario.lost_share, rng)


def _joined_day(worn_days: Floats, rng: Generator) -> Floats:
    """Join three 8-hour blocks, each from the same clock hours of a random day."""
    blocks = worn_days.reshape(len(worn_days), JOINED_BLOCKS, DAY_MINUTES // JOINED_BLOCKS)
    return blocks[rng.integers(len(blocks), size=JOINED_BLOCKS), range(JOINED_BLOCKS)].ravel()


def _wander(days: int, slow: bool, rng: Generator) -> Floats:
    """Return three series of unit variance, shape (days, 3)."""
    quick = _autoregression(days, WANDER_PHI, rng)
    if not slow:
        return quick
    return sqrt(1 - SLOW_SHARE) * quick + sqrt(SLOW_SHARE) * _autoregression(days, SLOW_PHI, rng)


def _autoregression(days: int, phi: float, rng: Generator) -> Floats:
    series = rng.standard_normal((days, 3))
    for day in range(1, days):
        series[day] = phi * series[day - 1] + np.sqrt(1 - phi**2) * series[day]
    return series


def _changed_day(
    day: Floats, scenario: Scenario, progress: float, wander: Floats, weekend: bool, rng: Generator
) -> Floats:
    active_power = 1 + progress * (scenario.active_power - 1) + POWER_SD * wander[0]
    rest_power = 1 + progress * (scenario.rest_power - 1) + POWER_SD * wander[1]
    level = scenario.level**progress * np.exp(LOG_LEVEL_SD * wander[2])
    if weekend:  # later, lazier and quieter
        day = np.roll(day, WEEKEND_LATER_MINUTES)
        active_power, rest_power, level = active_power - 0.08, rest_power + 0.08, level * 0.8
    day = warp(day, active_power, rest_power, rng, keep_mean=scenario.keep_mean or not progress)
    if scenario.disorder_share and progress:
        day = disorder(day, scenario.disorder_share * progress, rng)
    scaled: Floats = day * level
    return scaled
