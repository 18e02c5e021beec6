"""Diaries: when someone was in bed, napped, or had the device off."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from itertools import pairwise
from pathlib import Path

from ingest.files.cells import to_number
from ingest.files.recording import ReadOptions, UnreadableFile, naming
from ingest.files.tables.columns import PERSON_COLUMN
from ingest.files.tables.layout import plain_name
from ingest.files.tables.user_tables import Table, find_table
from ingest.files.times.date_text import (
    DAY_S,
    needs_order,
    read_stamps,
    settle_order,
    stamp_kind,
    to_days,
)
from ingest.files.times.wall_clock import EARLIEST_S, LATEST_S, offset_at

Span = tuple[float, float]  # Unix seconds

_LONGEST_USUAL_NIGHT_H = 16
_SERIAL_ZERO_S = -25_569 * DAY_S
_END = re.compile(
    r"\b(end|stop|to|until|out( of)? bed|(get|got) ?up|rise|wake ?(up|time)?|lights on|on)\b"
)
_START = re.compile(r"\b(start|begin|from|(in|to) bed|bed ?(time)?|lights (off|out)|off|removed)\b")
_IS_START = re.compile(r"to bed|lights out")
_PUT_ON = re.compile(r"\bon\b(?<!lights on)")
_NOT_A_KIND = re.compile(r"out (of )?bed|\bnot? (in bed|a?sleep|nap)|\bawake|day off")
_KINDS = {
    "removed": re.compile(
        r"no[nt]? ?w[eo][ar]|mask|remov|\boff\b(?<!lights off)|exclu|shower|charg"
    ),
    "naps": re.compile(r"\bnap"),
    "in_bed": re.compile(r"night|bed|sleep|\brest|lights"),
}


@dataclass
class Diary:
    in_bed: list[Span] = field(default_factory=list)
    naps: list[Span] = field(default_factory=list)
    removed: list[Span] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Moment:
    """Each part is NaN where the diary does not give it."""

    day_s: float
    clock_s: float
    offset_s: float

    def unix_s(self, wall_s: float, zone: tzinfo) -> float:
        return wall_s - (self.offset_s if math.isfinite(self.offset_s) else offset_at(wall_s, zone))


def read_diary(path: Path | str, options: ReadOptions | None = None, zone: tzinfo = UTC) -> Diary:
    """Read rows with a start and an end. Times without a zone are in `zone`, the recording's."""
    options = options or ReadOptions()
    table = find_table(
        path, _is_header, "a start and an end column, such as type, start, end", options.encoding
    )
    diary = Diary()
    with naming(path):
        pairs = _pairs(table.columns)
        for starts, ends in pairs:
            foreign = {name for pair in pairs for side in pair for name in side} - {*starts, *ends}
            spans = _spans(table, starts, ends, options, options.timezone or zone)
            for line, row, (start_s, end_s) in zip(table.lines, table.rows, spans, strict=True):
                if foreign and not any(re.search(r"\d", row[name]) for name in starts + ends):
                    continue  # a day without a nap, say
                kind = _kind(
                    {n: cell for n, cell in row.items() if n not in foreign}, starts + ends
                )
                if not start_s < end_s:
                    diary.warnings.append(
                        f"{path}: line {line} has no readable start and later end"
                    )
                elif kind is None:
                    diary.warnings.append(f"{path}: line {line} is not a night, nap or nowear")
                else:
                    getattr(diary, kind).append((start_s, end_s))
        if not (diary.in_bed or diary.naps or diary.removed):
            raise UnreadableFile(
                "no row has a date, a start, a later end and a type of night, nap or nowear"
            )
    for found in (diary.in_bed, diary.naps, diary.removed):
        found[:] = sorted(set(found))
    diary.warnings += [f"{path}: {doubt}" for doubt in _doubts(table, diary.in_bed)]
    return diary


def _doubts(table: Table, nights: list[Span]) -> Iterator[str]:
    if any(later[0] < earlier[1] for earlier, later in pairwise(nights)):
        yield "nights overlap; a bed time after midnight needs that day's date"
    longest_h = max((end_s - start_s for start_s, end_s in nights), default=0) / 3600
    if longest_h > _LONGEST_USUAL_NIGHT_H:
        yield f"a night lasts {longest_h:.0f} hours; look for a mistyped date or a missing PM"
    for name in table.columns:
        people = {row[name] for row in table.rows} - {""}
        most = len(table.rows) - (name == "id")  # an id that never repeats numbers the rows
        if PERSON_COLUMN.fullmatch(plain_name(name)) and 1 < len(people) <= most:
            yield f"the column {name} names several people, but all rows were read as one's"


def _sides(names: list[str]) -> tuple[list[str], list[str]]:
    plain = {name: plain_name(name) for name in names}
    ends = [n for n in names if _END.search(plain[n]) and not _IS_START.search(plain[n])]
    return [n for n in names if _START.search(plain[n]) and n not in ends], ends


def _pairs(names: list[str]) -> list[tuple[list[str], list[str]]]:
    """Return the start and end columns of each thing that a row logs: a night, a nap, a removal."""

    def topic(name: str) -> tuple[bool, bool, str]:
        plain = plain_name(name)
        is_removal = _KINDS["removed"].search(plain) or _PUT_ON.search(plain)
        return bool(_KINDS["naps"].search(plain)), bool(is_removal), re.sub(r"\D", "", plain)

    starts, ends = _sides(names)
    whole = sorted(set(map(topic, starts)) & set(map(topic, ends)))

    def about(side: list[str], wanted: tuple[bool, bool, str]) -> list[str]:
        return [n for n in side if topic(n) == wanted or (topic(n) not in whole and "date" in n)]

    return [(about(starts, each), about(ends, each)) for each in whole] or [(starts, ends)]


def _is_header(names: list[str]) -> bool:
    return all(_sides(names)) and not any(map(stamp_kind, names))


def _kind(row: dict[str, str], time_columns: list[str]) -> str | None:
    """Go by the row's type, or else by the names of the columns."""
    typed = [c for name, c in row.items() if re.search(r"type|kind|state|status|event|label", name)]
    others = [c for name, c in row.items() if name not in time_columns and "mask" in name]
    if any(_NOT_A_KIND.search(plain_name(text)) for text in typed):
        return None
    for text in typed if any(typed) else [*others, " / ".join(time_columns), " / ".join(row)]:
        for kind, words in _KINDS.items():
            if words.search(plain_name(text)):
                return kind
    return None


def _parts(row: dict[str, str], names: list[str]) -> tuple[str, str]:
    """Return the cells that hold the date and the time of day, which may be the same."""
    cells = [row[name] for name in names]
    numbers = {cell: number for cell in cells if math.isfinite(number := to_number(cell))}
    dated = [c for c in cells if stamp_kind(c) in ("date", "datetime") or numbers.get(c, 0) > 367]
    clocks = [c for c in cells if stamp_kind(c) == "clock" or 0 <= numbers.get(c, 1) < 1]
    return next(iter(dated), ""), next(iter(clocks + dated), "")


def _spans(
    table: Table, starts: list[str], ends: list[str], options: ReadOptions, zone: tzinfo
) -> list[Span]:
    shared = [name for name in table.columns if plain_name(name) in ("date", "day", "night")]
    cells = [[_parts(row, names) for names in (starts, ends, shared)] for row in table.rows]
    written = [day for row in cells for day, _ in row]
    order, dates = options.date_order or "ymd", read_stamps(written).dates
    if needs_order(dates) and not options.date_order:
        is_dotted = any(re.match(r"\d\d?\.\d\d?\.", day) for day in written)
        order = settle_order(dates, "dmy" if is_dotted else None)
    return [
        _span(
            _moment(*start, order, is_one_cell=len(starts) == 1),
            _moment(*end, order, is_one_cell=len(ends) == 1),
            _moment(*date, order, is_one_cell=False).day_s,
            zone,
        )
        for start, end, date in cells
    ]


def _moment(day: str, clock: str, order: str, *, is_one_cell: bool) -> _Moment:
    stamps = read_stamps([day, clock])
    day_s = float(to_days(stamps.dates, order)[0]) * DAY_S
    clock_s, offset_s = float(stamps.seconds[1]), float(stamps.offsets_s[1])
    if stamp_kind(day) is None and 367 < (number := to_number(day)) < LATEST_S:
        is_unix = number > 1e8
        whole_s = number if is_unix else round(number * DAY_S) + _SERIAL_ZERO_S
        day_s = whole_s - whole_s % DAY_S
        if clock == day:
            clock_s, offset_s = whole_s % DAY_S, 0 if is_unix else math.nan
    if 0 <= (fraction := to_number(clock)) < 1:
        clock_s = round(fraction * DAY_S)
    elif is_one_cell and stamp_kind(clock) == "date":
        clock_s = 0  # midnight, written as a bare date
    return _Moment(day_s, clock_s, offset_s)


def _span(start: _Moment, end: _Moment, row_day_s: float, zone: tzinfo) -> Span:
    """An end without a date is the next time that the clock shows it."""
    start_s = (row_day_s if math.isnan(start.day_s) else start.day_s) + start.clock_s
    end_s = end.day_s + end.clock_s
    if math.isnan(end.day_s):
        end_s = start_s + (end.clock_s - start.clock_s) % DAY_S
    if not (EARLIEST_S <= start_s < LATEST_S and EARLIEST_S <= end_s < LATEST_S):
        return math.nan, math.nan
    return start.unix_s(start_s, zone), end.unix_s(end_s, zone)
