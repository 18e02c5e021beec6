"""Samples with jitter, gaps, repeats and late batches in; counts per clock second out.

Samples form stretches without gaps, each with a filter of its own. A late batch starts or extends
a stretch, and two that meet are mended into one.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from analytics.arrays import Bools, Floats
from analytics.counting.counts import RATES_HZ, CountFilter

MAX_HOLE_S = 0.3  # shorter holes are jitter, and are interpolated; longer ones are gaps
MAX_STRETCHES = 16
_HEAD_S = 15  # the filter forgets how it started within this time
_TICKS = 8  # per grid step: coarse enough that the rounding of a batch's start time is lost
_TICK_ROUNDING = 0.4937  # not 0.5, so that no usual rate puts samples on a tie
_FIRST_SAMPLE_SLACK_S = 1e-4
_SLOW_HZ = 28


@dataclass(frozen=True, eq=False)
class Seconds:
    """Consecutive whole seconds: counts, shape (n, 3), and their samples, shape (3, n, rate).

    `mended` seconds supersede what was given for them before the samples ahead of them arrived.
    """

    start_s: int
    axes: Floats
    samples_g: Floats
    mended: bool = False

    def at_10_hz(self) -> Floats:
        """Return the mean of each tenth of a second, shape (n, 10, 3)."""
        step = self.samples_g.shape[2] // 10
        sums = self.samples_g.reshape(3, len(self.axes), 10, step).sum(axis=3)
        tenths: Floats = sums.transpose(1, 2, 0) / step
        return tenths


class _Stretch:
    """Samples with no gap. `head` and `tail` have the rows tick, x, y and z."""

    def __init__(self, first_s: float, rate_hz: float, count_filter: CountFilter) -> None:
        self.first_s = first_s
        self.rate_hz = rate_hz
        self.grid_hz = min(RATES_HZ, key=lambda rate: abs(rate - rate_hz))
        self.filter = count_filter
        self.next_second = math.ceil(self._ticks(np.array(first_s)) / self._ticks_per_s)
        self.head = np.empty((4, 0))  # kept for mending
        self.tail = np.empty((4, 0))  # the unfinished second
        self.turn = 0  # when it last grew, in batches

    @property
    def _ticks_per_s(self) -> int:
        return self.grid_hz * _TICKS

    def _ticks(self, times_s: Floats) -> Floats:
        return np.floor(times_s * self._ticks_per_s + _TICK_ROUNDING)

    @property
    def last_s(self) -> float:
        return float(self.tail[0, -1]) / self._ticks_per_s

    def head_samples(self) -> tuple[Floats, Floats]:
        return self.head[0] / self._ticks_per_s, self.head[1:].T

    def extend(self, times_s: Floats, xyz_g: Floats) -> list[Seconds]:
        ticks = self._ticks(times_s)
        held = self.tail.shape[1]
        seen = int(ticks.searchsorted(self.tail[0, -1], "right")) if held else 0
        if seen == len(ticks):
            return []
        samples = np.empty((4, held + len(ticks) - seen))
        samples[:, :held] = self.tail
        samples[0, held:], samples[1:, held:] = ticks[seen:], xyz_g[seen:].T

        head_end = (self.first_s + _HEAD_S) * self._ticks_per_s
        if samples[0, held] < head_end:
            early = samples[:, held : samples[0].searchsorted(head_end)]
            self.head = np.concatenate((self.head, early), axis=1)

        spare = int(self.rate_hz < _SLOW_HZ)  # sharpening takes a neighbour on each side
        start = self.next_second
        reached = samples[0, max(0, samples.shape[1] - 1 - spare)]
        end = max(start, int(reached + _TICKS) // self._ticks_per_s)
        self.next_second = end
        keep = max(0, int(samples[0].searchsorted(end * self._ticks_per_s, "right")) - 1 - spare)
        self.tail = samples[:, keep:].copy()
        if end == start:
            return []
        if spare:
            # Straight lines between slow samples flatten motion: a tenth of the counts at 10 Hz.
            samples[1:, 1:-1] -= np.diff(samples[1:], 2) / 12
        grid = _restore_sensor_steps(self._on_grid(samples, start, end))
        return [Seconds(start, self.filter.count(grid), grid)]

    def _on_grid(self, samples: Floats, start: int, end: int) -> Floats:
        wanted = np.arange(start * self._ticks_per_s, end * self._ticks_per_s, _TICKS, dtype=float)
        first = int(samples[0].searchsorted(wanted[0]))
        exact = samples[:, first : first + len(wanted)]
        if np.array_equal(exact[0], wanted):
            grid = exact[1:]
        else:
            grid = np.array([np.interp(wanted, samples[0], axis) for axis in samples[1:]])
        return grid.reshape(3, -1, self.grid_hz)

    def body_bytes(self) -> bytes:
        memory = np.full(24, np.nan) if self.filter.memory is None else self.filter.memory.ravel()
        numbers = (self.first_s, self.rate_hz, self.next_second, self.turn)
        return np.concatenate((numbers, memory, self.tail.ravel())).tobytes()

    @classmethod
    def from_bytes(cls, body: bytes, head: bytes, count_filter: CountFilter) -> "_Stretch":
        values = np.frombuffer(body).copy()
        stretch = cls(float(values[0]), float(values[1]), count_filter)
        stretch.next_second, stretch.turn = int(values[2]), int(values[3])
        count_filter.memory = None if np.isnan(values[4]) else values[4:28].reshape(3, 8)
        stretch.tail = values[28:].reshape(4, -1)
        stretch.head = np.frombuffer(head).reshape(4, -1)
        return stretch


def _restore_sensor_steps(grid: Floats) -> Floats:
    """Undo ActiLife's printing of 1/256 g steps to three decimals, which changes some counts."""

    def near_steps(values: Floats) -> Bools:
        scaled = values * 256
        return np.abs(scaled - np.rint(scaled)) <= 0.000501 * 256

    likely = np.flatnonzero(near_steps(grid[:, :, 0]).all(axis=0))  # rules out most, cheaply
    if len(likely):
        printed = likely[near_steps(grid[:, likely]).all(axis=(0, 2))]
        grid[:, printed] = np.rint(grid[:, printed] * 256) / 256
    return grid


class CountStream:
    """Counts of one sensor. The result depends on the samples' times, not on how they are cut.

    Evenly spaced samples at 30, 40, ... 100 Hz give ActiGraph's counts exactly. Others are first
    interpolated to the nearest of those rates. A second that is not wholly covered has no counts.
    """

    def __init__(
        self, state: dict[str, bytes] | None = None, *, low_frequency_extension: bool = False
    ) -> None:
        self._low_frequency_extension = low_frequency_extension
        saved = state or {}
        stretches = (
            _Stretch.from_bytes(body, saved["head" + key[4:]], self._new_filter())
            for key, body in saved.items()
            if key.startswith("body")
        )
        self._stretches = sorted(stretches, key=lambda stretch: stretch.first_s)
        self._turn = max((stretch.turn for stretch in self._stretches), default=0)

    def state(self) -> dict[str, bytes]:
        """Return all that a new stream needs to carry on. Most values seldom change."""
        state = {}
        for stretch in self._stretches:
            state[f"body {stretch.first_s!r}"] = stretch.body_bytes()
            state[f"head {stretch.first_s!r}"] = stretch.head.tobytes()
        return state

    def push(
        self, start_s: float, rate_hz: float, xyz_g: Floats, times_s: Floats | None = None
    ) -> list[Seconds]:
        """Take samples of shape (n, 3), and return the seconds that they complete."""
        cuts = [0, len(xyz_g)]
        if times_s is None:
            times_s = start_s + np.arange(len(xyz_g)) / rate_hz
        else:
            cuts[1:1] = (np.flatnonzero(np.diff(times_s) > MAX_HOLE_S) + 1).tolist()
        done: list[Seconds] = []
        for first, end in pairwise(cuts):
            while first < end:
                first += self._place(times_s[first:end], xyz_g[first:end], rate_hz, done)
        return done

    def _place(self, times_s: Floats, xyz_g: Floats, rate_hz: float, done: list[Seconds]) -> int:
        """Give one stretch the samples up to the next stretch, and return how many those were."""
        index = self._stretch_for(float(times_s[0]), xyz_g[0], rate_hz)
        stretch = self._stretches[index]
        following = self._stretches[index + 1] if index + 1 < len(self._stretches) else None
        taken = len(times_s)
        if following:
            taken = int(times_s.searchsorted(following.first_s - _FIRST_SAMPLE_SLACK_S))
        tail = stretch.tail
        done += stretch.extend(times_s[:taken], xyz_g[:taken])
        if stretch.tail is not tail:
            self._turn += 1
            stretch.turn = self._turn
        if following and following.first_s - stretch.last_s <= MAX_HOLE_S:
            done += self._mend(stretch, following)
        if len(self._stretches) > MAX_STRETCHES:
            self._stretches.remove(min(self._stretches[:-1], key=lambda old: old.turn))
        return taken

    def _stretch_for(self, time_s: float, xyz_g: Floats, rate_hz: float) -> int:
        index = sum(old.first_s - _FIRST_SAMPLE_SLACK_S <= time_s for old in self._stretches)
        if index and time_s - self._stretches[index - 1].last_s <= MAX_HOLE_S:
            return index - 1
        stretch = _Stretch(time_s, rate_hz, self._new_filter())
        if index:
            stretch.filter.rest_at(xyz_g, stretch.grid_hz)
        self._stretches.insert(index, stretch)
        return index

    def _mend(self, earlier: _Stretch, later: _Stretch) -> list[Seconds]:
        mended = [replace(part, mended=True) for part in earlier.extend(*later.head_samples())]
        if later.head[0, -1] == later.tail[0, -1]:
            self._stretches.remove(later)
        else:
            later.first_s, later.turn = earlier.first_s, earlier.turn
            later.head = earlier.head * [[later.grid_hz / earlier.grid_hz], [1], [1], [1]]
            self._stretches.remove(earlier)
        return mended

    def _new_filter(self) -> CountFilter:
        return CountFilter(low_frequency_extension=self._low_frequency_extension)
