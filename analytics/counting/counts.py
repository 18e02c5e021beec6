"""ActiGraph activity counts as a streaming filter.

The procedure is that of Neishabouri et al., Scientific Reports 12:11958 (2022).
"""

import math
from functools import cache

import numpy as np

from analytics.arrays import Floats
from analytics.counting.linear_filter import LinearFilter

RATES_HZ = (30, 40, 50, 60, 70, 80, 90, 100)

# fmt: off
_BAND_B = (
    -0.009341062898525, -0.025470289659360, -0.004235264826105, 0.044152415456420,
    0.036493718347760, -0.011893961934740, -0.022917390623150, -0.006788163862310,
)
_BAND_A = (
    1.0, -3.63367395910957, 5.03689812757486, -3.09612247819666,
    0.50620507633883, 0.32421701566682, -0.15685485875559, 0.01949130205890,
)
# fmt: on
_GAIN = (3 / 4096) / (2.6 / 256) * 237.5
_DEAD_BAND, _CEILING = 4, 128

# Rates that are no multiple of 30 Hz are tripled with zeros and low-passed.
_LOW_B = (3 * math.pi / (math.pi + 6),) * 2
_LOW_A = (1.0, (math.pi - 6) / (math.pi + 6))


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
        rate_hz = samples_g.shape[2]
        if rate_hz % 30:
            signal, memory[:, :1] = _to_30_hz(rate_hz)(samples_g, memory[:, :1])
        else:
            signal = samples_g[:, :, :: rate_hz // 30]
        milli_g = signal * 1000
        whole = np.trunc(milli_g)
        milli_g += milli_g
        np.trunc(milli_g, out=milli_g)
        milli_g -= whole  # this rounds halves away from zero
        if starting:
            memory[:, 1:] = milli_g[:, 0, :1] * _band_at_rest()
        passed, memory[:, 1:] = _band_pass()(milli_g, memory[:, 1:])
        self.memory = memory

        np.abs(passed, out=passed)
        passed *= _GAIN
        kept = np.minimum(passed, _CEILING, out=passed).astype(np.int16).ravel()
        dropped = kept > 0 if self._low_frequency_extension else kept
        kept -= dropped * (kept < _DEAD_BAND)
        tenths = (kept[0::3] + kept[1::3] + kept[2::3]) // 3
        counts: Floats = (tenths.reshape(3, -1, 10) @ np.ones(10)).T
        return counts


@cache
def _to_30_hz(rate_hz: int) -> LinearFilter:
    return LinearFilter([(_LOW_B, _LOW_A)], rate_hz, up=3, down=rate_hz // 10)


@cache
def _band_pass() -> LinearFilter:
    """From milli-g to g."""
    return LinearFilter([([b / 1000 for b in _BAND_B], _BAND_A)], 30)


def _band_at_rest() -> Floats:
    """Return the state in which a constant 1 mg leaves the band-pass."""
    terms = (np.array(_BAND_B) - np.array(_BAND_A) * sum(_BAND_B) / sum(_BAND_A)) / 1000
    return np.cumsum(terms[:0:-1])[::-1]
