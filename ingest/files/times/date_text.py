"""Dates and times of day as people and programs write them.

Cells that differ only in their digits have one shape. Each shape is matched once, and its digits
are then read for all its rows together.
"""

import re
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ingest.files.cells import Texts, run_heads
from ingest.files.recording import AmbiguousDates, Floats, Ints, UnreadableFile
from ingest.files.times.zone_names import ZoneWords

Number = TypeVar("Number", int, Ints)

DAY_S = 86_400
ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

# How the months' names begin in English, German, French, Spanish, Italian, Portuguese, Dutch and
# the Scandinavian languages.
_MONTHS = (
    "jan|ene|gen", "feb|f[eé]v", "mar|m[aä]e?r|mrz|mrt|maa", "apr|avr|abr", "ma[yijg]|mei",
    "jun|juin|giu", "jul|juil|lug", "aug|ao[uû]|ago", "se[pt]", "o[ckut]t", "nov", "d[eéi][czs]",
)  # fmt: skip
_WORD = r"[^\W\d_]{3,10}"
_DATES = [
    r"(?P<a>0000|00?)(?P<mark>[-/.]) ?(?P<b>00?)(?P=mark) ?(?P<c>0000|00?)\.?",
    r"(?P<a>0000)[年년] ?(?P<b>00?)[月월] ?(?P<c>00?)[日일]",
    r"(?P<a>0000)(?P<b>00)(?P<c>00)",
    rf"(?P<c>00?)(?:st|nd|rd|th)?[-/. ]*(?P<month>{_WORD})[-/., ]*(?P<a>0000|00)",
    rf"(?P<month>{_WORD})[-/. ]*(?P<c>00?)(?:st|nd|rd|th)?[-/, ]+(?P<a>0000|00)",
    rf"(?P<a>0000)[-/. ](?P<month>{_WORD})[-/. ](?P<c>00?)",
]
_CLOCK = (
    r"(?P<half_first>午前|午後|上午|下午|오전|오후)?\s*"
    r"(?P<h>00?)(?:{0}(?P<m>00?)(?:{0}(?P<s>00?)(?:[.,:](?P<f>0+))?)?|(?=\s*[ap]\.?m))"
    r"\s*(?P<half>[ap]\.?\s?m\.?)?"
)
_PACKED_CLOCK = r"(?P<h>00)(?P<m>00)(?:(?P<s>00)(?:[.,](?P<f>0+))?)?"
_ZONE = (
    r"\s*(?P<utc>z|utc|gmt)?\s*(?:(?P<sign>[+-])(?P<zh>00?)(?::?(?P<zm>00))?)?"
    r"\s*(?:uhr|sat|[\[(]?(?P<zone>[a-z]{1,4}t|msk|mes?z|wib|wita|[a-z]+(?:/[\w+-]+){1,2}"
    r"|(?<=[\[(])[a-z][\w /+-]*)[\])]?)?"
)
_WEEKDAY = r"(?:[^\W\d_]{2,10}\.?,?\s+)??"
_THEN = r"(?:[t_,\s-]+|\sat\s)"
_PATTERNS = [
    *(rf"{_WEEKDAY}{day}(?:{_THEN}{_CLOCK.format('[:.h_-]')}{_ZONE})?" for day in _DATES),
    rf"{_DATES[2]}[t_ -]?{_PACKED_CLOCK}{_ZONE}",
    rf"{_CLOCK.format('[:h]')}{_ZONE}",
    rf"{_CLOCK.format(':')},?\s+{_DATES[0]}",
    rf"{_WEEKDAY}(?P<month>{_WORD}) +(?P<c>00?) {_CLOCK.format(':')}{_ZONE} (?P<a>0000)",
]
_DIGITS_TO_ZERO = bytes.maketrans(b"123456789", b"000000000")


@dataclass(frozen=True)
class Stamps:
    """A date is packed as its three numbers in the order written, and is 0 where there is none.

    The time of day and the offset from UTC are NaN where there is none.
    """

    dates: Ints
    seconds: Floats
    offsets_s: Floats


def pack_date(a: Number, b: Number, c: Number) -> Number:
    return (a * 10_000 + b) * 10_000 + c


def to_stamps(texts: Texts, zones: ZoneWords | None = None) -> Stamps:
    """`zones` reads the words that name a zone, where times may have them."""
    stamps = Stamps(np.zeros(len(texts), np.int64), *np.full((2, len(texts)), np.nan))
    if not len(texts):
        return stamps
    shapes = np.frombuffer(texts.tobytes().translate(_DIGITS_TO_ZERO), dtype=texts.dtype)
    digits = np.ascontiguousarray(texts).view(np.uint8).reshape(len(texts), -1)
    heads = run_heads(shapes)
    distinct, of_head = np.unique(shapes[heads], return_inverse=True)
    of_row = np.repeat(of_head, np.diff(heads, append=len(texts)))
    groups = np.split(np.argsort(of_row, kind="stable"), np.cumsum(np.bincount(of_row))[:-1])
    for shape, rows in zip(distinct.tolist(), groups, strict=True):
        if match := _match(shape):
            some = slice(None) if len(distinct) == 1 else rows
            fields = _Fields(match, digits[some])
            stamps.dates[some] = fields.date()
            stamps.seconds[some] = fields.seconds()
            stamps.offsets_s[some] = fields.offset_s(zones)
    return stamps


def read_stamps(cells: list[str], zones: ZoneWords | None = None) -> Stamps:
    texts = np.array([cell.encode(errors="replace")[:80] for cell in cells], np.bytes_)
    return to_stamps(texts, zones)


def stamp_kind(cell: str) -> str | None:
    """Return "datetime", "date" or "clock" if the cell has the shape of one."""
    match = len(cell) < 80 and _match(cell.encode(errors="replace").translate(_DIGITS_TO_ZERO))
    if not match:
        return None
    found = match.groupdict()
    return "clock" if not found.get("a") else "datetime" if found.get("h") else "date"


@lru_cache(maxsize=4096)
def _match(shape: bytes) -> re.Match[str] | None:
    text = shape.decode(errors="surrogateescape")
    start, end = len(text) - len(text.lstrip().lstrip("'")), len(text.rstrip().rstrip("'"))
    for source in _PATTERNS if "0" in text else ():
        pattern = re.compile(source, re.I)  # only now, as compiling them all slows every start
        match = pattern.fullmatch(text, start, end)
        if match and ("month" not in pattern.groupindex or _month(match["month"])):
            return match
    return None


def _month(name: str) -> int:
    return next((n for n, start in enumerate(_MONTHS, 1) if re.match(start, name, re.I)), 0)


class _Fields:
    def __init__(self, match: re.Match[str], characters: NDArray[np.uint8]) -> None:
        self._match, self._found, self._characters = match, match.groupdict(), characters

    def _number(self, group: str) -> Ints:
        value = np.zeros(len(self._characters), np.int64)
        if text := self._found.get(group):
            before = self._match.string[: self._match.start(group)]
            first = len(before.encode(errors="surrogateescape"))
            for at in range(first, first + min(len(text), 9)):
                value *= 10
                value += self._characters[:, at] & 15
        return value

    def date(self) -> Ints:
        a, b, c = map(self._number, "abc")
        if self._found.get("month"):
            b += _month(self._found["month"])
            a = a if len(self._found["a"]) == 4 else np.where(a < 69, a + 2000, a + 1900)
        return pack_date(a, b, c)

    def seconds(self) -> Floats | float:
        if not self._found.get("h"):
            return np.nan
        hours, minutes, seconds, fraction = map(self._number, "hmsf")
        valid = (minutes < 60) & (seconds <= 60) & ((hours <= 24) | (not self._found.get("a")))
        if half := self._found.get("half") or self._found.get("half_first"):
            is_afternoon = half[0] in "pP" or half in ("午後", "下午", "오후")
            hours = np.where(hours > 12, hours, hours % 12 + 12 * is_afternoon)
        places = min(len(self._found.get("f") or ""), 9)
        total = (hours * 60 + minutes) * 60 + seconds + fraction / 10**places
        return np.where(valid, total, -np.inf)

    def offset_s(self, zones: ZoneWords | None) -> Floats | float:
        if zones and self._found.get("zone"):
            first = len(self._match.string[: self._match.start("zone")].encode(errors="replace"))
            word = self._characters[0, first:][: len(self._found["zone"])].tobytes()
            if not (self._found.get("sign") or self._found.get("utc")):
                return zones.offset_s(word.decode(errors="replace"))
            zones.note_place(word.decode(errors="replace"))
        if not self._found.get("sign"):
            return 0.0 if self._found.get("utc") else np.nan
        offset_s = self._number("zh") * 3600.0 + self._number("zm") * 60
        return np.where(offset_s > 18 * 3600, np.inf, offset_s) * float(self._found["sign"] + "1")


def to_days(dates: Ints, order: str) -> Floats:
    """Return days since 1970, and NaN for what is no date. A leading year overrules `order`."""
    heads = np.flatnonzero(np.diff(dates, prepend=-1))
    distinct, of_head = np.unique(dates[heads], return_inverse=True)
    days = np.array([_day(packed, order) for packed in distinct.tolist()], dtype=np.float64)
    return np.repeat(days[of_head], np.diff(heads, append=len(dates)))


def _day(packed: int, order: str) -> float:
    a, b, c = packed // 10**8, packed // 10**4 % 10**4, packed % 10**4
    year, month, day = {"ymd": (a, b, c), "dmy": (c, b, a), "mdy": (c, a, b)}[
        "ymd" if a > 99 else order
    ]
    if year < 100:
        year += 2000 if year < 69 else 1900
    try:
        return (date(year, month, day) - date(1970, 1, 1)).days
    except ValueError:
        return np.nan


def needs_order(dates: Ints) -> bool:
    return bool(((dates > 0) & (dates < pack_date(100, 0, 0))).any())


def settle_order(dates: Ints, usual: str | None = None) -> str:
    """Return the order in which the dates are valid and lie closest together.

    `usual` is the order that the format or the punctuation suggests. It only breaks a tie.
    """
    distinct, rows = np.unique(dates[dates > 0], return_counts=True)
    readings = {order: to_days(distinct, order) for order in ORDER_NAMES}
    valid = {order: rows[~np.isnan(days)].sum() for order, days in readings.items()}
    if not max(valid.values()):
        raise UnreadableFile("none of its dates is a day of the calendar")
    spreads = {
        order: _spread(readings[order])
        for order in valid
        if valid[order] >= 0.99 * max(valid.values())
    }
    close = [order for order in spreads if spreads[order] <= min(spreads.values()) + 1]
    close = [order for order in close if valid[order] == max(valid[o] for o in close)]
    if usual in close:
        return usual
    if {"dmy", "mdy"} <= set(close) and not np.array_equal(
        readings["dmy"], readings["mdy"], equal_nan=True
    ):
        raise AmbiguousDates(
            "its dates can be read day first or month first; "
            "give --date-order dmy or --date-order mdy"
        )
    return close[0]


def _spread(days: Floats) -> float:
    """Grows with each gap between days, but slowly, so that one mistyped date does not decide."""
    return float(np.log(np.diff(np.unique(days[~np.isnan(days)]))).sum())
