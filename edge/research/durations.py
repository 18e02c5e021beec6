"""Lists of bout durations, as people and statistics programs save them."""

import math
import re
from collections import Counter
from itertools import pairwise, takewhile
from pathlib import Path

from analytics.bouts import BoutHistogram
from edge.common.errors import BoutwatchError
from ingest.files.cells import to_number
from ingest.files.containers.text import read_text

MAX_DURATION = 10**9
MAX_DISTINCT_DURATIONS = 20_000
_COMMENT = re.compile(r"(?!^#(N/A|NV|[A-Z/0]+[!?])\W*$)#.*")  # a spreadsheet's error is none
_NUMBERED = re.compile(r'("?)(\d{1,9})"?(?:\s*[,;\t|]\s*|\s+)(\S*)')
_NAMES_ROWS = re.compile(
    r'("")?\s*[,;\t]|"?(index|unnamed\W+0|row\w*|no?\.?|nr\.?|id)"?[,;\t]', re.I
)
_PANDAS_FOOTER = re.compile(r"(Name: .*)?dtype: \w+")


def read_durations(path: Path) -> BoutHistogram:
    """Read whole numbers, one a line. A plus sign after one marks a censored bout."""
    histogram = BoutHistogram()
    lines = _without_row_numbers([_COMMENT.sub("", line) for line in read_text(path).split("\n")])
    lines = [line.strip().strip('",;\t') for line in lines]
    titles = sum(1 for _ in takewhile(lambda line: not line or _is_heading(line), lines))
    written = Counter(filter(None, lines[titles:]))
    # Among numbers without a mark, 1.000 is a thousand.
    is_grouped = any(text.isdecimal() for text in written)
    for text, bouts in written.items():
        duration = _duration(text.removesuffix("+"), is_grouped)
        if duration is None:
            raise BoutwatchError(
                f"{path}, line {lines.index(text, titles) + 1}: {text[:20]!r} is not a whole "
                f"number from 1 to {MAX_DURATION:,}; keep one column, with a duration on each line"
            )
        (histogram.censored if text.endswith("+") else histogram.complete)[duration] += bouts
    return check_histogram(histogram, str(path))


def check_histogram(histogram: BoutHistogram, name: str) -> BoutHistogram:
    if not histogram.total():
        raise BoutwatchError(f"{name} holds no durations")
    if len(histogram.complete) + len(histogram.censored) > MAX_DISTINCT_DURATIONS:
        raise BoutwatchError(
            f"{name} has over {MAX_DISTINCT_DURATIONS:,} different durations; use a coarser unit"
        )
    return histogram


def _without_row_numbers(lines: list[str]) -> list[str]:
    """Drop the first of two columns if it is R's or pandas's numbering.

    Rising numbers alone do not show it: a table of durations and their frequencies has them too.
    """
    lines = [_PANDAS_FOOTER.sub("", line).rstrip() for line in lines]
    rows = [_NUMBERED.fullmatch(line.strip()) for line in lines]
    first = next((at for at, row in enumerate(rows) if row), len(lines))
    if first > 1 and all(map(_NAMES_ROWS.match, lines[:first])):
        first = 1  # the rows between have lost their numbers
    titles, numbered = [line for line in lines[:first] if line], [row for row in rows if row]
    if not numbered or any(title.strip().isdecimal() for title in titles[:-1]):
        return lines
    header, numbers = "".join(titles[-1:]), [int(row[2]) for row in numbered]
    is_unnamed = bool(header) and not re.search(r"[,;\t|]|\S\s+\S", header.strip())
    counts_up = len(numbers) > 2 and all(a + 1 == b for a, b in pairwise(numbers))
    is_decimal = all(re.fullmatch(r"0+", row[3]) for row in numbered)  # as in 14,0
    is_marked = _NAMES_ROWS.match(header) or (counts_up and (is_unnamed or numbered[0][1]))
    if is_decimal or not (is_marked or (counts_up and numbers[0] == 0)):
        return lines
    values = ((row[3] or "NA") if row else line for row, line in zip(rows, lines, strict=True))
    return [value if at >= first else "" for at, value in enumerate(values)]


def _duration(text: str, is_grouped: bool) -> int | None:
    thousands = re.fullmatch(r"[1-9]\d{0,2}([.,])\d{3}", text) if is_grouped else None
    value = to_number(text[:80], thousands[1] if thousands else "")
    return int(value) if 1 <= value <= MAX_DURATION and value.is_integer() else None


def _is_heading(text: str) -> bool:
    is_value = math.isnan(to_number(text[:80])) or text.lower() == "inf"
    return bool(re.match(r"[^\W\d]", text)) and not is_value
