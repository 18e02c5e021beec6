"""ActiGraph activity counts as a streaming filter.

The procedure is that of Neishabouri et al., Scientific Reports 12:11958 (2022).
"""

import math
from functools import cache

import numpy as np
from scipy.signal import lfilter, lfilter_zi

from analytics.arrays import Floats, Ints

RATES_HZ = (30, 40, 50, 60, 70, 80, 90, 100)

# fmt: off
_BAND_B = np.array([
    -0.009341062898525, -0.025470289659360, -0.004235264826105, 0.044152415456420,
    0.036493718347760, -0.011893961934740, -0.022917390623150, -0.006788163862310,
])
_BAND_A = np.array([
    1.0, -3.63367395910957, 5.03689812757486, -3.09612247819666,
    0.50620507633883, 0.32421701566682, -0.15685485875559, 0.01949130205890,
])
# fmt: on
_BAND_AT_REST = lfilter_zi(_BAND_B, _BAND_A)
_GAIN = (3 / 4096) / (2.6 / 256) * 237.5
_DEAD_BAND, _CEILING = 4, 128

# Rates that are no multiple of 30 Hz are tripled with zeros and low-passed:
#   v[n] = _FEED * (u[n] + u[n-1]) + _POLE * v[n-1]
# Two in three inputs are zero, so every third v obeys a recursion at the original rate, and the
# two values between follow from it. That is a third of the work.
_FEED = 3 * math.pi / (math.pi + 6)
_POLE = (6 - math.pi) / (math.pi + 6)
_LOW_B = np.array([_FEED, _FEED * _POLE**2])
_LOW_A = np.array([1.0, -(_POLE**3)])


class CountFilter:
    """Turns whole seconds of evenly spaced samples into counts, axis by axis.

    `memory`, shape (3, 8), is all its state: per axis, one low-pass and seven band-pass values.
    """

    def __init__(self, *, low_frequency_extension: bool = False) -> None:
        self._low_frequency_extension = low_frequency_extension
        self.memory: Floats | None = None

    def rest_at(self, xyz_g: Floats, rate_hz: int) -> None:
        """Start as if the sensor had long lain at `xyz_g`.

        Without this the filter starts as ActiLife's does, with counts that nobody's motion made.
        """
        self.count(np.broadcast_to(xyz_g[:, None, None], (3, 10, rate_hz)))

    def count(self, samples_g: Floats) -> Floats:
        """Return counts, shape (seconds, 3), for samples of shape (3, seconds, rate in Hz)."""
        starting = self.memory is None
        memory = np.zeros((3, 8)) if self.memory is None else self.memory
        signal = _to_30_hz(samples_g, memory)
        signal = signal * 1000
        signal += np.copysign(0.5, signal)  # halves round away from zero
        np.trunc(signal, out=signal)
        signal /= 1000
        if starting:
            memory[:, 1:] = signal[:, :1] * _BAND_AT_REST
        passed, memory[:, 1:] = lfilter(_BAND_B, _BAND_A, signal, zi=memory[:, 1:])
        self.memory = memory

        np.abs(passed, out=passed)
        passed *= _GAIN
        level = passed.astype(np.intp)
        kept = _after_dead_band(self._low_frequency_extension).take(level, mode="clip")
        tenths = (kept[:, 0::3] + kept[:, 1::3] + kept[:, 2::3]) // 3
        counts: Floats = (tenths.reshape(3, -1, 10) @ np.ones(10)).T
        return counts


def _to_30_hz(samples_g: Floats, memory: Floats) -> Floats:
    rate_hz = samples_g.shape[2]
    if rate_hz % 30 == 0:
        return samples_g[:, :, :: rate_hz // 30].reshape(3, -1)
    low, memory[:, :1] = lfilter(_LOW_B, _LOW_A, samples_g.reshape(3, -1), zi=memory[:, :1])
    picks, of_low, of_sample = _phases(rate_hz)
    kept: Floats = (
        low.reshape(samples_g.shape).take(picks, axis=2) * of_low
        + samples_g.take(picks, axis=2) * of_sample
    )
    return kept.reshape(3, -1)


@cache
def _phases(rate_hz: int) -> tuple[Ints, Floats, Floats]:
    """For each of a second's 30 outputs: its sample, and the weights of the low-pass and sample."""
    picks, phase = np.divmod(np.arange(30) * (rate_hz // 10), 3)
    return picks, _POLE**phase, np.array([0, _FEED, _FEED * _POLE])[phase]


@cache
def _after_dead_band(low_frequency_extension: bool) -> np.ndarray:
    """Return what is kept of each level, up to the ceiling."""
    table = np.arange(_CEILING + 1, dtype=np.int16)
    table[:_DEAD_BAND] = (0, 0, 1, 2) if low_frequency_extension else 0
    return table
