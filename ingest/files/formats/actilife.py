"""ActiLife's CSV and .dat exports, of epochs or of raw samples, under their ten header lines."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ingest.files.cells import SPACES, to_numbers
from ingest.files.containers.source import Source
from ingest.files.containers.text import head_text, text_blocks
from ingest.files.formats.plain import table_layout, table_recording
from ingest.files.recording import (
    ACTIGRAPH_AXES,
    TABLE_OPTIONS,
    AmbiguousDates,
    Findings,
    Ints,
    ReadOptions,
    Recording,
    UnreadableFile,
)
from ingest.files.tables.columns import Columns
from ingest.files.tables.layout import Layout, plain_name
from ingest.files.tables.time_columns import time_columns
from ingest.files.tables.timed_table import Known
from ingest.files.times.date_text import DAY_S, ORDER_NAMES, needs_order, read_stamps, to_days
from ingest.files.times.epoch_grid import check_length, epoch_recording
from ingest.files.times.wall_clock import clock_zone, offset_at

_BANNER = re.compile(r"File Created By ActiGraph", re.I)
_DOTTED_CLOCK = re.compile(r"((?:Time|ss\))\W{1,3}\d\d?)\.(\d\d)\.(\d\d)")
_THREE_AXES = 4 | 8  # bits of the mode, each of which adds a channel after axis 1
_LONGEST_STUDY_DAYS = 100
_OLD_NAMES = {"activity": "Axis1", "activity horizontal": "Axis2", "3rd axis": "Axis3"}


@dataclass(frozen=True)
class _Header:
    text: str
    lines: int

    def field(self, pattern: str) -> str:
        found = re.search(pattern, self.text, re.I)
        return found[1].strip() if found else ""

    @property
    def mode(self) -> int | None:
        return int(mode) if (mode := self.field(r"Mode\W*(\d{1,3})")) else None

    @property
    def declared_order(self) -> str | None:
        first = self.field(r"date format ([dMy])").lower()
        return next((order for order in ORDER_NAMES if order[0] == first), None)

    @property
    def epoch_s(self) -> int:
        parts = self.field(r"\(hh:mm:ss\)\W*(\d{1,2}:\d{1,3}:\d{1,3})").split(":")
        return sum(int(part or 0) * 60**place for place, part in enumerate(reversed(parts)))


def is_actilife(source: Source) -> bool:
    return bool(_BANNER.search(head_text(source)[:1000]))


def read_actilife(source: Source, options: ReadOptions) -> Recording:
    header = _header(source)
    rate_hz = float(header.field(r"at (\d{1,4}) ?Hz") or 0)
    is_raw = not header.epoch_s and bool(
        rate_hz or options.rate_hz or ":00:00" in header.field(r"\(hh:mm:ss\)(.*)")
    )
    known = Known(
        "actilife-raw" if is_raw else "actilife",
        date_order=header.declared_order,
        wall_start_s=lambda: _wall_start_s(header, options, source.findings),
        epoch_s=header.epoch_s or None,
        rate_hz=rate_hz or None,
        unit="g" if is_raw else None,
    )
    if header.field(r"Filter (LowFrequencyExtension)") and not is_raw:
        source.findings.assume("counts were made with the low-frequency extension")
    layout = table_layout(source, options, header.lines)
    if not (is_raw or options.count_column or options.axis_columns):
        layout = replace(layout, names=[_axis_name(name) for name in layout.names])
    if is_raw and not options.axis_columns and {"Axis1", "Axis2", "Axis3"} <= set(layout.names):
        options = replace(options, axis_columns=("Axis1", "Axis2", "Axis3"))  # older raw exports
    is_packed = layout.delimiter == SPACES and not is_raw and set(layout.kinds) == {"number"}
    if is_packed and not any(layout.names):
        source.findings.ignore(options, TABLE_OPTIONS)
        return _read_packed(source, header, options, known)
    if any(layout.names) or options.count_column or options.axis_columns:
        return table_recording(layout, options, known)
    return table_recording(layout, options, known, _unnamed(layout, header, options, is_raw))


def _axis_name(name: str) -> str:
    """Return today's name for an axis that older versions call otherwise."""
    plain = plain_name(name)
    numbered = re.fullmatch(r"axis ?([123]) [xyz]( axis)?", plain)
    return f"Axis{numbered[1]}" if numbered else _OLD_NAMES.get(plain, name)


def _header(source: Source) -> _Header:
    lines = head_text(source).split("\n")[:30]
    banner = next((at for at, line in enumerate(lines) if _BANNER.search(line)), 0)
    rules = [at for at, line in enumerate(lines) if at > banner and "-----" in line]
    end = rules[0] + 1 if rules else banner + 10
    text = "\n".join(lines[banner:end])
    return _Header(_DOTTED_CLOCK.sub(r"\1:\2:\3", text), end)


def _unnamed(layout: Layout, header: _Header, options: ReadOptions, is_raw: bool) -> Columns:
    time, date = time_columns(layout, options)
    values = [at for at in range(len(layout.names)) if at not in (time, date)]
    if header.mode is None and len(values) > 1 and not is_raw:
        raise UnreadableFile("its header has no mode; give --count-column or --axis-columns")
    has_axes = is_raw or (header.mode or 0) & _THREE_AXES == _THREE_AXES
    if len(values) < (3 if has_axes else 1):
        raise UnreadableFile("it has fewer columns than its header says; give --count-column")
    if is_raw and len(values) > 3 and not any(v % 1 for at in values for v in layout.numbers(at)):
        raise UnreadableFile(
            "its samples are split, as when decimal commas are saved between commas; "
            "export it with decimal points, or give the GT3X file"
        )
    if is_raw:
        return Columns(time, date, None, tuple(values[:3]))
    if has_axes:
        return Columns(time, date, None, tuple(values[at] for at in ACTIGRAPH_AXES), True)
    return Columns(time, date, values[0], None)


def _read_packed(source: Source, header: _Header, options: ReadOptions, known: Known) -> Recording:
    """Old .dat files run the channels of epoch after epoch across their lines."""
    epoch_s = options.epoch_s or known.epoch_s
    if header.mode is None or not epoch_s:
        raise UnreadableFile("its header lacks the mode or the epoch; see --file-epoch")
    channels = 1 + header.mode.bit_count()
    parts, widths, count = [np.empty(0)], [np.empty(0, np.int64)], 0
    for block in text_blocks(source, header.lines):
        parts.append(to_numbers(np.array(block.replace(b"\0", b"?").split(), dtype="S16")))
        widths.append(np.array([len(line.split()) for line in block.split(b"\n")]))
        count += len(parts[-1])
        check_length(count // channels)
    if (sound := _before_odd_line(np.concatenate(widths), channels)) < count:
        lost, count = (count - sound) // channels, sound
        source.findings.lose(lost, "epochs left out, as a damaged line mixes up their channels")
    elif count % channels:
        source.findings.warn("the last epoch is cut off and was left out")
    values = np.concatenate(parts)[: count - count % channels].reshape(-1, channels)
    wanted = list(ACTIGRAPH_AXES) if header.mode & _THREE_AXES == _THREE_AXES else [0]
    zone = clock_zone(options, None, source.findings)
    wall_s = 0 if options.start else _wall_start_s(header, options, source.findings)
    start_s = wall_s - offset_at(wall_s, zone)
    recording = epoch_recording(
        known.format, start_s, epoch_s, values[:, wanted], zone, source.findings
    )
    return replace(recording, axis_order=ACTIGRAPH_AXES)


def _before_odd_line(widths: Ints, channels: int) -> int:
    """Count the values before a line that lost or gained one, after which steps pass for counts."""
    widths = widths[widths > 0]
    usual = np.bincount(widths, minlength=1).argmax()
    odd = np.flatnonzero((widths[:-1] - usual) % channels)
    return int(widths[: odd.min(initial=len(widths))].sum())


def _wall_start_s(header: _Header, options: ReadOptions, findings: Findings) -> float:
    labels = ("Start Date", "Download Date", "Start Time")
    stamps = read_stamps([header.field(rf'{label}[ :,;\t"]*([^,;\t"\n]+)') for label in labels])
    days = {order: to_days(stamps.dates[:2], order).tolist() for order in ORDER_NAMES}
    days = {order: pair for order, pair in days.items() if not np.isnan(pair[0])}
    if not days or not np.isfinite(stamps.seconds[2]):
        raise UnreadableFile("its header has no readable start; give --start")
    order = options.date_order or _date_order(days, header.declared_order)
    if order not in days:
        raise UnreadableFile(
            f"its start date cannot be read {ORDER_NAMES[order]}; see --date-order"
        )
    if needs_order(stamps.dates[:1]) and not options.date_order:
        findings.assume(f"dates are {ORDER_NAMES[order]} (--date-order)")
        if header.declared_order not in (None, order):
            findings.warn(
                f"dates were read {ORDER_NAMES[order]}, as the declared order does not fit"
            )
    return float(days[order][0] * DAY_S + stamps.seconds[2])


def _date_order(days: dict[str, list[float]], declared: str | None) -> str:
    """Choose by the start and download dates, as the banner's format can be absent or wrong."""
    orders = [order for order in days if order != "ymd" or declared == "ymd" or len(days) == 1]
    orders = [order for order in orders if not np.isnan(days[order][1])] or orders
    waits = {order: days[order][1] - days[order][0] for order in orders}
    likely = [order for order in orders if 0 <= waits[order] <= _LONGEST_STUDY_DAYS]
    if declared in orders and (waits[declared] >= 0 or not likely):
        return declared
    likely = sorted(likely or orders, key=waits.__getitem__)
    if (
        len({days[order][0] for order in likely}) == 1
        or 0 <= waits[likely[0]] < waits[likely[1]] / 4
    ):
        return likely[0]
    raise AmbiguousDates("its start date can be read day first or month first; give --date-order")
