"""A person's days, which start at a local hour and may last 23 or 25 hours."""

import datetime as dt
from dataclasses import dataclass
from zoneinfo import ZoneInfo

DAY_S = 86_400
DEFAULT_DAY_START_MINUTE = 4 * 60
DEFAULT_WINDOW_DAYS = 7
_UNIX_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)


@dataclass(frozen=True)
class DaySpan:
    date: dt.date
    start_s: int
    end_s: int


@dataclass(frozen=True)
class Calendar:
    zone: dt.tzinfo
    start_minute: int

    def day(self, date: dt.date) -> DaySpan:
        return DaySpan(date, self._start_s(date), self._start_s(date + dt.timedelta(days=1)))

    def day_at(self, unix_s: float) -> DaySpan:
        date = (_UNIX_EPOCH + dt.timedelta(seconds=unix_s)).astimezone(self.zone).date()
        date += dt.timedelta(days=1)  # the clocks may have gone back over its start
        while self._start_s(date) > unix_s:
            date -= dt.timedelta(days=1)
        return self.day(date)

    def _start_s(self, date: dt.date) -> int:
        start = dt.datetime.combine(date, dt.time(*divmod(self.start_minute, 60)), self.zone)
        return int(start.timestamp()) // 60 * 60  # some historical offsets have odd seconds


def zone_name(zone: dt.tzinfo) -> str:
    """Return an IANA name, or an offset such as +01:00 for a fixed zone."""
    if isinstance(zone, ZoneInfo):
        return zone.key
    offset = _UNIX_EPOCH.astimezone(zone).isoformat()[19:]
    return "UTC" if offset == "+00:00" else offset


def named_zone(name: str) -> dt.tzinfo:
    if name.startswith(("+", "-")):
        return dt.datetime.strptime(name, "%z").tzinfo or dt.UTC
    return ZoneInfo(name)
