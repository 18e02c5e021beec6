"""What a notification says, and when it may go."""

from dataclasses import dataclass
from datetime import datetime, time, tzinfo
from typing import Any

from alerts.lifecycle import SHIFT, Alert

Message = dict[str, Any]

CAUTION = (
    "This is an early-warning aid, not a diagnosis, and no study has validated it as a predictor "
    "of relapse."
)
FIRST_RETRY_S, LONGEST_RETRY_S = 15, 3600
_HEADINGS = {"reminder": "Reminder: ", "reopened": "Open again: ", "resolved": "Resolved: "}
_UNANSWERED = " Acknowledge it to stop reminders."
_TOPICS = {
    SHIFT: "change in activity pattern",
    "not_worn": "device not worn",
    "too_little_data": "too little data",
    "no_data": "no data",
    "sample_loss": "samples are being lost",
    "sensor_fault": "sensor fault",
    "low_battery": "low battery",
    "monitor_fault": "monitoring has stopped",
    "disk_full": "disk nearly full",
    "undelivered": "notifications failing",
    "new_baseline": "new baseline",
    "routine": "nights have moved",
    "wrong_clock": "wrong clock",
    "outcome_unknown": "outcome unknown",
}


@dataclass(frozen=True)
class QuietHours:
    start: time
    end: time

    def cover(self, unix_s: float, zone: tzinfo) -> bool:
        clock = datetime.fromtimestamp(unix_s, zone).time()
        if self.start <= self.end:
            return self.start <= clock < self.end
        return clock >= self.start or clock < self.end


def retry_delay_s(failures: int) -> int:
    return min(FIRST_RETRY_S << min(failures - 1, 20), LONGEST_RETRY_S)


def compose(message_id: str, event: str, alert: Alert, zone: tzinfo) -> Message:
    """Return the whole message. Only its `measurements` part holds any; see `for_target`."""
    raised = datetime.fromtimestamp(alert.raised_at, zone)
    about = _TOPICS.get(alert.kind, alert.kind)
    ending = f" Raised on {raised:%Y-%m-%d}, now resolved. {alert.resolution}"
    ending = {"resolved": ending, "reminder": _UNANSWERED}.get(event, "")
    caution = f" {CAUTION}" if alert.kind == SHIFT else ""  # a shift's full text has its own
    return {
        "id": message_id,
        "event": event,
        "title": f"{_HEADINGS.get(event, '')}boutwatch, {alert.person or 'gateway'}: {about}",
        "body": alert.summary + ending + caution,
        "alert": {
            "id": alert.id,
            "person": alert.person,
            "kind": alert.kind,
            "raised_at": raised.isoformat(),
            "state": alert.state,
        },
        "measurements": {"body": alert.text + ending, "details": alert.details},
    }


def compose_test(message_id: str) -> Message:
    body = "This is a test. Alerts will reach you this way."
    return {
        "id": message_id,
        "event": "test",
        "title": "boutwatch: test",
        "body": body,
        "alert": None,
    }


def for_target(message: Message, *, measurements: bool) -> Message:
    """Return what may leave the gateway."""
    plain = {key: value for key, value in message.items() if key != "measurements"}
    return {**plain, **message.get("measurements", {})} if measurements else plain
