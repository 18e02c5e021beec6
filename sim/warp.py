"""Made changes to one real day of minute counts. A day here is 1,440 minutes."""

import numpy as np
from numpy.random import Generator

from analytics.arrays import Floats
from analytics.days.night import night_mask

DAY_MINUTES = 1440
BLOCK_MINUTES = 180
SHUFFLE_MINUTES = 10
EVENING_MINUTES = 240


def warp(
    day: Floats, active_power: float, rest_power: float, rng: Generator, *, keep_mean: bool = True
) -> Floats:
    """Turn each bout of L minutes into one of L ** power, by cutting or repeating its own counts.

    Each 3-hour block is then cut or repeated to its old length, so nights stay nights. With
    `keep_mean` the day is scaled to its old mean, so that the level gives nothing away.
    The day must have no gaps.
    """
    active = day >= 0.1 * day.mean()
    begins = np.diff(active, prepend=~active[0])
    begins[::BLOCK_MINUTES] = True
    starts = np.flatnonzero(begins)
    old = np.diff(starts, append=len(day))
    exact = old ** np.where(active[starts], active_power, rest_power)
    new = np.maximum(1, (exact + rng.random(len(old))).astype(np.int64))

    bout = np.repeat(np.arange(len(new)), new)
    minute_in_bout = np.arange(len(bout)) - (np.cumsum(new) - new)[bout]
    stretched = day[starts[bout] + minute_in_bout % old[bout]]

    block_sizes = np.bincount(starts[bout] // BLOCK_MINUTES)[:, None]
    block_starts = np.cumsum(block_sizes)[:, None] - block_sizes
    warped: Floats = stretched[block_starts + np.arange(BLOCK_MINUTES) % block_sizes].ravel()
    return warped * (day.mean() / warped.mean()) if keep_mean and warped.any() else warped


def disorder(day: Floats, share: float, rng: Generator) -> Floats:
    """Shuffle the minutes within this share of the day's 10-minute stretches.

    The counts stay the same, but each says less about the next, as reported in mania.
    """
    stretches = day.reshape(-1, SHUFFLE_MINUTES).copy()
    chosen = rng.random(len(stretches)) < share
    stretches[chosen] = rng.permuted(stretches[chosen], axis=1)
    return stretches.ravel()


def shorten_nights(minutes: Floats, usual_day: Floats, from_day: int, lost_minutes: int) -> Floats:
    """Stay up late: the start of the usual night gives way to the evening of four hours before."""
    changed = minutes.copy()
    bedtime = int(
        np.flatnonzero(np.diff(night := night_mask(usual_day), prepend=night[-1]) & night)[0]
    )
    for start in range(from_day * DAY_MINUTES + bedtime, len(minutes), DAY_MINUTES):
        late = changed[start : start + lost_minutes]
        late[:] = minutes.take(np.arange(len(late)) + start - EVENING_MINUTES, mode="wrap")
    return changed


def shuffle_seconds(seconds: Floats, rng: Generator) -> Floats:
    """Shuffle the seconds within each minute, which leaves every minute's count as it was."""
    return rng.permuted(seconds.reshape(-1, 60), axis=1).ravel()


def lose_bursts(minutes: Floats, share: float, rng: Generator) -> Floats:
    """Lose about this share of the minutes, in bursts of 5 minutes to 8 hours."""
    lost = np.zeros(len(minutes), dtype=np.bool_)
    while lost.mean() < share:
        start = rng.integers(len(minutes))
        lost[start : start + round(5 * 96 ** rng.random())] = True
    return np.where(lost, np.nan, minutes)


def take_off(minutes: Floats, start: int, length: int, rng: Generator) -> None:
    """Overwrite a stretch with what an unworn watch reads: a noise floor and rare bumps."""
    stretch = minutes[start : start + length]
    floor = rng.choice([0, 0, 3, 7])
    stretch[:] = floor + (floor > 0) * rng.choice([0, 2], len(stretch))
    bumps = rng.random(len(stretch)) < 1 / 500
    stretch[bumps] = rng.integers(20, 300, bumps.sum())
