"""Values by the minute, on the Unix timeline or on a wall clock, and what exports do to them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ingest.files.recording import (
    Bools,
    Findings,
    Floats,
    Ints,
    ReadOptions,
    Recording,
    UnreadableFile,
)
from ingest.files.tables.wear_columns import BRIDGED_S
from ingest.files.times.epoch_grid import FAR_S, check_length, epoch_recording, strays
from ingest.signals import Signal

Offsets = NDArray[np.int16]  # minutes ahead of UTC

DAY = 1440
UNREADABLE = -1  # a row without a value, unlike no row, is not stillness; it ends up missing
FIRST_S, LAST_S = 1_199_145_600, 4_102_444_800  # 2008 to 2099; earlier, there were no such bands

_MOST_STEPS_A_MINUTE = 300
_PULSE_DAYS = 7


@dataclass(frozen=True, eq=False)
class Minutes:
    """Consecutive minutes, from minute `first` since 1970. NaN is no value."""

    first: int
    values: Floats

    @property
    def end(self) -> int:
        return self.first + len(self.values)

    def over(self, first: int, end: int) -> Floats:
        values = np.full(max(end - first, 0), np.nan)
        low, high = max(first, self.first), min(end, self.end)
        if low < high:
            values[low - first : high - first] = self.values[low - self.first : high - self.first]
        return values

    def at(self, minutes: Ints) -> Floats:
        places = minutes - self.first
        inside = (places >= 0) & (places < len(self.values))
        values = np.full(minutes.shape, np.nan)
        values[inside] = self.values[places[inside]]
        return values


NONE = Minutes(0, np.empty(0))


def is_timed(times_s: Floats, findings: Findings) -> Bools:
    """Mark the rows whose time is believable, and tell of the others."""
    timed: Bools = (times_s >= FIRST_S) & (times_s < LAST_S)
    # Strays lie beside a gap. Looking for them takes ten times the memory of the times.
    if not timed.all() or np.abs(np.diff(times_s)).max(initial=0) > FAR_S:
        timed[timed] = ~strays(times_s[timed])
    findings.lose(int((~timed).sum()), "rows left out, as their time is unreadable or far off")
    return timed


def by_minute(times_s: Floats, values: Floats) -> Minutes:
    """Of the values in one minute the highest stands, so that repeats count once."""
    if not len(times_s):
        return NONE
    minutes = (times_s // 60).astype(np.int64)
    first = int(minutes.min())
    check_length(minutes.max() - first)
    laid = np.full(minutes.max() - first + 1, np.nan)
    minutes -= first
    np.fmax.at(laid, minutes, values)
    return Minutes(first, laid)


def merged(parts: Iterable[Minutes]) -> Minutes:
    parts = [part for part in parts if len(part.values)]
    if not parts:
        return NONE
    first, end = min(part.first for part in parts), max(part.end for part in parts)
    check_length(end - first)
    laid = np.full(end - first, np.nan)
    for part in parts:
        place = laid[part.first - first : part.end - first]
        np.fmax(place, part.values, out=place)
    return Minutes(first, laid)


def too_coarse(what: str) -> UnreadableFile:
    return UnreadableFile(f"{what}, which is too coarse for bouts: they need every minute")


def check_steps_are_by_minute(steps: Minutes) -> None:
    """Still minutes may have no row, but then a walk has rows in consecutive minutes."""
    rows = np.flatnonzero(~np.isnan(steps.values))
    apart = np.diff(rows)
    if len(apart) >= 10 and apart.min() >= 5:
        raise too_coarse(f"its steps are totals, {int(np.median(apart)):,} minutes apart")
    if (steps.values > _MOST_STEPS_A_MINUTE).sum() > (steps.values > 0).sum() / 20:
        raise too_coarse("its steps are totals of longer spans")


def zone_offsets(zone: tzinfo, first: int, end: int) -> Offsets:
    """Return how many minutes the zone's clock is ahead, in each minute of a span of Unix time."""

    def offset(minute: int) -> int:
        ahead = datetime.fromtimestamp(60 * minute, zone).utcoffset()
        return int(ahead.total_seconds()) // 60 if ahead else 0

    offsets = np.empty(end - first, np.int16)
    for low in range(first, end, DAY):
        high = min(low + DAY, end)
        is_steady = offset(low) == offset(high)
        offsets[low - first : high - first] = (
            offset(low) if is_steady else [offset(minute) for minute in range(low, high)]
        )
    return offsets


def from_wall_clock(wall: Minutes, first: int, offsets: Offsets) -> Minutes:
    """Apps keep one value for each minute of a date, so an hour that came again is missing."""
    values = np.full(len(offsets), np.nan)
    changes = (np.flatnonzero(np.diff(offsets)) + 1).tolist()
    used_until = first - DAY
    for low, high in pairwise([0, *changes, len(offsets)]):
        shift = first + int(offsets[low])
        low = max(low, used_until - shift)
        values[low:high] = wall.over(low + shift, high + shift)
        used_until = max(used_until, high + shift)
    return Minutes(first, values)


def on_days_with(marked: Bools, dates: Ints) -> Bools:
    """Mark every minute of the dates that have a marked one. `dates` are days since 1970."""
    dates = dates - dates.min()
    on_days: Bools = (np.bincount(dates[marked], minlength=dates.max() + 1) > 0)[dates]
    return on_days


def in_long_runs(marked: Bools, least: int) -> Bools:
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    lengths = np.diff(edges, prepend=0, append=len(marked))  # unmarked and marked in turn
    return np.repeat((np.arange(len(lengths)) % 2 == 1) & (lengths >= least), lengths)


def worn_by_pulse(has_pulse: Bools, moves: Bools, least_share: float) -> Floats:
    """Return 1 or 0 for each minute, with short gaps bridged.

    In a week in which less than `least_share` of the movement has a pulse, it was not measured
    all day, and its absence tells nothing: NaN.
    """
    if not has_pulse.any():
        return np.full(len(has_pulse), np.nan)
    worn = ~in_long_runs(~has_pulse, BRIDGED_S // 60 + 1)
    days = np.arange(0, len(worn), DAY)
    covered, moved = (
        np.convolve(np.add.reduceat(marked, days, dtype=int), np.ones(_PULSE_DAYS))
        for marked in (worn & moves, moves)
    )
    tells = (covered >= least_share * moved)[_PULSE_DAYS // 2 :][: len(days)]
    return np.where(np.repeat(tells, DAY)[: len(worn)], worn, np.nan)


def note_pulse(worn: Floats, findings: Findings) -> None:
    unknown_days = int(np.isnan(worn).sum()) // DAY
    if np.isnan(worn).all():
        findings.assume("it has no heart rate round the clock, so wear is inferred from stillness")
        return
    but = f"; on {unknown_days:,} days without it, wear is inferred from stillness"
    findings.assume(
        f"no heart rate for over {BRIDGED_S // 60} minutes is not worn{but * bool(unknown_days)}"
    )


def chosen_signal(options: ReadOptions, offered: list[Signal]) -> Signal:
    """Return the user's choice, or else the device's, or else the first."""
    if options.signal and options.signal not in offered:
        raise UnreadableFile(f"it holds no {options.signal}, only {' or '.join(offered)}")
    usual = options.usual_signal if options.usual_signal in offered else None
    return options.signal or usual or offered[0]


def as_recording(
    format: str,
    minutes: Minutes,
    worn: Floats | None,
    signal: Signal,
    zone: tzinfo,
    findings: Findings,
    sure_end: int | None = None,
) -> Recording:
    """It runs from the first minute with a value to the last. From `sure_end` on may be filler."""
    measured = ~np.isnan(minutes.values)
    if not measured.any():
        raise UnreadableFile(f"it holds no minutes of {signal}")
    kept = slice(int(measured.argmax()), len(measured) - int(measured[::-1].argmax()))
    worn = None if worn is None or np.isnan(worn[kept]).all() else worn[kept]
    start_s, values = 60 * (minutes.first + kept.start), minutes.values[kept, None]
    whole = epoch_recording(format, start_s, 60, values, zone, findings, worn=worn, signal=signal)
    filler = 0 if sure_end is None else max(0, minutes.first + kept.stop - sure_end)
    return replace(whole, filler_s=60 * filler)
