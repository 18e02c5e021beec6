"""The long report on a person in the store."""

import time

import numpy as np

from analytics.series import Series
from edge.common.errors import BoutwatchError
from edge.documents.report import method_figures
from edge.documents.standalone import standalone_page
from edge.monitor.alert_log import list_alerts
from edge.plots.person import day_by_day, over_time
from edge.research.analysis import Choices, analyze_series
from edge.store.connection import Store
from edge.store.people import Person, sources_of
from edge.views import wording
from edge.views.activity import minutes_of
from edge.views.history import days_in
from edge.views.period import period_of
from edge.views.standing import standing
from ingest.signals import SIGNALS


def person_report(store: Store, person: Person, day_count: int, xmin: int | None) -> bytes:
    period = period_of(store, person, day_count)
    if period is None:
        raise BoutwatchError(f"{person.id} has no data yet, so there is nothing to report")
    sources = [day.source for day in days_in(store, person, period)]
    latest = sources[-1] if sources else None  # counts of different devices do not compare
    others = len(sources) - sources.count(latest or 0)
    minutes = minutes_of(store, person, period, only=latest)
    shows_sleep = all(
        SIGNALS[s.signal].shows_sleep for s in sources_of(store, person.id) if s.id == latest
    )
    counts = np.concatenate([piece for _, piece in minutes.pieces])
    series = Series(
        period.start_s,
        60,
        counts,
        zone=minutes.zone,
        removed=minutes.not_worn,
        shows_sleep=shows_sleep,
    )
    result = analyze_series(series, Choices(days=day_count, xmin=xmin))
    result["warnings"] = []
    if others:
        count = wording.counted(others, "day")
        result["warnings"] = [f"the papers' methods leave out {count} on another device or site"]
    alerts = [
        alert
        for alert in list_alerts(store, person.id)
        if (alert["resolved_at"] or "9999")[:10] >= period.first.isoformat()
    ]
    return standalone_page(
        "report_person.html",
        name=person.name or person.id,
        person=standing(store, person, time.time()),
        period=period,
        as_in_paper=False,
        alerts=alerts[::-1],
        **day_by_day(store, person, period),
        **over_time(store, person, period),
        **method_figures(result),
    )
