"""Puts samples on the gateway's Unix timeline, whatever clock their device has.

Both timelines rest on one fact: a sample cannot arrive before it was taken. Delay only ever adds,
so the promptest arrivals are the best evidence of when samples were taken.
"""

import math
from array import array
from collections import deque

import numpy as np
from numpy.typing import NDArray

from ingest.batches import SampleBatch, UndatedSample
from ingest.errors import MessageRefused

Floats = NDArray[np.float64]

MAX_G = 500.0  # no body-worn sensor reads this high
MAX_HELD_SAMPLES = 400_000  # 13 MB; two hours at 50 Hz
MIN_SPACING_S = 1e-4

STEP_S = 2.0  # a larger change between the two clocks is a jump, a smaller one is drift
SETTLE_S = 3.0  # how long a new offset must hold before it is believed
MAX_SLEW = 0.005  # drift is corrected by changing sample spacing by no more than this share
LOOK_AHEAD_S = 2.0  # how long samples without a clock wait for the rest of their burst


def check_range(xyz_g: Floats) -> None:
    if not (np.abs(xyz_g) <= MAX_G).all():  # NaN fails this too
        raise MessageRefused("out_of_range", f"an acceleration is not a number within {MAX_G:g} g")


def timed_batch(
    times_s: Floats, xyz_g: Floats, usual_hz: float, has_gravity: bool = True
) -> SampleBatch:
    """Make a batch of samples in time order, dropping repeats and measuring their rate."""
    fresh = np.diff(times_s, prepend=-math.inf) >= MIN_SPACING_S
    times_s, xyz_g = times_s[fresh], xyz_g[fresh]
    steps_s = np.diff(times_s)
    if len(steps_s):
        unbroken_s = steps_s[steps_s <= 1.75 * np.median(steps_s)]
        usual_hz = max(1.0, 1 / float(unbroken_s.mean()))
    return SampleBatch(float(times_s[0]), usual_hz, xyz_g, times_s, has_gravity)


class FrameSpacing:
    """The real time between samples, for devices that stamp only one sample of each frame."""

    TOLERANCE = 0.15  # sensors run a few percent off; a lost frame adds about 100%

    def __init__(self, nominal_hz: float) -> None:
        self._nominal_s = self._period_s = 1 / nominal_hz
        self._stamp_s = math.nan

    def update(self, stamp_s: float, samples_since_last_stamp: int) -> float:
        period_s = (stamp_s - self._stamp_s) / max(samples_since_last_stamp, 1)
        self._stamp_s = stamp_s
        if abs(period_s / self._nominal_s - 1) <= self.TOLERANCE:
            self._period_s = period_s
        return self._period_s


class _Held:
    """Samples waiting for their Unix times, each with one time of another kind."""

    def __init__(self) -> None:
        self._rows = array("d")

    def __len__(self) -> int:
        return len(self._rows) // 4

    def add(self, times_s: Floats, xyz_g: Floats) -> None:
        check_range(xyz_g)
        self._rows.frombytes(np.column_stack([times_s, xyz_g]).tobytes())

    def times_s(self) -> Floats:
        return np.array(self._rows[::4])

    def rows(self) -> list[list[float]]:
        rows: list[list[float]] = np.array(self._rows).reshape(-1, 4).tolist()
        return rows

    def pop(self, count: int) -> Floats:
        xyz_g = np.array(self._rows[: 4 * count]).reshape(-1, 4)[:, 1:]
        del self._rows[: 4 * count]
        return xyz_g


class ClockedTimeline:
    """For devices that stamp their samples, with a clock that may start anywhere.

    The offset to the gateway's clock is the least recent lag (arrival minus stamp). When the lag
    changes abruptly, samples wait. If it comes back they were only delayed, as in a broker's
    backlog, and keep their places. If it holds, one of the clocks has jumped.

    `max_delay_s` is the longest that the transport can delay a sample.
    """

    def __init__(self, nominal_hz: float, max_delay_s: float = 30.0) -> None:
        self._rate_hz = nominal_hz
        self._max_delay_s = max_delay_s
        self._held = _Held()
        self._placed: list[SampleBatch] = []
        self._arrival_s = -math.inf
        self._start_over()

    def _start_over(self) -> None:
        self._offset_s: float | None = None
        self._recent_lags_s: deque[float] = deque(maxlen=60)
        self._stamp_s = -math.inf
        self._least_lag_s = math.inf  # of the held samples
        self._fell = (math.inf, math.inf, math.inf)  # lag, stamp and arrival at its last real fall

    def add(self, stamps_s: Floats, xyz_g: Floats, arrival_s: float) -> None:
        """Take one frame, with its samples' increasing times on the device's clock."""
        if self._clock_was_set(float(stamps_s[0]), arrival_s):
            self._place(give_up_waiting=True)
            self._start_over()
        fresh = stamps_s > self._stamp_s
        if not fresh.any():
            raise MessageRefused("repeated", "the samples are no newer than the ones before")
        self._held.add(stamps_s[fresh], xyz_g[fresh])
        self._stamp_s, self._arrival_s = float(stamps_s[-1]), arrival_s
        lag_s = arrival_s - self._stamp_s
        self._least_lag_s = min(self._least_lag_s, lag_s)
        if lag_s < self._fell[0] - STEP_S / 2:
            self._fell = (lag_s, self._stamp_s, arrival_s)
        if len(self._held) >= MAX_HELD_SAMPLES:
            self._place(give_up_waiting=True)

    def take(self, now_s: float) -> list[SampleBatch]:
        """Return what can be placed by now. Call about once a second, and with inf at the end."""
        self._place(give_up_waiting=abs(now_s - self._arrival_s) >= SETTLE_S)
        placed, self._placed = self._placed, []
        return placed

    def held(self) -> list[UndatedSample]:
        """Return what `take` has left. Of their arrivals, only the promptest matters."""
        lag_s = self._least_lag_s
        return [UndatedSample(at_s, at_s + lag_s, *xyz_g) for at_s, *xyz_g in self._held.rows()]

    def _clock_was_set(self, stamp_s: float, arrival_s: float) -> bool:
        """A reset and a wrap step back; a step forward shows as more time than has passed."""
        step_s = stamp_s - self._stamp_s
        if step_s < 0:
            return step_s < -STEP_S
        could_be_backlog = self._offset_s is None or self._least_lag_s > self._offset_s + STEP_S
        slack_s = self._max_delay_s if could_be_backlog else STEP_S
        return step_s > max(arrival_s - self._arrival_s, 0) + slack_s

    def _place(self, give_up_waiting: bool) -> None:
        if not len(self._held):
            return
        offset_s, lag_s = self._offset_s, self._least_lag_s
        if offset_s is None or abs(lag_s - offset_s) > STEP_S:
            _, stamp_s, arrival_s = self._fell
            steady = min(self._stamp_s - stamp_s, self._arrival_s - arrival_s) >= SETTLE_S
            if not (steady or give_up_waiting):
                return
            if offset_s is None or steady or lag_s < offset_s:
                offset_s = lag_s
                self._recent_lags_s.clear()
        self._recent_lags_s.append(lag_s)
        stamps_s = self._held.times_s()
        elapsed_s = stamps_s - stamps_s[0] + 1 / self._rate_hz
        slew = np.clip((min(self._recent_lags_s) - offset_s) / elapsed_s[-1], -MAX_SLEW, MAX_SLEW)
        times_s = stamps_s + offset_s + slew * elapsed_s
        self._placed.append(timed_batch(times_s, self._held.pop(len(times_s)), self._rate_hz))
        self._rate_hz = self._placed[-1].rate_hz
        self._offset_s = offset_s + float(slew * elapsed_s[-1])
        self._least_lag_s, self._fell = math.inf, (math.inf, math.inf, math.inf)


class ArrivalTimeline:
    """For devices with no clock: a steady but unknown rate, seen through bursty arrivals.

    Each sample goes as late as it can while it and all that follow, one period apart, still precede
    their arrivals. A burst thus spreads back over the pause before it, and a pause that no burst
    makes up for stays a gap. With `skips_repeats` the device sends changes only, so few samples
    do not mean a low rate.
    """

    def __init__(self, nominal_hz: float, skips_repeats: bool = False) -> None:
        self._period_s = 1 / nominal_hz
        self._max_period_s = self._period_s if skips_repeats else 1.0
        self._held = _Held()
        self._placed: list[SampleBatch] = []
        self._arrival_s = self._last_placed_s = -math.inf
        self._strides: deque[tuple[float, int]] = deque(maxlen=60)  # seconds, samples
        self._stride_start_s = math.nan
        self._stride_samples = 0

    def add(self, xyz_g: Floats, arrival_s: float) -> None:
        if arrival_s < self._arrival_s or len(self._held) >= MAX_HELD_SAMPLES:
            self._place(math.inf)  # the gateway's clock was set back
        self._held.add(np.full(len(xyz_g), arrival_s), xyz_g)
        self._arrival_s = arrival_s
        self._stride_samples += len(xyz_g)

    def take(self, now_s: float) -> list[SampleBatch]:
        """Return what can be placed by now. Call about once a second, and with inf at the end."""
        self._measure_period()
        self._place(now_s - LOOK_AHEAD_S)
        placed, self._placed = self._placed, []
        return placed

    def _measure_period(self) -> None:
        if not self._stride_samples:
            return
        if self._arrival_s > self._stride_start_s:
            self._strides.append((self._arrival_s - self._stride_start_s, self._stride_samples))
        self._stride_start_s, self._stride_samples = self._arrival_s, 0
        if self._strides:
            seconds, samples = np.array(self._strides).T
            periods_s = seconds / samples
            # Strides with a loss or a stall stand out from the median and are left out.
            usual = np.abs(periods_s / np.quantile(periods_s, 0.5, method="lower") - 1) < 0.1
            period_s = float(seconds[usual].sum() / samples[usual].sum())
            self._period_s = min(max(period_s, 10 * MIN_SPACING_S), self._max_period_s)

    def _place(self, arrived_by_s: float) -> None:
        arrivals_s = self._held.times_s()
        count = int(np.searchsorted(arrivals_s, arrived_by_s, side="right"))
        if not count:
            return
        ticks_s = np.arange(len(arrivals_s)) * self._period_s
        times_s = (ticks_s + np.minimum.accumulate((arrivals_s - ticks_s)[::-1])[::-1])[:count]
        # Jitter can put this batch a little before the end of the last: ease it into place.
        overlap_s = self._last_placed_s + self._period_s - times_s[0]
        if 0 < overlap_s < STEP_S:
            eased_s = min(overlap_s, count * self._period_s / 4)
            times_s += overlap_s - eased_s * np.arange(1, count + 1) / count
        self._last_placed_s = float(times_s[-1])
        self._placed.append(timed_batch(times_s, self._held.pop(count), 1 / self._period_s))
