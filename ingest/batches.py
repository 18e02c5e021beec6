"""What every source delivers: samples or epochs on the Unix timeline."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ingest.signals import Signal

STANDARD_GRAVITY_M_S2 = 9.80665
UNITS_PER_G = {"g": 1.0, "mg": 1000.0, "m/s2": STANDARD_GRAVITY_M_S2}


@dataclass(frozen=True, eq=False)
class SampleBatch:
    """Finite accelerations in g, shape (n, 3), the first one at `start_s`.

    Samples are evenly spaced at `rate_hz` unless `times_s` gives each its own increasing Unix
    time, in which case `rate_hz` is the typical rate. Lost samples are simply absent.
    """

    start_s: float
    rate_hz: float
    xyz_g: NDArray[np.float64]
    times_s: NDArray[np.float64] | None = None
    has_gravity: bool = True
    replayed: bool = False  # nobody is notified of what it shows
    sensor: Literal["phone", "watch"] | None = None  # from a device that speaks for both

    @property
    def end_s(self) -> float:
        if self.times_s is not None:
            return float(self.times_s[-1]) + 1 / self.rate_hz
        return self.start_s + len(self.xyz_g) / self.rate_hz

    def sample_times_s(self) -> NDArray[np.float64]:
        if self.times_s is not None:
            return self.times_s
        return self.start_s + np.arange(len(self.xyz_g)) / self.rate_hz

    def part(self, first: int, end: int) -> "SampleBatch":
        """Return the samples from index `first` up to `end`. Neither may be negative."""
        times_s = None if self.times_s is None else self.times_s[first:end]
        start_s = self.start_s + first / self.rate_hz if times_s is None else float(times_s[0])
        return replace(self, start_s=start_s, xyz_g=self.xyz_g[first:end], times_s=times_s)


@dataclass(frozen=True, eq=False)
class EpochBatch:
    """Values of `signal` in consecutive epochs, as the device gives them; NaN is no value.

    `axes`, shape (n, 3), has the x, y and z counts where they are known. `counts` is then their
    vector magnitude, and longer epochs are summed axis by axis.

    `worn` is the device's own word, if it gives one: 1 worn, 0 not worn, NaN unknown. An epoch that
    is not worn keeps its value, if it has one. Any other epoch without a value is missing.
    """

    start_s: int
    epoch_s: int
    counts: NDArray[np.float64]
    axes: NDArray[np.float64] | None = None
    replayed: bool = False
    worn: NDArray[np.float64] | None = None
    signal: Signal = "counts"

    @property
    def end_s(self) -> int:
        return self.start_s + len(self.counts) * self.epoch_s

    def part(self, first: int, end: int) -> "EpochBatch":
        """Return the epochs from index `first` up to `end`. Neither may be negative."""
        return replace(
            self,
            start_s=self.start_s + first * self.epoch_s,
            counts=self.counts[first:end],
            axes=None if self.axes is None else self.axes[first:end],
            worn=None if self.worn is None else self.worn[first:end],
        )


@dataclass(frozen=True)
class BatteryLevel:
    percent: float


class UndatedSample(NamedTuple):
    stamp_s: float  # by the device's own clock
    arrival_s: float
    x_g: float
    y_g: float
    z_g: float


@dataclass(frozen=True)
class Undated:
    """More samples that a decoder holds back, or with `is_all`, all that it still holds."""

    samples: list[UndatedSample]
    is_all: bool


Batch = SampleBatch | EpochBatch
Reading = SampleBatch | EpochBatch | BatteryLevel
ToStore = Reading | Undated
