"""Diaries: when someone was in bed, napped, or had the device off."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, date, tzinfo
from itertools import pairwise
from pathlib import Path
from statistics import median

from ingest.files.diaries.column_roles import (
    PLAIN_RANK,
    Kind,
    Pair,
    denies_kind,
    kind_in,
    rival_pairs,
    role_of,
)
from ingest.files.diaries.moments import Moment, content, moment, with_colons
from ingest.files.diaries.wide_logs import one_row_a_night
from ingest.files.recording import ReadOptions, UnreadableFile, naming
from ingest.files.tables.layout import bare_name
from ingest.files.tables.subjects import conditions, is_same, key_of
from ingest.files.tables.user_tables import Table, find_table
from ingest.files.times.date_text import DAY_S, needs_order, read_stamps, settle_order, stamp_kind
from ingest.files.times.zone_names import ZoneWords, exact_zone

Span = tuple[float, float]  # Unix seconds

_USUAL_NIGHT_H = (2, 16)
_NOON_S = DAY_S / 2
_TYPE_COLUMN = re.compile(r"type|kind|state|status|event|label")
_OF_EVENING = re.compile(r"night|evening")
_OF_MORNING = re.compile(r"morning|today")
_NO_DIARY_DATE = re.compile(r"birth|^dob$")


@dataclass
class Diary:
    in_bed: list[Span] = field(default_factory=list)
    naps: list[Span] = field(default_factory=list)
    removed: list[Span] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)


def read_diary(
    path: Path | str,
    options: ReadOptions | None = None,
    zone: tzinfo = UTC,
    first_day: date | None = None,
) -> Diary:
    """Read rows with a start and an end. `zone` and `first_day` are those of the recording."""
    options = options or ReadOptions()
    table = find_table(
        path, _is_header, "a start and an end column, such as type, start, end", options.encoding
    )
    diary = Diary(warnings=list(table.warnings))
    with naming(path):
        table = _of_subject(table, options.subject)
        nightly = one_row_a_night(table, first_day, diary.warnings)
        _Reader(nightly, options, options.timezone or zone, diary).read(
            is_wide=nightly is not table
        )
        if not (diary.in_bed or diary.naps or diary.removed):
            causes = ["no row has a date, a start, a later end and a type of night, nap or nowear"]
            raise UnreadableFile("; ".join([*causes, *diary.warnings[:1]]))
    for found in (diary.in_bed, diary.naps, diary.removed):
        found[:] = sorted(set(found))
    diary.warnings += _doubts(table, diary.in_bed)
    diary.warnings = [f"{path}: {warning}" for warning in dict.fromkeys(diary.warnings)]
    return diary


def _is_header(names: list[str]) -> bool:
    sides = {role.is_end for role in map(role_of, names) if role}
    return len(sides) == 2 and not any(map(stamp_kind, names))


def _people_columns(table: Table) -> list[int]:
    keys = [key_of(at, name) for at, name in enumerate(table.columns)]
    return [key.at for key in keys if key and key.what == "people"]


def _of_subject(table: Table, subject: str | None) -> Table:
    """--subject may also name columns that only the recording has."""
    parts = [
        part
        for part in (subject or "").split(",")
        if "=" not in part or part.rpartition("=")[0].strip().casefold() in table.columns
    ]
    if not any(parts):
        return table
    wanted = conditions(",".join(parts), table.columns, _people_columns(table))
    kept = [
        at
        for at, row in enumerate(table.rows)
        if all(any(is_same(row[table.columns[c]], v) for c in columns) for columns, v in wanted)
    ]
    if not kept:
        raise UnreadableFile(f"no row is of {subject!r}; see --subject")
    return replace(
        table, rows=[table.rows[at] for at in kept], lines=[table.lines[at] for at in kept]
    )


def _doubts(table: Table, nights: list[Span]) -> Iterator[str]:
    if any(later[0] < earlier[1] for earlier, later in pairwise(nights)):
        yield "nights overlap; a bed time after midnight needs that day's date, or a 'night of'"
    hours = [(end_s - start_s) / 3600 for start_s, end_s in nights]
    if hours and max(hours) > _USUAL_NIGHT_H[1]:
        yield f"a night lasts {max(hours):.0f} hours; look for a mistyped date or a missing PM"
    if hours and median(hours) < _USUAL_NIGHT_H[0]:
        yield f"most nights last under {_USUAL_NIGHT_H[0]} hours; check the names of its columns"
    for name in (table.columns[at] for at in _people_columns(table)):
        people = {row[name] for row in table.rows} - {""}
        key = key_of(0, name)
        most = len(table.rows) - (not (key and key.is_sure))  # what never repeats numbers the rows
        if 1 < len(people) <= most:
            yield (
                f"the column {name} names several people, but all rows were read as one's; "
                "choose one with --subject"
            )


class _Reader:
    def __init__(self, table: Table, options: ReadOptions, zone: tzinfo, diary: Diary) -> None:
        self._table, self._zone, self._diary = table, zone, diary
        self._cells = {name: [row[name] for row in table.rows] for name in table.columns}
        self._content = {name: content(cells) for name, cells in self._cells.items()}
        roles = {name: role_of(name) for name in table.columns if self._content[name]}
        self._roles = {name: role for name, role in roles.items() if role}
        self._types = [
            name
            for name, cells in self._cells.items()
            if _TYPE_COLUMN.search(name) and name not in self._roles
            if any(kind_in(cell) or denies_kind(cell) for cell in cells)
        ]
        self._order = options.date_order or self._date_order()

    def read(self, *, is_wide: bool) -> None:
        rivals = rival_pairs({n: role for n, role in self._roles.items() if self._holds_times(n)})
        chosen = [self._best(pairs) for pairs in rivals]
        for pair, spans, dating in chosen:
            what = {"in_bed": "nights", "naps": "naps", "removed": "removals", None: "rows"}
            self._diary.assumptions.append(
                f"{what[pair.kind]} last from {pair.start!r} to {pair.end!r}{dating}"
            )
            is_main = pair == chosen[0][0] and (len(chosen) == 1 or pair.kind in ("in_bed", None))
            is_optional = is_wide or not is_main
            for line, row, span in zip(self._table.lines, self._table.rows, spans, strict=True):
                is_blank = not any(re.search(r"[1-9:]", row[name]) for name in pair[:2])
                if not (is_optional and is_blank):  # as a day without a nap is
                    place = f"line {line}" + f", {row.get('night of')}," * is_wide
                    self._add(place, span, self._kind(row, pair))
        for pairs, (pair, _, _) in zip(rivals, chosen, strict=True):
            self._tell_rivals(pair, pairs)
        paired = {pair.kind for pair, _, _ in chosen}
        for name, role in self._roles.items():
            if (
                role.kind not in {*paired, None, "in_bed" if None in paired else None}
                and self._content[name] != "date"
            ):
                self._diary.warnings.append(f"the column {name} has no partner, and was not used")

    def _tell_rivals(self, chosen: Pair, pairs: list[Pair]) -> None:
        for pair in pairs:
            for name, other in zip(chosen[:2], pair[:2], strict=True):
                is_equal = self._roles[name].rank == self._roles[other].rank
                if is_equal and self._cells[name] != self._cells[other]:
                    self._diary.warnings.append(
                        f"{name!r} was used, but {other!r} could be meant too; remove one of them"
                    )

    def _add(self, place: str, span: Span, kind: Kind | None) -> None:
        if not span[0] < span[1]:
            self._diary.warnings.append(f"{place} has no readable date, start and later end")
        elif kind is None:
            self._diary.warnings.append(f"{place} is not a night, nap or nowear")
        else:
            getattr(self._diary, kind).append(span)

    def _kind(self, row: dict[str, str], pair: Pair) -> Kind | None:
        """Go by the row's type, or else by the names of the columns."""
        typed = [row[name] for name in self._types if row[name]]
        if any(map(denies_kind, typed)):
            return None
        if typed and pair.kind in ("in_bed", None):
            return next(filter(None, map(kind_in, typed)), None)
        masks = [cell for name, cell in row.items() if "mask" in name]
        others = [name for name in row if name not in self._roles]
        return pair.kind or next(filter(None, map(kind_in, [*masks, " / ".join(others)])), None)

    def _holds_times(self, name: str) -> bool:
        """Bare dates are times, at midnight, only where their side has no other."""
        role, cells = self._roles[name], self._cells[name]
        if bare_name(name) == "timeinbed" and not any(":" in cell for cell in cells):
            return False  # minutes, as Fitbit gives them
        return self._content[name] != "date" or not any(
            self._content[other] != "date"
            and its.is_end == role.is_end
            and role.kind in (its.kind, None)
            for other, its in self._roles.items()
        )

    def _date_order(self) -> str:
        dated = [n for n in self._cells if self._content[n] and not _NO_DIARY_DATE.search(n)]
        written = [cell for name in dated for cell in self._cells[name] if len(cell) > 5]
        dates = read_stamps([cell for cell in written if content([cell]) != "clock"]).dates
        if not needs_order(dates):
            return "ymd"
        is_dotted = any(re.match(r"\d\d?\.\d\d?\.", cell) for cell in written)
        return settle_order(dates, "dmy" if is_dotted else None)

    def _best(self, pairs: list[Pair]) -> tuple[Pair, list[Span], str]:
        """Return the first pair whose nights are of a plausible length, or else the first."""
        alike = [pair for pair in pairs if not self._has_form_stamp(pair)] or pairs
        if self._types:
            alike.sort(key=lambda pair: pair.kind is not None)
        for pair in alike if len(alike) > 1 and not self._types else ():
            spans, dating = self._spans(pair)
            hours = [(end_s - start_s) / 3600 for start_s, end_s in spans if end_s >= start_s]
            if sum(_USUAL_NIGHT_H[0] <= h <= _USUAL_NIGHT_H[1] for h in hours) > len(hours) / 2:
                return pair, spans, dating
        return alike[0], *self._spans(alike[0])

    def _has_form_stamp(self, pair: Pair) -> bool:
        return pair.kind is not None and any(
            self._roles[name].rank == PLAIN_RANK and self._content[name] == "datetime"
            for name in pair[:2]
        )

    def _moments(self, name: str, cells: list[str] | None = None) -> list[Moment]:
        zones = self._cells.get("timezone") or self._cells.get("time zone") or self._cells.get("tz")
        given = None if self._zone is UTC else self._zone  # UTC is what stands for no zone
        # Only a name's brackets are searched, as "ist" or "west" may be just a word.
        place = exact_zone(name) or ZoneWords(given).zone_of("".join(re.findall(r"\(.*", name)))
        found = []
        for at, cell in enumerate(cells or self._cells[name]):
            zoned = f"{cell} {zones[at]}" if zones else cell
            each = moment(zoned if stamp_kind(zoned) else cell, self._order, given)
            found.append(replace(each, place=each.place or place))
        return found

    def _side(self, name: str, cells: list[str]) -> tuple[list[Moment], str | None]:
        """Return a start's or an end's moments, with the dates of that side's own column."""
        moments, role = self._moments(name, cells), self._roles[name]
        own = [
            other
            for other, its in self._roles.items()
            if self._content[other] == "date" and its.is_end == role.is_end and other != name
            if its.kind in (role.kind, None) and its.number in (role.number, "")
        ]
        if not own:
            midnights = (stamp_kind(cell) == "date" for cell in cells)
            pairs = zip(moments, midnights, strict=True)
            return [replace(m, clock_s=0) if bare else m for m, bare in pairs], None
        column = min(own, key=lambda other: self._roles[other].rank != role.rank)
        pairs_ = zip(moments, self._moments(column), strict=True)
        return [replace(m, day_s=d.day_s) if math.isnan(m.day_s) else m for m, d in pairs_], column

    def _spans(self, pair: Pair) -> tuple[list[Span], str]:
        """Return each row's span, and in words where its date is from."""
        rows = len(self._table.rows)
        cells = with_colons(self._cells[pair.start] + self._cells[pair.end])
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
        free = [n for n in self._cells if n not in pair[:2] and not _NO_DIARY_DATE.search(n)]
        dates = [n for n in free if self._content[n] == "date"]
        dates.sort(key=lambda n: (n in self._roles, not re.search("dat|day|night", n)))
        stamps = [n for n in free if self._content[n] == "datetime"]
        stamps = [n for n in stamps if n not in self._roles or not self._roles[n].kind]
        filled = self._moments(stamps[0]) if stamps else []
        if not dates:
            if not filled or not all(math.isnan(end.day_s) for end in ends):
                return starts, ends, ""
            self._diary.warnings.append(
                f"it has no dates, so each row was taken to end last before its {stamps[0]!r}"
            )
            days_s = [
                f.day_s - DAY_S * (e.clock_s > f.clock_s) for f, e in zip(filled, ends, strict=True)
            ]
            return starts, _on(ends, days_s), f", ending before {stamps[0]!r}"
        name, days_s = dates[0], [each.day_s for each in self._moments(dates[0])]
        for other in dates[1:]:
            if other not in self._roles and self._cells[other] != self._cells[name]:
                self._diary.warnings.append(f"its dates are from {name!r}, and not from {other!r}")
        is_night = pair.kind == "in_bed"
        # Nobody logs a night before it has begun, so then the date is the morning's.
        logs_past = (
            any(
                day_s == stamp.day_s and start.clock_s > stamp.clock_s
                for day_s, start, stamp in zip(days_s, starts, filled, strict=False)
            )
            and sum(day_s == stamp.day_s for day_s, stamp in zip(days_s, filled, strict=True))
            > len(ends) / 2
        )
        role = self._roles.get(name)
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
