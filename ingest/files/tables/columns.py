"""Which columns of an unknown table hold the time, and which the counts or the axes.

Names nominate columns, and their values are checked. A rival that passes too is refused or told.
"""

import re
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
from ingest.files.tables.row_times import UNIT_S, is_plausible
from ingest.files.tables.subjects import key_of
from ingest.files.tables.wear_columns import wear_columns
from ingest.files.times.date_text import DAY_S, ORDER_NAMES, read_stamps, to_days
from ingest.files.times.sample_run import shows_gravity

_TIME_PARTS = {"year", "month", "day", "hour", "minute", "second"}
_TELLS_ITS_PLACE = re.compile(r"\b(end|stop|utc|gmt|local)\b")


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
        return Columns(time, date, given_column(layout, options.count_column), None)
    if options.axis_columns:
        axes = tuple(given_column(layout, name) for name in options.axis_columns)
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


def given_column(layout: Layout, wanted: str) -> int:
    for names, name in (
        (layout.names, wanted),
        ([plain_name(name) for name in layout.names], plain_name(wanted)),
    ):
        if name and name in names:
            return names.index(name)
    if wanted.isdecimal() and 1 <= int(wanted[:9]) <= len(layout.names):
        return int(wanted) - 1
    raise UnreadableFile(
        f"it has no column {wanted!r}; give a name or a number from 1 to {len(layout.names)}"
    )


def time_columns(layout: Layout, options: ReadOptions) -> tuple[int | None, int | None]:
    """Return the column with the time and, if that holds no date, the column with the date."""
    kinds = layout.kinds
    names = [plain_name(name) for name in layout.names]
    given = options.time_column
    time = given_column(layout, given) if given else _time_column(layout, names)
    if options.date_column:
        return time, given_column(layout, options.date_column)
    if time is None and "date" in kinds:
        raise UnreadableFile("it has dates but no times of day; see --time-column")
    if time is None or kinds[time] == "datetime":
        return time, None
    if (
        kinds[time] == "number"
        and not 0 <= min(layout.numbers(time)) <= max(layout.numbers(time)) <= 1
    ):
        return time, None
    dates = [at for at, kind in enumerate(kinds) if kind in ("date", "datetime")]
    serials = [
        at
        for at, kind in enumerate(kinds)
        if kind == "number" and at != time and re.match(r"dat|fecha|day", names[at])
        if 367 < layout.numbers(at)[0] < 110_000
    ]

    def fitness(at: int) -> tuple[bool, int]:
        return not re.search(r"birth|\bdob\b", names[at]), layout.variety(at)

    date = max(dates + serials, key=fitness, default=None)
    for rival in dates if date is not None else ():
        is_other = layout.sample[0][rival][:10] != layout.sample[0][date or 0][:10]
        if is_other and fitness(rival) == fitness(date or 0):
            _tell_rival(layout, "dates", date or 0, rival, "--date-column")
    return time, date


def _time_column(layout: Layout, names: list[str]) -> int | None:
    kinds = layout.kinds
    stamped = [at for at, kind in enumerate(kinds) if kind in ("datetime", "clock")]
    stamped.sort(key=lambda at: (kinds[at] == "clock", "end" in names[at].split()))
    dated = [at for at in stamped if {"date", "datetime"} & set(kinds)]
    numeric = [at for at, kind in enumerate(kinds) if kind == "number" and TIME.search(names[at])]
    absolute = [at for at in numeric if abs(layout.numbers(at)[0]) > 1e8]
    # A device's counter looks like a Unix time, but does not agree with a date that is written out.
    written = [at for at in stamped if kinds[at] == "datetime"]
    counters = [at for at in absolute if not _is_unix_time(layout, at, written)]
    absolute = [at for at in absolute if at not in counters] + ([] if dated else counters)
    finest = max(map(layout.variety, stamped + numeric), default=0)
    ranked = dated + absolute + stamped + sorted(numeric, key=lambda at: -layout.variety(at))
    usable = [at for at in ranked if layout.variety(at) >= finest * 0.6]
    # Times that lost their seconds still tell the date, which a running number does not.
    time = next((at for at in usable if at in dated + absolute), None)
    if time is None:
        time = max(dated, key=layout.variety) if dated else next(iter(usable), None)
    if time not in stamped + absolute and len(_TIME_PARTS & set(names)) > 1:
        raise UnreadableFile(
            "its times are split over columns such as hour and minute; "
            "join them in one, or give --time-column"
        )
    for rival in usable if time is not None else ():
        is_explained = _TELLS_ITS_PLACE.search(f"{names[rival]} {names[time or 0]}")
        if not is_explained and _disagree(layout, time or 0, rival):
            _tell_rival(layout, "times", time or 0, rival, "--time-column")
    return time


def _first_times_s(layout: Layout, at: int) -> list[float]:
    """Return what a column's first time could be, in any unit or order of dates."""
    if layout.kinds[at] == "number":
        times_s = [layout.numbers(at)[0] * UNIT_S[unit] for unit in ("s", "ms", "us", "ns")]
        return list(filter(is_plausible, times_s))
    stamps = read_stamps([layout.sample[0][at]])
    days = [float(to_days(stamps.dates, order)[0]) for order in ORDER_NAMES]
    clock_s = float(stamps.seconds[0] - np.nan_to_num(stamps.offsets_s[0]))
    return [time_s for day in days if np.isfinite(time_s := day * DAY_S + clock_s)]


def _apart_s(layout: Layout, one: int, other: int) -> float:
    ones, others = _first_times_s(layout, one), _first_times_s(layout, other)
    return min((abs(a - b) for a in ones for b in others), default=np.nan)


def _is_unix_time(layout: Layout, at: int, written: list[int]) -> bool:
    running = [other for other in written if layout.variety(other) > 1]
    apart_s = [_apart_s(layout, at, other) for other in running]
    return bool(_first_times_s(layout, at)) and (not running or any(s < DAY_S for s in apart_s))


def _disagree(layout: Layout, time: int, rival: int) -> bool:
    """Unix time beside a wall clock differs from it by the zone, and an end by the epoch."""
    is_alike = layout.kinds[time] == layout.kinds[rival]
    return _apart_s(layout, time, rival) > (600 if is_alike else DAY_S)


def _tell_rival(layout: Layout, what: str, chosen: int, rival: int, flag: str) -> None:
    layout.source.findings.warn(_rival(layout, what, chosen, rival, flag))


def _rival(layout: Layout, what: str, chosen: int, rival: int, flag: str) -> str:
    return (
        f"{what} were read from {layout.label(chosen)}, "
        f"but {layout.label(rival)} could be them too; see {flag}"
    )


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
            _tell_rival(layout, "samples", chosen[0], rival[0], "--axis-columns")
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
    return chosen, tuple(
        _rival(layout, "values", chosen, at, "--count-column") for at in rivals[:1]
    )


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
