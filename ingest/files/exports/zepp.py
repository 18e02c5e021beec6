"""The export of Mi Fit, Zepp Life and Zepp: steps on the wall clock, of walked minutes only."""

from functools import partial

import numpy as np

from ingest.files.cells import to_numbers
from ingest.files.containers.source import Source
from ingest.files.exports.members import each_read, named
from ingest.files.exports.minutes import (
    DAY,
    NONE,
    UNREADABLE,
    Minutes,
    as_recording,
    by_minute,
    check_steps_are_by_minute,
    chosen_signal,
    from_wall_clock,
    is_timed,
    merged,
    note_pulse,
    on_days_with,
    worn_by_pulse,
    zone_offsets,
)
from ingest.files.formats.plain import table_layout
from ingest.files.recording import Progress, ReadOptions, Recording, UnreadableFile
from ingest.files.tables.layout import bare_name
from ingest.files.tables.row_times import RowTimes
from ingest.files.tables.time_columns import time_columns
from ingest.files.times.date_text import Stamps
from ingest.files.times.wall_clock import clock_zone

_STEPS, _PULSE = r"ACTIVITY_MINUTE(_\d+)?\.csv", r"HEARTRATE_AUTO(_\d+)?\.csv"
LEAST_PULSE_SHARE = 0.9  # on these bands the wearer sets how often, and many readings fail


def is_zepp(members: list[Source]) -> bool:
    return bool(named(members, _STEPS))


def read_zepp(members: list[Source], options: ReadOptions, progress: Progress) -> Recording:
    findings = members[0].findings
    signal = chosen_signal(options, ["steps"])
    steps, pulse = (
        merged(
            minutes
            for _, minutes in each_read(
                named(members, names), partial(_read_file, options, column), findings, progress
            )
        )
        for names, column in ((_STEPS, "steps"), (_PULSE, "heartrate"))
    )
    if not len(steps.values):
        raise UnreadableFile("its ACTIVITY_MINUTE has no rows; export a longer time, with activity")
    check_steps_are_by_minute(steps)
    zone = clock_zone(options, None, findings)
    findings.assume("minutes without a row have no steps, on days with steps")
    is_known = on_days_with(steps.values > 0, np.arange(steps.first, steps.end) // DAY)
    steps.values[is_known & np.isnan(steps.values)] = 0
    first = steps.first - DAY
    offsets = zone_offsets(zone, first, steps.end + DAY)
    steps, pulse = (from_wall_clock(series, first, offsets) for series in (steps, pulse))
    has_pulse = pulse.values > 0
    has_pulse |= np.isnan(steps.values) & has_pulse.any()  # missing minutes are no gap in it
    worn = worn_by_pulse(has_pulse, steps.values > 0, LEAST_PULSE_SHARE)
    note_pulse(worn, findings)
    worn[np.isnan(steps.values)] = np.nan
    return as_recording("zepp", steps, worn, signal, zone, findings)


def _read_file(options: ReadOptions, column: str, source: Source) -> Minutes:
    if not any(map(bytes.isdigit, source.head.replace(b",", b" ").split())) and (
        len(source.head) < 100 and b":" not in source.head
    ):
        return NONE  # what was not recorded has a file with its header alone
    layout = table_layout(source, options)
    names = list(map(bare_name, layout.names))
    time, date = time_columns(layout, options)
    if column not in names or time is None:
        raise UnreadableFile(f"it lacks the columns date, time and {column}")
    times = RowTimes(layout, time, date, options, is_raw=False)
    blocks = [(times.stamps(cells), cells.column(names.index(column))) for cells in layout.blocks()]
    if not blocks:
        return NONE
    stamps = Stamps(
        *(
            np.concatenate([getattr(part, field) for part, _ in blocks])
            for field in ("dates", "seconds", "offsets_s")
        )
    )
    times.settle_order([stamps.dates], None)
    wall_s = times.seconds(stamps)
    values = to_numbers(np.concatenate([cells for _, cells in blocks]))
    values[np.isnan(values)] = UNREADABLE
    timed = is_timed(wall_s, source.findings)
    return by_minute(wall_s[timed], values[timed])
