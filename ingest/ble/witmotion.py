"""WitMotion WT901BLE and its BLE 5.0 relatives: a byte stream of 20-byte frames."""

import asyncio
import re
import struct

import numpy as np

from ingest.batches import BatteryLevel
from ingest.ble.driver import Driver, Gatt
from ingest.errors import MessageRefused
from ingest.timeline import ArrivalTimeline

# The vendor's UUIDs end in 9a34fb, one digit off the standard base.
COMMAND = "0000ffe9-0000-1000-8000-00805f9a34fb"
RATE_HZ = 50
UNLOCK = bytes.fromhex("ffaa6988b5")
SET_50_HZ = bytes.fromhex("ffaa030800")
READ_VOLTAGE = bytes.fromhex("ffaa276400")
COMMAND_PAUSE_S = 0.1
MOTION, VOLTAGE_REGISTER = 0x61, 0x64
# The vendor's discharge curve.
CENTIVOLTS = (340, 350, 368, 370, 373, 377, 379, 382, 387, 393, 396, 399)
PERCENT = (0, 5, 10, 15, 20, 30, 40, 50, 60, 75, 90, 100)

_FRAME = re.compile(rb"\x55[\x61\x71].{18}", re.DOTALL)
_FRAME_START = re.compile(rb"\x55(?:[\x61\x71].*)?\Z", re.DOTALL)


class WitMotion(Driver):
    service = "0000ffe5-0000-1000-8000-00805f9a34fb"
    name_pattern = r"^B?WT\d"
    data = "0000ffe4-0000-1000-8000-00805f9a34fb"
    timeline: ArrivalTimeline

    def __init__(self) -> None:
        super().__init__()
        self.timeline = ArrivalTimeline(RATE_HZ)
        self._unfinished = b""

    async def start(self, gatt: Gatt) -> None:
        # The rate is not saved: that would write to flash at every reconnection.
        for command in (UNLOCK, SET_50_HZ):
            await gatt.write(COMMAND, command)
            await asyncio.sleep(COMMAND_PAUSE_S)
        await super().start(gatt)

    async def ask_battery(self, gatt: Gatt) -> None:
        await gatt.write(COMMAND, READ_VOLTAGE)

    def receive(self, value: bytes, arrival_s: float) -> None:
        stream, end, stray = self._unfinished + value, 0, 0
        for frame in _FRAME.finditer(stream):
            stray += frame.start() - end
            end = frame.end()
            self._read_frame(frame[0], arrival_s)
        begun = _FRAME_START.search(stream, end)
        self._unfinished = begun[0] if begun else b""
        if stray := stray + len(stream) - end - len(self._unfinished):
            raise MessageRefused("unknown_frame", f"{stray} bytes belong to no frame")

    def _read_frame(self, frame: bytes, arrival_s: float) -> None:
        first, second, third = struct.unpack_from("<3h", frame, 2)
        if frame[1] == MOTION:
            self.timeline.add(np.array([[first, second, third]]) / 2048, arrival_s)
            self.frames += 1
        elif first == VOLTAGE_REGISTER:
            self.battery = BatteryLevel(round(float(np.interp(second, CENTIVOLTS, PERCENT))))
