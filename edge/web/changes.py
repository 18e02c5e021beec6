"""The API's changes: answers to alerts, and the diary."""

import datetime as dt
from collections.abc import Callable
from typing import Literal, TypeVar

from aiohttp import web

from edge.common.names import REHEARSAL
from edge.monitor import actions, alert_log
from edge.monitor.actions import ActionRefused
from edge.service import rehearsal
from edge.service.gateway import Gateway
from edge.store import people
from edge.store.connection import Store
from edge.store.people import Person
from edge.views import history
from edge.web.messages import Body, json_response, parsed
from edge.web.reader import asked_alert, asked_person
from edge.web.visitors import for_wearer, visitor_of

MAX_DIARY_ENTRIES = 10_000
LONGEST_HOURS = {"in_bed": 24, "removed": 24 * 31}


class _Snooze(Body):
    hours: float


class _Note(Body):
    text: str


class _Span(Body):
    kind: Literal["in_bed", "removed"]
    start: dt.datetime
    end: dt.datetime


class _LeftOut(Body):
    first: dt.date
    last: dt.date
    reason: str = ""


class _Baseline(Body):
    first: dt.date | None = None


B = TypeVar("B", bound=Body)
Change = Callable[[Store, web.Request, B], object]


class Changes:
    def __init__(self, gateway: Gateway) -> None:
        self._intake = gateway.intake
        self._gateway = gateway

    def routes(self) -> list[web.RouteDef]:
        alert, person = "/api/alerts/{alert}", "/api/people/{person}"
        owners = [
            self._route("POST", f"{alert}/acknowledge", Body, self._acknowledge),
            self._route("POST", f"{alert}/snooze", _Snooze, self._snooze),
            self._route("POST", f"{person}/baseline", _Baseline, self._accept_baseline),
        ]
        wearers_too = [
            self._route("POST", f"{alert}/notes", _Note, self._note),
            self._route("POST", f"{person}/diary", _Span, self._add_span),
            self._route("DELETE", person + "/diary/{entry:[0-9]{1,18}}", Body, self._remove),
            self._route("POST", f"{person}/left-out", _LeftOut, self._leave_out),
        ]
        return [*owners, *map(for_wearer, wearers_too)]

    def _route(self, method: str, path: str, shape: type[B], change: Change[B]) -> web.RouteDef:
        def changed(store: Store, request: web.Request, body: B) -> object:
            change(store, request, body)
            visitor = visitor_of(request)
            if "alert" in request.match_info:
                return visitor.shown_alert(alert_log.describe(store, asked_alert(store, request)))
            return visitor.shown_diary(history.diary(store, asked_person(store, request)))

        async def handle(request: web.Request) -> web.Response:
            body = await parsed(request, shape)
            result = await self._intake.call(lambda store: changed(store, request, body))
            if request.match_info.get("person") == REHEARSAL:
                await rehearsal.judge(self._intake)
            return json_response(result)

        return web.route(method, path, handle)

    def _acknowledge(self, store: Store, request: web.Request, _: Body) -> None:
        alert, by = asked_alert(store, request), visitor_of(request).name
        actions.acknowledge(store, alert.id, self._intake.clock(), by)

    def _snooze(self, store: Store, request: web.Request, body: _Snooze) -> None:
        alert, by = asked_alert(store, request), visitor_of(request).name
        actions.snooze(store, alert.id, self._intake.clock(), body.hours, by)

    def _note(self, store: Store, request: web.Request, body: _Note) -> None:
        alert, by = asked_alert(store, request), visitor_of(request).name
        actions.add_note(store, alert.id, self._intake.clock(), body.text, by)

    def _add_span(self, store: Store, request: web.Request, body: _Span) -> None:
        person = self._with_room(store, request)
        start_s, end_s = (_unix_s(time, person) for time in (body.start, body.end))
        if end_s <= start_s:
            raise ActionRefused("the end must come after the start; check the dates")
        if end_s - start_s > 3600 * LONGEST_HOURS[body.kind]:
            raise ActionRefused(f"this can last {LONGEST_HOURS[body.kind]} hours at most")
        known = {(e.kind, e.start_s, e.end_s) for e in people.diary_of(store, person.id)}
        if (body.kind, start_s, end_s) not in known:
            people.add_diary(store, person.id, body.kind, start_s, end_s)

    def _remove(self, store: Store, request: web.Request, _: Body) -> None:
        person, visitor = self._judged(store, request), visitor_of(request)
        entries = history.diary(store, person)
        known_as = [each["id"] for each in visitor.shown_diary(entries)]
        entry = dict(zip(known_as, entries, strict=True)).get(int(request.match_info["entry"]))
        if entry is None:
            raise web.HTTPNotFound(text="There is no such entry in the diary.")
        if entry["kind"] == "new_baseline" and not visitor.is_owner:
            raise web.HTTPForbidden(text="Your link does not allow a change of baseline.")
        people.remove_diary(store, person.id, entry["id"])

    def _leave_out(self, store: Store, request: web.Request, body: _LeftOut) -> None:
        person, by = self._with_room(store, request), visitor_of(request).name
        actions.leave_out(store, person.id, body.first, body.last, body.reason)
        actions.note_left_out(store, person.id, body.first, body.last, self._intake.clock(), by)

    def _accept_baseline(self, store: Store, request: web.Request, body: _Baseline) -> None:
        person, by = self._with_room(store, request), visitor_of(request).name
        actions.accept_baseline(store, person.id, self._intake.clock(), body.first, by)

    def _judged(self, store: Store, request: web.Request) -> Person:
        person = asked_person(store, request)
        if person.id not in (REHEARSAL, *(each.id for each in self._gateway.config.person)):
            raise ActionRefused(
                "this person is not in the configuration, so their days would not be judged "
                "again; add them under Settings first"
            )
        return person

    def _with_room(self, store: Store, request: web.Request) -> Person:
        person = self._judged(store, request)
        if len(people.diary_of(store, person.id)) >= MAX_DIARY_ENTRIES:
            raise ActionRefused(f"the diary is full, at {MAX_DIARY_ENTRIES:,} entries")
        return person


def _unix_s(time: dt.datetime, person: Person) -> int:
    """A time without an offset is in the person's zone."""
    if not 1901 <= time.year <= 2200:
        raise ActionRefused(f"{time.date()} is not between the years 1901 and 2200")
    return int(time.replace(tzinfo=time.tzinfo or person.calendar.zone).timestamp())
