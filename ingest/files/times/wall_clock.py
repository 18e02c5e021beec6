"""From a wall clock to Unix time, across the hours that summer time skips and repeats.

A wall time is written as seconds since 1970 on that clock. Some clocks follow summer time and many
devices do not, so the rows themselves decide.
"""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from ingest.files.recording import Findings, Floats, Ints, ReadOptions, UnreadableFile
from ingest.files.times.date_text import DAY_S, Number
from ingest.files.times.zone_names import exact_zone

HOUR_S = 3600
EARLIEST_S, LATEST_S = -2_208_988_800, 7_258_118_400  # the years 1900 to 2199

_YEAR_ONE_S = -62_135_596_800
_UNIX_ZERO = datetime(1970, 1, 1)
_SUMMER_TIME_ZONES = (  # one for each set of rules
    "Europe/London", "Europe/Berlin", "Europe/Helsinki", "Europe/Moscow", "Europe/Chisinau",
    "Atlantic/Azores", "America/New_York", "America/Mexico_City", "America/Havana", "America/Nuuk",
    "America/Sao_Paulo", "America/Santiago", "America/Asuncion", "Australia/Sydney",
    "Pacific/Auckland", "Asia/Jerusalem", "Asia/Beirut", "Asia/Amman", "Asia/Tehran",
    "Africa/Cairo", "Africa/Casablanca",
)  # fmt: skip


def from_ticks(ticks: Number) -> Number:
    """Return the wall time of .NET ticks, which count 100 ns from the year 1."""
    return ticks // 10_000_000 + _YEAR_ONE_S


def stated_offset(text: str) -> tzinfo | None:
    """Read an offset from UTC such as -05:00:00, GMT +01:00 or GMT -04."""
    found = re.search(r"([+-]?)(\d\d?):([0-5]\d)", text)
    if not found or int(found[2]) > 14:
        return exact_zone(text)
    shift = timedelta(hours=int(found[2]), minutes=int(found[3]))
    return timezone(-shift if found[1] == "-" else shift)


def clock_zone(options: ReadOptions, stated: tzinfo | None, findings: Findings) -> tzinfo:
    """Return the zone of a wall clock: the user's, or else the one in the header, or else UTC."""
    usual = options.usual_zone or UTC
    if options.timezone is None and stated is None:
        findings.assume(f"times carry no zone and are taken as {usual} (--timezone)")
    elif options.timezone is None:
        findings.assume(f"the clock is at {stated}, as the header says (--timezone)")
    return options.timezone or stated or usual


def offset_at(wall_s: float, zone: tzinfo) -> int:
    if not EARLIEST_S <= wall_s < LATEST_S:
        raise UnreadableFile("its start is not between the years 1900 and 2199")
    offset = zone.utcoffset(_UNIX_ZERO + timedelta(seconds=float(wall_s)))
    return int(offset.total_seconds()) if offset else 0


def local_days(times_s: Floats, zone: tzinfo) -> list[tuple[float, float]]:
    """Return the start and end of each calendar day on which any of these Unix times falls."""
    quarters_s = np.unique(times_s // 900) * 900  # every zone's midnight is on a quarter hour
    zero = _UNIX_ZERO.replace(tzinfo=UTC)
    dates = {(zero + timedelta(seconds=s)).astimezone(zone).toordinal() for s in quarters_s}
    midnights_s = [(date - zero.toordinal()) * DAY_S for date in sorted(dates)]
    return [
        (wall_s - offset_at(wall_s, zone), wall_s + DAY_S - offset_at(wall_s + DAY_S, zone))
        for wall_s in midnights_s
    ]


def _day_of(wall_s: float) -> str:
    return (_UNIX_ZERO + timedelta(seconds=float(wall_s))).date().isoformat()


@dataclass(frozen=True)
class Change:
    """The wall times from `first_s` up to `end_s` are skipped, or else come twice."""

    first_s: int
    end_s: int
    is_skipped: bool


def changes(zone: tzinfo, first_s: float, last_s: float) -> list[Change]:
    """Return the zone's clock changes from a day before one wall time to a day after another."""
    found = []
    days = range(
        max(int(first_s) - DAY_S, EARLIEST_S), min(int(last_s), LATEST_S - 3 * DAY_S) + DAY_S, DAY_S
    )
    for low in () if isinstance(zone, timezone) else days:
        high = low + DAY_S
        before, after = offset_at(low, zone), offset_at(high, zone)
        if before != after:
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if offset_at(middle, zone) == before else (low, middle)
            found.append(Change(high - abs(after - before), high, after > before))
    return found


def is_clock_change(first_s: float, last_s: float, *, is_skipped: bool) -> bool:
    """Tell whether clocks anywhere skipped, or repeated, an hour that holds both wall times."""
    return any(
        change.is_skipped == is_skipped and change.first_s <= first_s and last_s < change.end_s
        for name in _SUMMER_TIME_ZONES
        for change in changes(ZoneInfo(name), first_s, last_s)
    )


class WallClock:
    """Turns wall times into Unix times, piece after piece in the order of recording."""

    def __init__(self, zone: tzinfo, step_s: float, findings: Findings) -> None:
        self._zone, self._step_s, self._findings = zone, step_s, findings
        self._slack_s = max(2 * step_s, 5.0)
        self._offset_s: float | None = None
        self._last_s = np.nan
        self._settled: set[Change] = set()
        self._follows_zone = True
        self._is_set_back = False

    def folds(self, wall_s: Floats) -> Ints:
        """Return the rows before which the clock seems to have been set back."""
        back_s = -np.diff(wall_s, prepend=self._last_s)
        rows = np.flatnonzero(back_s >= min(60.0, HOUR_S - self._step_s))
        if len(rows) > 10 + len(wall_s) / 1000:
            return rows[:0]  # these rows are simply out of order
        is_fold = [
            abs(back_s[row] + self._step_s - HOUR_S) <= self._slack_s
            or self._repeated_hour(wall_s[row], wall_s[row] + back_s[row]) is not None
            for row in rows
        ]
        return rows.compress(is_fold)

    def to_unix(self, wall_s: Floats, folds: Ints) -> Floats:
        if self._offset_s is None:
            self._offset_s = offset_at(wall_s.min(), self._zone)
            self._settled = {
                change
                for change in changes(self._zone, wall_s.min(), wall_s.min())
                if change.end_s <= wall_s.min()
            }
        offsets_s = np.full(len(wall_s), float(self._offset_s))
        for row in folds:
            offsets_s[row:] -= self._set_back_s(wall_s[row])
        known_s = wall_s if np.isnan(self._last_s) else np.concatenate(([self._last_s], wall_s))
        for change in changes(self._zone, known_s.min(), known_s.max()):
            reached = known_s.max() >= (change.first_s if change.is_skipped else change.end_s)
            if reached and change not in self._settled:
                self._settled.add(change)
                if self._follows(change, known_s):
                    size_s = change.end_s - change.first_s
                    offsets_s[wall_s >= change.end_s] += size_s if change.is_skipped else -size_s
        if isinstance(self._zone, timezone):
            self._close_skipped_hours(wall_s, folds, offsets_s)
        since = folds.max(initial=0)
        self._offset_s, self._last_s = offsets_s[since + wall_s[since:].argmax()], wall_s[-1]
        unix_s: Floats = wall_s - offsets_s
        return unix_s

    def _repeated_hour(self, first_s: float, last_s: float) -> Change | None:
        for change in changes(self._zone, first_s, first_s):
            if not change.is_skipped and change.first_s <= first_s <= last_s < change.end_s:
                return change
        return None

    def _set_back_s(self, wall_s: float) -> int:
        if change := self._repeated_hour(wall_s, wall_s):
            self._settled.add(change)
            return change.end_s - change.first_s
        self._findings.warn(
            f"an hour comes twice on {_day_of(wall_s)}; both are kept, and later times are an "
            "hour on from the file's. If that is a clock change, give the matching --timezone"
        )
        return HOUR_S

    def _follows(self, change: Change, wall_s: Floats) -> bool:
        inside_s = wall_s[(wall_s >= change.first_s) & (wall_s < change.end_s)]
        if change.is_skipped:
            runs_on = len(inside_s) > 0
        else:
            after_s = float(wall_s[wall_s >= change.end_s].min())
            runs_on = len(inside_s) > 0 and after_s - float(inside_s.max()) <= self._slack_s
        if runs_on:
            self._follows_zone = False
            self._findings.assume(
                f"the clock ran on through the clock change of {_day_of(change.first_s)}, "
                "so it keeps the offset that it started with"
            )
        return self._follows_zone

    def _close_skipped_hours(self, wall_s: Floats, folds: Ints, offsets_s: Floats) -> None:
        """Without a zone a skipped hour stays a gap, unless it makes up for a repeated one."""
        steps_s = np.diff(wall_s, prepend=self._last_s)
        skips = np.flatnonzero(np.abs(steps_s - self._step_s - HOUR_S) < self._slack_s / 4)
        # Both ends of the hour must fit, or else it is an ordinary gap.
        changed = [
            row
            for row in skips
            if is_clock_change(
                wall_s[row] - HOUR_S + 2,
                wall_s[row] - min(self._step_s + 2, HOUR_S - 2),
                is_skipped=True,
            )
        ]
        for row in sorted([*changed, *folds]):
            if row in folds:
                self._is_set_back = True
            elif self._is_set_back:
                offsets_s[row:] += HOUR_S
                self._is_set_back = False
            else:
                self._findings.warn(
                    f"an hour is absent on {_day_of(wall_s[row])} and counts as missing. "
                    "If that is a clock change, give --timezone"
                )
