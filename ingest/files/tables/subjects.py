"""One person and one sensor in a table: choosing their rows, and noticing where there are more."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np

from ingest.files.cells import Cells, Texts, run_heads, to_number
from ingest.files.recording import Floats, UnreadableFile
from ingest.files.tables.column_names import count_rank, is_other_measure, lacks_gravity
from ingest.files.tables.layout import Layout, bare_name, cell_kind, plain_name

_SURELY_PEOPLE = re.compile(
    r"seqn|[epsu]id|(mesa|record|study|pt|pp)id"
    r"|(subj(ect)?|participant|patient|person|user|volunteer|proband)(id|no|nr|num|number|code)?"
)
_PERHAPS_PEOPLE = re.compile(
    r"\w*(?<!val)(?<!gr)(?<!row)(?<!activity)(?<!label)(?<!class)(?<!event)(?<!day)(?<!epoch)id"
    r"|id(code|no|nr|num|number)|case(no|nr)?|(user|file)?name|file|number"
)
_SURELY_SENSORS = re.compile(r"sensor(type|name|id|location|position)?|placement")
_PERHAPS_SENSORS = re.compile(r"device(name)?|serial(number)?|limb|side|(body)?(site|location)")
_MOST_UNUSED = 3
_SAMPLE_ROWS = 200


@dataclass(frozen=True)
class Key:
    """A column that tells whose a row is. One that `is_sure` may have a single value only."""

    at: int
    what: str
    is_sure: bool


def key_of(at: int, name: str) -> Key | None:
    for names, what, is_sure in (
        (_SURELY_PEOPLE, "people", True),
        (_SURELY_SENSORS, "sensors", True),
        (_PERHAPS_PEOPLE, "people", False),
        (_PERHAPS_SENSORS, "sensors", False),
    ):
        if names.fullmatch(bare_name(name)):
            return Key(at, what, is_sure)
    return None


def is_same(cell: str, wanted: str) -> bool:
    """R writes 90001 as 90001.0, and spreadsheets write 007 as 7."""
    return cell.strip().casefold() == wanted.casefold() or (
        abs(to_number(cell)) < 1e15 and to_number(cell) == to_number(wanted)
    )


def conditions(subject: str, names: list[str], keys: list[int]) -> list[tuple[list[int], str]]:
    """Return, for each part of --subject, the columns that may hold its value, and the value."""
    found = []
    for part in subject.split(","):
        name, _, value = (text.strip() for text in part.rpartition("="))
        named = [
            at
            for at, own in enumerate(names)
            if name and (name == str(at + 1) or plain_name(name) == plain_name(own))
        ]
        if name and not named:
            raise UnreadableFile(f"it has no column {name!r}; see --subject")
        found.append((named or keys, value))
    return [(columns, value) for columns, value in found if columns]


def one_subject(layout: Layout, subject: str | None) -> Layout:
    """Return the table of the chosen rows. Reading it tells if they are not all one's."""
    keys = [
        key
        for at, name in enumerate(layout.names)
        if (key := key_of(at, name)) and not _numbers_rows(layout, key)
    ]
    if "activityminute" in map(bare_name, layout.names):  # Fitabase, whose Id is the wearer's
        keys = [replace(key, is_sure=True) for key in keys]
    wanted = conditions(subject, layout.names, [key.at for key in keys]) if subject else []
    if subject and not wanted:
        layout.source.findings.warn("no column names people, so --subject was ignored here")
    wanted += _accelerometer(layout, [value for _, value in wanted])
    if not (keys or wanted):
        return layout
    sifted = replace(layout, sift=_Sieve(layout, keys, wanted))
    if not wanted:
        return sifted
    if (cells := next(sifted.blocks(), None)) is None:
        raise UnreadableFile(f"no row is of {subject!r}; see --subject")
    cells.keep(np.arange(len(cells)) < _SAMPLE_ROWS)
    columns = [_decoded(cells.column(at)) for at in range(len(layout.names))]
    return replace(sifted, sample=[list(row) for row in zip(*columns, strict=True)])


def _decoded(texts: Texts) -> list[str]:
    return [text.decode(errors="replace").strip() for text in texts.tolist()]


def _numbers_rows(layout: Layout, key: Key) -> bool:
    distinct = len({row[key.at] for row in layout.sample})
    return distinct > max(1, len(layout.sample) * (0.9 if key.is_sure else 0.2))


def _accelerometer(layout: Layout, chosen: list[str]) -> list[tuple[list[int], str]]:
    """Of a phone's sensors in one long table, choose the accelerometer if there is just one."""
    for at, kind in enumerate(layout.kinds):
        cells = {row[at] for row in layout.sample} if kind == "text" else set()
        others = {cell for cell in cells if re.search(r"(?i)gyr|magn|grav|rotat|orient", cell)}
        own = [c for c in cells - others if re.search("(?i)acc", c) and not lacks_gravity(c)]
        is_chosen = any(is_same(cell, value) for cell in cells for value in chosen)
        if others and len(own) == 1 and not is_chosen:
            layout.source.findings.assume(
                f"of the sensors in {layout.label(at)}, only {own[0][:40]} was read (--subject)"
            )
            return [([at], own[0])]
    return []


class _Sieve:
    def __init__(
        self, layout: Layout, keys: list[Key], wanted: list[tuple[list[int], str]]
    ) -> None:
        self._layout, self._keys, self._wanted = layout, keys, wanted
        self._firsts: dict[int, str] = {}

    def __call__(self, cells: Cells) -> None:
        for columns, value in self._wanted:
            kept = np.zeros(len(cells), dtype=bool)
            for texts in map(cells.column, columns):
                same = [t for t in _distinct(texts) if is_same(t.decode(errors="replace"), value)]
                kept |= np.isin(texts, np.array(same, dtype=texts.dtype))
            cells.keep(kept)
        for key in self._keys:
            for text in _distinct(cells.column(key.at)):
                cell = text.decode(errors="replace").strip()
                if cell_kind(cell) == "empty" or cell == self._layout.names[key.at]:
                    continue
                if not is_same(cell, self._firsts.setdefault(key.at, cell)):
                    self._tell(key)
                    break

    def _tell(self, key: Key) -> None:
        several = f"{self._layout.label(key.at)} names several {key.what}"
        if key.is_sure:
            raise UnreadableFile(f"{several}; choose one with --subject")
        self._layout.source.findings.suspect(
            f"{several}, but all rows were read as one's; choose one with --subject"
        )


def _distinct(texts: Texts) -> list[bytes]:
    return list(dict.fromkeys(texts[run_heads(texts)].tolist()))


def could_name_subjects(layout: Layout, used: Collection[int]) -> list[int]:
    """Return unused columns that no name explains, and that begin with one value throughout."""
    return [
        at
        for at, name in enumerate(layout.names)
        if at not in used and layout.kinds[at] in ("text", "number")
        if not (key_of(at, name) or is_other_measure(name) or count_rank(name) is not None)
        if len(first := {row[at] for row in layout.sample[:10]}) == 1 and not first & {"", "0"}
    ][:_MOST_UNUSED]


def check_breaks(layout: Layout, columns: dict[int, Texts], times_s: Floats) -> None:
    """A column that takes a new value only where time breaks off tells recordings apart."""
    for at, texts in columns.items():
        changes = run_heads(texts)[1:]
        if not 0 < len(changes) < len(texts) / 5 or len(_distinct(texts)) <= len(changes):
            continue
        steps_s = np.diff(times_s)
        known_s = steps_s[np.isfinite(steps_s)]
        usual_s = np.median(np.abs(known_s)) if len(known_s) else np.nan
        if ((steps_s[changes - 1] < 0) | (steps_s[changes - 1] > max(3 * usual_s, 1))).all():
            _suspect(layout, at, "changes only where time breaks off")


def check_alternation(layout: Layout, axes: Iterable[int], xyz: Floats, cells: Cells) -> None:
    """One sensor's samples are most like their next neighbours. Two sensors in turn are not."""
    xyz = np.nan_to_num(xyz)
    if len(xyz) < 30:
        return
    near = np.linalg.norm(np.diff(xyz, axis=0), axis=1)
    for at in set(range(len(layout.names))) - set(axes):
        if not 1 < len({row[at] for row in layout.sample}) <= 12:
            continue
        texts = cells.column(at)[: len(xyz)]
        changes, order = run_heads(texts)[1:], np.argsort(texts, kind="stable")
        within = np.linalg.norm(np.diff(xyz[order], axis=0), axis=1)
        jumps = (
            len(changes) > max(12, len(xyz) / 50) and near[changes - 1].mean() > 3 * within.mean()
        )
        if jumps or (layout.kinds[at] == "text" and len(changes) > len(xyz) / 4):
            _suspect(layout, at, "keeps alternating")
            return
    if np.median(near) > 3 * np.median(np.linalg.norm(xyz[2:] - xyz[:-2], axis=1)):
        layout.source.findings.suspect(
            "its rows alternate between two levels, as if of two sensors; see --subject"
        )


def _suspect(layout: Layout, at: int, sign: str) -> None:
    layout.source.findings.suspect(
        f"{layout.label(at)} {sign}, as if it named several people or sensors; "
        f"choose one with --subject {at + 1}=VALUE"
    )
