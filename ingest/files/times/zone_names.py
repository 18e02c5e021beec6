"""Zones as files write them: Europe/Oslo, GMT -04, CEST."""

import math
import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from ingest.files.recording import UnreadableFile

_WORDS_BY_HOURS = {
    -10: "HST", -9: "AKST", -8: "PST AKDT", -7: "MST PDT", -6: "CST MDT", -5: "EST CDT CST",
    -4: "EDT AST", -3.5: "NST", -3: "ADT ART BRT", -2.5: "NDT", 0: "UT UTC GMT WET",
    1: "CET MEZ WEST WAT BST IST", 2: "CEST MESZ EET CAT SAST IST", 3: "EEST MSK EAT IDT AST",
    5: "PKT", 5.5: "IST", 6: "BST", 7: "ICT WIB", 8: "CST HKT SGT AWST PHT WITA", 9: "JST KST WIT",
    9.5: "ACST", 10: "AEST", 10.5: "ACDT", 11: "AEDT", 12: "NZST", 13: "NZDT",
}  # fmt: skip
_WITH_SUMMER_TIME = ("ET", "CT", "MT", "PT", "EASTERN", "CENTRAL", "MOUNTAIN", "PACIFIC")
_PLACE = re.compile(r"(?<![A-Za-z])[A-Za-z]+(?:/[A-Za-z][\w+-]+){1,2}")
_OFFSET = re.compile(
    r"(?:(?<![a-z])(?:utc|gmt) ?|^\s*(?!.\d{3}$))([+-]) ?(1[0-4]|0?\d)(?::?([0-5]\d))?(?!\d)", re.I
)


def _offsets_s(word: str) -> list[float]:
    return [3600 * hours for hours, words in _WORDS_BY_HOURS.items() if word in words.split()]


def named_place(text: str) -> tzinfo | None:
    for name in _PLACE.findall(text.replace("\\/", "/")):
        for spelling in (name, name.title()):
            with suppress(KeyError, ValueError, OSError):
                return ZoneInfo(spelling)
    return None


def abbreviation_in(text: str) -> str | None:
    words = re.findall(r"[A-Z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).upper())
    return next((w for w in words if _offsets_s(w) or w in _WITH_SUMMER_TIME), None)


def exact_zone(text: str) -> tzinfo | None:
    """Return the place, or the offset from UTC, that a name or a header's line states."""
    if place := named_place(text):
        return place
    if found := _OFFSET.search(text.replace("\u2212", "-")):
        shift = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return timezone(-shift if found[1] == "-" else shift)
    return UTC if abbreviation_in(text) in ("UTC", "GMT") else None


class ZoneWords:
    """Reads the words after a file's times. `given`, the user's zone, settles ambiguous ones."""

    def __init__(self, given: tzinfo | None) -> None:
        self._given = given
        self.place: tzinfo | None = None

    def note_place(self, word: str) -> None:
        self.place = self.place or named_place(word)

    def offset_s(self, word: str) -> float:
        """Return NaN where the offset changes with the date: in `place`, or the given zone."""
        if place := named_place(word):
            if self.place not in (None, place):
                raise UnreadableFile("its times are in several zones; write each with its offset")
            self.place = place
            return math.nan
        word, offsets_s = word.upper(), _offsets_s(word.upper())
        if self._given:
            seasons = [datetime(2025, month, 15, tzinfo=self._given) for month in (1, 7)]
            own = {(day.utcoffset() or timedelta()).total_seconds(): day for day in seasons}
            named = [offset_s for offset_s, day in own.items() if day.tzname() == word]
            if not (named or offsets_s):
                return math.nan
            offsets_s = named or [s for s in offsets_s if s in own] or offsets_s
        if len(offsets_s) != 1:
            raise UnreadableFile(
                f"the zone {word[:40]} in its times is ambiguous or unknown; "
                "say which it is with --timezone, such as America/Chicago"
            )
        return offsets_s[0]

    def zone_of(self, text: str) -> tzinfo | None:
        """Return the zone that a column's name or a header's line states, if it states one."""
        if zone := exact_zone(text):
            return zone
        # People head a column CET also in summer, so here the user's zone goes first.
        word = abbreviation_in(text)
        if word is None or self._given:
            return None
        return timezone(timedelta(seconds=self.offset_s(word)))
