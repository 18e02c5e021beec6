"""The API's reading side: JSON, downloads and metrics."""

import asyncio
import time
from collections.abc import Callable, Iterator
from contextlib import suppress

from aiohttp import web

from edge.common.jsontext import to_json
from edge.common.names import id_from
from edge.documents import export
from edge.monitor import alert_log
from edge.service.gateway import Gateway
from edge.store.connection import Store
from edge.store.people import Person, get_person
from edge.views import activity, history, standing, window
from edge.views.devices import devices_now
from edge.views.period import period_of
from edge.web.messages import asked_period, text_response
from edge.web.metrics import metrics_text
from edge.web.reader import Reader, asked_alert, asked_person
from edge.web.visitors import for_links, for_wearer, visitor_of

MAX_DOWNLOADS = 4
_DOWNLOADS: dict[str, Callable[[Store, Person], Iterator[str]]] = {
    "minutes.csv": lambda store, person: export.epoch_lines(store, person, 60),
    "seconds.csv": lambda store, person: export.epoch_lines(store, person, 1),
    "days.csv": export.day_lines,
    "alerts.csv": export.alert_lines,
    "diary.csv": export.diary_lines,
    "fhir.json": export.fhir_lines,
}

View = Callable[[Store, web.Request], object]


class Api:
    def __init__(self, gateway: Gateway, reader: Reader) -> None:
        self._gateway = gateway
        self._reader = reader
        self._downloads = 0

    def routes(self) -> list[web.RouteDef]:
        now, person = self._gateway.intake.clock, "/api/people/{person}"
        shared: dict[str, View] = {
            "/api/people": self._people,
            person: _of_person(lambda store, who: standing.standing(store, who, now())),
            f"{person}/activity": _of_person(activity.latest),
            f"{person}/days": _days,
            f"{person}/window": _of_person(window.compared),
            f"{person}/diary": _diary,
            f"{person}/alerts": _alerts,
            "/api/alerts": _alerts,
            "/api/alerts/{alert}": _alert,
        }
        return [
            *(for_links(self._json(path, view)) for path, view in shared.items()),
            for_wearer(web.get(person + "/export/{file}", self._download, allow_head=False)),
            self._json("/api/devices", lambda store, _: devices_now(store, now())),
            web.get("/metrics", self._metrics),
        ]

    def _json(self, path: str, view: View) -> web.RouteDef:
        async def handle(request: web.Request) -> web.Response:
            text = await self._reader.read(lambda store: _as_json(view(store, request)))
            return text_response(text, "application/json")

        return web.get(path, handle)

    def _people(self, store: Store, request: web.Request) -> object:
        now_s, only = self._gateway.intake.clock(), visitor_of(request).person
        if only is None:
            return standing.everyone(store, now_s)
        return [standing.standing(store, get_person(store, only), now_s)]

    async def _metrics(self, _: web.Request) -> web.Response:
        gateway = self._gateway
        state = gateway.intake.clock(), not gateway.problems(), gateway.intake.waiting_bytes.total()
        text = await self._reader.read(lambda store: metrics_text(store, *state))
        return text_response(text, "text/plain; version=0.0.4")

    async def _download(self, request: web.Request) -> web.StreamResponse:
        file = request.match_info["file"]
        person = await self._reader.read(lambda store: asked_person(store, request))
        if file not in _DOWNLOADS:
            raise web.HTTPNotFound(text=f"The downloads are {', '.join(_DOWNLOADS)}.")
        pieces = await self._reader.read(lambda store: _DOWNLOADS[file](store, person))
        if self._downloads >= MAX_DOWNLOADS:
            raise web.HTTPTooManyRequests(text=f"{MAX_DOWNLOADS} downloads are already running.")
        kind = "text/csv" if file.endswith(".csv") else "application/fhir+json"
        headers = {
            "Content-Type": f"{kind}; charset=utf-8",
            "Content-Disposition": f'attachment; filename="{id_from(person.id)}-{file}"',
        }
        response = web.StreamResponse(headers=headers)
        self._downloads += 1
        try:
            with suppress(ConnectionError):
                await response.prepare(request)
                await self._pour(pieces, response)
        finally:
            self._downloads -= 1
        return response

    async def _pour(self, pieces: Iterator[str], response: web.StreamResponse) -> None:
        """Rest as long as each piece took, which leaves ingest half of the interpreter."""
        while True:
            began = time.monotonic()
            try:
                piece = await self._reader.read(lambda _: next(pieces, None))
            except web.HTTPServiceUnavailable:
                await asyncio.sleep(1)
                continue
            except Exception as error:  # too late for an error page, so the download is cut off
                raise RuntimeError("a download failed") from error
            if piece is None:
                return
            await asyncio.sleep(time.monotonic() - began)
            await response.write(piece.encode(errors="replace"))


def _of_person(view: Callable[[Store, Person], object]) -> View:
    return lambda store, request: view(store, asked_person(store, request))


def _alert(store: Store, request: web.Request) -> object:
    return visitor_of(request).shown_alert(alert_log.describe(store, asked_alert(store, request)))


def _alerts(store: Store, request: web.Request) -> object:
    visitor = visitor_of(request)
    whose = asked_person(store, request).id if "person" in request.match_info else visitor.person
    return [visitor.shown_alert(alert) for alert in alert_log.list_alerts(store, whose)]


def _diary(store: Store, request: web.Request) -> object:
    return visitor_of(request).shown_diary(history.diary(store, asked_person(store, request)))


def _days(store: Store, request: web.Request) -> object:
    person = asked_person(store, request)
    period = period_of(store, person, *asked_period(request))
    closed = history.days_in(store, person, period) if period else ()
    return (history.describe_day(person, day) for day in closed)


def _as_json(document: object) -> str:
    """An iterator becomes a list an item at a time, to bound the memory."""
    if isinstance(document, Iterator):
        return f"[{','.join(map(to_json, document))}]"
    return to_json(document)
