"""Which alerts nobody has answered for a day. Notices are said once."""

from alerts.lifecycle import SHIFT, Alert
from edge.common.calendar import DAY_S
from edge.store import alerts as table
from edge.store.connection import Store

REMINDED = "reminded"  # in an alert's history


def note_first_start(store: Store, now_s: int) -> None:
    """What a release without reminders sent has its day counted from now."""
    store.execute("INSERT OR IGNORE INTO meta VALUES ('reminding_since', ?)", (now_s,))


def unanswered(store: Store, most_reminders: int, now_s: int) -> list[Alert]:
    """Return the open shifts that last reached someone a day ago, and have a reminder left."""
    since_s = int(store.value("SELECT value FROM meta WHERE key = 'reminding_since'") or now_s)

    def is_due(alert: Alert) -> bool:
        history = table.history_of(store, alert.id)
        sent_s = [row["at"] for row in history if row["event"] == "sent"]
        reminded_s = [row["at"] for row in history if row["event"] == REMINDED]
        if not sent_s or len(reminded_s) >= most_reminders:
            return False
        return bool(now_s >= max(since_s, *sent_s, *reminded_s) + DAY_S)

    return [
        alert
        for alert in table.unresolved(store)
        if (alert.kind, alert.state, alert.announced) == (SHIFT, "open", "open")
        and is_due(alert)
        and not table.is_rejudging(store, alert.person)
    ]
