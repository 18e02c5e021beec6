"""A diary's cells as dates and times of day: 23:10, 11.10 pm, 23.10, 2310 or a day's fraction."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from datetime import tzinfo

from ingest.files.cells import to_number
from ingest.files.recording import UnreadableFile
from ingest.files.times.date_text import DAY_S, read_stamps, stamp_kind, to_days
from ingest.files.times.wall_clock import EARLIEST_S, LATEST_S, offset_at
from ingest.files.times.zone_names import ZoneWords, named_place

_SERIAL_ZERO_S = -25_569 * DAY_S
_FIRST_SERIAL = 2401  # smaller numbers are times of day
_DOTTED = re.compile(r"(?i)(\d\d?)[.,](\d\d)(?:\.00)?(\s*(?:[ap]\.?m\.?|uhr|h))?")
_WORDS = {"midnight": "0:00", "noon": "12:00"}


@dataclass(frozen=True)
class Moment:
    """Each part is NaN where the diary does not give it."""

    day_s: float = math.nan
    clock_s: float = math.nan
    offset_s: float = math.nan
    place: tzinfo | None = None

    def unix_s(self, wall_s: float, zone: tzinfo) -> float:
        if not EARLIEST_S <= wall_s < LATEST_S:
            return math.nan
        stated = math.isfinite(self.offset_s)
        return wall_s - (self.offset_s if stated else offset_at(wall_s, self.place or zone))


def content(cells: list[str]) -> str | None:
    """Return what a column holds: "date", "datetime" or "clock"."""
    tally = Counter(map(_content, cells))
    if tally["datetime"]:
        return "datetime" if tally["datetime"] >= tally["clock"] else "clock"
    return max(("clock", "date"), key=tally.__getitem__) if tally["clock"] + tally["date"] else None


def _content(cell: str) -> str | None:
    number, kind = to_number(cell[:80]), stamp_kind(cell)
    if _DOTTED.fullmatch(cell) or cell.casefold() in _WORDS or 0 <= number < _FIRST_SERIAL:
        return "clock"
    if kind == "datetime" and re.search(r"[ T]00?:00(:00)?$", cell):
        return "date"  # as pandas and spreadsheets write one
    if kind is None and _FIRST_SERIAL <= number < LATEST_S:
        return "datetime" if number % 1 or number > 1e8 else "date"
    return kind


def with_colons(cells: list[str]) -> list[str]:
    """Rewrite the times of day that are numbers. All of a start and an end decide together."""
    numbers = {cell: n for cell in cells if 0 <= (n := to_number(cell[:80])) < _FIRST_SERIAL}
    places = {cell: len(re.split(r"[.,]", cell + ".")[1]) for cell in numbers}
    is_packed = any(n >= 100 for n in numbers.values())
    is_fraction = all(n < 1 for n in numbers.values()) and (
        max(places.values(), default=0) > 2 or not any(":" in cell for cell in cells)
    )
    broken = [cell for cell, n in numbers.items() if n % 1 and (n >= 1 or places[cell] <= 2)]
    is_hours = any(numbers[cell] % 1 > 0.595 for cell in broken)
    if not (is_fraction or is_hours) and any(places[cell] != 2 for cell in broken):
        odd = next(cell for cell in broken if places[cell] != 2)
        raise UnreadableFile(f"{odd[:20]} may be hours or a time of day; write times like 23:30")

    def clock(cell: str) -> str:
        number = numbers.get(cell, math.nan)
        if number < 1 and (is_fraction or places[cell] > 2):
            return _clock_text(number * DAY_S)
        if is_packed and number % 1 == 0:
            return f"{int(number) // 100}:{int(number) % 100:02}"
        if number <= 24 and (is_hours or number % 1 == 0):
            return _clock_text(number * 3600)
        if dotted := _DOTTED.fullmatch(cell):
            return f"{dotted[1]}:{dotted[2]}{(dotted[3] or '').lower().rstrip('h')}"
        return _WORDS.get(cell.casefold(), cell)

    return list(map(clock, cells))


def _clock_text(seconds: float) -> str:
    whole = round(seconds)
    return f"{whole // 3600}:{whole // 60 % 60:02}:{whole % 60:02}"


def moment(cell: str, order: str, given_zone: tzinfo | None) -> Moment:
    if stamp_kind(cell) is None:
        if not _FIRST_SERIAL <= (number := to_number(cell[:80])) < LATEST_S:
            return Moment()
        is_unix = number > 1e8
        whole_s = number if is_unix else round(number * DAY_S) + _SERIAL_ZERO_S
        return Moment(whole_s - whole_s % DAY_S, whole_s % DAY_S, 0 if is_unix else math.nan)
    stamps = read_stamps([cell], ZoneWords(given_zone))
    clock_s = float(stamps.seconds[0])
    return Moment(
        float(to_days(stamps.dates, order)[0]) * DAY_S,
        math.nan if clock_s < 0 or clock_s > 30 * 3600 else clock_s,
        float(stamps.offsets_s[0]),
        named_place(cell),
    )
