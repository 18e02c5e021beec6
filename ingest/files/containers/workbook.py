"""A sheet of an .xlsx or .ods workbook, as tab-separated text for the other readers."""

import re
import warnings
from collections.abc import Iterable, Iterator
from datetime import datetime, time, timedelta
from itertools import islice
from typing import Any
from xml.etree.ElementTree import Element

from ingest.files.cells import MAX_COLUMNS, check_width
from ingest.files.containers.source import CHUNK_BYTES, Source
from ingest.files.containers.text import decode
from ingest.files.containers.xmltree import parse_xml
from ingest.files.recording import UnreadableFile

MAX_SHEET_ROWS = 1 << 20
MAX_WORKBOOK_BYTES = 512 << 20
MAX_SHARED_BYTES = 64 << 20  # parts other than sheets, which are read whole

_ROWS_TO_COMPARE = 1000


def is_workbook(members: dict[str, Source]) -> bool:
    return "xl/workbook.xml" in members or {"content.xml", "mimetype"} <= members.keys()


def sheet_text(book: Source, members: dict[str, Source], sheet: str | None) -> Source:
    """Return the chosen sheet, or else the first of those with the most rows."""
    if "content.xml" in members:
        text = _chosen_text(book, _ods_sheets(members["content.xml"]), sheet)
    else:
        _check_size(members)
        text = _xlsx_text(book, sheet)
    starts = range(0, len(text), CHUNK_BYTES)
    return book.derived(
        lambda _: ((text[at : at + CHUNK_BYTES], at / len(text)) for at in starts), "utf-8"
    )


def _check_size(members: dict[str, Source]) -> None:
    total = 0
    for name, member in members.items():
        size = 0
        for chunk in member.chunks():
            size, total = size + len(chunk), total + len(chunk)
            is_large_part = size > MAX_SHARED_BYTES and not name.startswith("xl/worksheets/")
            if total > MAX_WORKBOOK_BYTES or is_large_part:
                raise UnreadableFile(
                    "the workbook unpacks past the limit of its size; save it as CSV"
                )


def _xlsx_text(book: Source, sheet: str | None) -> bytes:
    import openpyxl

    with book.path().open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which we do not need
        try:
            workbook = openpyxl.load_workbook(
                file, read_only=True, data_only=True, keep_links=False
            )
            for each in workbook.worksheets:
                each.reset_dimensions()  # some programs state them wrongly
            return _chosen_text(book, {s.title: _XlsxRows(s) for s in workbook.worksheets}, sheet)
        except UnreadableFile:
            raise
        except Exception:  # openpyxl has no exception of its own for damage
            raise UnreadableFile("the workbook is damaged; open it and save it again") from None


class _XlsxRows:
    def __init__(self, sheet: Any) -> None:
        self._sheet = sheet

    def __iter__(self) -> Iterator[list[str]]:
        for row in self._sheet.iter_rows(values_only=True):
            check_width(row)
            yield [_cell_text(value) for value in row[:MAX_COLUMNS]]


def _cell_text(value: object) -> str:
    if isinstance(value, datetime):
        return value.isoformat(" ")
    if isinstance(value, time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return (datetime.min + value % timedelta(days=1)).time().isoformat()
    if isinstance(value, float):  # the zeros show that 1.234 is not over a thousand
        return (
            str(int(value)) if value.is_integer() else re.sub(r"\.\d{3}$", r"\g<0>0", repr(value))
        )
    return "" if value is None else str(value)


def _chosen_text(book: Source, sheets: dict[str, Iterable[list[str]]], wanted: str | None) -> bytes:
    names = list(sheets)
    if wanted is None:
        sizes = [sum(map(any, islice(sheets[name], _ROWS_TO_COMPARE))) for name in names]
        if not any(sizes):
            raise UnreadableFile("the workbook is empty")
        chosen = sizes.index(max(sizes))
        if sum(size > max(sizes) / 2 for size in sizes) > 1:
            book.findings.warn(f"only sheet {chosen + 1} of {len(names)} was read; see --sheet")
        elif len(names) > 1:
            book.findings.assume(f"the table is on sheet {chosen + 1} (--sheet)")
    elif wanted in names:
        chosen = names.index(wanted)
    elif wanted.isdecimal() and 1 <= int(wanted[:9]) <= len(names):
        chosen = int(wanted) - 1
    else:
        raise UnreadableFile(
            f"it has no sheet {wanted!r}; give a name or a number up to {len(names)}"
        )
    text = bytearray()
    for number, row in enumerate(sheets[names[chosen]]):
        if number >= MAX_SHEET_ROWS or len(text) > MAX_WORKBOOK_BYTES:
            raise UnreadableFile(
                f"the sheet is past the limit of {MAX_SHEET_ROWS:,} rows or of size"
            )
        line = "\t".join(re.sub(r'[\t\r\n"]', " ", cell) for cell in row)
        text += (
            line.rstrip("\t").encode(errors="replace")
            + b"\t" * (sum(map(bool, row)) == 1 < len(row))
            + b"\n"
        )
    return bytes(text)


def _ods_sheets(content: Source) -> dict[str, Iterable[list[str]]]:
    root, is_whole = parse_xml(decode(content.whole(MAX_SHARED_BYTES)))
    if not is_whole:
        content.findings.warn("the workbook is cut off or damaged: its last rows are lost")
    return {
        _attributes(table).get("name", ""): _ods_rows(table)
        for table in root.iterfind(".//{*}table")
    }


def _attributes(element: Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def _repeats(element: Element, of: str, most: int) -> int:
    stated = _attributes(element).get(f"number-{of}-repeated", "1")
    return min(int(stated[:9]), most) if stated.isdecimal() else 1


def _ods_rows(table: Element) -> list[list[str]]:
    rows: list[list[str]] = []
    for row in table.iterfind(".//{*}table-row"):
        cells: list[str] = []
        for cell in row:
            cells += [_ods_text(cell)] * _repeats(
                cell, "columns", max(MAX_COLUMNS + 1 - len(cells), 0)
            )
            check_width(cells)
            del cells[MAX_COLUMNS:]
        while cells and not cells[-1]:
            cells.pop()
        rows += [cells] * _repeats(
            row, "rows", max(0, MAX_SHEET_ROWS + 1 - len(rows)) if cells else 1
        )
    return rows


def _ods_text(cell: Element) -> str:
    attributes = _attributes(cell)
    if clock := re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", attributes.get("time-value", "")):
        return ":".join(clock.groups())
    return attributes.get("date-value") or attributes.get("value") or "".join(cell.itertext())
