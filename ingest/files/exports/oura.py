"""Oura's MET by the minute: its older JSON, and API version 2 as JSON or saved as CSV."""

import csv
import json
import re
from collections import Counter
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone
from functools import partial
from typing import Any

import numpy as np

from ingest.files.containers.source import Source, unpacked
from ingest.files.containers.text import decode, head_text, text_blocks
from ingest.files.exports.members import each_read, named
from ingest.files.exports.minutes import (
    DAY,
    FIRST_S,
    LAST_S,
    Minutes,
    as_recording,
    chosen_signal,
    too_coarse,
)
from ingest.files.recording import Floats, Progress, ReadOptions, Recording, UnreadableFile
from ingest.files.tables.layout import bare_name
from ingest.files.tables.subjects import is_same, key_of
from ingest.files.times.epoch_grid import check_length
from ingest.files.times.wall_clock import clock_zone
from ingest.signals import OFF_BELOW_MET

MAX_JSON_BYTES = 256 << 20

_LISTS = ("met1min", "metitems", "ringmet1min", "met")  # the names of a day's MET, best first
_STARTS = ("mettimestamp", "daystart", "timestamp", "day", "summarydate", "date")
_DAY_STARTS = timedelta(hours=4)
_LONGEST_LAST_REST = 8 * 60
_OWN_KEYS = re.compile(
    r"""\b(met_1_?min|class_5_?min|met\.items|average_met_minutes|restful_periods|hypnogram_5min"""
    r"""|sleep_phase_5_min|score_previous_night|bedtime_start)\b|['"]met['"]+\s*:\s*\{"""
    r"""|^\s*\{\s*"(daily_[a-z]+|ring_configuration)"\s*:\s*[\[{]"""
)
_NO_MINUTES = "it is Oura's but has no MET by the minute (daily activity), only totals"


@dataclass(frozen=True)
class _Day:
    start: datetime
    met: Floats


def is_oura(members: list[Source]) -> bool:
    return bool(_files(members))


def _files(members: list[Source]) -> list[Source]:
    """Of many files, those of daily activity. One whole JSON export may begin with anything."""
    if len(members) > 1:
        members = named(members, r".*(oura|activit).*\.(json|csv|txt)|[^a-z]*\.json")
    return [member for member in members if _is_own(head_text(unpacked(member)))]


def _is_own(head: str) -> bool:
    if _is_json(head):
        return bool(_OWN_KEYS.search(head))
    has_list = re.search(r"""items['"]+\s*:\s*\[|["\[,]\s*(\d+\.\d+[;,] ?){60}""", head)
    return bool(has_list and _header(head))


def _header(head: str) -> tuple[int, str] | None:
    """Return the number of its line, which may follow titles, and the delimiter."""
    for number, line in enumerate(head.split("\n")[:20]):
        if not set(map(bare_name, re.split("[,;\t]", line))).isdisjoint(_LISTS):
            return number, max(",;\t", key=line.count)
    return None


def _is_json(head: str) -> bool:
    return head.lstrip().startswith(("{", "["))


def read_oura(members: list[Source], options: ReadOptions, progress: Progress) -> Recording:
    findings = members[0].findings
    signal = chosen_signal(options, ["met"])
    read = each_read(_files(members), partial(_read_file, options), findings, progress)
    days = [day for _, of_file in read for day in of_file]
    timed = [day for day in days if FIRST_S <= day.start.timestamp() < LAST_S]
    findings.lose(len(days) - len(timed), "days left out, as their date is far off")
    if not timed:
        raise too_coarse(_NO_MINUTES)
    offsets = Counter(day.start.utcoffset() or timedelta() for day in timed)
    zone = options.timezone or options.usual_zone or timezone(offsets.most_common(1)[0][0])
    if len(offsets) > 1 and not (options.timezone or options.usual_zone):
        findings.assume(f"days and hours are those of its commonest offset, {zone} (--timezone)")
    minutes = _laid_out(timed)
    findings.assume(f"under {OFF_BELOW_MET} MET is not worn")
    worn = np.where(np.isnan(minutes.values), np.nan, minutes.values >= OFF_BELOW_MET)
    sure_end = minutes.first + _last_change(minutes.values)
    return as_recording("oura", minutes, worn, signal, zone, findings, sure_end)


def _laid_out(days: list[_Day]) -> Minutes:
    """A day that is not over is filled up with rest. So a later day, or a fuller copy, stands."""
    days = sorted(days, key=lambda day: (day.start, _last_change(day.met)))
    firsts = [int(day.start.timestamp()) // 60 for day in days]
    length = max(first + len(day.met) for first, day in zip(firsts, days, strict=True)) - firsts[0]
    check_length(length)
    values = np.full(length, np.nan)
    for first, day in zip(firsts, days, strict=True):
        place = values[first - firsts[0] :][: len(day.met)]
        np.copyto(place, day.met, where=~np.isnan(day.met))
    end = _last_change(values)
    is_filler = length - end > _LONGEST_LAST_REST and end and values[-1] >= OFF_BELOW_MET
    return Minutes(firsts[0], values[:end] if is_filler else values)


def _last_change(met: Floats) -> int:
    return int(np.flatnonzero(np.nan_to_num(met) != np.nan_to_num(met[-1])).max(initial=-1)) + 1


def _read_file(options: ReadOptions, source: Source) -> list[_Day]:
    try:
        return (_read_json if _is_json(head_text(source)) else _read_csv)(source, options)
    except (ValueError, TypeError, OverflowError, RecursionError, csv.Error):
        raise UnreadableFile("the file is cut off or damaged; download it again") from None


def _read_json(source: Source, options: ReadOptions) -> list[_Day]:
    """Days are taken from wherever they stand, and all else is dropped as it is parsed."""
    days = []

    def take(found: dict[str, Any]) -> dict[str, Any] | None:
        if "items" in found:
            return found
        met = found.get("met") if isinstance(found.get("met"), dict) else {}
        row = {
            bare_name(key): value for key, value in found.items() if key[:3] in "met day tim sum"
        }
        row |= {f"met{key}": value for key, value in (met or {}).items()}
        items = next((row[name] for name in _LISTS if isinstance(row.get(name), list)), None)
        if items:
            days.append(_day(row, np.array(items, float), source, options))
        return None

    text, decoder = decode(source.whole(MAX_JSON_BYTES)), json.JSONDecoder(object_hook=take)
    at, filled = 0, re.compile(r"\S")
    while following := filled.search(text, at):  # one document, or one to a line
        _, at = decoder.raw_decode(text, following.start())
    return days


def _read_csv(source: Source, options: ReadOptions) -> list[_Day]:
    """A cell holds the day's list, or the whole `met` object as JSON or as Python prints it."""
    titles, delimiter = _header(head_text(source)) or (0, ",")
    lines = (
        line for block in text_blocks(source, titles) for line in block.splitlines(keepends=True)
    )
    rows = csv.reader((line.decode(errors="replace") for line in lines), delimiter=delimiter)
    header = next(rows, [])
    keys = [key_of(at, name) for at, name in enumerate(header)]
    who = next((key.at for key in keys if key and key.is_sure and key.what == "people"), None)
    days, people = [], set()
    for cells in (row for row in rows if "".join(row).strip()):
        if len(cells) < len(header):
            raise ValueError
        if who is not None and options.subject and not is_same(cells[who], options.subject):
            continue
        people.add("" if who is None else cells[who])
        row = dict(zip(map(bare_name, header), cells, strict=False))
        cell = next((row[name] for name in _LISTS if row.get(name)), "")
        for key, value in re.findall(
            r"""(timestamp|interval)['"]+\s*:\s*['"]*([\d][^'",}]*)""", cell
        ):
            row[f"met{key}"] = value
        if "{" in cell or "[" in cell:
            cell = cell[cell.index("[") + 1 : cell.index("]")] if "[" in cell else ""
        if cell.strip():
            items = re.sub(r"(?i)none|null", "nan", cell).replace(";", ",").strip(", ").split(",")
            met = np.array([item.strip() or "nan" for item in items], float)
            days.append(_day(row, met, source, options))
    if len(people) > 1:
        raise UnreadableFile(f"it holds {len(people):,} people; choose one with --subject")
    return days


def _day(row: dict[str, Any], met: Floats, source: Source, options: ReadOptions) -> _Day:
    if (interval_s := float(row.get("metinterval") or 60)) != 60:
        raise too_coarse(f"its MET is for spans of {interval_s:g} s")
    if met.ndim != 1 or len(met) > 2 * DAY:
        raise ValueError
    text = next((row[name] for name in _STARTS if row.get(name)), "")
    start = datetime.fromisoformat(text)
    if len(text) <= len("2000-01-01"):
        source.findings.assume("each day's minutes start at 04:00")
        start += _DAY_STARTS
    if start.tzinfo is None:
        start = start.replace(tzinfo=clock_zone(options, None, source.findings) or UTC)
    return _Day(start, met)
