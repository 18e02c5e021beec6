"""What the two-page report holds. Every part has a bound, so it never needs a third page."""

import datetime as dt
from importlib.metadata import version
from typing import Any

from alerts import plain
from alerts.lifecycle import SHIFT
from edge.common.jsontext import iso_time
from edge.monitor.alert_log import list_alerts
from edge.monitor.lead import RECENT_DAYS
from edge.plots.comparison import charts
from edge.plots.day_grid import DayGrid
from edge.store.connection import Store
from edge.store.people import Person
from edge.views import comparison, history
from edge.views.activity import minutes_of
from edge.views.period import period_of
from edge.views.standing import standing

DAYS = 56
MOST_ALERTS, MOST_NOTES = 4, 5
NOTE_LINES, _LINE_CHARACTERS = 10, 70
_MEASURES = (*plain.EVERYDAY, "rest_minutes")


def clinician_report(
    store: Store, person: Person, now_s: float, *, with_notes: bool
) -> dict[str, Any]:
    context = {
        "person": standing(store, person, now_s),
        "with_notes": with_notes,
        "made": iso_time(int(now_s), person.calendar.zone),
        "version": version("boutwatch"),
        "period": (period := period_of(store, person, DAYS + 1)),
    }
    if period is None:
        return context
    shown_days = max((period.last - period.first).days, RECENT_DAYS)
    lately = comparison.lately(store, person, now_s, _MEASURES, shown_days)
    assert lately is not None  # there is a period
    alerts = [
        alert
        for alert in list_alerts(store, person.id)[::-1]
        if (alert["resolved_at"] or "9999")[:10] >= period.first.isoformat()
    ]
    alerts.sort(key=lambda alert: (alert["kind"] != SHIFT, alert["state"] == "resolved"))
    notes = _notes(store, person, alerts, period.first) if with_notes else []
    lines = NOTE_LINES // max(len(notes[:MOST_NOTES]), 1)
    days = [(bool(day.level), day.left_out) for day in history.days_in(store, person, period)]
    return context | {
        "lately": lately,
        "charts": charts(lately.comparisons, of_alert=bool(lately.alert)),
        "judged_days": sum(judged for judged, _ in days),
        "left_out_days": sum(left_out for _, left_out in days),
        "exponents": comparison.exponents(store, person, now_s),
        "grid": DayGrid.of(minutes_of(store, person, period), cell_minutes=30),
        "alerts": alerts[:MOST_ALERTS],
        "more_alerts": len(alerts[MOST_ALERTS:]),
        "notes": [(date, _cut(text, lines)) for date, text in notes[:MOST_NOTES]],
        "note_lines": lines,
        "more_notes": len(notes[MOST_NOTES:]),
    }


def _notes(
    store: Store, person: Person, alerts: list[dict[str, Any]], first: dt.date
) -> list[tuple[str, str]]:
    """Return the notes on alerts and the reasons for days left out, newest first."""
    notes = [
        (row["at"], f"{row['by']}: {row['text']}" if row.get("by") else row["text"])
        for alert in alerts
        for row in alert["history"]
        if row["event"] == "note"
    ]
    notes += [
        (entry["start"], f"Days left out: {entry['note']}")
        for entry in history.diary(store, person)
        if entry["note"] and entry["last_day"] >= first.isoformat()
    ]
    return sorted(notes, key=lambda note: note[0])[::-1]


def _cut(text: str, lines: int) -> str:
    text, most = " ".join(text.split()), lines * _LINE_CHARACTERS
    return text if len(text) <= most else text[:most] + "\N{HORIZONTAL ELLIPSIS}"
