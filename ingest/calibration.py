"""Checks a sensor against gravity, which a still sensor should read as 1 g in any orientation.

The fit of offset and gain follows the idea of van Hees and others (2014), J Appl Physiol 117:738.
Activity counts do not need it, as their filter removes an offset. Metrics that subtract 1 g do.
"""

from collections import deque
from dataclasses import dataclass
from statistics import median

import numpy as np

from ingest.batches import STANDARD_GRAVITY_M_S2, SampleBatch
from ingest.timeline import Floats

WINDOW_S = 10
MIN_WINDOW_SAMPLES = 30
STILL_SD = 0.013  # on every axis, as a share of what gravity reads, so that any unit will do
AT_REST_G = (0.8, 1.2)
MAX_USUAL_G = 5.0  # no movement keeps this up, so it shows a wrong scale without any rest
MIN_STILL_WINDOWS = 3
STUCK_WINDOWS = 6
CELL_G = 0.2  # still windows are pooled by orientation: memory is bounded and no pose dominates
MAX_CELL_WEIGHT = 100
MIN_CELLS = 12
MIN_REACH_G = 0.3  # each axis must have pointed at least this far both up and down
MAX_ERROR_G = 0.01
UNIT_MISTAKES = {
    STANDARD_GRAVITY_M_S2: "m/s2 sent as g",
    1000.0: "mg sent as g",
    1 / STANDARD_GRAVITY_M_S2: "g sent as m/s2",
    0.001: "g sent as mg",
}


@dataclass(frozen=True)
class Calibration:
    """True acceleration is reading x gain + offset. `error_g` is the mean error left at rest."""

    offset_g: tuple[float, ...] = (0.0, 0.0, 0.0)
    gain: tuple[float, ...] = (1.0, 1.0, 1.0)
    error_g: float | None = None

    @property
    def fitted(self) -> bool:
        return self.error_g is not None

    def apply(self, xyz_g: Floats) -> Floats:
        return np.asarray(xyz_g * self.gain + self.offset_g)


class RestCheck:
    """Follows one device's still periods. `state` restores what `state()` returned."""

    def __init__(self, state: dict[str, bytes] | None = None) -> None:
        saved = {key: np.frombuffer(data, "<f8").copy() for key, data in (state or {}).items()}
        cells = saved.get("cells", np.empty(0)).reshape(-1, 4)
        self._cells = {_cell(row[1:]): (int(row[0]), row[1:]) for row in cells}
        self._rest_lengths_g: deque[float] = deque(maxlen=31)
        self._lengths_g: deque[float] = deque(maxlen=31)
        self._stuck_windows = np.zeros(3, dtype=int)
        window = saved.get("window", np.zeros(8))
        self._window = window[0]
        self._sums = window[1:]  # count, then sums and sums of squares by axis

    def state(self) -> dict[str, bytes]:
        cells = [(weight, *mean_g.tolist()) for weight, mean_g in self._cells.values()]
        return {
            "cells": np.array(cells, "<f8").tobytes(),
            "window": _packed(self._window, *self._sums),
        }

    def observe(self, batch: SampleBatch) -> None:
        if not batch.has_gravity or not len(batch.xyz_g):
            return
        windows = batch.sample_times_s() // WINDOW_S
        starts = np.flatnonzero(np.diff(windows, prepend=np.nan))
        terms = np.column_stack([np.ones(len(windows)), batch.xyz_g, batch.xyz_g**2])
        for window, sums in zip(windows[starts], np.add.reduceat(terms, starts), strict=True):
            if window != self._window:
                self._close_window()
                self._window, self._sums = window, np.zeros(7)
            self._sums += sums

    def _close_window(self) -> None:
        count = self._sums[0]
        if count < MIN_WINDOW_SAMPLES:
            return
        self._lengths_g += self._open_length_g()
        mean_g = self._sums[1:4] / count
        sd_g = np.sqrt(np.maximum(self._sums[4:] / count - mean_g**2, 0))
        length_g = float(np.linalg.norm(mean_g))
        if sd_g.max() <= STILL_SD * length_g:
            self._rest_lengths_g.append(length_g)
            if AT_REST_G[0] < length_g < AT_REST_G[1]:
                weight, pooled_g = self._cells.get(_cell(mean_g), (0, mean_g))
                weight = min(weight + 1, MAX_CELL_WEIGHT)
                self._cells[_cell(mean_g)] = weight, pooled_g + (mean_g - pooled_g) / weight
        elif sd_g.max() > 0.05:
            self._stuck_windows = np.where(sd_g < 1e-5, self._stuck_windows + 1, 0)

    @property
    def rest_g(self) -> float | None:
        """What the sensor has lately read when still."""
        if len(self._rest_lengths_g) < MIN_STILL_WINDOWS:
            return None
        return median(self._rest_lengths_g)

    @property
    def problem(self) -> str | None:
        if self._stuck_windows.max() >= STUCK_WINDOWS:
            axis = "xyz"[int(self._stuck_windows.argmax())]
            return f"the {axis} axis is stuck: it stays the same while the others move"
        rest_g = self.rest_g
        if rest_g is not None and not AT_REST_G[0] < rest_g < AT_REST_G[1]:
            return wrong_scale(rest_g, " at rest")
        lengths_g = [*self._lengths_g, *self._open_length_g()]
        if lengths_g and (usual_g := median(lengths_g)) > MAX_USUAL_G:
            return wrong_scale(usual_g)
        return None

    def _open_length_g(self) -> list[float]:
        """The root mean square of the window so far, if it has enough samples."""
        count = self._sums[0]
        return [float(np.sqrt(self._sums[4:].sum() / count))] if count >= MIN_WINDOW_SAMPLES else []

    def calibration(self) -> Calibration:
        """Fit the still orientations to a sphere; change nothing unless they pin it down."""
        points_g = np.array([mean_g for _, mean_g in self._cells.values()]).reshape(-1, 3)
        if len(points_g) < MIN_CELLS:
            return Calibration()
        if min(points_g.max(axis=0).min(), -points_g.min(axis=0).max()) < MIN_REACH_G:
            return Calibration()
        return _fit_sphere(points_g)


class LiveCalibration:
    """Calibrates a stream from its first three days of data, and then never again.

    The first fit that succeeds is kept, as a later change would look like a change in the wearer.
    It looks at the first ten seconds of each minute, and tries a fit every ten minutes.
    """

    LEARNING_MINUTES = 3 * 1440

    def __init__(self, state: dict[str, bytes]) -> None:
        self._state = dict(state)
        self._check = RestCheck(state)
        self._minutes = int(np.frombuffer(state.get("minutes", bytes(8)), "<f8")[0])
        self.fit = Calibration()
        if "fit" in state:
            *numbers, error_g = np.frombuffer(state["fit"], "<f8").tolist()
            self.fit = Calibration(tuple(numbers[:3]), tuple(numbers[3:]), error_g)

    def state(self) -> dict[str, bytes]:
        return self._state

    def correct(self, start_s: int, seconds_g: Floats) -> Floats:
        """Take and return whole seconds of samples with gravity, shape (n, rate, 3)."""
        if self.fit.fitted:
            return self.fit.apply(seconds_g)
        for minute_s in range(start_s - start_s % 60, start_s + len(seconds_g), 60):
            first, end = max(minute_s - start_s, 0), minute_s + WINDOW_S - start_s
            if end <= 0 or self._minutes >= self.LEARNING_MINUTES:
                continue
            if minute_s >= start_s:
                self._minutes += 1
                if self._minutes % 10 == 0 and self._try_fit():
                    return np.concatenate([seconds_g[:first], self.fit.apply(seconds_g[first:])])
            samples_g = seconds_g[first:end].reshape(-1, 3)
            self._check.observe(SampleBatch(start_s + first, seconds_g.shape[1], samples_g))
            self._state = {**self._check.state(), "minutes": _packed(self._minutes)}
        return seconds_g

    def _try_fit(self) -> bool:
        self.fit = fit = self._check.calibration()
        if fit.error_g is not None:
            self._state = {"fit": _packed(*fit.offset_g, *fit.gain, fit.error_g)}
        return fit.fitted


def wrong_scale(length_g: float, when: str = "") -> str:
    causes = (
        cause
        for ratio, cause in UNIT_MISTAKES.items()
        if AT_REST_G[0] < length_g / ratio < AT_REST_G[1]
    )
    cause = next(causes, "a wrong unit or range")
    return f"it reads {length_g:.3g} g{when} instead of 1 g, which suggests {cause}"


def _packed(*numbers: float) -> bytes:
    return np.array(numbers, "<f8").tobytes()


def _cell(mean_g: Floats) -> tuple[int, ...]:
    return tuple(round(value / CELL_G) for value in mean_g.tolist())


def _fit_sphere(points_g: Floats) -> Calibration:
    """Gauss-Newton on the distance from 1 g, with outlying orientations weighted down."""
    offset_g, gain = np.zeros(3), np.ones(3)
    for _ in range(20):
        corrected_g = points_g * gain + offset_g
        lengths_g = np.linalg.norm(corrected_g, axis=1)
        directions = corrected_g / lengths_g[:, None]
        weights = 1 / np.sqrt(np.maximum(np.abs(1 - lengths_g), MAX_ERROR_G / 2))
        slopes = np.hstack([directions, directions * points_g]) * weights[:, None]
        # Orientations in one plane leave a direction unknown; rcond leaves it unchanged.
        step = np.linalg.lstsq(slopes, (1 - lengths_g) * weights, rcond=0.01)[0]
        offset_g, gain = offset_g + step[:3], gain + step[3:]
    error_g = float(np.abs(np.linalg.norm(points_g * gain + offset_g, axis=1) - 1).mean())
    if not (error_g <= MAX_ERROR_G and np.abs(gain - 1).max() < 0.2):
        return Calibration()
    return Calibration(tuple(offset_g.tolist()), tuple(gain.tolist()), error_g)
