"""ActiGraph GT3X: a zip of info.txt and either log.bin or the older activity.bin.

The layout is described in ActiGraph's repository GT3X-File-Format.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from ingest.batches import SampleBatch
from ingest.files.cells import to_number
from ingest.files.containers.source import Source
from ingest.files.containers.text import decode
from ingest.files.recording import Floats, Progress, ReadOptions, Recording, UnreadableFile
from ingest.files.times.date_text import DAY_S
from ingest.files.times.wall_clock import clock_zone, from_ticks, offset_at, stated_offset

MAX_IDLE_S = 90 * DAY_S  # longer than any of these devices' batteries last

_HEADER = struct.Struct("<BBIH")
_SEPARATOR = 0x1E
_PACKED_YXZ, _EVENT, _SHORTS_XYZ, _PACKED_XYZ = 0, 3, 26, 27
_ACTIVITY = (_PACKED_YXZ, _SHORTS_XYZ, _PACKED_XYZ)
_DAMAGE = -1
_FALLS_IDLE, _WAKES = b"\x08", b"\x09"
_BATCH_S = 600
_SIX_G_SERIALS = ("NEO", "CLE", "MRA")


@dataclass(frozen=True)
class _Device:
    rate_hz: int
    steps_per_g: float
    is_turned: bool  # wGT3X-BT firmware 1.6.0 wrote x and y a quarter turn out

    def to_g(self, steps: NDArray[np.int16], kind: int) -> Floats:
        xyz = steps[:, [1, 0, 2]] if kind == _PACKED_YXZ else steps
        if self.is_turned:
            xyz = xyz[:, [1, 0, 2]] * np.array([1, -1, 1], dtype=np.int16)
        return np.divide(xyz, self.steps_per_g, dtype=np.float64)


def read_gt3x(members: dict[str, Source], options: ReadOptions) -> Recording:
    data = members.get("log.bin") or members["activity.bin"]
    findings, info = data.findings, _info(members)
    device = _device(info, data if "log.bin" in members else None, options)
    if "calibration.json" in members:
        calibration = members["calibration.json"].whole(1 << 20)
        if re.search(rb'"isCalibrated"\s*:\s*false', calibration):
            findings.warn("the samples are not calibrated, so counts may differ from ActiGraph's")
    zone = clock_zone(options, stated_offset(info.get("TimeZone", "")), findings)

    def read(progress: Progress) -> Iterator[SampleBatch]:
        offset_s = None
        runs = (
            _Log(data, device).runs()
            if "log.bin" in members
            else _old_runs(data, device, info, options)
        )
        for wall_s, xyz_g in runs:
            offset_s = offset_at(wall_s, zone) if offset_s is None else offset_s
            progress(data.fraction)
            yield SampleBatch(wall_s - offset_s, float(device.rate_hz), xyz_g)

    return Recording("gt3x", "raw", read, findings, zone)


def _info(members: dict[str, Source]) -> dict[str, str]:
    text = decode(members["info.txt"].whole(1 << 20)) if "info.txt" in members else ""
    return {key.strip(): value.strip() for key, value in re.findall(r"(?m)^([^:\n]+):(.*)", text)}


def _device(info: dict[str, str], log: Source | None, options: ReadOptions) -> _Device:
    rate_hz = options.rate_hz or to_number(info.get("Sample Rate", ""))
    if np.isnan(rate_hz) and log:
        sizes = (
            len(payload) // 6 if kind == _SHORTS_XYZ else len(payload) * 2 // 9
            for kind, _, payload in _records(log)
            if kind in _ACTIVITY
        )
        rate_hz = max(islice(sizes, 10), default=0)
    if not 1 <= rate_hz <= 1024:
        raise UnreadableFile("its info.txt gives no sample rate; give --rate")
    serial = info.get("Serial Number", "")
    steps_per_g = to_number(info.get("Acceleration Scale", ""))
    if not 1 <= steps_per_g <= 1 << 16:
        steps_per_g = 341 if serial.startswith(_SIX_G_SERIALS) or not log else 256
        if log and not serial:
            log.findings.warn(
                "info.txt is lost, so the zone is unknown and 256 steps are taken as 1 g"
            )
    is_turned = serial.startswith("MOS") and info.get("Firmware") == "1.6.0"
    return _Device(round(rate_hz), steps_per_g, is_turned)


def _twelve_bit(packed: NDArray[np.uint8], samples: int) -> NDArray[np.int16]:
    """Unpack `samples` from each row of bytes: big-endian, signed, two values in three bytes."""
    padded = np.pad(packed, ((0, 0), (0, -packed.shape[1] % 3))).astype(np.uint16)
    first, middle, last = padded[:, 0::3], padded[:, 1::3], padded[:, 2::3]
    pairs = np.stack((first << 8 | middle, middle << 12 | last << 4), axis=2).view(np.int16) >> 4
    return pairs.reshape(len(packed), -1)[:, : 3 * samples].reshape(-1, 3)


def _old_runs(
    data: Source, device: _Device, info: dict[str, str], options: ReadOptions
) -> Iterator[tuple[float, Floats]]:
    """Yield activity.bin's one unbroken run, to three decimals as ActiLife has it."""
    ticks = info.get("Start Date", "")
    if not ticks.isdecimal() and not options.start:
        raise UnreadableFile("its info.txt gives no start; give --start")
    start_s = 0 if options.start else from_ticks(int(ticks[:20]))
    rest, done = b"", 0
    for chunk in data.chunks():
        rest += chunk
        whole = len(rest) // 9 * 9  # two samples
        if whole:
            steps = _twelve_bit(np.frombuffer(rest, np.uint8, whole)[None], whole // 9 * 2)
            yield start_s + done / device.rate_hz, device.to_g(steps, _PACKED_YXZ).round(3)
            rest, done = rest[whole:], done + len(steps)
    if len(rest) >= 5:
        steps = _twelve_bit(np.frombuffer(rest, np.uint8)[None], 1)
        yield start_s + done / device.rate_hz, device.to_g(steps, _PACKED_YXZ).round(3)


def _records(log: Source) -> Iterator[tuple[int, int, bytes]]:
    """Yield type, wall time and payload of each sound record, and _DAMAGE for what is between."""
    data, last_s, is_in_step = b"", None, True
    chunks = log.chunks()
    while True:
        chunk = next(chunks, b"")
        data += chunk
        # A record's bytes, with its checksum, XOR to all ones.
        parity = b"\0" + np.bitwise_xor.accumulate(np.frombuffer(data, np.uint8)).tobytes()
        at, stop = 0, len(data) - (_HEADER.size + (1 << 16) if chunk else 0)
        while at < stop:
            if at + _HEADER.size < len(data):
                separator, kind, wall_s, size = _HEADER.unpack_from(data, at)
                end = at + _HEADER.size + size + 1
                is_sound = (
                    separator == _SEPARATOR
                    and end <= len(data)
                    and parity[at] ^ parity[end] == 0xFF
                )
                # After damage, one stray byte in 256 passes the checksum by chance.
                if is_sound and (is_in_step or last_s is None or abs(wall_s - last_s) < MAX_IDLE_S):
                    yield kind, wall_s, data[at + _HEADER.size : end - 1]
                    at, last_s, is_in_step = end, wall_s, True
                    continue
            end = data.find(_SEPARATOR, at + 1)
            end = len(data) if end < 0 else end
            if skipped := data[at:end].strip(b"\0\xff"):  # flash pages are padded
                yield _DAMAGE, 0, skipped
                is_in_step = False
            at = end
        if not chunk:
            return
        data = data[at:]


@dataclass
class _Log:
    """Turns records into runs of samples. Idle sleep holds the last sample, as in ActiLife."""

    source: Source
    device: _Device
    payloads: list[bytes] = field(default_factory=list)  # consecutive seconds of one type
    kind: int = _SHORTS_XYZ
    next_s: int = 0  # the second after the last one with samples
    last_g: Floats | None = None
    is_idle: bool = False
    idle_s: int = 0

    def runs(self) -> Iterator[tuple[float, Floats]]:
        damaged = unused = latest_s = 0
        for kind, wall_s, payload in _records(self.source):
            if kind == _DAMAGE:
                damaged += len(payload)
                yield from self._end_idle(latest_s)
                continue
            latest_s = wall_s
            if kind == _EVENT and payload == _FALLS_IDLE:
                self.is_idle = True
            elif self.is_idle and (kind in _ACTIVITY or (kind, payload) == (_EVENT, _WAKES)):
                yield from self._end_idle(wall_s)
            if kind not in _ACTIVITY or len(payload) == 1:  # one byte marks a USB connection
                continue
            if wall_s < self.next_s or not self._is_one_second(payload):
                unused += 1
                continue
            alike = self.payloads and (kind, len(payload)) == (self.kind, len(self.payloads[0]))
            if wall_s > self.next_s or not alike or len(self.payloads) >= _BATCH_S:
                yield from self._flush()
            self.payloads.append(payload)
            self.kind, self.next_s = kind, wall_s + 1
        yield from self._end_idle(latest_s)
        yield from self._flush()
        findings = self.source.findings
        findings.lose(damaged, "the log is cut off or damaged; bytes left out")
        findings.lose(unused, "seconds left out, as they come twice or do not fit the sample rate")
        if self.idle_s:
            findings.assume(f"{self.idle_s:,} s of idle sleep are taken as lying still")

    def _is_one_second(self, payload: bytes) -> bool:
        return len(payload) in (6 * self.device.rate_hz, (9 * self.device.rate_hz + 1) // 2)

    def _flush(self) -> Iterator[tuple[float, Floats]]:
        if not self.payloads:
            return
        seconds, rate_hz = len(self.payloads), self.device.rate_hz
        packed = np.frombuffer(b"".join(self.payloads), np.uint8).reshape(seconds, -1)
        is_shorts = packed.shape[1] == 6 * rate_hz
        steps = packed.view("<i2").reshape(-1, 3) if is_shorts else _twelve_bit(packed, rate_hz)
        xyz_g = self.device.to_g(steps, self.kind)
        self.payloads, self.last_g = [], xyz_g[-1]
        yield self.next_s - seconds, xyz_g

    def _end_idle(self, end_s: int) -> Iterator[tuple[float, Floats]]:
        if not self.is_idle:
            return
        self.is_idle = False
        yield from self._flush()
        if self.last_g is None or end_s - self.next_s > MAX_IDLE_S - self.idle_s:
            return
        while (seconds := min(_BATCH_S, end_s - self.next_s)) > 0:
            yield self.next_s, np.tile(self.last_g, (seconds * self.device.rate_hz, 1))
            self.next_s += seconds
            self.idle_s += seconds
