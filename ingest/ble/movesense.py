"""Movesense, through its GATT SensorData Protocol."""

import numpy as np

from ingest.batches import STANDARD_GRAVITY_M_S2
from ingest.ble.driver import Driver, Gatt, StreamFailed
from ingest.errors import MessageRefused
from ingest.timeline import ClockedTimeline, Floats, FrameSpacing, check_range

COMMAND = "34800001-7185-4d5d-b431-630e7050e8f0"
RATE_HZ = 52
PATH = b"/Meas/Acc/%d\0" % RATE_HZ  # clients of the stock firmware end it with a NUL
REFERENCE = 99  # ours to choose; it comes back in each notification
SUBSCRIBE, UNSUBSCRIBE = 1, 2
RESULT, DATA, DATA_CONTINUED = 1, 2, 3
FULL_PART_BYTES = 150


def decode_payload(payload: bytes) -> tuple[int, Floats]:
    """Return the first sample's time in ms, and the samples in g."""
    if len(payload) < 16 or (len(payload) - 4) % 12:
        raise MessageRefused("wrong_length", f"{len(payload)} bytes are not a time and samples")
    with np.errstate(invalid="ignore"):  # a signalling NaN
        xyz_m_s2 = np.frombuffer(payload, "<f4", offset=4).reshape(-1, 3).astype(np.float64)
    xyz_g = xyz_m_s2 / STANDARD_GRAVITY_M_S2
    check_range(xyz_g)
    return int.from_bytes(payload[:4], "little"), xyz_g


class Movesense(Driver):
    service = "34802252-7185-4d5d-b431-630e7050e8f0"
    name_pattern = r"^Movesense"
    data = "34800002-7185-4d5d-b431-630e7050e8f0"
    timeline: ClockedTimeline

    def __init__(self) -> None:
        super().__init__()
        self.timeline = ClockedTimeline(RATE_HZ)
        self._spacing = FrameSpacing(RATE_HZ)
        self._last_count = 0
        self._first_part = b""
        self._refusal = 0

    async def start(self, gatt: Gatt) -> None:
        await super().start(gatt)
        # Some firmware confirms nothing, so the samples themselves are the confirmation.
        await gatt.write(COMMAND, bytes([SUBSCRIBE, REFERENCE]) + PATH)

    async def stop(self, gatt: Gatt) -> None:
        await gatt.write(COMMAND, bytes([UNSUBSCRIBE, REFERENCE]))

    async def when_quiet(self, gatt: Gatt, now_s: float) -> None:
        if self._refusal and not self.frames:
            raise StreamFailed(f"the sensor refused to stream (status {self._refusal})")

    def receive(self, value: bytes, arrival_s: float) -> None:
        if len(value) < 3 or value[1] != REFERENCE:
            raise MessageRefused("unknown_frame", "not part of our subscription")
        kind, payload = value[0], value[2:]
        first_part, self._first_part = self._first_part, b""
        if kind == RESULT:
            # Firmwares differ in byte order; only one order gives an HTTP status.
            status = min(int.from_bytes(payload[:2], "little"), int.from_bytes(payload[:2], "big"))
            self._refusal = status if status >= 300 else 0
        elif kind == DATA and len(payload) == FULL_PART_BYTES:
            self._first_part = payload
        elif kind == DATA:
            self._add(payload, arrival_s)
        elif kind == DATA_CONTINUED and first_part:
            self._add(first_part + payload, arrival_s)
        else:
            raise MessageRefused("unknown_frame", f"frame type {kind} was not expected")

    def _add(self, payload: bytes, arrival_s: float) -> None:
        first_ms, xyz_g = decode_payload(payload)
        period_s = self._spacing.update(first_ms / 1000, self._last_count)
        self._last_count = len(xyz_g)
        self.timeline.add(first_ms / 1000 + period_s * np.arange(len(xyz_g)), xyz_g, arrival_s)
        self.frames += 1
