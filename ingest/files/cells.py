"""A block of delimited lines as columns of cells, and cells as numbers."""

import csv
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ingest.files.recording import Bools, Findings, Floats, Ints, UnreadableFile

MAX_COLUMNS = 1000
Texts = NDArray[np.bytes_]

UNREADABLE = math.inf  # what a cell that is neither a number nor empty becomes; empty is NaN
SPACES = " "  # as a delimiter: any run of blanks

_MAX_CELL_BYTES = 64
_LARGEST = 1e70  # so that no sum or product of cells overflows
_NEWLINE, _QUOTE = ord("\n"), ord('"')
_LOW_BYTES = np.array([(1 << 8 * size) - 1 for size in range(9)], dtype=np.uint64)
_SIGNED_POWERS = np.array([sign * float(10**power) for sign in (1, -1) for power in range(128)])
# kZ and NeuN are what German and Spanish Windows write for NaN.
_NO_VALUE = re.compile(
    r"[-\u2013\u2014]*|[.?]|#?n[./]?a\.?|<na>|#nv|\\n|nan|kz|neun|null|none|nil|missing", re.I
)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '\u2019\xa0\u202f](?=\d{3}(?!\d))")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.I | re.ASCII)


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    if '"' not in line or len(line) > csv.field_size_limit():
        return [cell.strip() for cell in line.split(delimiter)]
    reader = csv.reader([line.replace("\r", " ")], delimiter=delimiter, skipinitialspace=True)
    return [cell.strip() for cell in next(reader, [])]


def check_width(row: Sequence[object]) -> None:
    """Empty cells at the end do not count, as spreadsheets pad their rows."""
    if any(row[MAX_COLUMNS:]):
        raise UnreadableFile(f"it has more than the limit of {MAX_COLUMNS:,} columns")


class Cells:
    """Lines without any content are left out, unless `keep_blank` is set."""

    def __init__(self, block: bytes, delimiter: str, *, keep_blank: bool = False) -> None:
        block, mark = _unquoted(block if block.endswith(b"\n") else block + b"\n", delimiter)
        if b"\0" in block:
            block = block.replace(b"\0", b"\x7f")
        characters = np.frombuffer(block, dtype=np.uint8)
        self._ends = np.flatnonzero((characters == mark) | (characters == _NEWLINE))
        self._starts = np.concatenate(([0], self._ends[:-1] + 1))
        lasts = np.flatnonzero(characters[self._ends] == _NEWLINE)
        firsts = np.concatenate(([0], lasts[:-1] + 1))
        filled = self._ends[lasts] - self._starts[firsts] > lasts - firsts
        if not keep_blank and not filled.all():
            firsts, lasts = firsts[filled], lasts[filled]
        self._firsts, self._lasts = firsts, lasts
        padded = block + bytes(_MAX_CELL_BYTES + 8)
        self._words: NDArray[np.uint64] = np.ndarray(len(padded) - 7, "<u8", padded, strides=(1,))

    def __len__(self) -> int:
        return len(self._firsts)

    def keep(self, rows: Bools) -> None:
        self._firsts, self._lasts = self._firsts[rows], self._lasts[rows]

    def column(self, index: int) -> Texts:
        """Return one cell of each row, empty where the row is too short."""
        wanted = self._firsts + index
        at = np.minimum(wanted, self._lasts)
        starts = self._starts[at]
        sizes = (self._ends[at] - starts) * (wanted == at)
        longest = int(sizes.max(initial=1))
        words = np.empty((len(at), (min(longest, _MAX_CELL_BYTES) + 7) // 8 or 1), dtype="<u8")
        for word in range(words.shape[1]):
            kept = _LOW_BYTES.take(sizes - 8 * word, mode="clip")
            words[:, word] = self._words[starts + 8 * word] & kept
        texts = words.view(f"S{8 * words.shape[1]}").ravel()
        if longest > _MAX_CELL_BYTES:
            texts[sizes > _MAX_CELL_BYTES] = b"too long"
        return texts


def run_heads(texts: Texts) -> Ints:
    """Return the first row of each run of equal cells."""
    return np.flatnonzero(np.concatenate(([True], texts[1:] != texts[:-1]))[: len(texts)])


def _unquoted(block: bytes, delimiter: str) -> tuple[bytes, int]:
    """Return the block without quotes, and the byte that now stands between its cells."""
    if delimiter != SPACES and b'"' not in block:
        return block, ord(delimiter)
    if delimiter != SPACES:
        characters = np.frombuffer(block, dtype=np.uint8).copy()
        inside = np.logical_xor.accumulate(characters == _QUOTE)
        if not inside[characters == _NEWLINE].any():
            characters[(characters == ord(delimiter)) & ~inside] = 0x1F
            return characters.tobytes().translate(None, b'"'), 0x1F
    lines = block.decode(errors="replace").split("\n")
    return "\n".join("\x1f".join(split_line(line, delimiter)) for line in lines).encode(), 0x1F


def to_number(cell: str, thousands: str = "") -> float:
    """Read a number with either decimal mark, or with the given mark between its thousands."""
    if not thousands and _NUMBER.fullmatch(cell):
        return _bounded(float(cell))
    cell = cell.strip().strip("'").rstrip(";")
    if _NO_VALUE.fullmatch(cell):
        return math.nan
    cell = _SPACED_THOUSANDS.sub("", cell).replace("\u2212", "-")
    if "." in cell and "," in cell:
        thousands = min(".,", key=cell.index)
    elif cell.count(",") > 1 or cell.count(".") > 1:
        thousands = "," if "," in cell else "."
    if thousands and thousands in cell:
        if not _GROUPED[thousands].fullmatch(cell.split(".,".replace(thousands, ""))[0]):
            return UNREADABLE
        cell = cell.replace(thousands, "")
    cell = cell.replace(",", ".")
    return _bounded(float(cell)) if _NUMBER.fullmatch(cell) else UNREADABLE


def _bounded(value: float) -> float:
    return value if abs(value) < _LARGEST else UNREADABLE


def to_numbers(texts: Texts, thousands: str = "") -> Floats:
    if thousands or texts.itemsize % 8 or not len(texts):
        return _each_number(texts, thousands)
    values, is_plain = _plain_decimals(texts)
    if not is_plain.all():
        values[~is_plain] = _each_number(texts[~is_plain], thousands)
    return values


def _plain_decimals(texts: Texts) -> tuple[Floats, Bools]:
    """Read cells like -12.345 several times faster than numpy does, and tell which are such.

    Up to 15 digits the result is exact, and beyond that within the last bit or two.
    """
    rows = np.ascontiguousarray(texts).view(np.uint8).reshape(len(texts), -1)
    places = np.ascontiguousarray(rows.T)  # all first characters, all second ones, and so on
    digits = places - np.uint8(ord("0"))
    is_digit, is_mark = digits < 10, (places == ord(".")) | (places == ord(","))
    is_negative = places[0] == ord("-")

    def count(marked: NDArray[Any]) -> NDArray[np.uint8]:
        total: NDArray[np.uint8] = marked.view(np.uint8).sum(axis=0, dtype=np.uint8)
        return total

    size, figures, marks = count(places != 0), count(is_digit), count(is_mark)
    is_plain = (figures + marks + is_negative == size) & (marks <= 1) & (figures > 0)
    mark_at = count(is_mark * np.arange(1, len(places) + 1, dtype=np.uint8)[:, None])
    # Join neighbours into numbers of 2, 4 and 8 digits, each in the smallest type that holds it.
    value: NDArray[Any] = digits * is_digit
    scale: NDArray[Any] = is_digit * np.uint8(9) + np.uint8(1)
    for wider in (np.uint8, np.uint16, np.uint32):
        value = np.multiply(value[::2], scale[1::2], dtype=wider) + value[1::2]
        scale = np.multiply(scale[::2], scale[1::2], dtype=wider)
    whole = value[0].astype(np.float64)
    for more, by in zip(value[1:], scale[1:], strict=True):
        whole = whole * by + more
    divisor_at = (size - mark_at) * marks + is_negative * np.uint8(128)
    return whole / _SIGNED_POWERS.take(divisor_at), is_plain


def _each_number(texts: Texts, thousands: str) -> Floats:
    data = texts.tobytes()
    if b"_" not in data and not (thousands and thousands.encode() in data):
        pointed = np.frombuffer(data.replace(b",", b"."), dtype=texts.dtype)
        try:
            numbers = np.where(pointed == b"", b"nan", pointed).astype(np.float64)
            return np.where(np.abs(numbers) >= _LARGEST, UNREADABLE, numbers)
        except ValueError:
            pass
    distinct, inverse = np.unique(texts, return_inverse=True)
    values = [to_number(text.decode(errors="replace"), thousands) for text in distinct.tolist()]
    return np.array(values, dtype=np.float64)[inverse]


def thousands_mark(texts: Texts, delimiter: str, findings: Findings) -> str:
    """Tell from a whole column of counts whether 1,234 or 1.234 is over a thousand."""
    data = texts.tobytes()
    marks = [mark for mark in (",." if delimiter != "," else ",") if mark.encode() in data]
    if not marks:
        return ""
    cells = [text.decode(errors="replace").strip() for text in np.unique(texts).tolist()]
    cells = [cell for cell in cells if math.isfinite(to_number(cell)) or cell.count(marks[0]) > 1]
    for cell in cells:
        if "." in cell and "," in cell:
            return min(".,", key=cell.index)
    marked = [cell for cell in cells if marks[0] in cell]
    plain = [to_number(cell) for cell in cells if marks[0] not in cell]
    if not marked or not all(map(_GROUPED[marks[0]].fullmatch, marked)):
        return ""
    if max(plain, default=0) >= 1000:
        return ""
    if sum(value > 0 for value in plain) < len(marked) / 10:
        findings.warn(f"1{marks[0]}234 was read as a little over 1; see --decimal")
        return ""
    findings.warn(f"1{marks[0]}234 was read as 1234; see --decimal")
    return marks[0]
