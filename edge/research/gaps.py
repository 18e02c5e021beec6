"""A timeline without its empty weeks, so that an analysis costs what its data does."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import pairwise

from ingest.batches import EpochBatch

DAY_S = 86_400
_CHEAP_EPOCHS = 100_000
_UNIX_ZERO = datetime(1970, 1, 1, tzinfo=UTC)


class ClosedGaps(tzinfo):
    """Takes whole days out of long gaps, where these outweigh the data. At least a day stays.

    It is also the zone of the closed timeline, in which each epoch keeps its time of day.
    """

    def __init__(self, parts: Sequence[EpochBatch], zone: tzinfo) -> None:
        self._zone = zone
        unit_s = math.lcm(DAY_S, parts[0].epoch_s)
        self.cuts: list[tuple[int, int]] = []  # the real start and the length of what is taken out
        for before, after in pairwise(parts):
            gap_s = after.start_s - before.end_s
            if (taken_s := (gap_s - DAY_S) // unit_s * unit_s) > 0:
                self.cuts.append((before.end_s + (gap_s - taken_s) // 2, taken_s))
        data_s = sum(part.end_s - part.start_s for part in parts)
        if self.taken_s <= max(data_s, _CHEAP_EPOCHS * min(parts[0].epoch_s, 60)):
            self.cuts = []

    @property
    def taken_s(self) -> int:
        return sum(length_s for _, length_s in self.cuts)

    def closed_s(self, real_s: int) -> int:
        return real_s - sum(min(max(real_s - at_s, 0), length_s) for at_s, length_s in self.cuts)

    def real_s(self, closed_s: int) -> int:
        for at_s, length_s in self.cuts:
            closed_s += length_s * (closed_s > at_s)
        return closed_s

    def real_date(self, closed: str) -> str:
        """Return the true date of a day on the closed timeline, which begins at 04:00."""
        middle_s = int(datetime.fromisoformat(closed).replace(hour=16, tzinfo=self).timestamp())
        return self._real(middle_s).date().isoformat()

    def _real(self, closed_s: float) -> datetime:
        moment = _UNIX_ZERO + timedelta(seconds=self.real_s(int(closed_s)))
        return moment.astimezone(self._zone)

    def fromutc(self, moment: datetime) -> datetime:
        # A fixed offset is never ambiguous, as the repeated hour of a clock change would be.
        utc = moment.replace(tzinfo=UTC)
        return utc.astimezone(timezone(self._real(utc.timestamp()).utcoffset() or timedelta()))

    def utcoffset(self, moment: datetime | None) -> timedelta | None:
        if moment is None:
            return None
        return self._real(moment.replace(tzinfo=UTC).timestamp()).utcoffset()

    def dst(self, moment: datetime | None) -> None:
        return None

    def tzname(self, moment: datetime | None) -> None:
        return None
