"""What a notification says, and when it may go."""

from dataclasses import dataclass
from datetime import datetime, time, tzinfo
from typing import Any
from urllib.parse import quote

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
    "paused": "monitoring is paused",
}
_NEXT_STEPS = {
    SHIFT: "Ask how things are, and whether there is an ordinary reason such as travel or flu. "
    "If you are worried, talk to their clinician.",
    "not_worn": "Ask whether something makes the device hard to wear.",
    "too_little_data": "Look under Devices to see what is arriving.",
    "no_data": "Check that the device is charged, switched on and in reach of the gateway.",
    "sample_loss": "Bring the device nearer to the gateway, and turn off its battery saving.",
    "sensor_fault": "Restart the device, then check on the dashboard that its movement shows.",
    "low_battery": "Charge the device, and have it put back on.",
    "monitor_fault": "Restart the gateway. If this comes back, read its log.",
    "disk_full": "Free some space on the gateway, or recording will stop.",
    "undelivered": "Check that target's address and send it a test. Until then, watch the "
    "dashboard.",
    "new_baseline": "Have the device worn day and night, and keep in touch while it learns.",
    "routine": "If there is no such reason, ask how things are.",
    "wrong_clock": "Set the device's date and time.",
    "outcome_unknown": "Ask how things are. Have that device worn again, or accept the change as "
    "the new usual.",
    "paused": "Nothing is needed. No change can be found meanwhile, so keep in touch.",
}
_ANY_NEXT_STEP = "Read the alert on the dashboard."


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


def next_step(kind: str) -> str:
    """Say what the reader of an unresolved alert should do. It names no measurement."""
    return _NEXT_STEPS.get(kind, _ANY_NEXT_STEP)


def compose(message_id: str, event: str, alert: Alert, zone: tzinfo) -> Message:
    """Return the whole message. Only its `measurements` part holds any; see `for_target`."""
    raised = datetime.fromtimestamp(alert.raised_at, zone)
    about = _TOPICS.get(alert.kind, alert.kind)
    ending = f"\nWhat to do: {next_step(alert.kind)}" + _UNANSWERED * (event == "reminder")
    if event == "resolved":
        ending = f" Raised on {raised:%Y-%m-%d}, now resolved. {alert.resolution}"
    caution = f"\n{CAUTION}" if alert.kind == SHIFT else ""  # a shift's full text has its own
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


def for_target(message: Message, *, measurements: bool, address: str | None = None) -> Message:
    """Return what may leave the gateway, with a link to its alert at the dashboard's address.

    The link is made as the message goes, so one that has waited has today's address. It opens
    nothing by itself: its reader must be logged in, or hold a link to that person.
    """
    sent = {key: value for key, value in message.items() if key != "measurements"}
    if measurements:
        sent |= message.get("measurements", {})
    if not address:
        return sent
    alert = message["alert"]
    has_page = alert and alert.get("id") and alert["kind"] != "store_fault"
    path = f"alerts/{quote(alert['id'], safe='')}" if has_page else ""
    url = f"{address.rstrip('/')}/{path}"
    return sent | {"url": url, "body": f"{sent['body']}\n{url}"}
