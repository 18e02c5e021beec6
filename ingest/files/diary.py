"""Diaries: when someone was in bed, napped, or had the device off."""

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
from ingest.files.diaries.sheet import Sheet, Span
from ingest.files.diaries.wide_logs import one_row_a_night
from ingest.files.recording import ReadOptions, UnreadableFile, naming
from ingest.files.tables.subjects import conditions, is_same, key_of
from ingest.files.tables.user_tables import Table, find_table
from ingest.files.times.date_text import stamp_kind

_USUAL_NIGHT_H = (2, 16)
_TYPE_COLUMN = re.compile(r"type|kind|state|status|event|label")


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
        self._table, self._diary = table, diary
        self._sheet = Sheet(table, options.date_order, zone, diary.warnings)
        self._roles = self._sheet.roles
        self._types = [
            name
            for name, cells in self._sheet.cells.items()
            if _TYPE_COLUMN.search(name) and name not in self._roles
            if any(kind_in(cell) or denies_kind(cell) for cell in cells)
        ]

    def read(self, *, is_wide: bool) -> None:
        rivals = rival_pairs(
            {n: role for n, role in self._roles.items() if self._sheet.holds_times(n)}
        )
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
        paired = {None, *(pair.kind or "in_bed" for pair, _, _ in chosen)}
        for name, role in self._roles.items():
            if role.kind not in paired and self._sheet.content[name] != "date":
                self._diary.warnings.append(f"the column {name} has no partner, and was not used")

    def _tell_rivals(self, chosen: Pair, pairs: list[Pair]) -> None:
        for pair in pairs:
            for name, other in zip(chosen[:2], pair[:2], strict=True):
                is_equal = self._roles[name].rank == self._roles[other].rank
                if is_equal and self._sheet.cells[name] != self._sheet.cells[other]:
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

    def _best(self, pairs: list[Pair]) -> tuple[Pair, list[Span], str]:
        """Return the first pair whose nights are of a plausible length, or else the first."""
        alike = [pair for pair in pairs if not self._has_form_stamp(pair)] or pairs
        if self._types:
            alike.sort(key=lambda pair: pair.kind is not None)
        for pair in alike if len(alike) > 1 and not self._types else ():
            spans, dating = self._sheet.spans(pair)
            hours = [(end_s - start_s) / 3600 for start_s, end_s in spans if end_s >= start_s]
            if sum(_USUAL_NIGHT_H[0] <= h <= _USUAL_NIGHT_H[1] for h in hours) > len(hours) / 2:
                return pair, spans, dating
        return alike[0], *self._sheet.spans(alike[0])

    def _has_form_stamp(self, pair: Pair) -> bool:
        return pair.kind is not None and any(
            self._roles[name].rank == PLAIN_RANK and self._sheet.content[name] == "datetime"
            for name in pair[:2]
        )
