"""Krane-Gartiser et al. 2014: variability and complexity of counts per minute."""

import numpy as np

from analytics.arrays import Floats, Ints, true_runs
from analytics.clock import DAY_MINUTES
from analytics.errors import Undefined
from analytics.reasons import Measures, Reasons
from analytics.scaling.entropy import sample_entropy

PERIOD_MINUTES = 64
MIN_DAY_MINUTES = 435  # the paper's shortest recording
HOURS = {"morning": (6, 15), "evening": (15, 24)}
VARIABILITY = ("mean_count", "sd_percent", "rmssd_percent", "rmssd_sd")
PATTERNS = ("no_variation", "one_variation", "two_like", "two_unlike")
PERIOD_MEASURES = (
    *VARIABILITY,
    "autocorrelation",
    "sample_entropy",
    "fourier_ratio",
    "distinct_triples",
    *(f"{pattern}_percent" for pattern in PATTERNS),
)
_LEVELS = 6


def day_measures(minutes: Floats, clock: Ints, reasons: Reasons) -> Measures:
    """Return the measures of one day, under keys that begin with day_, morning_ or evening_."""
    measures = reasons.group(VARIABILITY, _whole_day, minutes, prefix="day_")
    for part in HOURS:
        found = reasons.group(
            PERIOD_MEASURES, _period_measures, minutes, clock, part, reasons, prefix=f"{part}_"
        )
        measures.update(found)
    return measures


def variability(minutes: Floats) -> dict[str, float]:
    """Return the mean, SD and RMSSD in percent of it, and RMSSD/SD. No step spans a gap."""
    measured, steps = minutes[~np.isnan(minutes)], np.diff(minutes)
    steps = steps[~np.isnan(steps)]
    if not len(steps):
        raise Undefined("no two minutes in a row were measured")
    if np.ptp(measured) == 0:
        raise Undefined("the counts are constant")
    mean, sd, rmssd = measured.mean(), measured.std(ddof=1), np.sqrt(np.mean(steps**2))
    values = (mean, 100 * sd / mean, 100 * rmssd / mean, rmssd / sd)
    return dict(zip(VARIABILITY, map(float, values), strict=True))


def first_active_stretch(minutes: Floats, length: int, most_zeros: int) -> Floats | None:
    """Return the first `length` minutes with no gap and at most `most_zeros` zeros in a row."""
    zeros = np.concatenate(([0], np.cumsum(minutes == 0)))
    gaps = np.concatenate(([0], np.cumsum(np.isnan(minutes))))
    run = most_zeros + 1
    too_still = zeros[run:] - zeros[:-run] == run  # marks where such a run starts
    runs = np.concatenate(([0], np.cumsum(too_still)))
    starts = np.arange(max(len(minutes) - length + 1, 0))
    clean = (gaps[starts + length] == gaps[starts]) & (
        runs[starts + length - run + 1] == runs[starts]
    )
    found = true_runs(clean)[0]
    return minutes[found[0] : found[0] + length] if len(found) else None


def active_period(minutes: Floats, clock: Ints, part: str) -> Floats:
    """Search the morning forwards, or the evening backwards, for 64 minutes of steady activity."""
    first_hour, end_hour = HOURS[part]
    hours = clock % DAY_MINUTES // 60
    direction = 1 if part == "morning" else -1
    searched = np.where((hours >= first_hour) & (hours < end_hour), minutes, np.nan)[::direction]
    for most_zeros in (2, 3, 4):
        if (period := first_active_stretch(searched, PERIOD_MINUTES, most_zeros)) is not None:
            return period[::direction]
    raise Undefined(f"the {part} has no {PERIOD_MINUTES} minutes with at most 4 zeros in a row")


def symbolic_dynamics(period: Floats) -> dict[str, float]:
    """Return the number of distinct triples of levels, and the share of each kind of triple."""
    mean, sd = period.mean(), period.std(ddof=1)
    low, high = max(period.min(), mean - 3 * sd), min(period.max(), mean + 3 * sd)
    levels = np.clip(np.floor(_LEVELS * (period - low) / (high - low)), 0, _LEVELS - 1)
    triples = (levels[:-2] * _LEVELS + levels[1:-1]) * _LEVELS + levels[2:]
    steps = np.sign(np.diff(levels))
    first, second = steps[:-1], steps[1:]
    kinds = (
        (first == 0) & (second == 0),
        (first == 0) != (second == 0),
        first * second > 0,
        first * second < 0,
    )
    shares = zip(PATTERNS, kinds, strict=True)
    return {
        "distinct_triples": len(set(triples.tolist())),
        **{
            f"{name}_percent": 100 * int(np.count_nonzero(kind)) / len(kind)
            for name, kind in shares
        },
    }


def fourier_ratio(period: Floats) -> float:
    """Return the variance at periods of 2 to 8 minutes over that at 8 to 64 (bins 9-32 and 1-8)."""
    power = np.abs(np.fft.rfft(period - period.mean())) ** 2
    fast, slow = power[9:].sum(), power[1:9].sum()
    if slow <= 1e-20 * fast:
        raise Undefined("nothing varies at periods of 8 to 64 minutes")
    return float(fast / slow)


def _whole_day(minutes: Floats) -> dict[str, float]:
    if (found := np.count_nonzero(~np.isnan(minutes))) < MIN_DAY_MINUTES:
        raise Undefined(f"needs {MIN_DAY_MINUTES} worn minutes in a day, found {found}")
    return variability(minutes)


def _period_measures(minutes: Floats, clock: Ints, part: str, reasons: Reasons) -> Measures:
    period = active_period(minutes, clock, part)
    deviations = period - period.mean()
    return {
        **variability(period),
        "autocorrelation": float(deviations[:-1] @ deviations[1:] / (deviations @ deviations)),
        "sample_entropy": reasons.attempt(f"{part}_sample_entropy", sample_entropy, period),
        "fourier_ratio": reasons.attempt(f"{part}_fourier_ratio", fourier_ratio, period),
        **symbolic_dynamics(period),
    }
