"""Which columns of a table hold the time, and which the counts or the axes."""

import re
from dataclasses import dataclass
from itertools import pairwise

from ingest.files.recording import ReadOptions, UnreadableFile
from ingest.files.tables.layout import Layout, bare_name, plain_name
from ingest.files.tables.wear_columns import wear_columns
from ingest.signals import Signal

PERSON_COLUMN = re.compile(r"id|(subject|participant|patient|person|user)( ?id)?")

_TIME = re.compile(
    r"time|stamp|zeit|temps|heure|tiempo|hora|tijd|tempo|czas|elapsed|unix|^date|^dat[oau]m?$|fecha"
    r"|^(t|ts|tid|ora|epoch|sec|secs|seconds?|min|minutes?|ms|millis|nanos)\b"
)
_TIME_PARTS = {"year", "month", "day", "hour", "minute", "second"}
_ACTIVITY = (
    r"a[ck]ti[vw]i\w*|attivita|atividade|aktywnosc|aktiivisuus|активность"
    r"|活动\w*|活動\w*|アクティヒティ\w*"
)
# Best first. A table with two columns of the same rank is ambiguous.
_COUNT_RANKS = [
    re.compile(rf"(({_ACTIVITY}) ?)?counts?|{_ACTIVITY}|cpm|pim|paxinten"),
    re.compile(r"vector ?magnitude|vm( counts?)?|counts? vm"),
    re.compile(r"axis ?1"),
    re.compile(rf"(.* )?(counts?|cpm|{_ACTIVITY})( .*)?"),
    re.compile(r"act|ac|acti|motion|movement|bewegung|zcm|magnitude"),
]
# Best first. Counts are better still.
_SIGNAL_NAMES: dict[Signal, re.Pattern[str]] = {
    "met": re.compile(r"mets?(value|1min)?|metabolicequivalents?"),
    "intensity": re.compile(r"(raw|movement|activity)?intensity"),
    "steps": re.compile(r"(total|num)?steps?(counts?|total|permin(ute)?)?|schritte|pasos|skritt"),
}
_NOT_MOTION = re.compile(
    r"step|light|lux|temp(?!s\b|o\b)|heart|\bhr\b|bpm|pulse|sleep|marker|event|batter|calor|kcal"
    r"|\b(id|line|row|index|subject|age|epoch|day)\b"
)
_NOT_ACCELERATION = re.compile(
    r"gyr|giro|mag|rot|orient|angle|quat|euler|grav|veloc|posit|rad s|deg|dps|μt|^[gmw] ?$"
)
_ACCELERATION = re.compile(r"acc|acel|beschl|versn|m s|force|^a ?$")
_WITHOUT_GRAVITY = re.compile(r"line[ae]|lineal|user|body|without")


@dataclass(frozen=True)
class Columns:
    """Columns by position, counting from 0. `axes` are x, y and z."""

    time: int | None
    date: int | None
    count: int | None
    axes: tuple[int, ...] | None
    numbered_axes: bool = False  # ActiGraph's axis 1, 2 and 3
    gravity: tuple[int, ...] | None = None  # where a phone has split it off from the axes


def header_score(row: list[str], options: ReadOptions) -> int:
    names = [plain_name(cell) for cell in row]
    given = [options.time_column, options.count_column, *(options.axis_columns or ())]
    has_values = bool(_triples(names, "xyz")) or any(
        _count_rank(cell) is not None or named_signal(cell) for cell in row
    )
    has_time = any(_TIME.search(name) and len(name) < 30 for name in names)
    named = sum(
        bool(name) and not name.isdigit() and plain_name(name) in names for name in given if name
    )
    return 4 * named + 2 * has_values + (has_time and sum(map(bool, names)) > 1)


def named_signal(name: str) -> Signal | None:
    return next((s for s, names in _SIGNAL_NAMES.items() if names.fullmatch(bare_name(name))), None)


def lacks_gravity(name: str) -> bool:
    return bool(_WITHOUT_GRAVITY.search(plain_name(name)))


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
    signals = {named_signal(layout.names[at]): at for at in reversed(free)}
    if options.signal and options.signal in signals:
        return Columns(time, date, signals[options.signal], None)
    for first, second, third in _triples(names, "123"):
        if "axis" in names[first]:
            count = _named_count(layout, free, strict=False)
            return Columns(time, date, count, (second, first, third), numbered_axes=True)
    named_axes = _named_axes(names)
    count = _named_count(layout, free, strict=named_axes is None)
    if named_axes or count is not None:
        gravity = [t for t in _triples(names, "xyz") if "grav" in names[t[0]] and t != named_axes]
        return Columns(time, date, count, named_axes, gravity=next(iter(gravity), None))
    for signal in _SIGNAL_NAMES:
        if signal in signals and layout.kinds[signals[signal]] == "number":
            return Columns(time, date, signals[signal], None)
    if _triples([plain_name(name) for name in layout.names], "xyz"):
        raise UnreadableFile(
            "its x, y and z columns hold no numbers or no acceleration; see --axis-columns"
        )
    return _by_content(layout, time, date, [at for at in free if layout.kinds[at] == "number"])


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

    def variety(at: int) -> int:
        return len({row[at] for row in layout.sample})

    if options.time_column:
        time: int | None = given_column(layout, options.time_column)
    else:
        stamped = [at for at, kind in enumerate(kinds) if kind in ("datetime", "clock")]
        numeric = [
            at for at, kind in enumerate(kinds) if kind == "number" and _TIME.search(names[at])
        ]
        absolute = [at for at in numeric if abs(layout.numbers(at)[0]) > 1e8]
        stamped.sort(key=lambda at: (kinds[at] == "clock", "end" in names[at].split()))
        finest = max(map(variety, stamped + numeric), default=0)
        dated = [at for at in stamped if {"date", "datetime"} & set(kinds)]
        ranked = dated + absolute + stamped + sorted(numeric, key=lambda at: -variety(at))
        usable = [at for at in ranked if variety(at) >= finest * 0.6]
        # Times that lost their seconds still tell the date, which a running number does not.
        time = next((at for at in usable if at in dated + absolute), None)
        time = next(iter(dated + usable), None) if time is None else time
        if time not in stamped + absolute and len(_TIME_PARTS & set(names)) > 1:
            raise UnreadableFile(
                "its times are split over columns such as hour and minute; "
                "join them in one, or give --time-column"
            )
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
    return time, max(
        dates + serials, key=lambda at: ("birth" not in names[at], variety(at)), default=None
    )


def _triples(names: list[str], marks: str) -> list[tuple[int, int, int]]:
    """Find three names that differ only in having the first, second and third of `marks`."""
    places = {name: at for at, name in reversed(list(enumerate(names)))}
    found = []
    for at, name in enumerate(names):
        for mark in re.finditer(marks[0], name):
            second, third = (name[: mark.start()] + m + name[mark.end() :] for m in marks[1:])
            if second in places and third in places:
                found.append((at, places[second], places[third]))
    return found


def _named_axes(names: list[str]) -> tuple[int, ...] | None:
    def rank(triple: tuple[int, ...]) -> tuple[bool, bool]:
        stem = names[triple[0]].replace("x", "")
        return not _ACCELERATION.search(stem) and bool(stem), lacks_gravity(stem)

    triples = _triples(names, "xyz")
    usable = [t for t in triples if not _NOT_ACCELERATION.search(names[t[0]].replace("x", ""))]
    usable += [t for t in triples if re.search("acc.*(incl|with).*grav", names[t[0]])]
    if triples and not usable:
        return None
    usable.sort(key=rank)
    if len(usable) > 1 and rank(usable[0]) == rank(usable[1]):
        raise UnreadableFile("it has several sets of x, y and z columns; give --axis-columns")
    return usable[0] if usable else None


def _count_rank(name: str) -> int | None:
    bare = plain_name(re.sub(r"[(\[].*", "", name[:200]))
    if _NOT_MOTION.search(bare.replace("per epoch", "")) or named_signal(name):
        return None
    return next((rank for rank, names in enumerate(_COUNT_RANKS) if names.fullmatch(bare)), None)


def _named_count(layout: Layout, free: list[int], *, strict: bool) -> int | None:
    ranks = {at: rank for at in free if (rank := _count_rank(layout.names[at])) is not None}
    best = [at for at in ranks if ranks[at] == min(ranks.values())]
    best = [at for at in best if layout.kinds[at] == "number"] or best
    if strict and len({tuple(layout.numbers(at)) for at in best}) > 1:
        listed = " and ".join(str(at + 1) for at in best)
        raise UnreadableFile(f"columns {listed} could each be the counts; give --count-column")
    return best[0] if best else None


def _by_content(layout: Layout, time: int | None, date: int | None, free: list[int]) -> Columns:
    """With no name to go by, take the values only if nothing else could be them."""

    def rises(at: int) -> bool:
        values = layout.numbers(at)
        return len(values) > 2 and all(a <= b for a, b in pairwise(values)) and len(set(values)) > 2

    of_wear = [column.at for column in wear_columns(layout)]
    free = [at for at in free if not _NOT_MOTION.search(plain_name(layout.names[at]))]
    free = [at for at in free if at not in of_wear]
    if len(free) in (2, 4) and rises(free[0]):
        time, free = free[0] if time is None else time, free[1:]
    has_names = any(layout.names[at] for at in free)
    if len(free) == 1:
        if has_names:
            layout.source.findings.warn(
                f"no column is named as counts; column {free[0] + 1} was taken (--count-column)"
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
