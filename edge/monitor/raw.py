"""One source's raw samples to counts per second and metrics per minute."""

import math

from analytics.arrays import Floats
from analytics.counting.metric_stream import METRICS, MetricStream
from analytics.counting.stream import CountStream, Seconds
from ingest.batches import SampleBatch
from ingest.calibration import LiveCalibration

_COUNTS, _METRICS, _NO_GRAVITY = "counts/", "metrics/", "no gravity"
_CALIBRATION = "calibration/"


class RawStream:
    def __init__(self, state: dict[str, bytes]) -> None:
        self._counts = CountStream(_under(_COUNTS, state))
        self._metrics = MetricStream(_under(_METRICS, state) or None)
        self._calibration = LiveCalibration(_under(_CALIBRATION, state))
        self._has_gravity = _NO_GRAVITY not in state

    def state(self) -> dict[str, bytes]:
        state = {} if self._has_gravity else {_NO_GRAVITY: b""}
        for prefix, part in (
            (_COUNTS, self._counts.state()),
            (_METRICS, self._metrics.state()),
            (_CALIBRATION, self._calibration.state()),
        ):
            state.update({prefix + key: value for key, value in part.items()})
        return state

    def push(self, batch: SampleBatch) -> tuple[list[Seconds], list[tuple[int, dict[str, float]]]]:
        """Return the seconds and the minutes that the batch completes."""
        if batch.has_gravity != self._has_gravity:
            # Gravity coming or going is a step of 1 g, which a running filter takes for motion.
            self._counts, self._has_gravity = CountStream(), batch.has_gravity
        seconds = self._counts.push(batch.start_s, batch.rate_hz, batch.xyz_g, batch.times_s)
        undefined = {} if batch.has_gravity else {"enmo": math.nan}
        minutes = [
            (minute.start_s, dict(zip(METRICS, minute.values, strict=True)) | undefined)
            for part in seconds
            for minute in self._metrics.push(part.start_s, self._calibrated(part))
        ]
        return seconds, minutes

    def _calibrated(self, part: Seconds) -> Floats:
        """Counts are left alone: they are defined on what the sensor reads."""
        if not self._has_gravity:
            return part.at_10_hz()
        return self._calibration.correct(part.start_s, part.at_10_hz())


def _under(prefix: str, state: dict[str, bytes]) -> dict[str, bytes]:
    return {key[len(prefix) :]: value for key, value in state.items() if key.startswith(prefix)}
