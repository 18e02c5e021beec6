"""Sensor Logger (iOS, Android and their watches): batches of mixed sensors with Unix times."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ingest.batches import STANDARD_GRAVITY_M_S2, BatteryLevel, Reading
from ingest.errors import MessageRefused
from ingest.phones.messages import is_measurement, is_time_ns, parse_object
from ingest.timeline import Floats, timed_batch

DEFAULT_TOPIC = "sensor-logger"
SHOWN_ERROR_STATUS = 499  # the app shows the body of an HTTP answer with this status

WATCH, TOTAL, UNCALIBRATED = "wrist motion", "totalacceleration", "accelerometeruncalibrated"
LINEAR, GRAVITY, SUM = "accelerometer", "gravity", "accelerometer + gravity"
BEST_FIRST = (WATCH, TOTAL, SUM, UNCALIBRATED, LINEAR)
KEYS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys((TOTAL, UNCALIBRATED, LINEAR, GRAVITY), ("x", "y", "z")),
    WATCH: tuple(part + axis for part in ("acceleration", "gravity") for axis in "XYZ"),
}

FALL_BACK_AFTER_S = 5.0
GRAVITY_REACH_S = 0.5  # how far a gravity reading may be from the acceleration it is added to
MESSAGES_WITHOUT_MOTION = 30
BETWEEN_G_AND_M_S2 = math.sqrt(STANDARD_GRAVITY_M_S2)

_PHONE_ID = re.compile(rb'"deviceId"\s*:\s*"([\w.:-]{1,100})"')


def phone_id(payload: bytes) -> str | None:
    """Return a message's deviceId without parsing the rest of it."""
    found = _PHONE_ID.search(payload)
    return found[1].decode() if found else None


@dataclass
class _Recording:
    """What has been learnt since the user pressed Start; settings can change between recordings."""

    id: object = None
    source: str | None = None
    source_seen_s: float = -math.inf
    idle_messages: int = 0
    gravity: Floats = field(default_factory=lambda: np.empty((0, 4)))
    votes_for_m_s2: defaultdict[str, int] = field(default_factory=lambda: defaultdict(int))


class SensorLoggerDecoder:
    """Picks one of the up to four copies of a phone's motion, and gives it in g.

    Messages may come in any order: each batch carries the phone's own times.
    """

    def __init__(self) -> None:
        self._recording = _Recording()
        self._rate_hz = 100.0

    def decode(self, payload: bytes, arrival_s: float) -> list[Reading]:
        message = parse_object(payload)
        entries = _entries(message)
        if all(entry["name"] == "test" for entry in entries):
            return []
        if (session_id := str(message.get("sessionId"))[:100]) != self._recording.id:
            self._recording = _Recording(session_id)
        streams = _streams(entries)
        self._add_gravity(streams)
        return [*self._motion(streams), *_battery(entries)]

    def _add_gravity(self, streams: dict[str, Floats]) -> None:
        """Add the stream SUM. A message boundary can part a reading from its gravity."""
        recording = self._recording
        gravity = _in_order(np.vstack([recording.gravity, streams.pop(GRAVITY, np.empty((0, 4)))]))
        if LINEAR in streams and len(gravity):
            rows, times_s = streams[LINEAR].copy(), streams[LINEAR][:, 0]
            midpoints_s = (gravity[1:, 0] + gravity[:-1, 0]) / 2
            nearest = gravity[np.searchsorted(midpoints_s, times_s)]
            rows[:, 1:] += nearest[:, 1:]
            paired = np.abs(nearest[:, 0] - times_s) <= GRAVITY_REACH_S
            if paired.any():
                streams[SUM] = rows[paired]
        recording.gravity = gravity[-1:]

    def _motion(self, streams: dict[str, Floats]) -> list[Reading]:
        source = next((name for name in BEST_FIRST if name in streams), None)
        if source is None:
            self._complain_if_never_any_motion()
            return []
        rows = streams[source]
        if not self._adopt(source, float(rows[-1, 0])):
            return []
        xyz = rows[:, 1:4] + rows[:, 4:] if source == WATCH else rows[:, 1:]
        xyz_g = xyz / self._units_per_g(source, rows)
        batch = timed_batch(rows[:, 0], xyz_g, self._rate_hz, has_gravity=source != LINEAR)
        self._rate_hz = batch.rate_hz
        return [replace(batch, sensor="watch" if source == WATCH else "phone")]

    def _adopt(self, source: str, time_s: float) -> bool:
        """Keep to the best source, unless it has stopped. A phone never stands in for a watch."""
        recording = self._recording
        current = recording.source or source
        if BEST_FIRST.index(source) > BEST_FIRST.index(current) and (
            current == WATCH or abs(time_s - recording.source_seen_s) < FALL_BACK_AFTER_S
        ):
            return False
        recording.source, recording.source_seen_s = source, time_s
        return True

    def _units_per_g(self, source: str, rows: Floats) -> float:
        """Apple sends these two in g or m/s2, by a setting that only the size of gravity shows."""
        if source not in (WATCH, UNCALIBRATED):
            return STANDARD_GRAVITY_M_S2
        large = np.linalg.norm(rows[:, -3:], axis=1) > BETWEEN_G_AND_M_S2
        votes = self._recording.votes_for_m_s2
        votes[source] += 2 * int(large.sum()) - len(large)
        return STANDARD_GRAVITY_M_S2 if votes[source] > 0 else 1.0

    def _complain_if_never_any_motion(self) -> None:
        self._recording.idle_messages += 1
        if not self._recording.source and self._recording.idle_messages > MESSAGES_WITHOUT_MOTION:
            raise MessageRefused(
                "no_acceleration", "turn on Accelerometer and Gravity in Sensor Logger"
            )


def _entries(message: dict[str, Any]) -> list[dict[str, Any]]:
    entries = message.get("payload", [] if "deviceId" in message else None)
    if not isinstance(entries, list):
        raise MessageRefused("malformed", "not a Sensor Logger message: it has no payload list")
    named = [e for e in entries if isinstance(e, dict) and isinstance(e.get("name"), str)]
    if entries and not named:
        raise MessageRefused("malformed", "the payload holds no sensor readings")
    return named


def _streams(entries: list[dict[str, Any]]) -> dict[str, Floats]:
    """Return rows of Unix seconds and values for each motion sensor, less damaged readings."""
    rows: defaultdict[str, list[list[Any]]] = defaultdict(list)
    motion = [entry for entry in entries if entry["name"] in KEYS]
    for entry in motion:
        time_ns, values = entry.get("time"), entry.get("values")
        if is_time_ns(time_ns) and isinstance(values, dict):
            numbers = [values.get(key) for key in KEYS[entry["name"]]]
            if all(map(is_measurement, numbers)):
                rows[entry["name"]].append([time_ns / 1_000_000_000, *numbers])
    if motion and not rows:
        raise MessageRefused("malformed", "no motion reading has a time and a number for each axis")
    return {name: _in_order(np.array(found, dtype=float)) for name, found in rows.items()}


def _in_order(rows: Floats) -> Floats:
    return rows[np.argsort(rows[:, 0], kind="stable")]


def _battery(entries: list[dict[str, Any]]) -> list[Reading]:
    for entry in reversed(entries):
        if entry["name"] == "battery" and isinstance(values := entry.get("values"), dict):
            level = values.get("batteryLevel")
            if is_measurement(level) and 0 <= level <= 1:  # iOS gives -1 for unknown
                return [BatteryLevel(round(100 * level))]
    return []
