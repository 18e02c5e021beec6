"""Alerts, their history and the outbox."""

import json
from dataclasses import dataclass, fields
from typing import Any

from alerts.lifecycle import Alert
from edge.common.jsontext import to_json
from edge.store.connection import Store

_COLUMNS = [column.name for column in fields(Alert)]
_UPSERT = (
    f"INSERT INTO alerts ({','.join(_COLUMNS)}) VALUES ({','.join(f':{c}' for c in _COLUMNS)}) "
    f"ON CONFLICT DO UPDATE SET {','.join(f'{c} = :{c}' for c in _COLUMNS[2:])}"
)


@dataclass(frozen=True)
class Queued:
    id: int
    target: str
    alert: str
    message: dict[str, Any]
    due_at: int
    failures: int
    last_error: str | None


def _select(store: Store, where: str, *parameters: object) -> list[Alert]:
    rows = store.rows(f"SELECT * FROM alerts WHERE {where} ORDER BY raised_at, id", parameters)
    return [Alert(**{**row, "details": json.loads(row["details"])}) for row in rows]


def get_alert(store: Store, alert_id: str) -> Alert | None:
    return next(iter(_select(store, "id = ?", alert_id)), None)


def all_alerts(store: Store, person_id: str | None = None) -> list[Alert]:
    return _select(store, "1") if person_id is None else _select(store, "person = ?", person_id)


def unresolved(store: Store) -> list[Alert]:
    return _select(store, "state != 'resolved'")


def unresolved_of(store: Store, person_id: str, kind: str) -> list[Alert]:
    return _select(store, "person = ? AND kind = ? AND state != 'resolved'", person_id, kind)


def episodes(
    store: Store, person_id: str | None, kind: str, subject: str = "", since_s: int = 2**62
) -> list[Alert]:
    """Return the alerts of one cause that are unresolved, or that held at or after `since_s`."""
    where = (
        "person IS ? AND kind = ? AND subject = ? AND (state != 'resolved' OR last_seen_at >= ?)"
    )
    return _select(store, where, person_id, kind, subject, since_s)


def unannounced(store: Store) -> list[Alert]:
    return _select(store, "live_at IS NOT NULL AND announced IS NOT state")


def put_alert(store: Store, alert: Alert) -> None:
    store.execute(_UPSERT, {**vars(alert), "details": to_json(alert.details)})


def delete_watch(store: Store, person_id: str) -> None:
    store.execute("DELETE FROM alerts WHERE person = ? AND kind = 'watch'", (person_id,))


def prune_notices(store: Store, person_id: str | None, keep: int) -> None:
    """Keep a person's newest `keep` resolved notices. Shifts stay."""
    store.execute(
        "DELETE FROM alerts WHERE id IN (SELECT id FROM alerts WHERE person IS ? "
        "AND state = 'resolved' AND kind != 'shift' ORDER BY raised_at DESC LIMIT -1 OFFSET ?)",
        (person_id, keep),
    )


def add_history(
    store: Store, alert_id: str, at_s: float, event: str, text: str = "", by: str | None = None
) -> None:
    row = (alert_id, int(at_s), event, text, by)
    store.execute("INSERT INTO alert_history VALUES (NULL, ?, ?, ?, ?, ?)", row)


def history_of(store: Store, alert_id: str) -> list[dict[str, Any]]:
    sql = "SELECT at, event, text, who AS [by] FROM alert_history WHERE alert = ? ORDER BY id"
    return store.rows(sql, (alert_id,))


def enqueue(store: Store, target: str, alert_id: str, message: dict[str, Any]) -> None:
    row = (target, alert_id, to_json(message))
    store.execute("INSERT INTO outbox (target, alert, message) VALUES (?, ?, ?)", row)


def outbox(store: Store) -> list[Queued]:
    """Return the next message of each alert for each target. Later ones wait their turn."""
    firsts = "SELECT min(id) FROM outbox GROUP BY target, alert"
    rows = store.rows(f"SELECT * FROM outbox WHERE id IN ({firsts}) ORDER BY id")
    return [Queued(**{**row, "message": json.loads(row["message"])}) for row in rows]


def dequeue(store: Store, queued_id: int) -> bool:
    return store.execute("DELETE FROM outbox WHERE id = ?", (queued_id,)).rowcount > 0


def postpone(store: Store, queued_id: int, due_s: float, error: str) -> None:
    sql = "UPDATE outbox SET failures = failures + 1, due_at = ?, last_error = ? WHERE id = ?"
    store.execute(sql, (int(due_s), error, queued_id))


def make_all_due(store: Store) -> None:
    store.execute("UPDATE outbox SET due_at = 0")


def is_rejudging(store: Store, person_id: str | None) -> bool:
    """Return whether days that were closed before are waiting to be judged again."""
    last_s = "SELECT max(end_s) FROM days WHERE person = ?1"
    sql = f"SELECT settled_s < ({last_s}) FROM people WHERE id = ?1"
    return bool(store.value(sql, (person_id,)))


def faults(store: Store) -> dict[str, str | None]:
    """Return, for each person, why their monitor is failing, or None."""
    return dict(store.execute("SELECT id, fault FROM people"))
