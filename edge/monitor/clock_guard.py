"""Keeps data from a device whose clock was reset away from the person's days.

Such data lands years before all the rest. It is stored, and judged only if a back-fill later joins
it to the rest. Imports and replays are old on purpose, and are always judged.
"""

from alerts import notices
from edge.common.calendar import DAY_S
from edge.monitor.alert_log import Cause
from edge.store import alerts, days, epochs, people
from edge.store.connection import Store
from edge.store.people import Source

APART_S = 365 * DAY_S
_RIGHT_AGAIN_AFTER_S = 3600
_KIND = "wrong_clock"


class ClockGuard:
    def __init__(self, store: Store, person_id: str, *, live: bool) -> None:
        self._store = store
        self._person_id = person_id
        self._live = live
        self._newest_s = people.newest_s(store, person_id)
        self._since_s = self._reach_back(self._newest_s)  # where the unbroken data begins
        self.judged_from_s = people.judged_from_s(store, person_id)
        self._wrong = {
            alert.subject: alert.last_seen_at
            for alert in alerts.unresolved_of(store, person_id, _KIND)
        }

    def vouch_for(self, start_s: int, changed_s: int | None) -> int | None:
        """Return what a file changes. Its dates count, even those that were doubted before."""
        return start_s if start_s < (self.judged_from_s or start_s) else changed_s

    def admit(self, source: Source, changed_s: int, end_s: int, *, replayed: bool) -> int | None:
        """Return from when the days must be made again for a change, or None if it is ignored."""
        if self._newest_s is None or self._since_s is None or changed_s > self._newest_s + APART_S:
            self._since_s = self._newest_s = changed_s
        self._newest_s = max(self._newest_s, end_s)
        since_s = self._since_s
        if changed_s < since_s:
            since_s = min(self._reach_back(since_s) or since_s, since_s)
            if changed_s < since_s and self._live and not replayed:
                self._ignore(source, self._newest_s, since_s)
                return None
            changed_s = min(changed_s, since_s)
        if source.device in self._wrong and (
            since_s < self._since_s
            or self._newest_s >= self._wrong[source.device] + _RIGHT_AGAIN_AFTER_S
        ):
            del self._wrong[source.device]
            self._cause(source).ended(self._newest_s, "Its data has plausible dates again.")
        self._since_s = since_s
        if self.judged_from_s is not None and changed_s < self.judged_from_s:
            self._judge_from(changed_s)
        return changed_s

    def _ignore(self, source: Source, newest_s: int, since_s: int) -> None:
        if self.judged_from_s is None:
            first_day_s = days.first_start_s(self._store, self._person_id)
            self._judge_from(since_s if first_day_s is None else min(first_day_s, since_s))
        if self._wrong.get(source.device) != newest_s:
            self._wrong[source.device] = newest_s
            self._cause(source).holds(notices.wrong_clock(source.device), newest_s)

    def _judge_from(self, from_s: int) -> None:
        self.judged_from_s = from_s
        people.set_judged_from(self._store, self._person_id, from_s)

    def _cause(self, source: Source) -> Cause:
        return Cause(self._store, self._person_id, _KIND, source.device, live=self._live)

    def _reach_back(self, from_s: int | None) -> int | None:
        """Return the first minute that can be reached from a time without a gap of APART_S."""
        sources = people.sources_of(self._store, self._person_id)
        while from_s is not None:
            earlier_s = epochs.first_minute_s(self._store, sources, from_s - APART_S)
            if earlier_s is None or earlier_s >= from_s:
                break
            from_s = earlier_s
        return from_s
