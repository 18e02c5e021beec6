"""The API's changes: answers to alerts, and the diary."""

import datetime as dt
from collections.abc import Callable
from typing import Any, Literal, TypeVar

from aiohttp import web
from pydantic import BaseModel, ConfigDict, ValidationError

from edge.common.jsontext import to_json
from edge.monitor import actions, alert_log
from edge.monitor.actions import ActionRefused
from edge.service.gateway import Gateway
from edge.store import people
from edge.store.connection import Store
from edge.store.people import Person
from edge.views import history
from edge.web.messages import read_body, text_response
from edge.web.reader import asked_alert, asked_person

MAX_DIARY_ENTRIES = 10_000
LONGEST_HOURS = {"in_bed": 24, "removed": 24 * 31}


class _Body(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class _Snooze(_Body):
    hours: float


class _Note(_Body):
    text: str


class _Span(_Body):
    kind: Literal["in_bed", "removed"]
    start: dt.datetime
    end: dt.datetime


class _LeftOut(_Body):
    first: dt.date
    last: dt.date
    reason: str = ""


class _Baseline(_Body):
    first: dt.date | None = None


B = TypeVar("B", bound=_Body)
Change = Callable[[Store, web.Request, B], object]


class Changes:
    def __init__(self, gateway: Gateway) -> None:
        self._intake = gateway.intake
        self._monitored = {person.id for person in gateway.config.person}

    def routes(self) -> list[web.RouteDef]:
        alert, person = "/api/alerts/{alert}", "/api/people/{person}"
        return [
            self._route("POST", f"{alert}/acknowledge", _Body, self._acknowledge),
            self._route("POST", f"{alert}/snooze", _Snooze, self._snooze),
            self._route("POST", f"{alert}/notes", _Note, self._note),
            self._route("POST", f"{person}/diary", _Span, self._add_span),
            self._route("DELETE", person + "/diary/{entry:[0-9]{1,18}}", _Body, self._remove),
            self._route("POST", f"{person}/left-out", _LeftOut, self._leave_out),
            self._route("POST", f"{person}/baseline", _Baseline, self._accept_baseline),
        ]

    def _route(self, method: str, path: str, shape: type[B], change: Change[B]) -> web.RouteDef:
        def changed(store: Store, request: web.Request, body: B) -> object:
            change(store, request, body)
            if "alert" in request.match_info:
                return alert_log.describe(store, asked_alert(store, request))
            return history.diary(store, asked_person(store, request))

        async def handle(request: web.Request) -> web.Response:
            body = await _parsed(request, shape)
            result = await self._intake.call(lambda store: changed(store, request, body))
            return text_response(to_json(result), "application/json")

        return web.route(method, path, handle)

    def _acknowledge(self, store: Store, request: web.Request, _: _Body) -> None:
        actions.acknowledge(store, asked_alert(store, request).id, self._intake.clock())

    def _snooze(self, store: Store, request: web.Request, body: _Snooze) -> None:
        actions.snooze(store, asked_alert(store, request).id, self._intake.clock(), body.hours)

    def _note(self, store: Store, request: web.Request, body: _Note) -> None:
        actions.add_note(store, asked_alert(store, request).id, self._intake.clock(), body.text)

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

    def _remove(self, store: Store, request: web.Request, _: _Body) -> None:
        person, entry_id = self._judged(store, request), int(request.match_info["entry"])
        if all(entry.id != entry_id for entry in people.diary_of(store, person.id)):
            raise web.HTTPNotFound(text="There is no such entry in the diary.")
        people.remove_diary(store, person.id, entry_id)

    def _leave_out(self, store: Store, request: web.Request, body: _LeftOut) -> None:
        person = self._with_room(store, request)
        actions.leave_out(store, person.id, body.first, body.last, body.reason)

    def _accept_baseline(self, store: Store, request: web.Request, body: _Baseline) -> None:
        person = self._with_room(store, request)
        actions.accept_baseline(store, person.id, self._intake.clock(), body.first)

    def _judged(self, store: Store, request: web.Request) -> Person:
        person = asked_person(store, request)
        if person.id not in self._monitored:
            raise ActionRefused(
                "this person is not in the configuration, so their days would not be judged "
                "again; add them as a [[person]] first"
            )
        return person

    def _with_room(self, store: Store, request: web.Request) -> Person:
        person = self._judged(store, request)
        if len(people.diary_of(store, person.id)) >= MAX_DIARY_ENTRIES:
            raise ActionRefused(f"the diary is full, at {MAX_DIARY_ENTRIES:,} entries")
        return person


async def _parsed(request: web.Request, shape: type[B]) -> B:
    # A form on another site cannot send this type, which backs up the check of the origin.
    if request.method == "POST" and request.content_type != "application/json":
        raise web.HTTPUnsupportedMediaType(text="Send `Content-Type: application/json`.")
    try:
        return shape.model_validate_json(await read_body(request) or b"{}")
    except ValidationError as error:
        problem: Any = error.errors(include_input=False)[0]
        place = str(problem["loc"][0])[:40] if problem["loc"] else "The body"
        raise web.HTTPBadRequest(text=f"{place}: {problem['msg']}.") from None


def _unix_s(time: dt.datetime, person: Person) -> int:
    """A time without an offset is in the person's zone."""
    if not 1901 <= time.year <= 2200:
        raise ActionRefused(f"{time.date()} is not between the years 1901 and 2200")
    return int(time.replace(tzinfo=time.tzinfo or person.calendar.zone).timestamp())
