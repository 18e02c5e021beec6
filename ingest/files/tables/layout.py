"""Where a table begins, what stands between its cells, and what its columns hold."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ingest.files.cells import MAX_COLUMNS, SPACES, Cells, check_width, split_line, to_number
from ingest.files.containers.source import Source
from ingest.files.containers.text import text_blocks
from ingest.files.recording import Floats, UnreadableFile
from ingest.files.times.date_text import stamp_kind

MAX_TITLE_LINES = 500

_SAMPLE_ROWS = 100
_DOTTED_CLOCK = re.compile(r"([01]?\d|2[0-3])\.[0-5]\d\.[0-5]\d")
_PACKED_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d([0-2]\d[0-5]\d(\d\d)?)?")


@lru_cache(maxsize=4096)
def plain_name(name: str) -> str:
    """Return a column's name in lower case, without accents, and with blanks for punctuation."""
    letters = unicodedata.normalize("NFKD", name[:200]).casefold()
    letters = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", letters))


@lru_cache(maxsize=4096)
def bare_name(name: str) -> str:
    """Return a name without its unit and blanks, so that offWrist and "Off-wrist (0/1)" agree."""
    return plain_name(re.sub(r"(?<=.)[(\[].*", "", name[:200])).replace(" ", "")


@lru_cache(maxsize=4096)
def cell_kind(cell: str) -> str:
    """Return "empty", "number", "datetime", "date", "clock" or "text"."""
    number = to_number(cell[:80])
    if math.isnan(number):
        return "empty"
    if math.isfinite(number) and not _PACKED_DATE.fullmatch(cell):
        return "number"
    return stamp_kind(cell) or "text"


@dataclass(frozen=True)
class Layout:
    source: Source
    delimiter: str
    first_line: int  # of the rows under the header, counting from 0
    header_line: str
    names: list[str]  # as written; "" for a column without one
    sample: list[list[str]]  # rows from the start of the table, each as long as `names`
    titles: str = ""  # the lines above the header
    sift: Callable[[Cells], None] | None = None  # sees each block first, and may drop rows

    @cached_property
    def kinds(self) -> list[str]:
        """What most of each column's filled cells are."""
        tallies = [Counter(map(cell_kind, set(cells))) for cells in zip(*self.sample, strict=True)]
        for tally in tallies:
            tally["empty"] = 0
            if tally["datetime"] >= tally["date"] > 0:
                tally["date"] = 0  # midnight is often written without its time
        kinds = [
            max(["empty", "number", "datetime", "date", "clock", "text"], key=tally.__getitem__)
            for tally in tallies
        ]
        return [
            "clock" if kinds[at - 1 : at] == ["date"] and self.has_dotted_clock(at) else kind
            for at, kind in enumerate(kinds)
        ]

    def has_dotted_clock(self, column: int) -> bool:
        """Finnish and Danish computers write 23.50.00, which alone could also be a date."""
        cells = [row[column] for row in self.sample if row[column]]
        return bool(cells) and all(map(_DOTTED_CLOCK.fullmatch, cells))

    def variety(self, column: int) -> int:
        return len({row[column] for row in self.sample})

    def label(self, column: int) -> str:
        name = "".join(filter(str.isprintable, self.names[column][:40]))
        return f"column {column + 1}" + f" ({name})" * bool(name)

    def column(self, wanted: str) -> int:
        """Return the column that a user gave by name, or by number from 1."""
        plain = [plain_name(name) for name in self.names]
        for names, name in ((self.names, wanted), (plain, plain_name(wanted))):
            if name and name in names:
                return names.index(name)
        if wanted.isdecimal() and 1 <= int(wanted[:9]) <= len(self.names):
            return int(wanted) - 1
        raise UnreadableFile(
            f"it has no column {wanted!r}; give a name or a number from 1 to {len(self.names)}"
        )

    def rival(self, what: str, chosen: int, other: int, flag: str) -> str:
        return (
            f"{what} were read from {self.label(chosen)}, "
            f"but {self.label(other)} could be them too; see {flag}"
        )

    def matrix(self, columns: Iterable[int]) -> Floats:
        """Return the sample's numbers in these columns, of the rows that have them all."""
        values = np.array([[to_number(row[at]) for row in self.sample] for at in columns]).T
        whole: Floats = values[(np.abs(values) < 1e15).all(axis=1)]
        return whole

    def numbers(self, column: int) -> list[float]:
        if column not in self._numbers:
            values = (to_number(row[column]) for row in self.sample)
            self._numbers[column] = [value for value in values if math.isfinite(value)]
        return self._numbers[column]

    @cached_property
    def _numbers(self) -> dict[int, list[float]]:
        return {}

    def blocks(self, *, keep_blank: bool = False) -> Iterator[Cells]:
        header = f"\n{self.header_line}\n".encode()
        for block in text_blocks(self.source, self.first_line):
            if self.header_line and header[1:] in block:  # files that were joined end to end
                block = (b"\n" + block.replace(b"\xef\xbb\xbf", b"")).replace(header, b"\n")[1:]
            if not block.endswith(b"\n"):
                block = self._without_cut_row(block)
            if b"#" in block:
                block = re.sub(rb"(?m)^#[ #].*\n", b"", block)
            if block.startswith(b" ") or b" \n" in block:
                block = re.sub(rb"(?m)^[ \t,;]+$", b"", block)
            if not block:
                continue
            cells = Cells(block, self.delimiter, keep_blank=keep_blank)
            if self.sift:
                self.sift(cells)
            if len(cells):
                yield cells

    def _without_cut_row(self, block: bytes) -> bytes:
        start = block.rfind(b"\n") + 1
        last = block[start:].decode(errors="replace")
        fewest = min(_filled_width(row) for row in self.sample[:-1] or self.sample)
        is_short = last.strip() and len(split_line(last, self.delimiter)) < fewest
        if is_short or last.count('"') % 2:
            self.source.findings.warn("the last row is cut off and was left out")
            return block[:start]
        return block + b"\n"


def find_layout(source: Source, score: Callable[[list[str]], int], skip_lines: int = 0) -> Layout:
    """Find the table after any titles. `score` rates how much a row looks like its header."""
    block = next(text_blocks(source, skip_lines), b"")
    lines = block.decode(errors="replace").split("\n")
    top = lines[: MAX_TITLE_LINES + _SAMPLE_ROWS]
    delimiter = find_delimiter(top)
    rows = [_cells(line, delimiter) for line in top]
    header_at, first = _header_and_first_row(rows, score)
    later = lines[first + _SAMPLE_ROWS : -1]
    chosen = lines[first : first + _SAMPLE_ROWS] + later[:: len(later) // _SAMPLE_ROWS + 1]
    sample = [_cells(line, delimiter) for line in chosen]
    sample = [row for row in sample if _has_values(row)]
    if not sample:
        raise UnreadableFile("it has no rows of values")
    names = [] if header_at is None else rows[header_at]
    if header_at is not None and header_at + 1 < first:
        names = _told_apart(names, rows[header_at + 1])
    header_line = "" if header_at is None else top[header_at]
    names = _aligned(names, sample, delimiter)
    sample = [(row + [""] * len(names))[: len(names)] for row in sample]
    titles = "\n".join(top[: first if header_at is None else header_at])
    return Layout(source, delimiter, skip_lines + first, header_line, names, sample, titles)


def _cells(line: str, delimiter: str) -> list[str]:
    cells = split_line(line, delimiter)
    check_width(cells)
    return cells[:MAX_COLUMNS]


def find_delimiter(lines: list[str]) -> str:
    filled = [line for line in lines if re.search(r"\d", line)] or [s for s in lines if s.strip()]
    rows = [re.sub(r'"[^"]*"', '""', line) for line in filled[len(filled) // 2 :]]
    for delimiter in "\t;|,":
        # A delimiter that only ends each line gives way to one that stands inside it.
        if sum(delimiter in row.strip().rstrip(delimiter) for row in rows) > len(rows) / 2:
            return delimiter
    for delimiter in "\t;,":
        if sum(delimiter in row for row in rows) > len(rows) / 2:
            return delimiter
    spaced = sum(len(row.split()) > 1 and cell_kind(row.strip()) == "text" for row in rows)
    return SPACES if spaced > len(rows) / 2 else ","


def _has_values(row: list[str]) -> bool:
    return any(cell_kind(cell) not in ("text", "empty") for cell in row)


def _filled_width(row: list[str]) -> int:
    return max((at + 1 for at, cell in enumerate(row) if cell), default=0)


def _header_and_first_row(
    rows: list[list[str]], score: Callable[[list[str]], int]
) -> tuple[int | None, int]:
    valued = {at: found for at, row in enumerate(rows) if (found := _value_cells(row))}
    if not valued:
        raise UnreadableFile(
            f"it is no known format, and has no rows of values in its first {MAX_TITLE_LINES} lines"
        )
    bulk = list(valued)[len(valued) // 2 :][:20]
    usual = Counter(valued[at] for at in bulk).most_common(1)[0][0]
    width = Counter(len(rows[at]) for at in bulk).most_common(1)[0][0]
    least_filled = min(_filled_width(rows[at]) for at in bulk)

    def is_row(at: int) -> bool:
        """A row of the table has values where most have, or else holds only the likes of NA."""
        if at not in valued:
            return any(rows[at]) and all(cell_kind(cell) == "empty" for cell in rows[at])
        return min(usual) in valued[at] or len(usual & valued[at]) > len(usual) / 2

    def rating(at: int) -> tuple[int, bool, int]:
        is_wide = _filled_width(rows[at]) >= least_filled and len(valued.get(at, ())) < len(usual)
        return score(rows[at]), is_wide, -abs(at - first)

    alike = [at for at in range(len(rows)) if is_row(at)]
    first = next((at for at in alike if len(rows[at]) >= width), alike[0])
    worded = [at for at in range(max(valued)) if any(rows[at]) and not is_row(at)]
    headers = [at for at in worded if at < first or score(rows[at])]
    header_at = max(headers, key=rating, default=None)
    if header_at is None or rating(header_at)[:2] == (0, False):
        return None, first
    return header_at, next(
        at for at in range(header_at + 1, len(rows)) if at in valued or is_row(at)
    )


def _value_cells(row: list[str]) -> frozenset[tuple[int, bool]]:
    """Return the place of each number or time, and whether it is a number."""
    kinds = enumerate(map(cell_kind, row))
    return frozenset((at, kind == "number") for at, kind in kinds if kind not in ("text", "empty"))


def _told_apart(names: list[str], below: list[str]) -> list[str]:
    """A name that comes twice may go on in the next line, as in Actical's "Activity / Counts"."""
    repeats = Counter(names)
    pairs = zip(names, below + [""] * len(names), strict=False)
    return [f"{name} {more}" if name and repeats[name] > 1 else name for name, more in pairs]


def _aligned(names: list[str], sample: list[list[str]], delimiter: str) -> list[str]:
    """Give each column of the rows its name."""
    width = Counter(map(_filled_width, sample)).most_common(1)[0][0]
    if not names or width <= len(names):
        return names + [""] * (width - len(names))
    kinds = [cell_kind(cell) for cell in sample[0]]
    if width == len(names) + 1:
        if delimiter == SPACES and "date" in kinds[:-1] and "clock" in kinds:
            return [*names[: kinds.index("date")], "date", *names[kinds.index("date") :]]
        if [row[0] for row in sample[:3]] == ["1", "2", "3"]:
            return ["", *names]  # R writes row numbers without a name
    if delimiter == "," and all(row[width - 1].isdigit() for row in sample if len(row) >= width):
        raise UnreadableFile(
            "its rows have more cells than its header has names, as when decimal commas are "
            "saved between commas; save it with semicolons, or name every column"
        )
    return names + [""] * (width - len(names))
