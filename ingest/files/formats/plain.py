"""Any table of counts or of raw samples. Formats that wrap such a table pass on what they know."""

import re
from datetime import tzinfo
from functools import partial

import numpy as np

from ingest.files.containers.source import Source
from ingest.files.containers.text import check_is_text, encoding_doubt
from ingest.files.formats.known_layouts import recognise, title_lines
from ingest.files.recording import (
    ReadOptions,
    Recording,
)
from ingest.files.tables.columns import Columns, choose_columns, header_score
from ingest.files.tables.count_table import CountTable, count_is_magnitude
from ingest.files.tables.layout import Layout, find_layout
from ingest.files.tables.row_times import RowTimes, UnclearTimeUnit
from ingest.files.tables.sample_table import SampleTable
from ingest.files.tables.subjects import one_subject
from ingest.files.tables.timed_table import Known
from ingest.files.times.sample_run import unit_from_gravity
from ingest.files.times.zone_names import ZoneWords

_SHORTEST_EPOCH_S = 0.9


def table_layout(source: Source, options: ReadOptions, skip_lines: int = 0) -> Layout:
    return find_layout(source, partial(header_score, options=options), skip_lines)


def read_plain(source: Source, options: ReadOptions) -> Recording:
    """Read a table that stands alone, in a known layout or not."""
    titles = title_lines(source)
    if not titles:
        check_is_text(source)
        if doubt := encoding_doubt(_without_values(source.head), source.encoding):
            source.findings.suspect(f"{doubt}, or give --encoding")
    layout = one_subject(table_layout(source, options, titles), options.subject)
    if known_reading := recognise(layout, options):
        layout, columns, known = known_reading
        return table_recording(layout, options, known, columns)
    return table_recording(layout, options, Known(zone=_zone_in_titles(layout, options)))


def _without_values(head: bytes) -> bytes:
    """Return the lines above the first that begins with a number. Labels in rows are not used."""
    return re.split(rb'(?m)^"?\d', head, maxsplit=1)[0] if b"\0" not in head else b""


def _zone_in_titles(layout: Layout, options: ReadOptions) -> tzinfo | None:
    line = re.search(r"(?i)(time ?zone|\btz\b|utc offset)[ :=,;\t\"]*(.*)", layout.titles)
    if not line or options.timezone:
        return None
    zone = ZoneWords(None).zone_of(line[2][:100])
    if zone is None:
        layout.source.findings.warn("the zone above its table could not be read; give --timezone")
    return zone


def table_recording(
    layout: Layout, options: ReadOptions, known: Known, columns: Columns | None = None
) -> Recording:
    columns = columns or choose_columns(layout, options)
    is_raw = _is_raw(layout, columns, options, known)
    times = None
    if columns.time is not None:
        try:
            times = RowTimes(
                layout, columns.time, columns.date, options, is_raw=is_raw, unit=known.time_unit
            )
        except UnclearTimeUnit:
            if not (options.rate_hz or options.epoch_s):
                raise
    table = (SampleTable if is_raw else CountTable)(layout, columns, times, options, known)
    for doubt in () if is_raw or known.format != "table" else columns.count_doubts:
        table.findings.warn(doubt)
    recording = table.recording()
    recording.has_clock = times.has_clock if times else bool(known.wall_start_s or known.start_s)
    if not (recording.has_clock or options.start) and "date" in layout.kinds:
        recording.findings.warn(
            "its dates were not used, as its times are no clock's; see --date-column or --start"
        )
    recording.date_order = times.order if times and times.is_order_settled else None
    return recording


def _is_raw(layout: Layout, columns: Columns, options: ReadOptions, known: Known) -> bool:
    if columns.axes is None or options.unit == "counts":
        return False
    if options.unit or known.unit or (options.scale and columns.count is None):
        return True
    if known.epoch_s or count_is_magnitude(layout, columns):
        return False
    step_s = _step_s(layout, columns, options)
    if columns.count is not None and (step_s or 0) >= _SHORTEST_EPOCH_S:
        return False
    xyz = layout.matrix(columns.axes)
    if (xyz < 0).sum() > xyz.size / 50:
        return True
    if columns.numbered_axes:
        return False
    if options.rate_hz or (columns.time is None and options.epoch_s):
        return (options.rate_hz or 0) > 1
    if step_s is not None:
        return step_s < _SHORTEST_EPOCH_S
    # Counts are whole numbers, and gravity does not hold their magnitude steady.
    size = np.linalg.norm(xyz, axis=1)
    return bool((xyz % 1).any() or (unit_from_gravity(xyz, 1) and size.std() < size.mean() / 4))


def _step_s(layout: Layout, columns: Columns, options: ReadOptions) -> float | None:
    """Return the rough spacing of the first rows, if their times tell it whatever they hold."""
    if columns.time is None:
        return None
    findings = layout.source.findings
    assumed, warned = list(findings.assumptions), list(findings.warnings)
    try:
        times = RowTimes(layout, columns.time, columns.date, options, is_raw=True)
        seconds = times.stamps(next(layout.blocks())).seconds[:1000]
    except (UnclearTimeUnit, StopIteration):
        return None
    finally:
        findings.assumptions[:], findings.warnings[:] = assumed, warned
    seconds = seconds[np.isfinite(seconds)]
    steps_s = np.diff(np.unique(seconds))
    if not len(steps_s) or (times.unit and not times.has_clock):
        return None
    rows_per_time = len(seconds) / (len(steps_s) + 1)
    return float(np.median(steps_s) / (rows_per_time if rows_per_time > 4 else 1))
