"""Philips Actiware's CSV export. Its words change with the language, and its layout does not."""

import re
from dataclasses import replace

import numpy as np

from ingest.files.containers.source import Source
from ingest.files.containers.text import head_text, text_blocks
from ingest.files.formats.plain import table_layout, table_recording
from ingest.files.recording import ReadOptions, Recording, UnreadableFile
from ingest.files.tables.columns import Columns, choose_columns, header_score
from ingest.files.tables.count_checks import is_running_total
from ingest.files.tables.layout import Layout
from ingest.files.tables.time_columns import time_columns
from ingest.files.tables.timed_table import Known
from ingest.files.tables.wear_columns import WearColumn, wear_columns
from ingest.files.times.wall_clock import stated_offset

_SECTION_TITLE = re.compile(rb'(?m)^"?-{8,} ?[^-\s",;][^\n]*-{8,}')
_ZONE_OFFSET = re.compile(r'(?m)^[^\d\n]+?[,;\t]"?([+-]\d\d:\d\d)"?[,;\t]')


def is_actiware(source: Source) -> bool:
    return bool(re.match(r"\s*.*Actiware.*\(.*\d\d[.,]\d\d", head_text(source)[:300], re.I))


def read_actiware(source: Source, options: ReadOptions) -> Recording:
    preamble = next(text_blocks(source))
    titles = list(_SECTION_TITLE.finditer(preamble))
    last_section = preamble.count(b"\n", 0, titles[-1].end()) + 1 if titles else 1
    layout = table_layout(source, options, last_section)
    offset = _ZONE_OFFSET.search(head_text(source))
    known = Known("actiware", zone=stated_offset(offset[1]) if offset else None)
    if time_columns(layout, options)[0] is None:
        raise UnreadableFile("this Actiware export has no epoch-by-epoch data")
    is_named = header_score(layout.names, options) >= 2 or options.count_column
    columns = choose_columns(layout, options) if is_named else _by_place(layout, options)
    return table_recording(
        layout, options, replace(known, wear=_off_wrist(layout, columns)), columns
    )


def _off_wrist(layout: Layout, columns: Columns) -> tuple[WearColumn, ...]:
    """A Spectrum's flag stands between the time and the activity, whatever its name."""
    assert columns.time is not None
    at = columns.time + 1
    is_flag = columns.count == at + 1 and set(layout.numbers(at)) in ({0}, {1}, {0, 1})
    return (WearColumn(at, "off"),) if is_flag and not wear_columns(layout) else ()


def _by_place(layout: Layout, options: ReadOptions) -> Columns:
    """Activity follows the time, after a column of 0 and 1 for "off the wrist" if there is one."""
    time, date = time_columns(layout, options)
    assert time is not None
    for at in range(time + 1, min(time + 3, len(layout.names))):
        values = np.array(layout.numbers(at))
        if layout.kinds[at] == "number" and values.max() > 1 and not is_running_total(values):
            return Columns(time, date, at, None)
    raise UnreadableFile("no column of this Actiware export holds activity; see --count-column")
