"""Which column of a table holds the time, and which the date."""

import re

import numpy as np

from ingest.files.recording import ReadOptions, UnreadableFile
from ingest.files.tables.column_names import (
    TIME,
)
from ingest.files.tables.layout import Layout, plain_name
from ingest.files.tables.row_times import UNIT_S, is_plausible
from ingest.files.times.date_text import DAY_S, ORDER_NAMES, read_stamps, to_days

_TIME_PARTS = {"year", "month", "day", "hour", "minute", "second"}
_TELLS_ITS_PLACE = re.compile(r"\b(end|stop|utc|gmt|local)\b")


def time_columns(layout: Layout, options: ReadOptions) -> tuple[int | None, int | None]:
    """Return the column with the time and, if that holds no date, the column with the date."""
    kinds = layout.kinds
    names = [plain_name(name) for name in layout.names]
    given = options.time_column
    time = layout.column(given) if given else _time_column(layout, names)
    if options.date_column:
        return time, layout.column(options.date_column)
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

    if not dates + serials:
        return time, None
    date = max(dates + serials, key=fitness)
    for rival in dates:
        is_other = layout.sample[0][rival][:10] != layout.sample[0][date][:10]
        if is_other and fitness(rival) == fitness(date):
            layout.source.findings.warn(layout.rival("dates", date, rival, "--date-column"))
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
    if time is None:
        return None
    for rival in usable:
        is_explained = _TELLS_ITS_PLACE.search(f"{names[rival]} {names[time]}")
        if not is_explained and _disagree(layout, time, rival):
            layout.source.findings.warn(layout.rival("times", time, rival, "--time-column"))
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
