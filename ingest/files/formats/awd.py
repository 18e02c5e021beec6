"""Actiwatch AWD: seven header lines, then one epoch a line."""

import re
from datetime import tzinfo

import numpy as np

from ingest.files.cells import to_numbers
from ingest.files.containers.source import Source
from ingest.files.containers.text import head_text, text_blocks
from ingest.files.recording import ReadOptions, Recording, UnreadableFile
from ingest.files.times.date_text import DAY_S, read_stamps, settle_order, stamp_kind, to_days
from ingest.files.times.epoch_grid import check_length, epoch_recording
from ingest.files.times.wall_clock import clock_zone, offset_at

_HEADER_LINES = 7
_EPOCH_S = {"1": 15, "2": 30, "4": 60, "8": 120, "20": 300, "81": 2, "C1": 5, "C2": 10}
_PADDING = ' \t",;\0'
# The count, then perhaps a second channel, and an M for a press of the button.
_COUNT = re.compile(rb'(?m)^(?=.|\n)[ \t"]*([^\s,;"M]{0,20})')


def _header(source: Source) -> list[str]:
    return [line.strip(_PADDING) for line in head_text(source).split("\n")[:_HEADER_LINES]]


def is_awd(source: Source) -> bool:
    lines = _header(source)
    return (
        len(lines) == _HEADER_LINES
        and (stamp_kind(lines[1]), stamp_kind(lines[2])) == ("date", "clock")
        and len(lines[3]) <= 3
    )


def read_awd(source: Source, options: ReadOptions) -> Recording:
    _, day, clock, epoch_code, *_ = _header(source)
    epoch_s = options.epoch_s or _EPOCH_S.get(epoch_code.upper().lstrip("0"))
    if epoch_s is None:
        raise UnreadableFile("its header has an unknown epoch code; give --file-epoch")
    parts, rows = [np.empty(0)], 0
    for block in text_blocks(source, _HEADER_LINES):
        parts.append(to_numbers(np.array(_COUNT.findall(block.replace(b"\0", b"?")), np.bytes_)))
        rows += len(parts[-1])
        check_length(rows)
    zone = clock_zone(options, None, source.findings)
    start_s = 0 if options.start else _start_s(day, clock, options, zone)
    counts = np.concatenate(parts)[:, None]
    counts = counts[: np.flatnonzero(~np.isnan(counts)).max(initial=0) + 1]
    source.findings.lose(
        int(np.isnan(counts).sum()), "rows without a count taken as missing epochs"
    )
    return epoch_recording("awd", start_s, epoch_s, counts, zone, source.findings)


def _start_s(day: str, clock: str, options: ReadOptions, zone: tzinfo) -> float:
    stamps = read_stamps([day, clock])
    order = options.date_order or settle_order(stamps.dates, "dmy" if "." in day else None)
    wall_s = float(to_days(stamps.dates, order)[0] * DAY_S + stamps.seconds[1])
    return wall_s - offset_at(wall_s, zone)
