"""All the figures of a person in the store."""

from typing import Any

from edge.monitor.alert_log import list_alerts
from edge.plots import activity, scaling
from edge.plots.figure import Figure
from edge.plots.trends import EXPONENTS, VARIABILITY, Trends
from edge.store.connection import Store
from edge.store.people import Person
from edge.views import window, wording
from edge.views.activity import minutes_of
from edge.views.history import days_in, describe_day
from edge.views.period import Period


def over_time(store: Store, person: Person, period: Period) -> dict[str, Any]:
    trends = _trends(store, person, period)
    return {
        "actogram": activity.actogram(minutes_of(store, person, period)),
        "evidence": trends.evidence(),
        "exponents": [trends.daily(*row) for row in EXPONENTS],
        "variability": [trends.daily(*row) for row in VARIABILITY],
        "wear": trends.wear(),
        "windows": trends.windows(person.window_days),
    }


def of_a_shift(store: Store, person: Person, period: Period) -> list[Figure]:
    trends = _trends(store, person, period)
    return [trends.evidence(), *(trends.daily(*row) for row in EXPONENTS)]


def _trends(store: Store, person: Person, period: Period) -> Trends:
    days = (describe_day(person, day) for day in days_in(store, person, period))
    return Trends(days, list_alerts(store, person.id))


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
