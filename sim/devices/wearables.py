"""Movesense, PineTime, Bangle.js, micro:bit and WitMotion."""

import struct
from typing import ClassVar

from analytics.arrays import Floats
from ingest.batches import STANDARD_GRAVITY_M_S2
from sim.devices.wearable import WITH_BATTERY, Notification, VirtualWearable, as_int16


class Movesense(VirtualWearable):
    name = "Movesense 123456789012"
    data = "34800002-7185-4d5d-b431-630e7050e8f0"
    services: ClassVar = {
        "34802252-7185-4d5d-b431-630e7050e8f0": {
            "34800001-7185-4d5d-b431-630e7050e8f0": ["write"],
            data: ["notify"],
        },
        **WITH_BATTERY,
    }
    needs_command = True
    rate_hz = 52.0
    frame_samples = 4
    rates_hz: tuple[int, ...] = (13, 26, 52, 104, 208)
    _reference = 0

    def write(self, uuid: str, value: bytes) -> list[Notification]:
        if value == bytes([2, self._reference]):
            self.commanded = False
        elif value[0] == 1:
            paths = {b"/Meas/Acc/%d\0" % rate_hz: rate_hz for rate_hz in self.rates_hz}
            if value[2:] not in paths:
                return [(self.data, struct.pack("<BBH", 1, value[1], 501))]
            self._reference, self.rate_hz, self.commanded = value[1], paths[value[2:]], True
        return []

    def disconnect(self) -> None:
        super().disconnect()
        self.commanded = False

    def encode(self, clock_s: Floats, xyz_g: Floats) -> list[bytes]:
        payload = struct.pack("<I", int(clock_s[0] * 1000) % 2**32)
        payload += (xyz_g * STANDARD_GRAVITY_M_S2).astype("<f4").tobytes()
        parts = {2: payload[:150], 3: payload[150:]}
        return [bytes([kind, self._reference]) + part for kind, part in parts.items() if part]


class PineTime(VirtualWearable):
    name = "InfiniTime"
    data = "00030002-78fc-48fe-8e23-433b3a1942d0"
    revision = "00002a26-0000-1000-8000-00805f9b34fb"
    services: ClassVar = {
        "00030000-78fc-48fe-8e23-433b3a1942d0": {data: ["read", "notify"]},
        "0000180a-0000-1000-8000-00805f9b34fb": {revision: ["read"]},
        **WITH_BATTERY,
    }
    rate_hz = 10.0
    range_g = 2.0
    firmware = b"1.15.0"
    _value = bytes(6)

    def read(self, uuid: str) -> bytes:
        return {self.data: self._value, self.revision: self.firmware}.get(uuid) or super().read(
            uuid
        )

    def encode(self, clock_s: Floats, xyz_g: Floats) -> list[bytes]:
        before, self._value = self._value, as_int16(xyz_g * 1024)
        return [] if self._value == before else [self._value]


class BangleJs(VirtualWearable):
    """It runs no JavaScript: it looks in each typed line for the calls that matter."""

    name = "Bangle.js 1a2b"
    data = "6e400003-b5a3-f393-e0a9-e50e24dcca9e"
    services: ClassVar = {
        "6e400001-b5a3-f393-e0a9-e50e24dcca9e": {
            "6e400002-b5a3-f393-e0a9-e50e24dcca9e": ["write", "write-without-response"],
            data: ["notify"],
        }
    }
    needs_command = True
    rate_hz = 12.5
    range_g = 4.0
    usual_clock_start_s = 1000.0  # 1970, until a phone sets it
    interrupts = 0  # Ctrl-C would stop whatever runs
    _typed = b""
    _lines = 0

    def write(self, uuid: str, value: bytes) -> list[Notification]:
        self.interrupts += value.count(b"\x03")
        self._typed = (self._typed + value[:20]).rpartition(b"\x1b[2H")[2]
        if not self._typed.endswith(b"\n"):
            return []
        line, self._typed = self._typed, b""
        if b"removeListener" in line:
            self.commanded, self._lines = b'Bangle.on("accel"' in line, 0
        if b"E.getBattery()" in line:
            return [(self.data, b"B,%d\r\n" % self.battery_percent)]
        return [(self.data, b"\r\n>")]

    def encode(self, clock_s: Floats, xyz_g: Floats) -> list[bytes]:
        line = b"G,%d,%.0f,%.3f,%.3f,%.3f\r\n" % (self._lines, clock_s[0] * 1000, *xyz_g[0])
        self._lines += 1
        return [line[at : at + 20] for at in range(0, len(line), 20)]


class MicroBit(VirtualWearable):
    name = "BBC micro:bit [zuvip]"
    data = "e95dca4b-251d-470a-a062-fa1922dfa9a8"
    services: ClassVar = {
        "e95d0753-251d-470a-a062-fa1922dfa9a8": {
            data: ["read", "notify"],
            "e95dfb24-251d-470a-a062-fa1922dfa9a8": ["read", "write"],
        }
    }
    rate_hz = 50.0
    range_g = 2.0
    periods_ms: tuple[int, ...] = (5, 10, 20, 80, 160, 640)

    def read(self, uuid: str) -> bytes:
        return struct.pack("<H", round(1000 / self.rate_hz))

    def write(self, uuid: str, value: bytes) -> list[Notification]:
        (wanted_ms,) = struct.unpack("<H", value)
        self.rate_hz = 1000 / min(self.periods_ms, key=lambda period: abs(period - wanted_ms))
        return []

    def encode(self, clock_s: Floats, xyz_g: Floats) -> list[bytes]:
        return [as_int16(xyz_g * 1024)]


class WitMotion(VirtualWearable):
    name = "WT901BLE68"
    data = "0000ffe4-0000-1000-8000-00805f9a34fb"
    services: ClassVar = {
        "0000ffe5-0000-1000-8000-00805f9a34fb": {
            "0000ffe9-0000-1000-8000-00805f9a34fb": ["write-without-response"],
            data: ["notify"],
        }
    }
    rate_hz = 10.0
    range_g = 16.0
    rates_hz: ClassVar = {6: 10.0, 8: 50.0, 11: 200.0}
    centivolts, battery_percent = 396, 90
    _unlocked = False

    def write(self, uuid: str, value: bytes) -> list[Notification]:
        header, register, setting = struct.unpack("<2sBH", value)
        if header != b"\xff\xaa":
            return []
        if (register, setting) == (0x69, 0xB588):
            self._unlocked = True
        elif register == 0x03 and self._unlocked and setting in self.rates_hz:
            self.rate_hz, self.frame_samples = self.rates_hz[setting], 2
        elif (register, setting) == (0x27, 0x64):
            return [(self.data, b"\x55\x71" + struct.pack("<HH14x", 0x64, self.centivolts))]
        return []

    def encode(self, clock_s: Floats, xyz_g: Floats) -> list[bytes]:
        return [b"".join(b"\x55\x61" + as_int16(row * 32768 / 16) + bytes(12) for row in xyz_g)]


class WitMotionFixedRate(WitMotion):
    """One that ignores the request for 50 Hz."""

    rates_hz: ClassVar = {}
