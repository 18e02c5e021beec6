"""The dashboard's pages. Each is read and rendered on the reader's thread."""

import datetime as dt
from collections.abc import Callable
from typing import Any

from aiohttp import web

from alerts.lifecycle import SHIFT
from edge.markup.rendering import STATIC, plotly_path, render
from edge.monitor import alert_log
from edge.plots import activity as activity_plots
from edge.plots import person as person_plots
from edge.service.gateway import Gateway
from edge.store import alerts, people
from edge.store.connection import Store
from edge.views import activity, history, standing
from edge.views.devices import devices_now
from edge.views.period import DEFAULT_DAYS, MAX_DAYS, period_of
from edge.web.messages import asked_period, html
from edge.web.reader import Reader, asked_alert, asked_person

MOST_PAST_ALERTS = 100
_PERIODS = {28: "4 weeks", DEFAULT_DAYS: "3 months", MAX_DAYS: "1 year"}

Context = dict[str, Any]
Filler = Callable[[Store, web.Request], Context]


class Pages:
    def __init__(self, gateway: Gateway, reader: Reader) -> None:
        self._gateway = gateway
        self._reader = reader
        self._clock = gateway.intake.clock
        self._static = {path.name: path for path in STATIC.iterdir()}

    def routes(self) -> list[web.RouteDef]:
        return [
            self._page("/", "overview.html", self._overview),
            self._page("/people/{person}", "person.html", self._person),
            self._page("/people/{person}/now", "person_now.html", self._person_now),
            self._page("/people/{person}/diary", "diary.html", self._diary),
            self._page("/alerts", "alerts.html", self._alerts),
            self._page("/alerts/{alert}", "alert.html", self._alert),
            self._page("/alerts/{alert}/now", "alert_now.html", self._alert_now),
            self._page("/devices", "devices.html", self._devices),
            web.get("/static/{name}", self._static_file),
            web.get("/plotly.min.js", self._plotly),
        ]

    def _page(self, path: str, template: str, fill: Filler) -> web.RouteDef:
        def rendered(store: Store, request: web.Request) -> bytes:
            return render(
                template,
                **fill(store, request),
                open_alerts=sum(alert.state == "open" for alert in alerts.unresolved(store)),
                problems=self._gateway.problems(),
                can_log_out=self._gateway.config.web.password_hash is not None,
            )

        async def handle(request: web.Request) -> web.Response:
            return html(await self._reader.read(lambda store: rendered(store, request)))

        return web.get(path, handle)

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
        person = asked_person(store, request)
        return {
            "person": standing.standing(store, person, self._clock()),
            "live": activity_plots.live(activity.latest(store, person), person.calendar.zone),
            "results": people.settled_s(store, person.id) or 0,
        }

    def _person(self, store: Store, request: web.Request) -> Context:
        person, (count, until) = asked_person(store, request), asked_period(request)
        period = period_of(store, person, count, until)
        context = self._person_now(store, request) | {"period": period}
        if period is None:
            return context
        return context | {
            "days": count,
            "periods": _PERIODS,
            "earlier": period.first - dt.timedelta(1),
            "later": period.last + dt.timedelta(count),
            **person_plots.over_time(store, person, period),
            **person_plots.against_baseline(store, person),
        }

    def _diary(self, store: Store, request: web.Request) -> Context:
        person = asked_person(store, request)
        return {
            "person": standing.standing(store, person, self._clock()),
            "entries": history.diary(store, person)[::-1],
            "baseline_days": person.baseline_days,
            "today": dt.datetime.fromtimestamp(self._clock(), person.calendar.zone).date(),
        }

    def _alerts(self, store: Store, _: web.Request) -> Context:
        newest_first = alerts.all_alerts(store)[::-1]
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
        return {"alert": alert_log.describe(store, alert), "person": person}

    def _alert(self, store: Store, request: web.Request) -> Context:
        alert, context = asked_alert(store, request), self._alert_now(store, request)
        figures = []
        if alert.kind == SHIFT:
            person, onset = context["person"], dt.date.fromisoformat(alert.details["onset"][:10])
            until = person.calendar.day_at(alert.last_seen_at).date + dt.timedelta(7)
            count = min((until - onset).days + 6 * 7, MAX_DAYS)
            if period := period_of(store, person, count, until):
                figures = person_plots.of_a_shift(store, person, period, alert)
        return context | {"figures": figures}

    def _devices(self, store: Store, _: web.Request) -> Context:
        return devices_now(store, self._clock())
