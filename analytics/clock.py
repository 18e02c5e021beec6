"""The wall clock of a series of minutes."""

from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np

from analytics.arrays import Ints

DAY_MINUTES = 1440
_OFFSET_LASTS_S = 900  # zones change their offset on a quarter of an hour
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def local_minutes(start_s: int, n: int, zone: tzinfo) -> Ints:
    """Return, for each of `n` minutes, the minutes from local midnight of 1 January 1970."""
    times_s = start_s + 60 * np.arange(n)
    for first in range(0, n, DAY_MINUTES):
        day_s = times_s[first : first + DAY_MINUTES]
        day_s += _offsets_s(day_s // _OFFSET_LASTS_S, zone)
    return times_s // 60


def day_slices(clock: Ints, from_hour: int) -> list[slice]:
    """Cut at `from_hour` each day. The first and last may be part days."""
    days = np.maximum.accumulate((clock - 60 * from_hour) // DAY_MINUTES)
    starts = np.flatnonzero(np.diff(days, prepend=days[:1] - 1)).tolist()
    return [slice(*ends) for ends in zip(starts, [*starts[1:], len(clock)], strict=False)]


def _offsets_s(quarters: Ints, zone: tzinfo) -> Ints | int:
    """Take at most a day's quarters of an hour: no zone changes and changes back that soon."""
    first, last = int(quarters[0]), int(quarters[-1])
    if (offset_s := _offset_s(first, zone)) == _offset_s(last, zone):
        return offset_s
    offsets_s = np.array([_offset_s(quarter, zone) for quarter in range(first, last + 1)])
    return np.asarray(offsets_s[quarters - first])


def _offset_s(quarter: int, zone: tzinfo) -> int:
    offset = (
        (_UNIX_EPOCH + timedelta(seconds=quarter * _OFFSET_LASTS_S)).astimezone(zone).utcoffset()
    )
    return int(offset.total_seconds()) if offset else 0
