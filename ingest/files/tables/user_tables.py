"""Small tables that users write, such as group lists and diaries."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ingest.files.cells import MAX_COLUMNS, check_width, to_number
from ingest.files.containers import archive
from ingest.files.containers.source import file_source, unpacked
from ingest.files.containers.text import MAX_SMALL_FILE_BYTES, check_is_text, decode, encoding_doubt
from ingest.files.containers.workbook import is_workbook, sheet_text
from ingest.files.recording import UnreadableFile, naming
from ingest.files.tables.layout import MAX_TITLE_LINES

MAX_TABLE_ROWS = 100_000

_Rows = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Table:
    """Column names are trimmed and in lower case. Cells are trimmed, and "" where empty."""

    columns: list[str]
    rows: list[dict[str, str]]
    lines: list[int]  # each row's line in the file, for messages
    warnings: tuple[str, ...] = ()


def read_table(
    path: Path | str, required: Sequence[str] = (), encoding: str | None = None
) -> Table:
    """Read the table under the first row that has all the `required` column names.

    Numbers come with a decimal point, and labels that differ only in case as the first of them.
    """
    wanted = f"the column names {', '.join(required)}" if required else "column names"
    table = find_table(path, lambda names: set(required) <= set(names), wanted, encoding)
    for name in table.columns:
        is_numeric = not any(math.isinf(to_number(cells[name])) for cells in table.rows)
        spellings: dict[str, str] = {}
        for cells in table.rows:
            if is_numeric:
                cells[name] = _plain_number(cells[name])
            elif name != "file":  # a file's name must stay as the disk has it
                label = unicodedata.normalize("NFKC", cells[name])
                cells[name] = spellings.setdefault(label.casefold(), label)
    return table


def find_table(
    path: Path | str,
    is_header: Callable[[list[str]], bool],
    wanted: str,
    encoding: str | None,
    least_columns: int = 2,
) -> Table:
    with naming(path):
        text, doubts = _text(Path(path), encoding)
        if text.count("\n") > MAX_TABLE_ROWS:
            raise UnreadableFile(f"it has more than the limit of {MAX_TABLE_ROWS:,} lines")
        for delimiter in "\t;,|":
            rows = _rows(text, delimiter)
            for at, (_, row) in enumerate(rows[:MAX_TITLE_LINES]):
                names = [" ".join(cell.lstrip("#").casefold().split()) for cell in row]
                if sum(map(bool, names)) >= least_columns and is_header(names):
                    table = _table(names, [r for r in rows[at + 1 :] if r[1] != row])
                    return replace(table, warnings=doubts)
        raise UnreadableFile(". Also, ".join([f"it has no row with {wanted}", *doubts]))


def _text(path: Path, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    source = unpacked(file_source(path, encoding))
    if source.head.startswith(archive.MAGIC):
        members = {member.name: member for member in archive.zip_members(source)}
        if is_workbook(members):
            source = sheet_text(source, members, None)
    if source.head:
        check_is_text(source)
    data = source.whole(MAX_SMALL_FILE_BYTES)
    if source.is_cut_off:
        raise UnreadableFile("it is cut off or damaged")
    doubt = encoding_doubt(data, source.encoding)
    doubts = (f"{doubt}, or give --encoding",) if doubt else ()
    return decode(data, source.encoding).replace("\0", ""), doubts


def _rows(text: str, delimiter: str) -> _Rows:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error:
        raise UnreadableFile(
            f"line {reader.line_num} has a cell too long, or an open quote"
        ) from None
    for _, row in rows:
        check_width(row)
    return [(line, row[:MAX_COLUMNS]) for line, row in rows if any(row)]


def _table(names: list[str], body: _Rows) -> Table:
    columns = [name for name in names if name]
    if twice := next((name for name in columns if columns.count(name) > 1), None):
        raise UnreadableFile(f"two columns are named {twice!r}")
    body = [(line, row) for line, row in body if not row[0].startswith("# ")]
    for line, row in body:
        if any(row[len(names) :]):
            raise UnreadableFile(f"line {line} has more cells than the header has names")
        if any(cell.count("\n") > 1 and re.search(r"[,;\t].*\n.*[,;\t]", cell) for cell in row):
            raise UnreadableFile(f"a quote before line {line} is never closed")
    rows = [
        {name: cell for name, cell in zip(names, row + [""] * len(names), strict=False) if name}
        for _, row in body
    ]
    return Table(columns, rows, [line for line, _ in body])


def _plain_number(cell: str) -> str:
    if re.search(r"\d", cell) and not re.fullmatch(r"[-+.\deE]+", cell):
        return repr(to_number(cell))
    return cell
