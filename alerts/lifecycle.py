"""An alert's life: watch, open, acknowledged, snoozed, resolved.

Days are judged again after late data, so these rules must give the same alerts when days are
seen twice. An alert that was raised is never removed: at most it is resolved, with the reason.
"""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

State = Literal["watch", "open", "acknowledged", "snoozed", "resolved"]

SHIFT, WATCH = "shift", "watch"
OF_DAYS = (SHIFT, "not_worn", "too_little_data", "new_baseline", "routine")


@dataclass(frozen=True)
class Finding:
    """Something that holds now. `summary` has no measurements; `text` and `details` may."""

    summary: str
    text: str
    details: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Alert:
    """One episode. `last_seen_at` is the latest time at which its cause still held.

    `subject` is the device or target that a notice is about. `live_at` is the latest time for
    which the running service judged it, and `announced` the state that targets last heard of.
    `source` is the one whose days it rests on.
    """

    id: str
    person: str | None
    kind: str
    state: State
    raised_at: int
    last_seen_at: int
    summary: str
    text: str
    details: dict[str, Any] = field(default_factory=dict)
    subject: str = ""
    resolved_at: int | None = None
    resolution: str | None = None
    acknowledged_at: int | None = None
    snoozed_until: int | None = None
    live_at: int | None = None
    announced: str | None = None
    source: int | None = None


def continued(alert: Alert, finding: Finding, at_s: int) -> Alert:
    """Return the alert once its cause is known to hold at `at_s`."""
    if at_s < max(alert.last_seen_at, alert.resolved_at or at_s):
        return alert
    alert = replace(
        alert,
        last_seen_at=at_s,
        summary=finding.summary,
        text=finding.text,
        details=finding.details,
    )
    if alert.state != "resolved":
        return alert
    state: State = "acknowledged" if alert.acknowledged_at else "open"
    if alert.snoozed_until:
        state = "snoozed"
    return replace(alert, state=state, resolved_at=None, resolution=None)


def cleared(alert: Alert, at_s: int, reason: str) -> Alert:
    """Return the alert once its cause is known not to hold at `at_s`."""
    if alert.state == "resolved" or at_s < alert.last_seen_at:
        return alert
    return replace(alert, state="resolved", resolved_at=at_s, resolution=reason)


def news(alert: Alert) -> str | None:
    """Return the event that targets have yet to hear of, if there is one."""
    if alert.state == "open":
        events = {None: "raised", "snoozed": "reminder", "resolved": "reopened"}
        return events.get(alert.announced)
    if alert.state == "resolved" and alert.announced != "resolved":
        # A notice that came and went unheard needs no one; a shift is always worth knowing of.
        return "resolved" if alert.announced or alert.kind == SHIFT else None
    return None
