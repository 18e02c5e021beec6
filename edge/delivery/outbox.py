"""The store's side of notices and delivery. Each function runs inside one transaction."""

import logging
import uuid
from collections.abc import Collection
from dataclasses import replace

from alerts import lifecycle
from alerts.lifecycle import Alert
from alerts.messages import Message, compose, retry_delay_s
from edge.common.calendar import DAY_S
from edge.common.names import REHEARSAL
from edge.config.notify import MQTT_TARGET, NotifyConfig
from edge.delivery import reminders
from edge.monitor.alert_log import zone_of
from edge.store import alerts as table
from edge.store.alerts import Queued
from edge.store.connection import Store
from edge.store.people import newest_s

log = logging.getLogger(__name__)

# What ended this long before a person's newest data is no longer news.
NEWS_DAYS = 14
MOST_FAILURES = 720  # a month of hourly tries


def announce(store: Store, config: NotifyConfig, now_s: int) -> None:
    """End snoozes that are over, and queue what the targets have not yet heard."""
    for alert in table.unresolved(store):
        if alert.state == "snoozed" and (alert.snoozed_until or 0) <= now_s:
            table.put_alert(store, replace(alert, state="open", snoozed_until=None))
    for alert in table.unannounced(store):
        event = lifecycle.news(alert)
        if event and alert.kind in lifecycle.OF_DAYS and table.is_rejudging(store, alert.person):
            continue  # the next days may well undo it
        unheard = alert.announced in (None, "resolved")
        present_s = min(now_s, newest_s(store, alert.person or "") or now_s)
        if unheard and (alert.live_at or 0) < present_s - NEWS_DAYS * DAY_S:
            log.info("%s is not sent: its data is over %d days old", alert.id, NEWS_DAYS)
            table.put_alert(store, replace(alert, live_at=None))
            continue
        if event:
            log.info("%s: %s", alert.id, event)
            _queue(store, config, alert, event)
        table.put_alert(store, replace(alert, announced=alert.state))


def remind(store: Store, config: NotifyConfig, now_s: int) -> None:
    """Queue unanswered alerts again, but not for a target that has yet to take the last message."""
    for alert in reminders.unanswered(store, config.reminders, now_s):
        behind = {queued.target for queued in table.outbox(store) if queued.alert == alert.id}
        if _queue(store, config, alert, "reminder", behind):
            table.add_history(store, alert.id, now_s, reminders.REMINDED)


def _queue(
    store: Store, config: NotifyConfig, alert: Alert, event: str, but: Collection[str] = ()
) -> bool:
    """Return whether any target wants the message."""
    if alert.kind == "undelivered":
        but = [alert.subject]
    names = [
        name
        for name, target in config.targets.items()
        if target.wants(alert.person, alert.kind) and name not in but
    ]
    message = compose(uuid.uuid4().hex, event, alert, zone_of(store, alert.person))
    if alert.person == REHEARSAL:
        message = _as_rehearsal(message)
    for name in names:
        table.enqueue(store, name, alert.id, message)
    return bool(names)


def _as_rehearsal(message: Message) -> Message:
    said = "This is a rehearsal with a simulated person. A real alert reads like this:\n"
    full = message["measurements"]
    return message | {
        "title": f"Rehearsal: {message['title'].replace(REHEARSAL, 'a simulated person')}",
        "body": said + message["body"],
        "measurements": full | {"body": said + full["body"]},
    }


def resume(store: Store, config: NotifyConfig, now_s: int) -> None:
    """Try everything again at once, except for targets that no longer want it."""
    reminders.note_first_start(store, now_s)
    table.make_all_due(store)
    targets = config.targets

    def unwanted(queued: Queued) -> bool:
        alert, target = queued.message["alert"], targets.get(queued.target)
        return target is None or not target.wants(alert["person"], alert["kind"])

    while dropped := list(filter(unwanted, table.outbox(store))):
        for queued in dropped:
            _give_up(store, queued, now_s, "the configuration no longer sends it there")


def due(store: Store, config: NotifyConfig, now_s: int) -> list[Queued]:
    def held(queued: Queued) -> bool:
        person = queued.message["alert"]["person"]
        if config.quiet_hours is None or queued.target == MQTT_TARGET or person == REHEARSAL:
            return False
        return config.quiet_hours.cover(now_s, zone_of(store, person))

    return [q for q in table.outbox(store) if q.due_at <= now_s and not held(q)]


def note_attempt(store: Store, queued: Queued, error: str | None, now_s: int) -> None:
    if error is None:
        if table.dequeue(store, queued.id):
            sent = f"{queued.message['event']}, to {queued.target}"
            table.add_history(store, queued.alert, now_s, "sent", sent)
    elif queued.failures + 1 < MOST_FAILURES:
        log.warning("could not send %s to %s: %s", queued.alert, queued.target, error)
        table.postpone(store, queued.id, now_s + retry_delay_s(queued.failures + 1), error)
    else:
        _give_up(store, queued, now_s, error)


def _give_up(store: Store, queued: Queued, now_s: int, why: str) -> None:
    log.error("gave up sending %s to %s: %s", queued.alert, queued.target, why)
    if table.dequeue(store, queued.id):
        table.add_history(store, queued.alert, now_s, "not sent", f"to {queued.target}: {why}")
