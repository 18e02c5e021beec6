"""Shifts that were still open when an imported history ended."""

from alerts.lifecycle import SHIFT
from edge.common.calendar import DAY_S
from edge.monitor.alert_log import Cause
from edge.monitor.lead import RECENT_DAYS
from edge.store import alerts, people
from edge.store.connection import Store

_UNKNOWN = "It was found in an import or a replay, which ends before its outcome is known."


def end_past_shifts(store: Store, person_id: str, at_s: int) -> None:
    """End them quietly. Else one would stay open for good, or its end be sent as news."""
    for alert in alerts.unresolved_of(store, person_id, SHIFT):
        is_unheard = alert.live_at is None and alert.announced is None
        is_old = at_s - alert.last_seen_at > RECENT_DAYS * DAY_S
        if is_unheard and is_old and people.was_replayed(store, person_id, alert.last_seen_at):
            Cause(store, person_id, SHIFT, source=alert.source).ended(at_s, _UNKNOWN)
