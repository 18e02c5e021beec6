"""The 11 acceleration signals and 35 activity signals of Maczák et al. 2024, from 10 Hz samples.

Samples have the shape (n, 3), in g, with NaN rows where they are missing.
"""

import math
from collections.abc import Iterable, Mapping
from functools import cache

import numpy as np

from analytics.arrays import Floats, true_runs
from analytics.counting.linear_filter import LinearFilter
from analytics.epochs import MIN_COVERAGE

RATE_HZ = 10
MINUTE = 60 * RATE_HZ
WARM_UP_S = 30  # the filters have forgotten all but a millionth of what came before

RAW_AXES, FILTERED_AXES = ("UFX", "UFY", "UFZ"), ("FX", "FY", "FZ")
_AXES = {"UFXYZ": RAW_AXES, "FXYZ": FILTERED_AXES}
_SINGLE = (*FILTERED_AXES, "UFM", "UFNM", "FMpre", "FMpost")
UNFILTERED_LAST = (*RAW_AXES, "UFM", "UFNM", "FMpre", "HFMpre")
ACTIVITY_SIGNALS = (
    *(f"{metric}({signal})" for metric in ("PIM", "ZCM", "TAT") for signal in _SINGLE),
    *(f"MAD({signal})" for signal in (*RAW_AXES, *_SINGLE)),
    *("AI(UFXYZ)", "AI(FXYZ)", "ENMO(UFM)", "HFEN(HFMpre)"),
)
USUAL_PAIRING = {
    "pim": "PIM(FMpre)",
    "zcm": "ZCM(FMpre)",
    "tat": "TAT(FMpre)",
    "mad": "MAD(UFM)",
    "enmo": "ENMO(UFM)",
    "hfen": "HFEN(HFMpre)",
    "ai": "AI(FXYZ)",
}

# Butterworth filters for 10 Hz as second-order sections: 0.25 to 2.5 Hz of order 3, and above
# 0.2 Hz of order 4.
_BAND_PASS = (
    (
        (0.13006301175731103, 0.26012602351462205, 0.13006301175731103),
        (1, -0.04371559680310561, 0.3904434654991031),
    ),
    ((1, 0, -1), (1, -0.9212982931753818, 0.07870170682461844)),
    ((1, -2, 1), (1, -1.8433234077997107, 0.8678022819670386)),
)
_HIGH_PASS = (
    (
        (0.848475295524359, -1.696950591048718, 0.848475295524359),
        (1, -1.778313488139435, 0.7924474718329468),
    ),
    ((1, -2, 1), (1, -1.8934156010225003, 0.9084644129492953)),
)
_BLOCK = 60

Signals = dict[str, Floats]


def acceleration_signals(xyz_g: Floats, memory: Floats | None = None) -> Signals:
    """Return all eleven. The filters are causal, and start afresh, at rest, after each gap.

    `memory` is the `filter_memory` of the samples just before.
    """
    raw = _with_magnitude(xyz_g)
    axes, magnitude = raw[:3], raw[3]
    banded, high = _filtered(raw, memory)
    return {
        **dict(zip(RAW_AXES, axes, strict=True)),
        **dict(zip(FILTERED_AXES, banded[:3], strict=True)),
        "UFM": magnitude,
        "UFNM": np.abs(magnitude - 1),
        "FMpre": _length(banded[:3]),
        "FMpost": banded[3],
        "HFMpre": _length(high),
    }


def filter_memory(xyz_g: Floats) -> Floats | None:
    """Return all that the filters keep of WARM_UP_S of samples, or None if those end in a gap.

    That is, for the axes and the magnitude: their level at rest, and the filters' state.
    """
    raw = _with_magnitude(xyz_g)
    first = np.flatnonzero(np.isnan(raw[3])).max(initial=-1) + 1
    if first == len(xyz_g):
        return None
    moved = raw - raw[:, first, None]
    moved[:, :first] = 0
    states = [each(moved.reshape(4, -1, _BLOCK))[1] for each in _filters()]
    return np.concatenate((raw[:, first, None], *states), axis=1)


def by_minute(xyz_g: Floats) -> Signals:
    """Return the signals as rows of one minute. The samples begin WARM_UP_S before the first."""
    signals = acceleration_signals(xyz_g)
    return {name: x[WARM_UP_S * RATE_HZ :].reshape(-1, MINUTE) for name, x in signals.items()}


def activity(name: str, signals: Signals, levels: Mapping[str, float]) -> Floats:
    """Return one activity signal for each minute: NaN if under 80% of it was measured.

    `levels` comes from `Levels`. ZCM and TAT are NaN without it; AI then subtracts no noise.
    """
    metric, signal = _parts(name)
    if metric == "AI":
        variance = _summed_variance(signals, signal) - levels.get(signal, 0.0)
        return np.sqrt(np.maximum(variance / 3, 0))
    x = signals[signal]
    gravity = 1.0 if signal == "UFM" else 0.0
    if metric == "PIM":  # the integral of gravity comes off afterwards, as in the paper
        return 60 * np.abs(_mean(np.abs(x)) - gravity)
    if metric == "MAD":
        return _mean(np.abs(x - _mean(x)[:, None]))
    if metric in ("ENMO", "HFEN"):
        return _mean(np.maximum(x - gravity, 0))
    above = np.heaviside(x - gravity - levels.get(signal, np.nan), 0)
    if metric == "TAT":
        return 60 * _mean(above)
    crossed = above * 0  # NaN where the sample is missing
    crossed[:, 1:] += np.abs(above[:, 1:] - above[:, :-1]) == 1
    return MINUTE * _mean(crossed)


class Levels:
    """What ZCM, TAT and AI take from the whole recording, gathered piece by piece.

    That is each signal's SD, and for AI the noise: the summed variance of the stillest minute.
    A tally has a row for each signal: samples, sum, sum of squares and least variance.
    """

    def __init__(self, names: Iterable[str]) -> None:
        needed = {s for metric, s in map(_parts, names) if metric in ("ZCM", "TAT", "AI")}
        self.signals = sorted(needed)

    def tally(self, signals: Signals) -> Floats:
        rows = []
        for signal in self.signals:
            if signal in _AXES:
                x = signals[_AXES[signal][0]]
                least = np.fmin.reduce(_summed_variance(signals, signal))
            else:
                x, least = signals[signal], np.nan
            x = x[~np.isnan(x)]
            rows.append((len(x), x.sum(), x @ x, least))
        return np.array(rows, dtype=float).reshape(-1, 4)

    @staticmethod
    def merge(tallies: Iterable[Floats]) -> Floats:
        stacked = np.array(list(tallies))
        return np.column_stack((stacked[..., :3].sum(axis=0), np.fmin.reduce(stacked[..., 3])))

    def of(self, tally: Floats) -> dict[str, float]:
        return {
            signal: least if signal in _AXES else max(squares / n - (total / n) ** 2, 0) ** 0.5
            for signal, (n, total, squares, least) in zip(self.signals, tally.tolist(), strict=True)
            if n
        }


def _parts(name: str) -> tuple[str, str]:
    metric, _, signal = name.removesuffix(")").partition("(")
    return metric, signal


def _with_magnitude(xyz_g: Floats) -> Floats:
    raw = np.empty((4, len(xyz_g)))
    raw[:3] = xyz_g.T
    raw[3] = _length(raw[:3])
    return raw


def _length(axes: Floats) -> Floats:
    squares: Floats = (axes * axes).sum(axis=0)
    return np.sqrt(squares)


def _mean(minutes: Floats) -> Floats:
    sums: Floats = minutes.sum(axis=1)
    if not math.isnan(sums.sum()):
        return sums / MINUTE
    present = MINUTE - np.isnan(minutes).sum(axis=1)
    means = np.nansum(minutes, axis=1) / np.maximum(present, 1)
    return np.where(present >= MIN_COVERAGE * MINUTE, means, np.nan)


def _summed_variance(signals: Signals, axes: str) -> Floats:
    x, y, z = ((signals[axis] - _mean(signals[axis])[:, None]) ** 2 for axis in _AXES[axes])
    return _mean(x + y + z)


@cache
def _filters() -> tuple[LinearFilter, LinearFilter]:
    return LinearFilter(_BAND_PASS, _BLOCK), LinearFilter(_HIGH_PASS, _BLOCK)


def _filtered(raw: Floats, memory: Floats | None) -> tuple[Floats, Floats]:
    """Return the axes and magnitude after the band-pass, and the axes after the high-pass."""
    band_pass, high_pass = _filters()
    banded, high = np.full(raw.shape, np.nan), np.full(raw[:3].shape, np.nan)
    for first, end in zip(*true_runs(~np.isnan(raw[3])), strict=True):
        # Neither filter passes a constant, so taking off the first sample starts it at rest.
        rest, of_band, of_high = raw[:, first, None], None, None
        if first == 0 and memory is not None:
            rest, of_band, of_high = memory[:, :1], memory[:, 1:7], memory[:3, 7:]
        length = end - first
        blocks = np.zeros((4, -(-length // _BLOCK), _BLOCK))
        blocks.reshape(4, -1)[:, :length] = raw[:, first:end] - rest
        banded[:, first:end] = band_pass(blocks, of_band)[0].reshape(4, -1)[:, :length]
        high[:, first:end] = high_pass(blocks[:3], of_high)[0].reshape(3, -1)[:, :length]
    return banded, high
