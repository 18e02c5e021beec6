"""Garmin's monitoring files (FIT): an intensity from 0 to 7, written when it has changed."""

import io
import re
from dataclasses import dataclass, field
from datetime import UTC, timedelta, timezone
from typing import Any

import numpy as np

from ingest.files.containers.source import Source, unpacked
from ingest.files.exports.members import each_read, named
from ingest.files.exports.minutes import (
    NONE,
    Minutes,
    as_recording,
    by_minute,
    chosen_signal,
    in_long_runs,
    is_timed,
    merged,
    note_pulse,
    worn_by_pulse,
)
from ingest.files.recording import Floats, Progress, ReadOptions, Recording, UnreadableFile

MAX_FIT_BYTES = 64 << 20
# Minutes that one record may stand for. A watch that was switched off also leaves a span.
_LONGEST_REST, _LONGEST_MOVEMENT = 12 * 60, 2 * 60
# Watches cut the odd file short, and it lies deep in zips. Only its own minutes go missing.
_MOST_LOST_SHARE = 0.01

_FIT_ZERO_S = 631_065_600  # 1989-12-31
_MONITORING_TYPES = (15, 28, 32)
_MOVING = 2
# The general rule for wear takes anything under 7 of a signal's finest steps for noise.
_UNWORN_AFTER = 5 * 60
_LEAST_PULSE_SHARE = 0.5


@dataclass
class _File:
    """Times are Unix seconds at the end of the span that a record is about."""

    serial: int | None = None
    offset_s: int | None = None
    start_s: int | None = None
    intensities: list[tuple[int, int]] = field(default_factory=list)
    pulses_s: list[int] = field(default_factory=list)


def is_garmin(members: list[Source]) -> bool:
    if len(members) == 1:
        return _is_fit(unpacked(members[0]))
    # A stray workout beside other recordings does not make a folder Garmin's.
    fits = named(members, r".*\.fit")
    is_named_so = any(re.search("(?i)garmin|monitor|wellness|uploaded", m.name) for m in fits)
    return is_named_so or len(fits) > len(members) / 2


def _is_fit(source: Source) -> bool:
    return source.head[8:12] == b".FIT" and source.head[0] in (12, 14)


def read_garmin(members: list[Source], options: ReadOptions, progress: Progress) -> Recording:
    findings = members[0].findings
    signal = chosen_signal(options, ["intensity"])
    fits = named(members, r".*\.fit") or members
    serials, offsets_s, parts, pulses = set(), [], [], []
    for _, file in each_read(fits, _read_file, findings, progress, _MOST_LOST_SHARE):
        if not file.intensities:
            continue
        ends_s, levels = np.array(file.intensities, float).T
        timed = is_timed(ends_s, findings)
        parts.append(over_spans(ends_s[timed], levels[timed], file.start_s))
        beats_s = np.array(file.pulses_s, float) - 60
        beats_s = beats_s[(beats_s >= 60 * parts[-1].first) & (beats_s < 60 * parts[-1].end)]
        pulses.append(by_minute(beats_s, np.ones(len(beats_s))))
        serials.add(file.serial)
        offsets_s += [] if file.offset_s is None else [file.offset_s]
    minutes = merged(parts)
    if not len(minutes.values):
        raise UnreadableFile(
            "it holds workouts or totals, which are too coarse for bouts, but no monitoring. Give "
            "the watch's folder Garmin/Monitor, or the wellness data of Garmin Connect"
        )
    if len(serials) > 1:
        findings.warn(f"{len(serials)} devices were joined, though their intensities may differ")
    findings.assume("each intensity stands for the minutes since the one before")
    zone = options.timezone or options.usual_zone
    if zone is None:
        zone = (
            timezone(timedelta(seconds=sorted(offsets_s)[len(offsets_s) // 2]))
            if offsets_s
            else UTC
        )
        findings.assume(f"days and hours are those of {zone}, as on the device (--timezone)")
    has_pulse = merged(pulses).over(minutes.first, minutes.end) > 0
    worn = worn_by_pulse(has_pulse, minutes.values >= _MOVING, _LEAST_PULSE_SHARE)
    note_pulse(worn, findings)
    worn = np.where(np.isnan(worn), ~in_long_runs(~(minutes.values > 0), _UNWORN_AFTER), worn)
    worn[np.isnan(minutes.values)] = np.nan
    return as_recording("garmin-fit", minutes, worn, signal, zone, findings)


def over_spans(ends_s: Floats, levels: Floats, start_s: float | None = None) -> Minutes:
    """Give each minute the level of the next record. Of too long a span, only its last minute."""
    marks = by_minute(ends_s - 60, levels)
    if not len(marks.values):
        return NONE
    at = np.flatnonzero(~np.isnan(marks.values))
    lead = 0 if start_s is None else marks.first - int(start_s // 60)
    lead = lead if 0 <= lead < _LONGEST_REST else 0
    lengths = np.diff(at, prepend=-1 - lead)
    longest = np.where(marks.values[at] > 0, _LONGEST_MOVEMENT, _LONGEST_REST)
    values = np.repeat(np.where(lengths > longest, np.nan, marks.values[at]), lengths)
    values[lead + at] = marks.values[at]
    return Minutes(marks.first - lead, values)


def _read_file(source: Source) -> _File:
    import fitdecode  # type: ignore[import-untyped]

    file, now_s = _File(), None
    if not _is_fit(source):
        return file
    data, is_monitoring = io.BytesIO(source.whole(MAX_FIT_BYTES)), False
    try:
        for frame in fitdecode.FitReader(
            data,
            processor=None,
            check_crc=fitdecode.CrcCheck.RAISE,
            error_handling=fitdecode.ErrorHandling.IGNORE,
        ):
            if frame.frame_type != fitdecode.FIT_FRAME_DATA:
                continue
            if frame.name == "file_id":
                is_monitoring = _number(frame, "type") in _MONITORING_TYPES
                if not is_monitoring:
                    break
                file.serial = _number(frame, "serial_number")
            elif is_monitoring and frame.name in ("monitoring_info", "monitoring"):
                now_s = _take(file, frame, now_s)
    except Exception:  # the library lets struct's and its own assertions' errors through
        raise UnreadableFile("the FIT file is cut off or damaged") from None
    return file


def _take(file: _File, frame: Any, now_s: int | None) -> int | None:
    """Return the time. Most records have only its lowest 16 bits, and a few are slightly late."""
    if (whole_s := _number(frame, "timestamp")) is not None:
        now_s = whole_s
    elif (low_s := _number(frame, "timestamp_16")) is not None and now_s is not None:
        now_s += (low_s - now_s + 3600) % 0x10000 - 3600
    if now_s is None:
        return None
    if frame.name == "monitoring_info":
        file.start_s = file.start_s or now_s + _FIT_ZERO_S
        local_s = _number(frame, "local_timestamp")
        if local_s is not None and abs(local_s - now_s) <= 14 * 3600:
            file.offset_s = round((local_s - now_s) / 900) * 900
    elif (level := _number(frame, "intensity")) is not None:
        file.intensities.append((now_s + _FIT_ZERO_S, level))
    if _number(frame, "heart_rate"):
        file.pulses_s.append(now_s + _FIT_ZERO_S)
    return now_s


def _number(frame: Any, name: str) -> int | None:
    value = frame.get_value(name, fallback=None, raw_value=True)
    return value if isinstance(value, int) else None
