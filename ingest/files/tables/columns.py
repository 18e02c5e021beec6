"""Which columns of an unknown table hold the counts or the axes.

Names nominate columns, and their values are checked. A rival that passes too is refused or told.
"""

from dataclasses import dataclass

import numpy as np

from ingest.files.recording import ReadOptions, UnreadableFile
from ingest.files.tables.column_names import (
    LOOSE_RANK,
    SIGNAL_NAMES,
    TIME,
    Triple,
    axis_rank,
    count_rank,
    is_other_measure,
    is_other_sensor,
    lacks_gravity,
    named_signal,
    triples,
)
from ingest.files.tables.count_checks import is_class_code, is_running_total
from ingest.files.tables.layout import Layout, plain_name
from ingest.files.tables.subjects import key_of
from ingest.files.tables.time_columns import time_columns
from ingest.files.tables.wear_columns import wear_columns
from ingest.files.times.sample_run import shows_gravity


@dataclass(frozen=True)
class Columns:
    """Columns by position, counting from 0. `axes` are x, y and z."""

    time: int | None
    date: int | None
    count: int | None
    axes: Triple | None
    numbered_axes: bool = False  # ActiGraph's axis 1, 2 and 3
    gravity: Triple | None = None  # where a phone has split it off from the axes
    count_doubts: tuple[str, ...] = ()  # to be told only if the counts are what is read

    @property
    def used(self) -> set[int]:
        single = (self.time, self.date, self.count)
        return {at for at in (*single, *(self.axes or ()), *(self.gravity or ())) if at is not None}


def header_score(row: list[str], options: ReadOptions) -> int:
    names = [plain_name(cell) for cell in row]
    given = [options.time_column, options.count_column, *(options.axis_columns or ())]
    has_values = bool(triples(names, "xyz")) or any(
        count_rank(cell) is not None or named_signal(cell) for cell in row
    )
    has_time = any(TIME.search(name) and len(name) < 30 for name in names)
    named = sum(
        bool(name) and not name.isdigit() and plain_name(name) in names for name in given if name
    )
    return 4 * named + 2 * has_values + (has_time and sum(map(bool, names)) > 1)


def choose_columns(layout: Layout, options: ReadOptions) -> Columns:
    time, date = time_columns(layout, options)
    if options.count_column:
        return Columns(time, date, layout.column(options.count_column), None)
    if options.axis_columns:
        axes = tuple(layout.column(name) for name in options.axis_columns)
        return Columns(time, date, None, axes)
    free = [
        at
        for at, kind in enumerate(layout.kinds)
        if kind in ("number", "empty") and at not in (time, date)
    ]
    names = [plain_name(name) if at in free else "" for at, name in enumerate(layout.names)]
    of_signal = [at for at in free if named_signal(layout.names[at]) == (options.signal or "")]
    if of_signal:
        return Columns(time, date, of_signal[0], None)
    for first, second, third in triples(names, "123"):
        if "axis" in names[first]:
            count = next(iter(_nominees(layout, free)), None)
            return Columns(time, date, count, (second, first, third), numbered_axes=True)
    named_axes = _named_axes(layout, names)
    in_triples = {at for triple in triples(names, "xyz") for at in triple}
    count, doubts = _named_count(layout, free, in_triples, has_axes=named_axes is not None)
    if named_axes or count is not None:
        gravity = [t for t in triples(names, "xyz") if "grav" in names[t[0]] and t != named_axes]
        pull = next(iter(gravity), None)
        return Columns(time, date, count, named_axes, gravity=pull, count_doubts=doubts)
    if triples([plain_name(name) for name in layout.names], "xyz"):
        raise UnreadableFile(
            "its x, y and z columns hold no numbers or no acceleration; see --axis-columns"
        )
    return _by_content(layout, time, date, _unexplained(layout, free))


def _named_axes(layout: Layout, names: list[str]) -> Triple | None:
    sets = [t for t in triples(names, "xyz") if not is_other_sensor(names[t[0]])]
    pulled = [t for t in sets if shows_gravity(layout.matrix(t), 1)]
    sets = [t for t in sets if t in pulled or not axis_rank(names[t[0]])[0]]
    sets.sort(key=lambda t: axis_rank(names[t[0]]))
    if not sets:
        return None
    # The axes of a phone that splits gravity off are right without it.
    is_split = any("grav" in name for name in names)
    chosen = next((t for t in sets if t in pulled and not is_split), sets[0])
    rank = axis_rank(names[chosen[0]])
    rivals = [t for t in sets if t != chosen and (t in pulled or chosen not in pulled)]
    if tied := [t for t in rivals if axis_rank(names[t[0]]) == rank]:
        raise UnreadableFile(
            f"it has several sets of x, y and z, from {layout.label(chosen[0])} and "
            f"{layout.label(tied[0][0])} on; give --axis-columns"
        )
    for rival in sets:
        could_be = rival in pulled or axis_rank(names[rival[0]]) <= rank
        if rival != chosen and could_be and not lacks_gravity(names[rival[0]]):
            layout.source.findings.warn(
                layout.rival("samples", chosen[0], rival[0], "--axis-columns")
            )
    return chosen


def _nominees(layout: Layout, free: list[int]) -> dict[int, int]:
    """Return the columns that are named as counts, with their ranks, best first."""
    ranks = {at: rank for at in free if (rank := count_rank(layout.names[at])) is not None}
    return dict(
        sorted(ranks.items(), key=lambda item: (item[1], layout.kinds[item[0]] != "number"))
    )


def _is_no_measure(layout: Layout, at: int) -> bool:
    values = np.array(layout.numbers(at))
    return layout.variety(at) < 2 or is_class_code(values) or is_running_total(values)


def _named_count(
    layout: Layout, free: list[int], in_triples: set[int], *, has_axes: bool
) -> tuple[int | None, tuple[str, ...]]:
    ranks = _nominees(layout, free)
    best = [at for at in ranks if ranks[at] == min(ranks.values()) and layout.numbers(at)]
    if not has_axes and len({tuple(layout.numbers(at)) for at in best}) > 1:
        listed = " and ".join(map(layout.label, best))
        raise UnreadableFile(f"{listed} could each be the counts; give --count-column")
    signals = [at for s in SIGNAL_NAMES for at in free if named_signal(layout.names[at]) == s]
    nominees = [*ranks, *(at for at in signals if layout.numbers(at))]
    if not nominees:
        return None, ()
    first = nominees[0]
    sound = [at for at in nominees if not _is_no_measure(layout, at)]
    # A quiet start is no reason to pass a column over.
    is_quiet = bool(layout.numbers(first)) and np.median(layout.numbers(first)) == 0
    chosen = first if is_quiet else next((at for at in sound if at in ranks), first)
    if chosen != first:
        doubt = (
            f"counts were read from {layout.label(chosen)}, as {layout.label(first)} looks like "
            "no measure of movement; see --count-column"
        )
        return chosen, (doubt,)
    rivals = [at for at in sound if at in ranks and at not in in_triples]
    if chosen not in sound or ranks.get(chosen, LOOSE_RANK) >= LOOSE_RANK:
        others = [at for at in _unexplained(layout, free) if at not in in_triples]
        rivals += [at for at in others if at not in signals and not _is_no_measure(layout, at)]
    rivals = [at for at in rivals if layout.numbers(at) != layout.numbers(chosen)]
    return chosen, tuple(layout.rival("values", chosen, at, "--count-column") for at in rivals[:1])


def _unexplained(layout: Layout, free: list[int]) -> list[int]:
    """Return the columns of numbers whose names say nothing against their being movement."""
    of_wear = [column.at for column in wear_columns(layout)]
    return [
        at
        for at in free
        if layout.kinds[at] == "number" and at not in of_wear
        if not (is_other_measure(layout.names[at]) or key_of(at, layout.names[at]))
    ]


def _by_content(layout: Layout, time: int | None, date: int | None, free: list[int]) -> Columns:
    """With no name to go by, take the values only if nothing else could be them."""

    def rises(at: int) -> bool:
        """A few rows may be out of order, but an axis that drifts is no time."""
        values = layout.numbers(at)
        steps = np.diff(values)
        falls = int(np.count_nonzero(steps < 0))
        is_steady = falls <= len(steps) / 8 and len(set(values)) > 0.8 * len(values)
        return len(set(values)) > 2 and (
            not falls or (time is None and is_steady and min(values) >= 0)
        )

    if len(free) in (2, 4) and rises(free[0]):
        time, free = free[0] if time is None else time, free[1:]
    has_names = any(layout.names[at] for at in free)
    if len(free) == 1:
        if has_names:
            layout.source.findings.warn(
                f"no column is named as counts; {layout.label(free[0])} was taken (--count-column)"
            )
        return Columns(time, date, free[0], None)
    # Loggers put light, temperature and the like after the samples, which are no whole numbers.
    leads = (
        len(free) > 3
        and time is not None
        and all(any(v % 1 for v in layout.numbers(at)) for at in free[:3])
    )
    if (len(free) == 3 or leads) and not has_names:
        return Columns(time, date, None, tuple(free[:3]))
    raise UnreadableFile(
        "it is no known format, and no column is named as counts or as x, y and z; "
        "give --count-column or --axis-columns"
    )
