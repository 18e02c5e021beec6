"""Rows of raw samples, piece by piece, into batches in g on one rising timeline."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import tzinfo

import numpy as np

from ingest.batches import UNITS_PER_G, SampleBatch
from ingest.files.recording import Bools, Findings, Floats, UnreadableFile
from ingest.files.times.epoch_grid import differ, spread, strays
from ingest.files.times.wall_clock import HOUR_S, WallClock

MAX_G = 500.0
SORTING_ROWS = 200_000  # rows are put in order if they are at most this far out of place
BATCH_ROWS = 60_000

UNREADABLE = "samples left out, as their row is unreadable or has an empty cell"
NO_DATA = "samples left out, as 0, 0, 0 marks no data"

_LONGEST_STEP_S = 0.3  # longer ones are gaps, and no part of the rate
_RATE_ROWS = 25
_CLOCK_JUMP_S = 10


def named_unit(name: str) -> str | None:
    name = name.casefold()
    if re.search(r"m\W?s\W{0,2}[2²]|m/s/s|\bmps2|\bmss\b", name.replace("_", " ")):
        return "m/s2"
    found = re.search(r"[(\[_ ](mg|g)[)\]]?$", name)
    return found[1] if found else None


def pulls(xyz: Floats, rate_hz: float) -> Floats:
    """Return the size of the slow part of the signal in each second, which should be gravity."""
    xyz = xyz[(np.abs(xyz) < 1e9).all(axis=1) & xyz.any(axis=1)]
    size = max(1, min(len(xyz), round(rate_hz)))
    means = xyz[: len(xyz) // size * size].reshape(-1, size, 3).mean(axis=1)
    sizes: Floats = np.linalg.norm(means, axis=1)
    return sizes


def unit_from_gravity(xyz: Floats, rate_hz: float) -> str | None:
    """Return the unit in which the slow part of the signal is roughly 1 g, if there is one."""
    sizes = pulls(xyz, rate_hz)
    pull = np.median(sizes) if len(sizes) else 0
    return next((unit for unit, per_g in UNITS_PER_G.items() if 0.6 < pull / per_g < 1.6), None)


def shows_gravity(xyz: Floats, rate_hz: float) -> bool:
    """Other sensors can be roughly 1 too, but do not stay close to it."""
    if (unit := unit_from_gravity(xyz, rate_hz)) is None:
        return False
    low, middle, high = np.percentile(pulls(xyz, rate_hz), [25, 50, 75]) / UNITS_PER_G[unit]
    return bool(abs(middle - 1) < 0.2 and high - low < 0.3)


def usable(xyz_g: Floats, has_gravity: bool, losses: Counter[str]) -> Bools:
    x, y, z = np.abs(xyz_g.T)
    largest = np.maximum(np.maximum(x, y), z)
    readable = largest <= MAX_G
    no_data = (largest == 0) & has_gravity
    losses[UNREADABLE] += len(xyz_g) - int(np.count_nonzero(readable))
    losses[NO_DATA] += int(np.count_nonzero(no_data))
    kept: Bools = readable & ~no_data
    return kept


def evenly_spaced(
    pieces: Iterable[Floats],
    start_s: float,
    rate_hz: float,
    has_gravity: bool,
    losses: Counter[str],
) -> Iterator[SampleBatch]:
    """A row that is left out keeps its place, so that later rows keep their times."""
    done = 0
    for xyz_g in pieces:
        kept = usable(xyz_g, has_gravity, losses)
        if kept.all():
            yield SampleBatch(start_s + done / rate_hz, rate_hz, xyz_g, None, has_gravity)
        elif kept.any():
            times_s = start_s + (done + np.flatnonzero(kept)) / rate_hz
            yield SampleBatch(float(times_s[0]), rate_hz, xyz_g[kept], times_s, has_gravity)
        done += len(xyz_g)


def has_coarse_times(times_s: Floats, xyz: Floats) -> bool:
    """Tell times that are too coarse for the rate from rows that were saved twice."""
    same = np.diff(times_s) == 0
    if not same.any():
        return False
    return bool(same.mean() > 0.75 or (same & differ(xyz[1:], xyz[:-1])).mean() > 0.2)


def typical_rate_hz(times_s: Floats) -> float:
    steps_s = np.diff(np.unique(times_s))
    if not len(steps_s):
        raise UnreadableFile("its rows all have the same time; give --rate")
    usual_s = np.median(steps_s)
    counted = np.abs(steps_s - usual_s) < usual_s / 2
    if counted.mean() < 0.9:  # samples that come in bursts
        counted = steps_s <= max(_LONGEST_STEP_S, usual_s)
    rate_hz = 1 / float(steps_s[counted].mean())
    if not 1e-3 < rate_hz < 1e5:
        raise UnreadableFile("its times fit no sampling rate; give --time-unit or --rate")
    return float(round(rate_hz)) if abs(rate_hz - round(rate_hz)) < rate_hz / 2000 else rate_hz


class Timeline:
    """Puts timed samples in order. `wall` is the zone if their times are wall times."""

    def __init__(
        self, rate_hz: float, wall: tzinfo | None, findings: Findings, losses: Counter[str]
    ) -> None:
        self._rate_hz, self._findings, self._losses = rate_hz, findings, losses
        self._clock = None if wall is None else WallClock(wall, 1 / rate_hz, findings)
        self._sent_s = -np.inf
        self._is_uneven = False

    def batches(
        self, pieces: Iterable[tuple[Floats, Floats]], has_gravity: bool
    ) -> Iterator[SampleBatch]:
        held_s, held_g = np.empty(0), np.empty((0, 3))
        for (times_s, xyz_g), is_last in _gathered(pieces):
            times_s, xyz_g = self._as_unix(times_s, xyz_g, not len(held_s), is_last)
            times_s, xyz_g = np.concatenate((held_s, times_s)), np.concatenate((held_g, xyz_g))
            if times_s[0] <= self._sent_s or not (times_s[1:] > times_s[:-1]).all():
                times_s, xyz_g = self._sorted(times_s, xyz_g)
            ready = len(times_s) if is_last else max(0, len(times_s) - SORTING_ROWS)
            for first in range(0, ready, BATCH_ROWS):
                rows = slice(first, min(ready, first + BATCH_ROWS))
                even_s = _without_rounding(times_s[rows], self._rate_hz)
                self._sent_s = times_s[rows][-1]
                yield SampleBatch(float(even_s[0]), self._rate_hz, xyz_g[rows], even_s, has_gravity)
            held_s, held_g = times_s[ready:], xyz_g[ready:]

    def _as_unix(
        self, times_s: Floats, xyz_g: Floats, is_first: bool, is_last: bool
    ) -> tuple[Floats, Floats]:
        steps_s = np.diff(times_s)
        if np.count_nonzero(steps_s < 0) > 2 * np.count_nonzero(steps_s > 0):
            if not (is_first and is_last):
                raise UnreadableFile("it runs backwards and is too long to sort; sort it by time")
            times_s, xyz_g = times_s[::-1], xyz_g[::-1]
        if np.abs(steps_s).max(initial=0) > HOUR_S:
            stray = strays(times_s, HOUR_S)
            # What looks stray at an inner edge may go on in the next piece, or the last.
            stray &= is_first | ~np.logical_and.accumulate(stray)
            stray &= is_last | ~np.logical_and.accumulate(stray[::-1])[::-1]
            self._losses["samples left out, as their time is far from all others"] += int(
                stray.sum()
            )
            times_s, xyz_g = times_s[~stray], xyz_g[~stray]
        self._check_rate(times_s)
        if self._clock:
            times_s = self._clock.to_unix(times_s, self._clock.folds(times_s))
        return times_s, xyz_g

    def _check_rate(self, times_s: Floats) -> None:
        """Go by spans of many rows, as phones send their samples in bursts."""
        spans_s = np.diff(np.sort(times_s[::_RATE_ROWS]))
        ratios = spans_s[spans_s > 0] * self._rate_hz / _RATE_ROWS
        if len(ratios) < 20:
            return
        # Gaps make a span longer, but no two alike.
        is_off = (np.abs(np.log(ratios)) > 0.4)[1:] & (np.abs(np.diff(np.log(ratios))) < 0.02)
        if is_off.mean() > 0.2 and not self._is_uneven:
            self._is_uneven = True
            self._findings.warn(
                f"its rate is {self._rate_hz:.3g} samples a second, but for a while "
                f"{self._rate_hz / np.median(ratios[1:][is_off]):.3g}; if it holds several "
                "sensors, see --subject"
            )

    def _sorted(self, times_s: Floats, xyz_g: Floats) -> tuple[Floats, Floats]:
        steps_s = np.diff(times_s)
        if (steps_s < 0).any():
            self._findings.assume("rows were out of order and have been sorted")
        order = np.argsort(times_s, kind="stable")
        times_s, xyz_g = times_s[order], xyz_g[order]
        is_new = np.diff(times_s, prepend=-np.inf) > 0
        conflicts = int((~is_new[1:] & differ(xyz_g[1:], xyz_g[:-1])).sum())
        if 0 < (steps_s < -1).sum() < len(steps_s) / 100:
            # Two recordings with the same times would be shuffled into one another.
            close_s = 0.7 * np.median(np.abs(steps_s))
            crowded = (np.diff(times_s[is_new]) < close_s).sum() - (np.abs(steps_s) < close_s).sum()
            if conflicts + max(crowded, 0) > len(times_s) / 10:
                raise UnreadableFile(
                    "its times start over with other values, as of several people or sensors; "
                    "keep one recording in a file, or see --subject and --time-column"
                )
        late = times_s <= self._sent_s
        self._losses["samples left out, as an earlier row has their time"] += conflicts
        self._losses["samples left out, as they come long after later ones"] += int(late.sum())
        if (~is_new).sum() > conflicts:
            self._findings.assume("repeated rows were counted once")
        return times_s[is_new & ~late], xyz_g[is_new & ~late]


def _gathered(
    pieces: Iterable[tuple[Floats, Floats]],
) -> Iterator[tuple[tuple[Floats, Floats], bool]]:
    """Join pieces into larger ones, and tell which is the last."""
    held: list[tuple[Floats, Floats]] = []
    for piece in pieces:
        if len(piece[0]):
            if sum(len(times_s) for times_s, _ in held) >= SORTING_ROWS:
                yield _joined(held), False
                held = []
            held.append(piece)
    if held:
        yield _joined(held), True


def _joined(pieces: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    return np.concatenate([p[0] for p in pieces]), np.concatenate([p[1] for p in pieces])


def paced(pieces: Iterable[tuple[Floats, Floats, Floats]]) -> Iterator[tuple[Floats, Floats]]:
    """Time samples by a sensor's counter, tied to the clock at the start and after each jump."""
    last_lead_s = held_lead_s = np.inf
    for clock_s, counter_s, xyz in pieces:
        if len(clock_s):
            leads_s = clock_s - counter_s
            jumps = np.abs(np.diff(leads_s, prepend=last_lead_s)) > _CLOCK_JUMP_S
            tied_s = np.append(held_lead_s, leads_s[jumps])[np.cumsum(jumps)]
            last_lead_s, held_lead_s = leads_s[-1], tied_s[-1]
            yield counter_s + tied_s, xyz


def spread_pieces(pieces: Iterable[tuple[Floats, Floats]]) -> Iterator[tuple[Floats, Floats]]:
    """Space out samples that share a time, also where a piece ends among them."""
    held = np.empty(0), np.empty((0, 3))
    sent = 0  # rows of `held` that are only kept as the neighbours of those after them
    for piece, is_last in _gathered(pieces):
        times_s, xyz = _joined([held, piece])
        heads = np.flatnonzero(np.diff(times_s, prepend=-np.inf))
        keep, end = (0, len(times_s)) if is_last or len(heads) < 4 else heads[-3:-1]
        yield spread(times_s)[sent:end], xyz[sent:end]
        keep = keep or end
        held, sent = (times_s[keep:], xyz[keep:]), end - keep


def _without_rounding(times_s: Floats, rate_hz: float) -> Floats:
    """Undo the rounding of an even rate's times to milliseconds, which would change the counts."""
    if rate_hz % 1 or rate_hz > 200:
        return times_s
    second = np.floor(times_s[0])
    exact_s = second + np.rint((times_s - second) * rate_hz) / rate_hz
    is_even = np.abs(exact_s - times_s).max() < 0.00101 and (exact_s[1:] > exact_s[:-1]).all()
    even_s: Floats = exact_s if is_even else times_s
    return even_s
