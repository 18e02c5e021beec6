"""Which of a person's sources leads, going by their last two weeks."""

import math
from collections import defaultdict
from dataclasses import dataclass
from statistics import median

from alerts.detector import LONGEST_BREAK_DAYS
from edge.common.calendar import DAY_S
from edge.store import days
from edge.store.connection import Store
from edge.store.people import Person, Source

RECENT_DAYS, LEAST_JUDGED_DAYS = 14, 7
# A later source must see this much more movement to take over, so that two alike do not take turns.
BETTER_BY = 1.25
FAR_LESS = 0.5  # more than a shift explains, which itself lowers the movement seen
STEPS_WORTH = 0.5
_NEVER_RESTS = 0.95  # an active share that is noise, not a person
_PUT_AWAY_DAYS = 2


@dataclass(frozen=True)
class Track:
    """A source's judged days among the RECENT_DAYS."""

    source: Source
    judged_days: int
    missed_days: int  # not counting those before its first judged day
    days_ago: int  # 0 if the last of the days was judged
    level: str
    active_minutes: float  # on a typical day

    @property
    def is_enough(self) -> bool:
        most_missed = RECENT_DAYS - LEAST_JUDGED_DAYS
        return self.missed_days <= most_missed

    @property
    def merit(self) -> float:
        """How much of the person's movement it sees: a phone on a desk sees little."""
        return self.active_minutes * (STEPS_WORTH if self.source.signal == "steps" else 1)


def ranked(store: Store, person: Person, sources: list[Source], end_s: int) -> list[Track]:
    """Return the sources with a judged day in the RECENT_DAYS up to a day's end, the lead first."""
    rows = defaultdict(list)
    from_s = end_s - RECENT_DAYS * DAY_S + DAY_S // 2
    for source_id, *row in days.judged_outlines(store, person.id, from_s, end_s):
        rows[source_id].append(row)
    tracks = []
    for source in sources:
        if source.id in rows:
            ends_s, levels, worn_minutes, shares = zip(*rows[source.id], strict=True)
            active_minutes = [
                worn * share * (share < _NEVER_RESTS)
                for worn, share in zip(worn_minutes, shares, strict=True)
            ]
            first_s = days.first_judged_s(store, source, from_s - LONGEST_BREAK_DAYS * DAY_S)
            due = min(round((end_s - first_s) / DAY_S), RECENT_DAYS)
            ago = round((end_s - ends_s[-1]) / DAY_S)
            tracks.append(
                Track(
                    source, len(ends_s), due - len(ends_s), ago, levels[-1], median(active_minutes)
                )
            )
    order = []
    while tracks:
        order.append(_best(tracks, person.lead))
        tracks.remove(order[-1])
    return order


def _best(tracks: list[Track], chosen_device: str | None) -> Track:
    chosen = [track for track in tracks if track.source.device == chosen_device and track.is_enough]
    tracks = chosen or tracks
    known = [track for track in tracks if track.judged_days >= LEAST_JUDGED_DAYS]
    if not known:
        most = max((track.is_enough, track.judged_days) for track in tracks)
        known = [track for track in tracks if (track.is_enough, track.judged_days) == most]
    best, *later = known
    for track in later:
        if track.merit > BETTER_BY * best.merit:
            best = track
    return best


def watching(tracks: list[Track]) -> Track | None:
    """Return the source that is relied on: the lead, or the next while that is learning."""
    return next((track for track in tracks if track.level != "learning"), None)


def may_raise(tracks: list[Track], chosen_device: str | None) -> set[int]:
    """Return the sources that may raise a shift, by id.

    A device that is worn too seldom to lead is still heard if it sees more than the watching one,
    or not far less while that is put away.
    """
    watcher = watching(tracks)
    if watcher is None:
        return set()
    if watcher.days_ago >= _PUT_AWAY_DAYS:
        least = watcher.merit * FAR_LESS
    else:
        least = math.inf if watcher.source.device == chosen_device else watcher.merit * BETTER_BY
    return {track.source.id for track in tracks if track is watcher or track.merit > least}
