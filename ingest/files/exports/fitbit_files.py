"""The files of a Fitbit export: the older JSON, and the CSV that Google added beside it."""

import csv
import json
import re
from datetime import tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from ingest.files.cells import Cells, Texts, run_heads, to_numbers
from ingest.files.containers.source import Source
from ingest.files.containers.text import decode, head_text, text_blocks
from ingest.files.exports.members import base_name, named
from ingest.files.exports.minutes import NONE, UNREADABLE, Minutes, by_minute, is_timed, merged
from ingest.files.recording import Floats, UnreadableFile
from ingest.files.times.date_text import DAY_S, to_days, to_stamps

MAX_JSON_BYTES = 32 << 20  # a month of minutes has 3 MB

DATE = r"\d{4}-\d\d-\d\d"

_PHONE = re.compile(rb"(?i)mobile ?track|phone|health ?(connect|kit)")
_DAMAGED = "the file is cut off or damaged, or is not Fitbit's; download the export again"


def files_of(members: list[Source], kind: str) -> tuple[list[Source], list[Source]]:
    """Return the JSON files of a kind, and the CSV files for dates that those leave out."""
    older = named(members, rf"{kind}-{DATE}\.json")
    dates = {_date_of(member) for member in older}
    first, last = min(dates, default="9"), max(dates, default="9")
    newer = named(members, rf"{kind}_{DATE}\.csv")
    if kind == "heart_rate":  # a day to a file
        return older, [member for member in newer if _date_of(member) not in dates]
    return older, [member for member in newer if not first <= _date_of(member) < last[:7]]


def _date_of(member: Source) -> str:
    return str(re.findall(DATE, base_name(member))[0])


def profile_zone(members: list[Source]) -> tzinfo | None:
    """Of the profile, this one cell is used."""
    for member in named(members, r"profile\.csv"):
        try:
            row = next(csv.DictReader(head_text(member).splitlines(keepends=True)))
            return ZoneInfo(row["timezone"].strip())
        except (csv.Error, StopIteration, KeyError, AttributeError, ValueError, OSError):
            continue
    return None


def read_file(source: Source) -> Minutes:
    """Return the minutes on the file's own clock. Those of heart rate are 1 where there is any."""
    name = base_name(source).lower()
    if source.head.strip() in (b"", b"no data"):
        return NONE
    if ".csv" in name:
        return _read_csv(source, adds_up=not name.startswith("heart"))
    data = source.whole(MAX_JSON_BYTES)
    if b"\0" in data[:4] or not data[:1].isascii():
        data = decode(data).encode()
    if name.startswith("heart") and (times := _minutes_with_pulse(data)) is not None:
        return _minutes(source, times, np.ones(len(times)))
    try:
        rows = json.loads(data)
        times = np.array([row["dateTime"] for row in rows], "S32")
        if name.startswith("heart"):
            values = np.array([row["value"]["bpm"] > 0 or np.nan for row in rows], float)
        else:
            values = np.array([row["value"] for row in rows], float)
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        raise UnreadableFile(_DAMAGED) from None
    if times.ndim != 1 or values.ndim != 1:
        raise UnreadableFile(_DAMAGED)
    return _minutes(source, times, values)


def _minutes_with_pulse(data: bytes) -> Texts | None:
    """Heart rate is 99% of an export's bytes, and only its times matter. Find those by their
    slashes, or return None if the file is not just as usual."""
    key = re.search(rb'"bpm"\s*:\s*', data[:300])
    if not key or key[0] + b"0" in data or not data[-64:].rstrip().endswith(b"]"):
        return None
    size = len('"MM/DD/YY HH:MM')
    starts = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("/"))[::2] - len('"MM')
    if not len(starts) or starts[0] < 0 or starts[-1] + size > len(data):
        return None
    times: Texts = np.ndarray(len(data) - size + 1, f"S{size}", data, strides=(1,))[starts]
    times = times[run_heads(times)]
    is_usual = re.fullmatch(rb'("\d\d/\d\d/\d\d \d\d:\d\d)*+', times.tobytes())
    return np.char.lstrip(times, b'"') if is_usual else None


def _minutes(source: Source, times: Texts, values: Floats) -> Minutes:
    times_s = _seconds(times)
    timed = is_timed(times_s, source.findings)
    if timed.sum() < len(timed) / 2:
        raise UnreadableFile(_DAMAGED)
    values[~((values >= 0) & (values < np.inf))] = UNREADABLE
    return by_minute(times_s[timed], values[timed])


def _seconds(times: Texts) -> Floats:
    if not len(times):
        return np.empty(0)
    stamps = to_stamps(times)
    with np.errstate(invalid="ignore"):
        wall_s = to_days(stamps.dates, "mdy") * DAY_S + stamps.seconds
        return wall_s - np.where(np.isnan(stamps.offsets_s), 0, stamps.offsets_s)


def _read_csv(source: Source, *, adds_up: bool) -> Minutes:
    """The columns are the time, the value and, in later exports, the device that gave it."""
    if not re.match(r'(?i)"?timestamp"?,', head_text(source)):
        raise UnreadableFile(_DAMAGED)
    blocks = [Cells(block, ",") for block in text_blocks(source, 1)]
    if not blocks:
        return NONE
    columns = [np.concatenate([block.column(at) for block in blocks]) for at in range(3)]
    times, cells, devices = (column[np.char.strip(columns[0]) != b""] for column in columns)
    values = to_numbers(cells)
    if not adds_up:
        return _minutes(source, times, np.where(values > 0, 1, np.nan))
    names = np.unique(devices).tolist()
    if len(names) > 100:
        raise UnreadableFile(_DAMAGED)
    trackers = [name for name in names if not _PHONE.search(name)]
    if len(trackers) < len(names):
        source.findings.assume("what a phone counted was left out, as it is not always carried")
    return merged(_summed(source, times[devices == t], values[devices == t]) for t in trackers)


def _summed(source: Source, times: Texts, values: Floats) -> Minutes:
    """One device may give several rows in a minute, each for its own seconds."""
    times, firsts = np.unique(times, return_index=True)
    _, minute = np.unique(_seconds(times) // 60, return_inverse=True)
    return _minutes(source, times, np.bincount(minute, values[firsts]).astype(float)[minute])
