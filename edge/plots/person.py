"""All the figures of a person in the store."""

from typing import Any

from alerts.lifecycle import Alert
from edge.monitor.alert_log import list_alerts
from edge.plots import activity, scaling
from edge.plots.figure import Figure
from edge.plots.trends import EXPONENTS, SECONDS, VARIABILITY, Trends
from edge.store.connection import Store
from edge.store.people import Person, Source, sources_of
from edge.views import window, wording
from edge.views.activity import minutes_of
from edge.views.history import days_in, describe_day
from edge.views.period import Period
from edge.views.status import leading
from ingest.signals import SIGNALS


def day_by_day(store: Store, person: Person, period: Period) -> dict[str, Figure]:
    lead = leading(store, person)[1]
    per_minute = "/min" * SIGNALS[lead.signal].adds_up if lead else ""
    unit = wording.unit(lead.signal if lead else "counts") + per_minute
    return {
        "actogram": activity.actogram(minutes_of(store, person, period), unit=unit),
        "wear": _trends(store, person, period, lead).wear(),
    }


def over_time(store: Store, person: Person, period: Period) -> dict[str, Any]:
    trends = _trends(store, person, period, leading(store, person)[1])
    return {
        "evidence": trends.evidence(),
        "exponents": _exponents(trends),
        "variability": [trends.daily(*row) for row in VARIABILITY],
        "windows": trends.windows(person.window_days),
    }


def evidence_of(store: Store, person: Person, period: Period, alert: Alert) -> Figure:
    source = next((s for s in sources_of(store, person.id) if s.id == alert.source), None)
    return _trends(store, person, period, source).evidence()


def _exponents(trends: Trends) -> list[Figure]:
    of_seconds = (trends.daily(*row) for row in SECONDS)
    return [*(trends.daily(*row) for row in EXPONENTS), *(f for f in of_seconds if f.traces)]


def _trends(store: Store, person: Person, period: Period, source: Source | None) -> Trends:
    """Draw one source's days, as those of different devices do not compare."""
    days = (describe_day(person, day) for day in days_in(store, person, period, source))
    unit = wording.unit(source.metric if source else "counts")
    return Trends(days, list_alerts(store, person.id), unit)


def against_baseline(store: Store, person: Person) -> dict[str, Any]:
    """Return the window's survival figures, each with its ranking, and its scaling figures."""
    compared = window.compared(store, person)
    now, baseline = compared["now"] or {}, compared["baseline"] or {}
    name = f"Last {wording.counted(person.window_days, 'day')}"

    def explained(figure: Figure, key: str) -> Figure:
        if why := compared["not_yet"].get(key):
            figure.empty = wording.sentence(f"not yet: {why}")
        return figure

    bouts = []
    for key in window.BOUTS:
        kind, _, in_seconds = key.partition("_")
        if now.get(key) or not in_seconds:
            title = f"{kind.capitalize()} bouts, in {'seconds' if in_seconds else 'minutes'}"
            epoch_s, then = 1 if in_seconds else 60, baseline.get(key)
            figure = scaling.survival(
                key, title, now.get(key), epoch_s, observed=name, baseline=then
            )
            bouts.append((explained(figure, key), now.get(key)))
    figures = [
        explained(
            scaling.scaling(key, now.get("scaling"), name, baseline.get("scaling")), "scaling"
        )
        for key in scaling.CURVES
    ]
    return {"bouts": bouts, "scaling": figures, "baseline": baseline, "window_end": now.get("end")}
