"""The times of a table's rows, whether written as dates, as times of day or as numbers."""

import re
import time
from collections.abc import Iterable
from datetime import timedelta, timezone, tzinfo

import numpy as np

from ingest.files.cells import Cells, Texts, to_numbers
from ingest.files.recording import AmbiguousDates, Floats, Ints, ReadOptions, UnreadableFile
from ingest.files.tables.layout import Layout, bare_name, plain_name
from ingest.files.times.date_text import (
    DAY_S,
    ORDER_NAMES,
    Stamps,
    needs_order,
    pack_date,
    read_stamps,
    settle_order,
    stamp_kind,
    to_days,
    to_stamps,
)
from ingest.files.times.wall_clock import EARLIEST_S, HOUR_S, LATEST_S
from ingest.files.times.zone_names import ZoneWords, abbreviation_in, exact_zone

UNIT_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "serial": DAY_S}
UNIT_S["1/80 s"] = 1 / 80  # NHANES numbers its samples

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
_SERIAL_DAYS_TO_1970 = 25_569
_YEAR_S = 365.2425 * DAY_S
_FIRST_LIKELY_S = 35 * _YEAR_S
_SINCE_BOOTING = re.compile(r"up ?time|boot|monotonic")
_ZONE_COLUMN = re.compile(r"(time)?zone(name|id|offset)?|tz(name|offset)?|(utc|gmt|time)offset\w*")


class RowTimes:
    """Reads the time column. `unit` is that of times that are numbers, where a format fixes it."""

    def __init__(
        self,
        layout: Layout,
        time: int,
        date: int | None,
        options: ReadOptions,
        *,
        is_raw: bool,
        unit: str | None = None,
    ) -> None:
        self._layout, self._time, self._date, self._options = layout, time, date, options
        self._findings = layout.source.findings
        self._half_day: int | None = None  # the column of AM and PM, if they have their own
        self._is_dotted = layout.kinds[time] == "clock" and layout.has_dotted_clock(time)
        self._rollover = _Rollover()
        self._zones = ZoneWords(options.timezone)
        self._zone_column = zone_column(layout, time, options)
        self._usual_offset_s: float | None = None  # where times state their offset
        self._has_24_hours = False
        self.order = options.date_order or "ymd"
        self.is_order_settled = False
        self.unit: str | None = None
        self.has_clock = True
        self.stated_zone: tzinfo | None = None
        self.is_wall_clock = True
        if layout.kinds[time] == "number":
            self._read_as_numbers(options.time_unit or unit, is_raw)
        elif layout.kinds[time] in ("text", "empty"):
            raise UnreadableFile(f"column {time + 1} holds no times; see --time-column")
        else:
            self._read_as_text()

    def _read_as_numbers(self, unit: str | None, is_raw: bool) -> None:
        values = np.array(self._layout.numbers(self._time))
        name = plain_name(self._layout.names[self._time])
        if self._zone_column is not None:
            self.stated_zone = self._zones.zone_of(self._layout.sample[0][self._zone_column])
        if self._date is not None:
            self.unit = unit or "serial"  # since midnight
        else:
            self.unit = unit or _unit_of(values[:100], name, is_raw, self._options)
            self.is_wall_clock = self.unit == "serial"
            self._note_meaning(float(np.median(values)) * UNIT_S[self.unit], name)
        if self.is_wall_clock:
            self.stated_zone = self.stated_zone or self._named_zone()

    def _note_meaning(self, middle_s: float, name: str) -> None:
        if self.unit == "serial":
            middle_s -= _SERIAL_DAYS_TO_1970 * DAY_S
        else:
            self.has_clock = abs(middle_s) >= _CLOCK_FROM_S and not _SINCE_BOOTING.search(name)
        meaning = f"{'Unix' if self.has_clock else 'elapsed'} time in {self.unit}"
        meaning = "spreadsheet serial days" if self.unit == "serial" else meaning
        self._findings.assume(f"times are {meaning} (--time-unit)")
        is_checked = self.has_clock and not (self._options.start or self._options.time_unit)
        if is_checked and not is_plausible(middle_s):
            self._findings.warn(
                f"as {meaning}, {self._layout.label(self._time)} is in the year "
                f"{1970 + middle_s // _YEAR_S:.0f}; if it counts from another zero, give --start"
            )

    def _read_as_text(self) -> None:
        sample, at = self._layout.sample, self._zone_column
        after = ["".join(row[self._time + 1 : self._time + 2]) for row in sample]
        stamps = read_stamps([row[self._time] for row in sample], self._zones)
        if np.isfinite(stamps.offsets_s).any() or self._zones.place:
            self._zone_column = None
        elif at is not None:
            stamps = read_stamps([f"{row[self._time]} {row[at]}" for row in sample], self._zones)
        stated_s = stamps.offsets_s[np.isfinite(stamps.offsets_s)]
        zone = self._zones.place or (None if len(stated_s) else self._named_zone())
        if len(stated_s) or isinstance(zone, timezone):
            offset = zone.utcoffset(None) if zone else None
            self._usual_offset_s = stated_s[0] if offset is None else offset.total_seconds()
            self.is_wall_clock = False
            zone = zone or timezone(timedelta(seconds=self._usual_offset_s))
        self.stated_zone = zone
        halves = sum(bool(re.fullmatch(r"(?i)[ap]\.? ?m\.?", cell)) for cell in after)
        if halves > len(after) / 2 and not (stamps.seconds >= 13 * HOUR_S).any():
            self._half_day = self._time + 1
        if self._layout.kinds[self._time] == "clock" and self._date is None:
            self.has_clock = self.is_wall_clock = False

    def _named_zone(self) -> tzinfo | None:
        for at in (self._time, self._time if self._date is None else self._date):
            name = self._layout.names[at]
            if zone := self._zones.zone_of(name):
                if not exact_zone(name):
                    self._findings.warn(
                        f"{self._layout.label(at)} was read as {zone} all year; "
                        "if its clock has summer time, give --timezone"
                    )
                return zone
        return None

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
            if self._zone_column is not None:
                texts = np.char.add(np.char.add(texts, b" "), cells.column(self._zone_column))
            stamps = to_stamps(texts, self._zones)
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
        if not (self.unit or self._has_24_hours):
            self._check_half_days(stamps.seconds, times_s)
        if self._usual_offset_s is not None:
            offsets_s = np.where(np.isnan(stamps.offsets_s), self._usual_offset_s, stamps.offsets_s)
            times_s[np.isinf(offsets_s)] = np.nan
            times_s -= offsets_s
        times_s[~((times_s >= EARLIEST_S) & (times_s < LATEST_S))] = np.nan
        if not self.has_clock and not self.unit:
            self._rollover.add_days(times_s)
        return times_s

    def _check_half_days(self, clock_s: Floats, times_s: Floats) -> None:
        """Without AM and PM, 1:00 follows 12:59 on one date, and 12:00 begins the next."""
        first_s, last_s = np.fmin.reduce(clock_s), np.fmax.reduce(clock_s)
        self._has_24_hours = bool(0 <= first_s < HOUR_S or last_s >= 13 * HOUR_S)
        timed = np.isfinite(times_s)
        if self._has_24_hours or last_s < 12 * HOUR_S or timed.sum() < 3:
            return
        hours, steps_s = clock_s[timed] // HOUR_S, np.diff(times_s[timed])
        usual_s = max(float(np.median(np.abs(steps_s))), 1)
        ends = np.minimum(hours[1:], hours[:-1]) * 100 + np.maximum(hours[1:], hours[:-1])
        jumps_s = np.where(ends == 112, DAY_S / 2, np.where(ends == 1112, DAY_S, np.nan))
        if usual_s <= HOUR_S and (np.abs(np.abs(steps_s) - jumps_s) <= 5 * usual_s).any():
            raise UnreadableFile(
                f"{self._layout.label(self._time)} has 12-hour times without AM or PM; "
                "save it again with them, or with 24-hour times"
            )

    def restart(self) -> None:
        self._rollover = _Rollover()


def is_plausible(unix_s: float) -> bool:
    """Phones and watches count from 1990, 2000 or 2001 too, which as Unix time is decades early."""
    return _FIRST_LIKELY_S <= unix_s <= time.time() + 5 * _YEAR_S


def zone_column(layout: Layout, time: int, options: ReadOptions) -> int | None:
    """Return the column that holds each time's zone. One that cannot be read is warned of."""
    for at, name in enumerate(layout.names):
        is_named = bool(_ZONE_COLUMN.fullmatch(bare_name(name)))
        if at == time or not (is_named or (at == time + 1 and layout.kinds[at] == "text")):
            continue
        cells = {row[at] for row in layout.sample} - {""}
        stated = [cell for cell in cells if exact_zone(cell) or abbreviation_in(cell) == cell]
        is_read = all(stamp_kind(f"2000-01-01 00:00 {cell}") for cell in cells)
        if cells and is_read and len(stated) == len(cells):
            return at
        if cells and is_named and not options.timezone:
            layout.source.findings.warn(f"{layout.label(at)} was not used; give --timezone")
    return None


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
