"""Tables that apps and studies publish in a fixed layout. A new one is one more row."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ingest.files.cells import split_line, to_number
from ingest.files.containers.source import Source
from ingest.files.containers.text import head_text, text_blocks
from ingest.files.recording import ReadOptions, UnreadableFile
from ingest.files.tables.column_names import named_signal
from ingest.files.tables.columns import Columns, choose_columns
from ingest.files.tables.layout import (
    MAX_TITLE_LINES,
    Layout,
    bare_name,
    find_delimiter,
    plain_name,
)
from ingest.files.tables.time_columns import time_columns
from ingest.files.tables.timed_table import Known
from ingest.files.tables.wear_columns import WearColumn
from ingest.files.times.date_text import DAY_S, read_stamps, to_days
from ingest.files.times.sample_run import shows_gravity
from ingest.files.times.wall_clock import LATEST_S, stated_offset

Facts = dict[str, Any]  # fields of Known

_GENEACTIV_BANNER = re.compile(r"(?i)Device Type\W+GENEActiv")


@dataclass(frozen=True)
class Row:
    """Names are in lower case and between commas, with or without their units.

    A table must have every name of `header`, in any order. One without names needs `fits`
    instead, which returns what its first lines add to `known`, and has its columns in this order.
    """

    known: Known
    header: str
    values: str  # the counts, or x, y and z
    time: str | None = None  # None leaves it to be found
    fits: Callable[[Layout], Facts | None] | None = None
    counter: str | None = None
    off_wrist: tuple[str, float] | None = None  # a column, and its code for that
    sound: dict[str, float] = field(default_factory=dict)  # codes for data of good quality


def title_lines(source: Source) -> int:
    """Return the number of lines above a known table, where those look like a table too."""
    if _empatica_facts(source):
        filled = [
            at for at, line in enumerate(head_text(source).split("\n")) if line.strip(" ,;\t")
        ]
        return filled[1] + 1
    if not _GENEACTIV_BANNER.search(head_text(source)[:500]):
        return 0
    lines = next(text_blocks(source), b"").split(b"\n", MAX_TITLE_LINES)
    dated = (at for at, line in enumerate(lines) if re.match(rb'"?\d{1,4}[-/.]\w+[-/.]\d', line))
    return next(dated, 0)


def _geneactiv(layout: Layout) -> Facts | None:
    head = head_text(layout.source)
    zone = re.search(r"(?i)Time Zone\W(.*)", head)
    facts = {"zone": zone and stated_offset(zone[1])}
    return facts if _GENEACTIV_BANNER.search(head[:500]) else None


def _empatica(layout: Layout) -> Facts | None:
    return _empatica_facts(layout.source)


def _empatica_facts(source: Source) -> Facts | None:
    """The first row has the start in UTC for each axis, and the second the rate."""
    lines = [line for line in head_text(source)[:500].split("\n") if line.strip(" ,;\t")][:2]
    rows = [list(filter(None, split_line(line, find_delimiter(lines)))) for line in lines]
    if len(rows) < 2 or any(len(row) != 3 or len(set(row)) > 1 for row in rows):
        return None
    written_s, rate_hz = _wall_s(rows[0][0]), to_number(rows[1][0])
    start_s = written_s if np.isfinite(written_s) else to_number(rows[0][0])
    is_start = 1e9 < start_s < LATEST_S
    return {"start_s": start_s, "rate_hz": rate_hz} if is_start and 1 <= rate_hz <= 1000 else None


def _wall_s(text: str) -> float:
    stamps = read_stamps([text])
    return float(to_days(stamps.dates, "ymd")[0] * DAY_S + stamps.seconds[0])


def _activpal(layout: Layout) -> Facts | None:
    """Times are serial days, and samples are steps of 8 bits over 4 g, or of 10 bits over 8 g."""
    last = len(layout.names) - 1
    rows = layout.matrix((0, last - 2, last - 1, last))
    days, steps = rows[:, 0], rows[:, 1:]
    if len(rows) < 2 or not (36_526 < days[0] < 73_051 and np.median(np.diff(days)) < 1 / DAY_S):
        return None
    for top, zero, per_g in ((255, 127, 63), (1023, 511.5, 127.5)):
        in_range = not (steps % 1).any() and steps.min() >= 0 and steps.max() <= top
        if in_range and shows_gravity((steps - zero) / per_g, 1):
            return {"zero": zero, "scale": 1 / per_g}
    return None


def _biobank_series(layout: Layout) -> Facts | None:
    """The first name is like "acceleration (mg) - START - END - sampleRate = 5 seconds"."""
    found = re.match(
        r"(?i)acceleration \(mg\) - (.+?) - (.+?) - \D+([1-9]\d{0,4}) seconds",
        layout.names[0].strip(),
    )
    if not found:
        return None
    first_s, epoch_s = _wall_s(found[1]), int(found[3])
    rows = (_wall_s(found[2]) - first_s) // epoch_s + 1
    return {"wall_start_s": lambda: first_s, "epoch_s": epoch_s, "rows": rows}


_XYZ, _AWARE = "x,y,z", "double values 0,double values 1,double values 2"
_GENEACTIV = "time,x,y,z,lux,button,temperature"
_ACTIVPAL = Known("activpal", unit="g", time_unit="serial")
_BIOBANK = Known("uk-biobank")
_IMPUTED = ("imputed", 1)

# The first that fits a table reads it.
LAYOUTS = [
    Row(Known("physics-toolbox", unit="g"), "time,gfx,gfy,gfz", "gfx,gfy,gfz", "time"),
    *(
        Row(Known("physics-toolbox", unit="m/s2", has_gravity=False), header, "ax,ay,az", "time")
        for header in ("time,ax,ay,az,at", "time,ax,ay,az,atotal")
    ),
    Row(
        Known("polar-sensor-logger", unit="mg"),
        "phone timestamp,sensor timestamp ns,x mg,y mg,z mg",
        "x mg,y mg,z mg",
        "phone timestamp",
        counter="sensor timestamp ns",
    ),
    Row(Known("geneactiv-csv", unit="g"), _GENEACTIV, _XYZ, "time", _geneactiv),
    Row(Known("geneactiv-csv"), f"{_GENEACTIV},svm,sx,sy,sz,peak", "svm", "time", _geneactiv),
    Row(Known("empatica-e4", unit="g", scale=1 / 64), _XYZ, _XYZ, "", _empatica),
    Row(_ACTIVPAL, "time,x,y,z", _XYZ, "time", _activpal),
    Row(_ACTIVPAL, "time,index,x,y,z", _XYZ, "time", _activpal),
    Row(_BIOBANK, "time,acc,sedentary,sleep", "acc", "time", off_wrist=_IMPUTED),
    Row(_BIOBANK, "time,acc,imputed", "acc", "time", off_wrist=_IMPUTED),
    Row(_BIOBANK, "time,enmotrunc,xrange,yrange,zrange", "enmotrunc", "time"),
    Row(_BIOBANK, "acc", "acc", "", _biobank_series),
    Row(_BIOBANK, "acc,imputed", "acc", "", _biobank_series, off_wrist=_IMPUTED),
    Row(
        Known("nhanes", epoch_s=60, time_unit="min", first_time_s=60),
        "seqn,paxinten",
        "paxinten",
        "paxn",
        sound={"paxstat": 1, "paxcal": 1},
    ),
    Row(
        Known("nhanes", epoch_s=60, time_unit="1/80 s"),
        "seqn,paxmtsm",
        "paxmtsm",
        "paxssnmp",
        off_wrist=("paxpredm", 3),
        sound={"paxqfm": 0},
    ),
    Row(Known("aware"), f"timestamp,{_AWARE}", _AWARE, "timestamp"),
    Row(Known("mindlamp"), "lamp timestamp,x,y,z", _XYZ, "lamp timestamp"),
    Row(Known("beiwe"), "timestamp,utc time,accuracy,x,y,z", _XYZ),
    Row(Known("fitabase", scale=0.1, date_order="mdy"), "activityminute,mets", "mets"),
    Row(Known("fitabase", date_order="mdy"), "activityminute,steps", "steps"),
]
# Headers of tables that are no recording, though a column is named like one.
_REFUSED = {
    "datacount,interval,activitycode": "activPAL's events are no epochs; export its raw samples",
}


def recognise(layout: Layout, options: ReadOptions) -> tuple[Layout, Columns, Known] | None:
    """Return the reading of a known layout. The user's choice of columns goes first."""
    named = {
        spelling(name): at
        for at, name in reversed(list(enumerate(layout.names)))
        for spelling in (bare_name, plain_name)
    }
    for names, reason in _REFUSED.items():
        if set(names.split(",")) <= set(named) and not options.count_column:
            raise UnreadableFile(reason)
    width = len([at for at, name in enumerate(layout.names) if name or layout.kinds[at] != "empty"])
    for row in LAYOUTS:
        header = row.header.split(",")
        if row.fits is None:
            if set(header) <= set(named):
                return _reading(layout, options, row, row.known, named)
        elif width == len(header):
            narrow = replace(
                layout, names=layout.names[:width], sample=[r[:width] for r in layout.sample]
            )
            if (facts := row.fits(narrow)) is not None:
                places = {name: at for at, name in enumerate(header)}
                return _reading(narrow, options, row, replace(row.known, **facts), places)
    return None


def _reading(
    layout: Layout, options: ReadOptions, row: Row, known: Known, places: dict[str, int]
) -> tuple[Layout, Columns, Known]:
    values = tuple(places[name] for name in row.values.split(","))
    count, axes = (values[0], None) if len(values) == 1 else (None, values)
    time = places.get(row.time) if row.time else None
    if options.time_column or options.date_column or row.time is None:
        if time is not None and not options.time_column:
            options = replace(options, time_column=str(time + 1))
        columns = Columns(*time_columns(layout, options), count, axes)
    else:
        columns = Columns(time, None, count, axes)
    if columns.time != time:
        known = replace(known, time_unit=None, first_time_s=0)
    is_other_signal = options.signal and options.signal in map(named_signal, layout.names)
    if options.count_column or options.axis_columns or is_other_signal:
        first = replace(options, time_column=options.time_column or str((columns.time or 0) + 1))
        chosen = choose_columns(layout, first)
        if {chosen.count, *(chosen.axes or ())} != {count, *(axes or ())}:
            known = replace(known, unit=None, scale=None, zero=0, has_gravity=True)
        columns = replace(columns, count=chosen.count, axes=chosen.axes)
    if row.off_wrist and row.off_wrist[0] in places:
        known = replace(
            known, wear=(WearColumn(places[row.off_wrist[0]], "off", row.off_wrist[1]),)
        )
    for name, code in row.sound.items():
        if name in places and set(layout.numbers(places[name])) - {code}:
            layout.source.findings.warn(f"{layout.label(places[name])} marks data as unreliable")
    return layout, columns, replace(known, counter=places.get(row.counter or ","))
