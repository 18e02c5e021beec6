"""What a column's name suggests. It only nominates the column; the values have the last word."""

import re

from ingest.files.tables.layout import bare_name, plain_name
from ingest.signals import Signal

TIME = re.compile(
    r"time|stamp|zeit|temps|heure|tiempo|hora|tijd|tempo|czas|elapsed|unix|^date|^dat[oau]m?$|fecha"
    r"|^(t|ts|tid|ora|epoch|sec|secs|seconds?|min|minutes?|ms|millis|nanos)\b"
)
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
    re.compile(
        r"(mean )?(enmo(a|trunc)?|mad|svm(gs?)?|mims( units?)?|acc(eleration)?)( mg| g| mean)?"
    ),
]
LOOSE_RANK = 3  # and beyond: such a name leaves room for another column to be the counts
# Best first. Counts are better still.
SIGNAL_NAMES: dict[Signal, re.Pattern[str]] = {
    "met": re.compile(r"mets?(value|1min)?|metabolicequivalents?"),
    "intensity": re.compile(r"(raw|movement|activity)?intensity"),
    "steps": re.compile(
        r"(total|num|pax)?steps?(counts?|total|permin(ute)?)?|schritte|pasos|skritt"
    ),
}
_NOT_MOTION = re.compile(
    r"step|light|lux|temp(?!s\b|o\b)|heart|\bhr\b|bpm|pulse|sleep|marker|event|batter|calor|kcal"
    r"|distance|floors|elevation|\b(id|line|row|index|subject|age|epoch|day)\b"
)
_NO_MEASURE = re.compile(
    r"class|type\b|label|code\b|kind\b|categor|stat(e|us)\b|sample|packet|frame|error|\bdata ?count"
)
_NOT_ACCELERATION = re.compile(
    r"gyr|giro|mag|rot|orient|angle|quat|euler|grav|veloc|posit|rad s|deg|dps|μt|gauss"
)
_ACCELERATION = re.compile(r"acc|acel|beschl|versn|m s|force|^a ?$")
_WITHOUT_GRAVITY = re.compile(r"line[ae]|lineal|user|body|without")

Triple = tuple[int, ...]


def count_rank(name: str) -> int | None:
    """Return how well a name says "counts": 0 is best."""
    plain = plain_name(re.sub(r"[(\[].*", "", name[:200]))
    if is_other_measure(plain.replace("per epoch", "")) or named_signal(name):
        return None
    return next((rank for rank, names in enumerate(_COUNT_RANKS) if names.fullmatch(plain)), None)


def named_signal(name: str) -> Signal | None:
    return next((s for s, names in SIGNAL_NAMES.items() if names.fullmatch(bare_name(name))), None)


def is_other_measure(name: str) -> bool:
    return bool(_NOT_MOTION.search(plain_name(name)) or _NO_MEASURE.search(plain_name(name)))


def lacks_gravity(name: str) -> bool:
    return bool(_WITHOUT_GRAVITY.search(plain_name(name)))


def is_other_sensor(x_name: str) -> bool:
    stem = x_name.replace("x", "")
    return bool(_NOT_ACCELERATION.search(stem)) and not re.search("acc.*(incl|with).*grav", stem)


def axis_rank(x_name: str) -> tuple[bool, bool, bool]:
    """Order sets of axes by their first name: the lowest most likely holds acceleration."""
    stem = x_name.replace("x", "")
    is_likely_gyroscope = bool(re.fullmatch(r"[gmw] ?", stem))
    return is_likely_gyroscope, not _ACCELERATION.search(stem) and bool(stem), lacks_gravity(stem)


def triples(names: list[str], marks: str) -> list[Triple]:
    """Find three plain names that differ only in having the first, second and third of `marks`."""
    places = {name: at for at, name in reversed(list(enumerate(names)))}
    found: list[Triple] = []
    for at, name in enumerate(names):
        for mark in re.finditer(marks[0], name):
            second, third = (name[: mark.start()] + m + name[mark.end() :] for m in marks[1:])
            if second in places and third in places:
                found.append((at, places[second], places[third]))
    return found
