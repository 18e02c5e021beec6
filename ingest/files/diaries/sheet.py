"""A diary's rows as spans of time, once a start and an end column are chosen."""

import math
import re
from dataclasses import replace
from datetime import UTC, tzinfo

from ingest.files.diaries.column_roles import (
    Pair,
    role_of,
)
from ingest.files.diaries.moments import Moment, content, moment, with_colons
from ingest.files.tables.layout import bare_name
from ingest.files.tables.user_tables import Table
from ingest.files.times.date_text import DAY_S, needs_order, read_stamps, settle_order, stamp_kind
from ingest.files.times.zone_names import ZoneWords, exact_zone

Span = tuple[float, float]  # Unix seconds

_NOON_S = DAY_S / 2
_OF_EVENING = re.compile(r"night|evening")
_OF_MORNING = re.compile(r"morning|today")
_NO_DIARY_DATE = re.compile(r"birth|^dob$")


class Sheet:
    def __init__(
        self, table: Table, date_order: str | None, zone: tzinfo, warnings: list[str]
    ) -> None:
        self._table, self._zone, self._warnings = table, zone, warnings
        self.cells = {name: [row[name] for row in table.rows] for name in table.columns}
        self.content = {name: content(cells) for name, cells in self.cells.items()}
        roles = {name: role_of(name) for name in table.columns if self.content[name]}
        self.roles = {name: role for name, role in roles.items() if role}
        self._order = date_order or self._date_order()

    def holds_times(self, name: str) -> bool:
        """Bare dates are times, at midnight, only where their side has no other."""
        role, cells = self.roles[name], self.cells[name]
        if bare_name(name) == "timeinbed" and not any(":" in cell for cell in cells):
            return False  # minutes, as Fitbit gives them
        return self.content[name] != "date" or not any(
            self.content[other] != "date"
            and its.is_end == role.is_end
            and role.kind in (its.kind, None)
            for other, its in self.roles.items()
        )

    def _date_order(self) -> str:
        dated = [n for n in self.cells if self.content[n] and not _NO_DIARY_DATE.search(n)]
        written = [cell for name in dated for cell in self.cells[name] if len(cell) > 5]
        dates = read_stamps([cell for cell in written if content([cell]) != "clock"]).dates
        if not needs_order(dates):
            return "ymd"
        is_dotted = any(re.match(r"\d\d?\.\d\d?\.", cell) for cell in written)
        return settle_order(dates, "dmy" if is_dotted else None)

    def _moments(self, name: str, cells: list[str] | None = None) -> list[Moment]:
        zones = self.cells.get("timezone") or self.cells.get("time zone") or self.cells.get("tz")
        given = None if self._zone is UTC else self._zone  # UTC is what stands for no zone
        # Only a name's brackets are searched, as "ist" or "west" may be just a word.
        place = exact_zone(name) or ZoneWords(given).zone_of("".join(re.findall(r"\(.*", name)))
        found = []
        for at, cell in enumerate(cells or self.cells[name]):
            zoned = f"{cell} {zones[at]}" if zones else cell
            each = moment(zoned if stamp_kind(zoned) else cell, self._order, given)
            found.append(replace(each, place=each.place or place))
        return found

    def _side(self, name: str, cells: list[str]) -> tuple[list[Moment], str | None]:
        """Return a start's or an end's moments, with the dates of that side's own column."""
        moments, role = self._moments(name, cells), self.roles[name]
        own = [
            other
            for other, its in self.roles.items()
            if self.content[other] == "date" and its.is_end == role.is_end and other != name
            if its.kind in (role.kind, None) and its.number in (role.number, "")
        ]
        if not own:
            midnights = (stamp_kind(cell) == "date" for cell in cells)
            pairs = zip(moments, midnights, strict=True)
            return [replace(m, clock_s=0) if bare else m for m, bare in pairs], None
        column = min(own, key=lambda other: self.roles[other].rank != role.rank)
        return _on(moments, [each.day_s for each in self._moments(column)]), column

    def spans(self, pair: Pair) -> tuple[list[Span], str]:
        """Return each row's span, and in words where its date is from."""
        rows = len(self._table.rows)
        cells = with_colons(self.cells[pair.start] + self.cells[pair.end])
        starts, start_dates = self._side(pair.start, cells[:rows])
        ends, end_dates = self._side(pair.end, cells[rows:])
        dating = "".join(f", dated by {name!r}" for name in (start_dates, end_dates) if name)
        if all(math.isnan(each.day_s) for each in starts) and not end_dates:
            starts, ends, dating = self._dated(starts, ends, pair)
        return [_span(*sides, self._zone) for sides in zip(starts, ends, strict=True)], dating

    def _dated(
        self, starts: list[Moment], ends: list[Moment], pair: Pair
    ) -> tuple[list[Moment], list[Moment], str]:
        """Date times of day by the row's date, or else by when its form was filled in."""
        free = [n for n in self.cells if n not in pair[:2] and not _NO_DIARY_DATE.search(n)]
        dates = [n for n in free if self.content[n] == "date"]
        dates.sort(key=lambda n: (n in self.roles, not re.search("dat|day|night", n)))
        stamps = [n for n in free if self.content[n] == "datetime"]
        stamps = [n for n in stamps if n not in self.roles or not self.roles[n].kind]
        filled = self._moments(stamps[0]) if stamps else []
        if not dates:
            if not filled or not all(math.isnan(end.day_s) for end in ends):
                return starts, ends, ""
            self._warnings.append(
                f"it has no dates, so each row was taken to end last before its {stamps[0]!r}"
            )
            days_s = [
                f.day_s - DAY_S * (e.clock_s > f.clock_s) for f, e in zip(filled, ends, strict=True)
            ]
            return starts, _on(ends, days_s), f", ending before {stamps[0]!r}"
        name, days_s = dates[0], [each.day_s for each in self._moments(dates[0])]
        for other in dates[1:]:
            if other not in self.roles and self.cells[other] != self.cells[name]:
                self._warnings.append(f"its dates are from {name!r}, and not from {other!r}")
        is_night = pair.kind == "in_bed"
        # Nobody logs a night before it has begun, so then the date is the morning's.
        same_day = [
            start.clock_s > stamp.clock_s
            for day_s, start, stamp in zip(days_s, starts, filled, strict=False)
            if day_s == stamp.day_s
        ]
        logs_past = any(same_day) and len(same_day) > len(ends) / 2
        role = self.roles.get(name)
        if is_night and (_OF_MORNING.search(name) or (role and role.is_end) or logs_past):
            return starts, _on(ends, days_s), f", ending on {name!r}"
        if is_night and _OF_EVENING.search(name):
            days_s = [
                d + DAY_S * (s.clock_s < _NOON_S) for d, s in zip(days_s, starts, strict=True)
            ]
            return _on(starts, days_s), ends, f", in the night after the evening of {name!r}"
        return _on(starts, days_s), ends, f", starting on {name!r}"


def _on(moments: list[Moment], days_s: list[float]) -> list[Moment]:
    pairs = zip(moments, days_s, strict=True)
    return [replace(each, day_s=day_s) if math.isnan(each.day_s) else each for each, day_s in pairs]


def _span(start: Moment, end: Moment, zone: tzinfo) -> Span:
    """A side without a date is the nearest time before or after the other that the clock shows."""
    lasts_s = (end.clock_s - start.clock_s) % DAY_S
    start_s, end_s = start.day_s + start.clock_s, end.day_s + end.clock_s
    if math.isnan(end.day_s):
        end_s = start_s + lasts_s
        end = end if end.place or math.isfinite(end.offset_s) else start
    elif math.isnan(start.day_s):
        start_s = end_s - lasts_s
    return start.unix_s(start_s, zone), end.unix_s(end_s, zone)
