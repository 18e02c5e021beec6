"""The times of a table's rows, whether written as dates, as times of day or as numbers."""

import re
from collections.abc import Iterable
from datetime import timedelta, timezone, tzinfo

import numpy as np

from ingest.files.cells import Cells, Texts, to_numbers
from ingest.files.recording import AmbiguousDates, Floats, Ints, ReadOptions, UnreadableFile
from ingest.files.tables.layout import Layout, plain_name
from ingest.files.times.date_text import (
    DAY_S,
    ORDER_NAMES,
    Stamps,
    needs_order,
    pack_date,
    read_stamps,
    settle_order,
    to_days,
    to_stamps,
)
from ingest.files.times.wall_clock import EARLIEST_S, HOUR_S, LATEST_S

UNIT_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "serial": DAY_S}

_UNIT_NAMES = {
    "ns": r"ns|nano\w*",
    "us": r"us|μs|micro\w*",
    "ms": r"ms|msec|milli\w*",
    "s": r"s|secs?|seconds?",
    "min": r"mins?|minutes?",
    "h": r"h|hours?",
}
_UNIX_ZERO = pack_date(1970, 1, 1)
_SERIAL_ZERO = pack_date(1899, 12, 30)
_CLOCK_FROM_S = 1e8  # smaller numbers count from the start of the recording, or from booting


class RowTimes:
    """Reads the time column. `step_s` is a rough guess at the rows' spacing, if it is known."""

    def __init__(
        self, layout: Layout, time: int, date: int | None, options: ReadOptions, *, is_raw: bool
    ) -> None:
        self._layout, self._time, self._date, self._options = layout, time, date, options
        self._half_day: int | None = None  # the column of AM and PM, if they have their own
        self._is_dotted = layout.kinds[time] == "clock" and layout.has_dotted_clock(time)
        self._rollover = _Rollover()
        self.order = options.date_order or "ymd"
        self.is_order_settled = False
        self.unit: str | None = None
        self.has_clock = True
        self.stated_zone: tzinfo | None = None
        self.is_wall_clock = True
        if layout.kinds[time] == "number":
            self._read_as_numbers(is_raw)
        elif layout.kinds[time] in ("text", "empty"):
            raise UnreadableFile(f"column {time + 1} holds no times; see --time-column")
        else:
            self._read_as_text()

    def _read_as_numbers(self, is_raw: bool) -> None:
        values = np.array(self._layout.numbers(self._time))
        name = plain_name(self._layout.names[self._time])
        if self._date is not None:
            self.unit = self._options.time_unit or "serial"  # since midnight
            return
        self.unit = self._options.time_unit or _unit_of(values[:100], name, is_raw, self._options)
        self.is_wall_clock = self.unit == "serial"
        if self.unit != "serial":
            self.has_clock = abs(np.median(values)) * UNIT_S[self.unit] >= _CLOCK_FROM_S
        meaning = f"{'Unix' if self.has_clock else 'elapsed'} time in {self.unit}"
        meaning = "spreadsheet serial days" if self.unit == "serial" else meaning
        self._layout.source.findings.assume(f"times are {meaning} (--time-unit)")

    def _read_as_text(self) -> None:
        stamps = read_stamps([row[self._time] for row in self._layout.sample])
        offsets_s = np.append(stamps.offsets_s, _named_offset_s(self._layout.names[self._time]))
        stated_s = offsets_s[np.isfinite(offsets_s)]
        if len(stated_s):
            self.is_wall_clock = False
            self.stated_zone = timezone(timedelta(seconds=stated_s[0]))
        after = ["".join(row[self._time + 1 : self._time + 2]) for row in self._layout.sample]
        halves = sum(bool(re.fullmatch(r"(?i)[ap]\.? ?m\.?", cell)) for cell in after)
        if halves > len(after) / 2 and not (stamps.seconds >= 13 * HOUR_S).any():
            self._half_day = self._time + 1
        if self._layout.kinds[self._time] == "clock" and self._date is None:
            self.has_clock = self.is_wall_clock = False

    def stamps(self, cells: Cells) -> Stamps:
        texts = cells.column(self._time)
        if self._is_dotted:
            texts = np.char.replace(texts, b".", b":")
        if self.unit:
            seconds = to_numbers(texts) * UNIT_S[self.unit]
            zero = _SERIAL_ZERO if self.unit == "serial" else _UNIX_ZERO
            seconds = np.round(seconds, 3) if self.unit == "serial" else seconds
            stamps = Stamps(np.full(len(cells), zero), seconds, np.zeros(len(cells)))
        else:
            stamps = to_stamps(texts)
        if self._half_day is not None:
            _to_24_hours(stamps.seconds, cells.column(self._half_day))
        if self._date is None:
            if self._layout.kinds[self._time] == "clock":
                stamps.dates[:] = _UNIX_ZERO
            elif not self.unit:
                stamps.seconds[np.isnan(stamps.seconds)] = 0  # midnight, written as a bare date
        elif self._layout.kinds[self._date] == "number":
            stamps.dates[:] = _SERIAL_ZERO
            with np.errstate(invalid="ignore", over="ignore"):  # unreadable cells are infinite
                stamps.seconds[:] += np.floor(to_numbers(cells.column(self._date))) * DAY_S
        else:
            stamps.dates[:] = to_stamps(cells.column(self._date)).dates
        return stamps

    def settle_order(self, dates: Iterable[Ints], usual: str | None) -> None:
        """Read on through `dates` until they tell the day from the month."""
        if self._options.date_order:
            return
        column = self._time if self._date is None else self._date
        if re.match(r"\d\d?\. ?\d\d?\.", self._layout.sample[0][column]):
            usual = usual or "dmy"
        seen: list[Ints] = []
        for more in dates:
            if not seen and not needs_order(more):
                return
            seen.append(more[:: len(more) // 100_000 + 1] if not seen else np.unique(more))
            try:
                self.order, self.is_order_settled = settle_order(np.concatenate(seen)), True
                break
            except AmbiguousDates:
                continue
        else:
            usual = usual or ("dmy" if self._options.start else None)
            self.order = settle_order(np.concatenate(seen), usual)
        self._layout.source.findings.assume(f"dates are {ORDER_NAMES[self.order]} (--date-order)")

    def seconds(self, stamps: Stamps) -> Floats:
        """Return wall times if `is_wall_clock`, else Unix times, and NaN for unreadable ones."""
        times_s = to_days(stamps.dates, self.order) * DAY_S + stamps.seconds
        if self.stated_zone is not None:
            usual_s = self.stated_zone.utcoffset(None) or timedelta()
            offsets_s = np.where(
                np.isnan(stamps.offsets_s), usual_s.total_seconds(), stamps.offsets_s
            )
            times_s[np.isinf(offsets_s)] = np.nan
            times_s -= offsets_s
        times_s[~((times_s >= EARLIEST_S) & (times_s < LATEST_S))] = np.nan
        if not self.has_clock and not self.unit:
            self._rollover.add_days(times_s)
        return times_s

    def restart(self) -> None:
        self._rollover = _Rollover()


def _named_offset_s(name: str) -> float:
    """Return the offset that a column's name states, as in "Time (UTC+2)", or else NaN."""
    found = re.search(
        r"(?<![a-z])(?:utc|gmt)(?![a-z]) ?(?:([+-]) ?(1[0-4]|0?\d)(?::?([0-5]\d))?)?",
        name.casefold().replace("\u2212", "-"),
    )
    if not found:
        return np.nan
    offset_s = int(found[2] or 0) * HOUR_S + int(found[3] or 0) * 60
    return -offset_s if found[1] == "-" else offset_s


def _to_24_hours(seconds: Floats, halves: Texts) -> None:
    letters, noon_s = np.char.lower(np.char.strip(halves)).astype("S1"), 12 * HOUR_S
    seconds[(letters == b"a") & (seconds >= noon_s) & (seconds < noon_s + HOUR_S)] -= noon_s
    seconds[(letters == b"p") & (seconds < noon_s)] += noon_s


class _Rollover:
    """Counts the midnights in times of day that come without a date."""

    def __init__(self) -> None:
        self._last_s, self._days = 0.0, 0

    def add_days(self, times_s: Floats) -> None:
        rows = np.flatnonzero(~np.isnan(times_s))
        if len(rows):
            wraps = np.diff(times_s[rows], prepend=self._last_s) < -DAY_S / 2
            days = self._days + np.cumsum(wraps)
            self._last_s, self._days = times_s[rows[-1]], days[-1]
            times_s[rows] += days * DAY_S


class UnclearTimeUnit(UnreadableFile):
    """A time column that may only number the rows."""


def _unit_of(values: Floats, name: str, is_raw: bool, options: ReadOptions) -> str:
    size = abs(float(np.median(values)))
    steps = np.diff(np.unique(values))
    step = float(np.median(steps)) * (len(steps) + 1) / len(values) if len(steps) else 0.0
    for unit in ("ns", "us", "ms", "s"):
        size_s, step_s = size * UNIT_S[unit], step * UNIT_S[unit]
        if _CLOCK_FROM_S * 3 <= size_s < LATEST_S and (
            step_s < 1.5 if is_raw else step_s > 0.1 or not step
        ):
            return unit
    for unit, words in _UNIT_NAMES.items():
        if re.search(rf"\b({words})\b", name):
            return unit
    if 367 < size < 110_000 and step < (1.5 / DAY_S if is_raw else 0.5):
        return "serial"
    is_row_number = (steps == 1).all() and len(steps) + 1 == len(values)
    if is_raw and not is_row_number:
        for unit in ("s", "ms", "us", "ns"):
            if 1 / 1500 < step * UNIT_S[unit] <= 1 / 1.5:
                return unit
    elif not is_raw and step >= 10 and _is_packed_clock(values):
        raise UnclearTimeUnit(
            "its times look like 235000 for 23:50:00; write them with colons, "
            "or give --time-unit or --file-epoch"
        )
    elif not is_raw and (step >= 10 or step == options.epoch_s):
        return "ms" if step >= 1000 and step % 1000 == 0 else "s"
    instead = "--rate" if is_raw else "--file-epoch"
    raise UnclearTimeUnit(f"the unit of its times is unclear; give --time-unit or {instead}")


def _is_packed_clock(values: Floats) -> bool:
    """Elapsed seconds soon reach a 60, which the minutes and seconds of a clock never do."""
    is_clock = (values < 240_000) & (values % 100 < 60) & (values // 100 % 100 < 60)
    return len(values) > 20 and bool(is_clock.all())
