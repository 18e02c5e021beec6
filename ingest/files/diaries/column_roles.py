"""Which columns of a diary could start and end a night, a nap or a removal."""

import re
from collections.abc import Iterable
from itertools import product
from typing import Literal, NamedTuple

from ingest.files.tables.layout import plain_name

Kind = Literal["in_bed", "naps", "removed"]

# Tried in this order on a name without its blanks: whether it ends a night, and its rank.
# The time in bed goes before the time asleep, as the diary's nights are for rest.
_OF_NIGHTS = [
    (True, 0, r"out(of)?(the)?bed|(ge|go)t(ting)?up|^up$|^a?ris(e|ing)|risetime"),
    (True, 0, r"aufgestanden|aufsteh"),
    (True, 1, r"lights?on(?!set)"),
    (True, 2, r"w[ao]ke|waking|offset|aufgewacht"),
    (True, 2, r"(sleep|night|bed|rest)(time)?(end|stop)|endof(sleep|night)"),
    (False, 2, r"^timeinbed$"),  # perhaps a length
    (False, 0, r"(in|to)(the)?bed|bedtime|^bed(date|start)?$|(zu|ins)bett|bettzeit"),
    (False, 1, r"lights?(off|out)|(tr(y|ied|ying)|attempt)\w*sleep"),
    (False, 2, r"onset|asleep|tosleep|^sleep(time|date)?$|eingeschlafen"),
    (False, 2, r"(sleep|night|rest)(start|begin)|startof(sleep|night)"),
]
PLAIN_RANK = 3  # of "start" and "end", which a form also calls its own stamps
_END = re.compile(r"\b(end(ed)?|stop|until|finish(ed)?)(time|date)?\b|(nap|wear)end")
_START = re.compile(r"\b(start(ed)?|beg[ia]n)(time|date)?\b|(nap|wear)start")
# Short words count only where the rest of the name is about when, or about the device.
_BESIDE_SHORT_WORDS = re.compile(
    r"\b(time|date|day|watch|device|monitor|acti\w+|belt|wrist|nap|sleep|night|rest|non?|wear|nonwear"
    r"|put|back|again|took|taken?|the|it|you|did|what|when|at|hh|mm|h|utc)\b|\d+|\s"
)
_SHORT_WORDS = {
    "to": True,
    "on": True,
    "from": False,
    "off": False,
    "removed": False,
    "removal": False,
}
# Lengths, tallies and plans are no times of what happened.
_NO_MOMENT = re.compile(
    r"minutes|\bmins?\b|hours|\bhrs\b|latency|duration|length|how (long|many|much)|total|number"
    r"|\bcount\b|\btimes\b|quality|waso|awakenings|^time ?to ?(fall|get to sleep)|\btime spent"
    r"|(in|during) (the )?night|\b(usual|planned|intended|alarm)"
)
_NOT_A_KIND = re.compile(r"out (of )?bed|\bnot? (in bed|a?sleep|nap)|\bawake|day off")
_KINDS: dict[Kind, re.Pattern[str]] = {
    "removed": re.compile(
        r"no[nt]? ?w[eo][ar]|mask|remov|\boff\b(?<!lights off)(?<!light off)|exclu|shower|charg"
    ),
    "naps": re.compile(r"\bnap"),
    "in_bed": re.compile(r"night|bed|sleep|\brest|lights"),
}


class Role(NamedTuple):
    kind: Kind | None  # None for a plain start or end, whose row must tell
    is_end: bool
    rank: int
    number: str  # as in "nap 2 start"


class Pair(NamedTuple):
    start: str
    end: str
    kind: Kind | None


def kind_in(text: str) -> Kind | None:
    return next((kind for kind, words in _KINDS.items() if words.search(plain_name(text))), None)


def denies_kind(text: str) -> bool:
    return bool(_NOT_A_KIND.search(plain_name(text)))


def role_of(name: str) -> Role | None:
    if _NO_MOMENT.search(plain_name(re.sub(r"(?i)24.?h\w*", "", name))):
        return None
    plain = plain_name(re.sub(r"(?i)[(\[].*?[)\]]|h?h:mm|24.?h\w*", "", name[:200]))
    number, kind = re.sub(r"\D", "", plain), kind_in(plain)
    words = re.sub(r"\d+", " ", plain)
    short = _BESIDE_SHORT_WORDS.sub("", words)
    short = re.sub(r"^(watch|device|time)(?=o(n|ff)$)", "", short)
    for is_end, rank, names in _OF_NIGHTS if kind != "removed" else ():
        if re.search(names, words.replace(" ", "")):
            return Role(kind or "in_bed", is_end, rank, number)
    if _END.search(words) or _START.search(words):
        return Role(kind, bool(_END.search(words)), 2 if kind else PLAIN_RANK, number)
    if short in _SHORT_WORDS:
        kind = kind or (None if short in ("from", "to") else "removed")
        return Role(kind, _SHORT_WORDS[short], 2 if kind else PLAIN_RANK, number)
    return None


def rival_pairs(roles: dict[str, Role]) -> list[list[Pair]]:
    """For each thing that a row logs, return the pairs that could hold it, best first."""
    found = []
    for kinds in (("in_bed", None), ("naps",), ("removed",)):
        own = {name: role for name, role in roles.items() if role.kind in kinds}
        if kinds == ("in_bed", None) and not _pairs(own, own):
            # A plain end may close a nap or a removal, as in "removed, until".
            roles = _adopted(roles, own)
        numbers = sorted({role.number for role in own.values()})
        groups = [_pairs([n for n in own if own[n].number == number], own) for number in numbers]
        whole = [pairs for pairs in groups if pairs]
        # Digits may also number a survey's questions. Then the groups are not alike.
        is_repeated = len(whole) > 1 and len({pairs[0].kind for pairs in whole}) == 1
        found += whole if is_repeated else [_pairs(own, own)]
    return [pairs for pairs in found if pairs]


def _adopted(roles: dict[str, Role], strays: dict[str, Role]) -> dict[str, Role]:
    kind = next((role.kind for role in roles.values() if role.kind not in ("in_bed", None)), None)
    return roles | {
        name: role._replace(kind=kind) for name, role in strays.items() if not role.kind
    }


def _pairs(names: Iterable[str], roles: dict[str, Role]) -> list[Pair]:
    starts, ends = ([n for n in names if roles[n].is_end == side] for side in (False, True))
    ranked = sorted(product(starts[:10], ends[:10]), key=lambda p: sum(roles[n].rank for n in p))
    return [Pair(start, end, roles[start].kind or roles[end].kind) for start, end in ranked]
