"""Raising, continuing and ending stored alerts, and listing them."""

from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime, tzinfo
from itertools import count
from typing import Any

from alerts import lifecycle
from alerts.lifecycle import WATCH, Alert, Finding
from edge.common.jsontext import iso_time
from edge.store import alerts as table
from edge.store.connection import Store
from edge.store.people import all_people, get_person

KEPT_NOTICES = 1000


@dataclass(frozen=True)
class Cause:
    """What alerts can be about. It has at most one alert for each episode.

    Only what is recorded with `live`, by the running service, is ever sent.
    """

    store: Store
    person: str | None
    kind: str
    subject: str = ""
    live: bool = False
    source: int | None = None  # a source speaks only for the alerts that rest on its days

    def holds(self, finding: Finding, at_s: int, since_s: int = 2**62, lead_s: int = 0) -> None:
        """Raise an alert, or continue the one that held at or after `since_s`."""
        same = [alert for alert in self._episodes(since_s) if alert.raised_at - lead_s <= at_s]
        if not same:
            self._raise(finding, at_s)
            return
        # Where days that were judged again join two episodes, the one that people know of stays.
        kept = max(same, key=lambda alert: (bool(alert.acknowledged_at), bool(alert.announced)))
        self._change(kept, lifecycle.continued(kept, finding, at_s), at_s)
        for alert in same:
            if alert is not kept and (
                at_s >= kept.last_seen_at or alert.raised_at < kept.raised_at
            ):
                joined = lifecycle.cleared(alert, at_s, f"It is part of {kept.id}.")
                if joined != alert:  # what nobody has heard of needs no ending
                    live_at = at_s if self.live and alert.announced else None
                    table.put_alert(self.store, replace(joined, live_at=live_at))

    def ended(self, at_s: int, reason: str) -> None:
        for alert in self.unresolved():
            self._change(alert, lifecycle.cleared(alert, at_s, reason), at_s)

    def unresolved(self) -> list[Alert]:
        return self._episodes(2**62)

    def _episodes(self, since_s: int) -> list[Alert]:
        known = table.episodes(self.store, self.person, self.kind, self.subject, since_s)
        return [alert for alert in known if self.source in (None, alert.source)]

    def _raise(self, finding: Finding, at_s: int) -> None:
        alert = Alert(
            id=self._new_id(at_s),
            person=self.person,
            kind=self.kind,
            state="watch" if self.kind == WATCH else "open",
            raised_at=at_s,
            last_seen_at=at_s,
            subject=self.subject,
            source=self.source,
            live_at=at_s if self.live else None,
            **asdict(finding),
        )
        table.put_alert(self.store, alert)
        table.prune_notices(self.store, self.person, KEPT_NOTICES)

    def _change(self, old: Alert, new: Alert, at_s: int) -> None:
        if new != old:
            table.put_alert(self.store, replace(new, live_at=at_s) if self.live else new)

    def _new_id(self, at_s: int) -> str:
        """Return an id that can be typed, and that is the same in a replay as it was live."""
        raised = datetime.fromtimestamp(at_s, zone_of(self.store, self.person))
        stem = f"{self.person or 'gateway'}-{self.kind}-{raised.date()}"
        ids = (f"{stem}-{number}" if number > 1 else stem for number in count(1))
        return next(found for found in ids if table.get_alert(self.store, found) is None)


def zone_of(store: Store, person_id: str | None) -> tzinfo:
    """Return a person's time zone. The gateway has that of its first person."""
    people = [get_person(store, person_id)] if person_id else all_people(store)
    return people[0].calendar.zone if people else UTC


def list_alerts(
    store: Store, person_id: str | None = None, *, watch: bool = False
) -> list[dict[str, Any]]:
    """Return alerts as outside programs see them, oldest first. A watch is not a raised alert."""
    if person_id is not None:
        get_person(store, person_id)
    found = table.all_alerts(store, person_id)
    return [describe(store, alert) for alert in found if watch or alert.kind != WATCH]


def describe(store: Store, alert: Alert) -> dict[str, Any]:
    zone = zone_of(store, alert.person)

    def shown(unix_s: int | None) -> str | None:
        return None if unix_s is None else iso_time(unix_s, zone)

    return {
        "id": alert.id,
        "person": alert.person,
        "kind": alert.kind,
        "raised_at": shown(alert.raised_at),
        "state": alert.state,
        **alert.details,
        "summary": alert.summary,
        "text": alert.text,
        "snoozed_until": shown(alert.snoozed_until if alert.state == "snoozed" else None),
        "resolved_at": shown(alert.resolved_at),
        "resolution": alert.resolution,
        "history": [{**row, "at": shown(row["at"])} for row in table.history_of(store, alert.id)],
    }
