"""Any table of counts or of raw samples. Formats that wrap such a table pass on what they know."""

from functools import partial

import numpy as np

from ingest.files.cells import to_number
from ingest.files.containers.source import Source
from ingest.files.recording import (
    ReadOptions,
    Recording,
)
from ingest.files.tables.columns import Columns, choose_columns, header_score
from ingest.files.tables.count_table import CountTable, count_is_magnitude
from ingest.files.tables.layout import Layout, find_layout
from ingest.files.tables.row_times import RowTimes, UnclearTimeUnit
from ingest.files.tables.sample_table import SampleTable
from ingest.files.tables.timed_table import Known
from ingest.files.times.sample_run import unit_from_gravity

_SHORTEST_EPOCH_S = 0.9


def table_layout(source: Source, options: ReadOptions, skip_lines: int = 0) -> Layout:
    return find_layout(source, partial(header_score, options=options), skip_lines)


def table_recording(
    layout: Layout, options: ReadOptions, known: Known, columns: Columns | None = None
) -> Recording:
    columns = columns or choose_columns(layout, options)
    is_raw = _is_raw(layout, columns, options, known)
    times = None
    if columns.time is not None:
        try:
            times = RowTimes(layout, columns.time, columns.date, options, is_raw=is_raw)
        except UnclearTimeUnit:
            if not (options.rate_hz or options.epoch_s):
                raise
    table = (SampleTable if is_raw else CountTable)(layout, columns, times, options, known)
    recording = table.recording()
    recording.has_clock = times.has_clock if times else known.wall_start_s is not None
    if not (recording.has_clock or options.start) and "date" in layout.kinds:
        recording.findings.warn(
            "its dates were not used, as its times are no clock's; see --date-column or --start"
        )
    recording.date_order = times.order if times and times.is_order_settled else None
    return recording


def _is_raw(layout: Layout, columns: Columns, options: ReadOptions, known: Known) -> bool:
    if columns.axes is None or options.unit == "counts":
        return False
    if options.unit or known.unit:
        return True
    if known.epoch_s or count_is_magnitude(layout, columns):
        return False
    step_s = _step_s(layout, columns, options)
    if columns.count is not None and (step_s or 0) >= _SHORTEST_EPOCH_S:
        return False
    xyz = np.array([[to_number(row[at]) for at in columns.axes] for row in layout.sample])
    xyz = xyz[(np.abs(xyz) < 1e12).all(axis=1)]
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
    assumed = list(findings.assumptions)
    try:
        times = RowTimes(layout, columns.time, columns.date, options, is_raw=True)
        seconds = times.stamps(next(layout.blocks())).seconds[:1000]
    except UnclearTimeUnit:
        return None
    finally:
        findings.assumptions[:] = assumed
    seconds = seconds[np.isfinite(seconds)]
    steps_s = np.diff(np.unique(seconds))
    if not len(steps_s) or (times.unit and not times.has_clock):
        return None
    rows_per_time = len(seconds) / (len(steps_s) + 1)
    return float(np.median(steps_s) / (rows_per_time if rows_per_time > 4 else 1))
