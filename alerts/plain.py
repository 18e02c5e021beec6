"""Daily measures in everyday words, and the few changes that tell a shift best."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from alerts.verdict import LOGGED, MEASURES, Change

EVERYDAY = ("mean_count", "active_minutes", "sleep_hours")
FEWEST_CHANGES, MOST_CHANGES = 2, 3
_WAKING = "waking_"


@dataclass(frozen=True)
class Words:
    """A measure without a `unit` means nothing by itself, and is told as a share of usual."""

    title: str
    lower: str
    higher: str
    unit: str = ""
    factor: float = 1
    decimals: int = 1


def _spells(kind: str, of: str) -> dict[str, Words]:
    return {
        f"{kind}_minutes": Words(
            f"Spells of {of}", f"Shorter spells of {of}", f"Longer spells of {of}", "minutes"
        ),
        f"{kind}_stretch_minutes": Words(
            f"Long spells of {of}",
            f"Long spells of {of} are shorter",
            f"Long spells of {of} last longer",
            "minutes",
            decimals=0,
        ),
    }


def _exponent(title: str, lower: str, higher: str) -> Words:
    return Words(title, lower, higher, "as an exponent", decimals=2)


# The measures of a topic tell one story, so only one is told. The plainest comes first.
_TOPICS: dict[str, dict[str, Words]] = {
    "movement": {
        "mean_count": Words("Movement", "Less movement", "More movement"),
        "active_share": Words(
            "Time active", "Less time active", "More time active", "minutes an hour", 60, 0
        ),
    },
    "activity": {
        **_spells("active", "activity"),
        "active_exponent": _exponent(
            "Active exponent", "More long spells of activity", "Fewer long spells of activity"
        ),
    },
    "rest": {
        **_spells("rest", "rest"),
        "rest_exponent": _exponent("Rest exponent", "More long rests", "Fewer long rests"),
    },
    "sleep": {"sleep_hours": Words("Sleep", "Less sleep", "More sleep", "hours")},
    "nights": {
        "night_to_day": Words(
            "Movement at night", "Stiller nights", "More restless nights", "% of daytime", 100, 0
        )
    },
    "evenness": {
        "rmssd_sd": Words("Minute-to-minute change", "Steadier movement", "More erratic movement"),
        "log_rmssd_sd": Words(
            "Stopping and starting", "Less stopping and starting", "More stopping and starting"
        ),
        "dfa_alpha": _exponent("DFA exponent", "Less steady movement", "Steadier movement"),
    },
    "bursts": {
        "active_exponent_1s": _exponent(
            "Active exponent of seconds", "Longer bursts of movement", "Briefer bursts of movement"
        )
    },
    "pauses": {
        "rest_exponent_1s": _exponent("Rest exponent of seconds", "Longer pauses", "Briefer pauses")
    },
}
_WORDS = {key: words for topic in _TOPICS.values() for key, words in topic.items()}
# The measures that bear out each pattern's headline, and whether they rise.
_BEARS_OUT = {
    "shorter_activity": {
        "active_minutes": False,
        "active_stretch_minutes": False,
        "active_exponent": True,
    },
    "longer_rest": {"rest_minutes": True, "rest_stretch_minutes": True, "rest_exponent": False},
    "disorder": {"rmssd_sd": True, "log_rmssd_sd": True, "dfa_alpha": False},
    "short_nights": {"sleep_hours": False, "night_to_day": True},
}


def has_words(measure: str) -> bool:
    return measure.removeprefix(_WAKING) in _WORDS


def words(measure: str) -> Words:
    return _WORDS[measure.removeprefix(_WAKING)]


def title(measure: str) -> str:
    return words(measure).title + _when(measure)


def headline(measure: str, *, higher: bool) -> str:
    return (words(measure).higher if higher else words(measure).lower) + _when(measure)


def _when(measure: str) -> str:
    return " while awake" * measure.startswith(_WAKING)


def number(measure: str, value: float) -> str:
    return f"{value * words(measure).factor:.{words(measure).decimals}f}"


def amount(measure: str, value: float) -> str:
    return f"{number(measure, value)} {words(measure).unit}".replace(" %", "%")


def against_usual(measure: str, value: float, usual: float) -> str:
    if words(measure).unit:
        sign = "%" * words(measure).unit.startswith("%")
        return f"{amount(measure, value)} (usually {number(measure, usual)}{sign})"
    percent = round(100 * (value / usual - 1))
    if percent > 200:
        return f"{value / usual:,.0f} times the usual"
    return (
        f"{abs(percent)}% {'higher' if percent > 0 else 'lower'} than usual"
        if percent
        else "the same as usual"
    )


def sentence(change: Change) -> str:
    figures = against_usual(change.measure, change.after, change.before)
    if could_be_chance(change):
        return f"{title(change.measure)}: {figures}, which alone could be chance."
    return f"{headline(change.measure, higher=change.after > change.before)}: {figures}."


def could_be_chance(change: Change) -> bool:
    return change.low <= change.before <= change.high


def is_logged(measure: str) -> bool:
    return measure in MEASURES and bool(LOGGED[MEASURES.index(measure)])


def by_measure(changes: Iterable[Change]) -> dict[str, Change]:
    """A waking measure stands in for the whole day's, where the hours of wear have differed."""
    return {change.measure.removeprefix(_WAKING): change for change in changes}


def main_changes(changes: Iterable[Change], pattern: str) -> list[Change]:
    """Return what bears out the pattern, then the largest changes of other topics."""
    known = by_measure(changes)
    rises = _BEARS_OUT.get(pattern, {})
    named = [
        known[key]
        for key, up in rises.items()
        if key in known and (known[key].after > known[key].before) == up
    ]
    first = [_plainest(named)] if named else []
    others = [
        _plainest([known[key] for key in topic if key in known])
        for topic in _TOPICS.values()
        if topic.keys() & known.keys() and not topic.keys() & by_measure(first).keys()
    ]
    ranked = first + sorted(others, key=_weight, reverse=True)
    clear = [each for each in ranked[FEWEST_CHANGES:MOST_CHANGES] if not could_be_chance(each)]
    return ranked[:FEWEST_CHANGES] + clear


def _weight(change: Change) -> float:
    """The amount of movement is the easiest to grasp, so a clear change in it is always told."""
    is_movement = change.measure.removeprefix(_WAKING) == "mean_count"
    return math.inf if is_movement and not could_be_chance(change) else _margins_from_usual(change)


def _plainest(changes: list[Change]) -> Change:
    clear = (change for change in changes if not could_be_chance(change))
    return next(clear, changes[0])


def _margins_from_usual(change: Change) -> float:
    """Return the size of a change in halves of its interval, so that any two measures compare."""
    values = [change.before, change.after, change.high]
    before, after, high = map(math.log, values) if is_logged(change.measure) else values
    return abs(after - before) / max(high - after, 1e-9)
