"""SensorSpot (Android): one MQTT message a sample, in m/s2, stamped in ns since boot."""

import math
from bisect import insort
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ingest.batches import STANDARD_GRAVITY_M_S2, Reading, Undated, UndatedSample
from ingest.errors import MessageRefused
from ingest.phones.messages import is_measurement, is_time_ns, parse_object
from ingest.timeline import STEP_S, ClockedTimeline, check_range

DEDICATED_SUFFIX = "/accelerometer"  # added to the topic by the app's "Dedicated topics" switch
ACCELEROMETER = "android.sensor.accelerometer"
DEFAULT_RATE_HZ = 5.0
MAX_BACKLOG_S = 2 * 3600.0
REORDER_S, MAX_UNORDERED = 0.5, 500  # the app sends each sample from a task of its own
RESENT_S = 90.0  # a broker sends again what was waiting for a commit


def parse_sample(payload: bytes) -> tuple[float, list[float]] | None:
    """Return ns since boot and x, y, z in g, or None for another sensor's message."""
    message = parse_object(payload)
    if not isinstance(message.get("type"), str):
        raise MessageRefused("malformed", "not a SensorSpot message: it has no sensor type")
    if message["type"] != ACCELEROMETER:
        return None
    stamp_ns, values = message.get("timestamp"), message.get("values")
    if not is_time_ns(stamp_ns):
        raise MessageRefused("malformed", "the timestamp is not a count of nanoseconds")
    if not (isinstance(values, list) and len(values) == 3 and all(map(is_measurement, values))):
        raise MessageRefused("malformed", "the values are not three accelerations")
    return stamp_ns, [value / STANDARD_GRAVITY_M_S2 for value in values]


class SensorSpotDecoder:
    """Gathers one phone's samples into batches of about a second."""

    def __init__(self) -> None:
        self._timeline = ClockedTimeline(DEFAULT_RATE_HZ, MAX_BACKLOG_S)
        self._flushed_s = self._arrival_s = self._passed_s = -math.inf
        self._unordered: list[UndatedSample] = []
        self._news = Undated([], is_all=False)

    def decode(self, payload: bytes, arrival_s: float) -> list[Reading]:
        if (parsed := parse_sample(payload)) is None:
            return []
        check_range(np.array(parsed[1]))
        sample = UndatedSample(parsed[0] / 1e9, arrival_s, *parsed[1])
        self._hold(sample)
        self._news.samples.append(sample)
        return self.flush(arrival_s) if abs(arrival_s - self._flushed_s) >= 1 else []

    def flush(self, now_s: float) -> list[Reading]:
        """Return samples that no later message has brought out. Pass inf to get them all."""
        self._flushed_s = now_s
        if abs(now_s - self._arrival_s) >= 1:
            self._pass_on(math.inf)
        if dated := self._timeline.take(now_s):
            self._news = Undated([*self._timeline.held(), *self._unordered], is_all=True)
        return list(dated)

    def undated(self) -> list[Undated]:
        """Return how the held samples have changed since the last call, for the store."""
        news, self._news = self._news, Undated([], is_all=False)
        return [news] if news.samples or news.is_all else []

    def carry_on(self, samples: Sequence[UndatedSample], now_s: float) -> None:
        """Take back what an earlier decoder held when it was stopped."""
        lags_s = [sample.arrival_s - sample.stamp_s for sample in samples]
        # Part of a backlog must wait for the rest, so it counts as just arrived.
        was_backlog = bool(samples) and lags_s[0] - lags_s[-1] > STEP_S
        later_s = now_s - samples[-1].arrival_s if was_backlog else 0
        for sample in samples:
            with suppress(MessageRefused):
                self._hold(sample._replace(arrival_s=sample.arrival_s + later_s))

    def _hold(self, sample: UndatedSample) -> None:
        stamp_s = sample.stamp_s
        newest_s = self._unordered[-1].stamp_s if self._unordered else self._passed_s
        if stamp_s < newest_s - RESENT_S:  # the phone has restarted
            self._pass_on(math.inf)
            self._passed_s = -math.inf
        if stamp_s <= self._passed_s or any(stamp_s == held.stamp_s for held in self._unordered):
            raise MessageRefused("repeated", "the sample is no newer than the ones before")
        insort(self._unordered, sample)
        self._arrival_s = sample.arrival_s
        self._pass_on(stamp_s - REORDER_S)

    def _pass_on(self, until_s: float) -> None:
        while self._unordered and (
            self._unordered[0].stamp_s <= until_s or len(self._unordered) > MAX_UNORDERED
        ):
            self._passed_s, arrival_s, *xyz_g = self._unordered.pop(0)
            with suppress(MessageRefused):  # a repeat of one from before a restart
                self._timeline.add(np.array([self._passed_s]), np.array([xyz_g]), arrival_s)
