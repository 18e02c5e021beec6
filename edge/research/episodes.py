"""A user's own list of dated episodes, such as relapses or stays in hospital."""

import datetime as dt
import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ingest.files import ReadOptions, UnreadableFile
from ingest.files.diaries.moments import content, moment
from ingest.files.recording import AmbiguousDates, naming
from ingest.files.tables.layout import plain_name
from ingest.files.tables.user_tables import Table, find_table
from ingest.files.times.date_text import DAY_S, needs_order, read_stamps, stamp_kind, to_days
from ingest.files.times.wall_clock import EARLIEST_S, LATEST_S

MAX_EPISODES = 1000
MAX_LABEL_LENGTH = 80
_START = re.compile(r"\b(start(ed)?|beg[aiu]n|onset|from|since|first|admi(tted|ssion))(date)?\b")
_END = re.compile(r"\b(end(ed)?|stop(ped)?|until|to|last|offset|recover\w+|discharged?)(date)?\b")
_DATE = re.compile(r"\b(date|day|datum|dato|when|(date)?time(stamp)?)\b")
_LABEL = re.compile(r"\b(label|event|episode|type|kind|what|name|title|description|notes?)\b")
_ONGOING = re.compile(r"ongoing|now|present|still", re.I)
_UNKNOWN = re.compile(r"|#?n/?a|nan|nat|null|none|[-.?]", re.I)
_UNIX_ZERO = dt.date(1970, 1, 1)


@dataclass(frozen=True)
class Episode:
    start: dt.date
    end: dt.date | None  # its last day, if known; `date.max` if it has not ended
    label: str


@dataclass(frozen=True)
class Episodes:
    episodes: list[Episode]
    notes: list[str]  # the columns that were used, and any doubts


def read_episodes(path: Path, options: ReadOptions, zone: dt.tzinfo) -> Episodes:
    """A row that cannot be read is an error: left out, it would flatter or wrong the monitor."""
    wanted = "a column named date or start, as in: start, end, label"
    table = find_table(path, _is_header, wanted, options.encoding, least_columns=1)
    with naming(path):
        if not 0 < len(table.rows) <= MAX_EPISODES:
            raise UnreadableFile(f"it has {len(table.rows):,} rows; give 1 to {MAX_EPISODES:,}")
        start, end, label = _columns(table)
        dated = [row[name] for row in table.rows for name in (start, end) if name]
        order = options.date_order or _date_order(dated)
        found = []
        for line, row in zip(table.lines, table.rows, strict=True):
            first, last = _date(row[start], order, zone, line), None
            if _ONGOING.fullmatch(cell := row.get(end, "")):
                last = dt.date.max
            elif not _UNKNOWN.fullmatch(cell) and (last := _date(cell, order, zone, line)) < first:
                raise UnreadableFile(f"line {line} ends on {last}, before its start on {first}")
            text = " ".join(row.get(label, "").split())[:MAX_LABEL_LENGTH]
            found.append(Episode(first, last, text))
    episodes = sorted(dict.fromkeys(found), key=lambda each: each.start)
    notes = [f"the dates are read from {start!r}" + f" and {end!r}" * bool(end), *table.warnings]
    if repeats := len(found) - len(episodes):
        notes.append(f"rows that repeat another were counted once: {repeats}")
    return Episodes(episodes, notes)


def _is_header(names: list[str]) -> bool:
    """A title can hold such a word too, so one column alone must be named little else."""
    named = [plain_name(name) for name in names if name]
    if len(named) == 1 and (len(named[0].split()) > 2 or re.search(r"[,;|\t\d]", "".join(names))):
        return False
    is_dated = any(_START.search(name) or _DATE.search(name) for name in named)
    return is_dated and not any(map(stamp_kind, names))


def _columns(table: Table) -> tuple[str, str, str]:
    """Return the names of the start, the end and the label. The last two may be empty."""
    holds = {name: content([row[name] for row in table.rows]) for name in table.columns}

    def named(words: re.Pattern[str], names: list[str]) -> list[str]:
        return [name for name in names if words.search(plain_name(name))]

    timed = [name for name in table.columns if holds[name] != "clock"]
    ends = named(_END, timed)
    starts = named(_START, timed) or [name for name in named(_DATE, timed) if name not in ends]
    starts, ends = ([n for n in names if holds[n]] or names for names in (starts, ends))
    for names, side in ((starts, "start"), (ends, "end")):
        if len(names) > 1:
            raise UnreadableFile(f"both {names[0]!r} and {names[1]!r} could be the {side}")
    if not starts:
        raise UnreadableFile("no column named date or start holds dates like 2026-01-31")
    rest = [name for name in table.columns if name not in (*starts, *ends)]
    if not ends and (stray := [name for name in rest if holds[name] in ("date", "datetime")]):
        raise UnreadableFile(f"{stray[0]!r} holds dates too; name it end, or remove it")
    texts = [name for name in rest if not holds[name]]
    return starts[0], "".join(ends), "".join((named(_LABEL, texts) or texts)[:1])


def _date_order(cells: list[str]) -> str:
    """Episodes lie far apart, so unlike in a recording, close dates do not show the order."""
    dates = read_stamps(cells).dates
    dates = dates[dates > 0]
    if not needs_order(dates):
        return "ymd"
    dmy, mdy = (to_days(dates, order) for order in ("dmy", "mdy"))
    if np.isnan(dmy).sum() != np.isnan(mdy).sum():
        return "dmy" if np.isnan(dmy).sum() < np.isnan(mdy).sum() else "mdy"
    is_dotted = any(re.match(r"\d\d?\. ?\d\d?\.", cell) for cell in cells)
    if is_dotted or np.array_equal(dmy, mdy, equal_nan=True):
        return "dmy"
    raise AmbiguousDates(
        "its dates can be read day first or month first; write them like 2026-01-31, "
        "or give --date-order dmy or --date-order mdy"
    )


def _date(cell: str, order: str, zone: dt.tzinfo, line: int) -> dt.date:
    """Take the date as it is written. Only a Unix time has none of its own."""
    found = moment(cell, order, None)
    if math.isnan(found.day_s) or not EARLIEST_S <= found.day_s < LATEST_S:
        raise UnreadableFile(f"line {line}: {cell[:40]!r} is no date like 2026-01-31")
    if stamp_kind(cell) is None and found.offset_s == 0:
        return dt.datetime.fromtimestamp(found.day_s + found.clock_s, zone).date()
    return _UNIX_ZERO + dt.timedelta(found.day_s // DAY_S)
