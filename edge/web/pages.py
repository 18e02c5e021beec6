"""The dashboard's pages. Each is read and rendered on the reader's thread."""

import datetime as dt
from functools import partial

from aiohttp import web

from alerts import explain
from alerts.lifecycle import SHIFT
from alerts.messages import next_step
from edge.documents.clinician_report import clinician_report
from edge.markup.rendering import STATIC, plotly_path
from edge.monitor import alert_log
from edge.plots import activity as activity_plots
from edge.plots import person as person_plots
from edge.plots.comparison import charts
from edge.service.gateway import Gateway
from edge.store import alerts, people
from edge.store.connection import Store
from edge.views import activity, comparison, history, standing
from edge.views.devices import devices_now
from edge.views.period import DEFAULT_DAYS, MAX_DAYS, period_of
from edge.web.messages import Context, asked_period, page
from edge.web.reader import Reader, asked_alert, asked_person
from edge.web.visitors import for_links, for_wearer, visitor_of
from ingest.signals import SIGNALS

MOST_PAST_ALERTS = 100
_FEW_DAYS = 28
_PERIODS = {_FEW_DAYS: "4 weeks", DEFAULT_DAYS: "3 months", MAX_DAYS: "1 year"}


class Pages:
    def __init__(self, gateway: Gateway, reader: Reader) -> None:
        self._page = partial(page, gateway, reader)
        self._clock = gateway.intake.clock
        self._static = {path.name: path for path in STATIC.iterdir()}

    def routes(self) -> list[web.RouteDef]:
        shared = [
            self._page("/people/{person}", "person.html", self._person),
            self._page("/people/{person}/now", "person_now.html", self._person_now),
            self._page("/people/{person}/research", "research.html", self._research),
            self._page("/people/{person}/report", "clinician.html", self._report),
            self._page("/alerts", "alerts.html", self._alerts),
            self._page("/alerts/{alert}", "alert.html", self._alert),
            self._page("/alerts/{alert}/now", "alert_now.html", self._alert_now),
            web.get("/plotly.min.js", self._plotly),
        ]
        return [
            *map(for_links, shared),
            for_wearer(self._page("/people/{person}/diary", "diary.html", self._diary)),
            self._page("/", "overview.html", self._overview),
            self._page("/devices", "devices.html", self._devices),
            web.get("/static/{name}", self._static_file),
        ]

    async def _static_file(self, request: web.Request) -> web.FileResponse:
        if (path := self._static.get(request.match_info["name"])) is None:
            raise web.HTTPNotFound
        return web.FileResponse(path, headers={"Cache-Control": "no-cache"})

    async def _plotly(self, _: web.Request) -> web.FileResponse:
        for_good = {"Cache-Control": "private, max-age=31536000, immutable"}  # its URL is versioned
        return web.FileResponse(plotly_path(), headers=for_good)

    def _overview(self, store: Store, _: web.Request) -> Context:
        everyone = standing.everyone(store, self._clock())
        return {
            "people": [
                each | {"strip": activity.strip(store, people.get_person(store, each["id"]))}
                for each in everyone
            ],
            "notices": [alert for alert in alerts.unresolved(store) if alert.person is None],
        }

    def _person_now(self, store: Store, request: web.Request) -> Context:
        person, now_s = asked_person(store, request), self._clock()
        lately = comparison.lately(store, person, now_s)
        return {
            "person": standing.standing(store, person, now_s),
            "judged": comparison.judged_lately(store, person, now_s),
            "lately": lately,
            "charts": lately and charts(lately.comparisons, of_alert=bool(lately.alert)),
            "live": activity_plots.live(activity.latest(store, person), person.calendar.zone),
            "results": people.settled_s(store, person.id) or 0,
        }

    def _person(self, store: Store, request: web.Request) -> Context:
        person = asked_person(store, request)
        context = self._person_now(store, request) | _period(store, request, _FEW_DAYS)
        if period := context["period"]:
            context |= person_plots.day_by_day(store, person, period)
        return context

    def _research(self, store: Store, request: web.Request) -> Context:
        person = asked_person(store, request)
        context = self._person_now(store, request) | _period(store, request, DEFAULT_DAYS)
        if period := context["period"]:
            context["judged_exponents"] = comparison.exponents(store, person, self._clock())
            context |= person_plots.over_time(store, person, period)
            context |= person_plots.against_baseline(store, person)
        return context

    def _report(self, store: Store, request: web.Request) -> Context:
        person, with_notes = asked_person(store, request), request.query.get("notes") == "1"
        return clinician_report(store, person, self._clock(), with_notes=with_notes)

    def _diary(self, store: Store, request: web.Request) -> Context:
        person = asked_person(store, request)
        shifts = alerts.unresolved_of(store, person.id, SHIFT)
        return {
            "person": standing.standing(store, person, self._clock()),
            "entries": visitor_of(request).shown_diary(history.diary(store, person))[::-1],
            "span": comparison.span_of(person, shifts[-1]) if shifts else None,
            "baseline_days": person.baseline_days,
            "today": dt.datetime.fromtimestamp(self._clock(), person.calendar.zone).date(),
        }

    def _alerts(self, store: Store, request: web.Request) -> Context:
        sees = visitor_of(request).sees
        newest_first = [alert for alert in alerts.all_alerts(store)[::-1] if sees(alert.person)]
        current = [alert for alert in newest_first if alert.state != "resolved"]
        current.sort(key=lambda alert: (alert.state != "open", alert.kind != SHIFT))
        past = [alert for alert in newest_first if alert.state == "resolved"]
        return {
            "current": [alert_log.describe(store, alert) for alert in current],
            "past": [alert_log.describe(store, alert) for alert in past[:MOST_PAST_ALERTS]],
            "older": max(len(past) - MOST_PAST_ALERTS, 0),
            "names": {person.id: person.name or person.id for person in people.all_people(store)},
        }

    def _alert_now(self, store: Store, request: web.Request) -> Context:
        alert = asked_alert(store, request)
        person = people.get_person(store, alert.person) if alert.person else None
        return {
            "alert": alert_log.describe(store, alert),
            "person": person,
            "next_step": next_step(alert.kind),
            "span": comparison.span_of(person, alert) if person and alert.kind == SHIFT else None,
            "results": alert.last_seen_at * (alert.kind == SHIFT),
        }

    def _alert(self, store: Store, request: web.Request) -> Context:
        alert, context = asked_alert(store, request), self._alert_now(store, request)
        if alert.kind != SHIFT:
            return context | {"charts": [], "evidence": None}
        person, (onset, last) = context["person"], context["span"]
        until = last + dt.timedelta(7)
        period = period_of(store, person, min((until - onset).days + 6 * 7, MAX_DAYS), until)
        return context | {
            "charts": charts(comparison.of_a_shift(store, person, alert), of_alert=True),
            "caveat": SIGNALS[alert.details.get("signal", "counts")].caveat,
            "evidence": period and person_plots.evidence_of(store, person, period, alert),
            "resemblance": explain.RESEMBLANCES[alert.details.get("pattern", "none")],
            "shift_caution": explain.CAUTION,
        }

    def _devices(self, store: Store, _: web.Request) -> Context:
        return devices_now(store, self._clock())


def _period(store: Store, request: web.Request, default_days: int) -> Context:
    count, until = asked_period(request)
    count = count if "days" in request.query else default_days
    period = period_of(store, asked_person(store, request), count, until)
    return {
        "period": period,
        "days": count,
        "periods": _PERIODS,
        "earlier": period and period.first - dt.timedelta(1),
        "later": period and period.last + dt.timedelta(count),
    }
