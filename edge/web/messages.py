"""Reading requests and shaping responses."""

import asyncio
from collections.abc import Callable
from datetime import date
from typing import Any, TypeVar
from urllib.parse import parse_qsl

from aiohttp import web
from pydantic import BaseModel, ConfigDict, ValidationError

from edge.common.jsontext import to_json
from edge.config.fields import WrongField
from edge.markup.rendering import render
from edge.service.gateway import Gateway
from edge.store import alerts
from edge.store.connection import Store
from edge.views.period import DEFAULT_DAYS, MAX_DAYS
from edge.views.wording import sentence
from edge.web.bodies import UnreadableBody, read_up_to
from edge.web.reader import Reader
from edge.web.visitors import visitor_of

MAX_BODY_BYTES = 32 * 1024
BODY_TIMEOUT_S = 10.0
_COMPRESSED_FROM_BYTES = 2048

Context = dict[str, Any]
Filler = Callable[[Store, web.Request], Context]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


B = TypeVar("B", bound=BaseModel)


def wants_page(request: web.Request) -> bool:
    return "text/html" in request.headers.get("Accept", "")


async def read_body(request: web.Request) -> bytes:
    try:
        async with asyncio.timeout(BODY_TIMEOUT_S):
            body = await read_up_to(request, MAX_BODY_BYTES)
    except TimeoutError:
        raise web.HTTPRequestTimeout(text="The request came too slowly.") from None
    except UnreadableBody as error:
        raise web.HTTPBadRequest(text=sentence(str(error))) from None
    if len(body) > MAX_BODY_BYTES:
        text = f"A request may have {MAX_BODY_BYTES:,} bytes."
        raise web.HTTPRequestEntityTooLarge(MAX_BODY_BYTES, len(body), text=text)
    return body


async def read_form(request: web.Request) -> dict[str, str]:
    return dict(parse_qsl((await read_body(request)).decode(errors="replace")))


async def parsed(request: web.Request, shape: type[B]) -> B:
    # A form on another site cannot send this type, which backs up the check of the origin.
    if request.method != "DELETE" and request.content_type != "application/json":
        raise web.HTTPUnsupportedMediaType(text="Send `Content-Type: application/json`.")
    try:
        return shape.model_validate_json(await read_body(request) or b"{}")
    except ValidationError as error:
        problem = error.errors(include_input=False)[0]
        if problem["loc"]:
            raise WrongField(str(problem["loc"][0])[:40], problem["msg"]) from None
        raise web.HTTPBadRequest(text=f"The body: {problem['msg']}.") from None


def asked_period(request: web.Request) -> tuple[int, date | None]:
    """Return the query's number of `days`, and its last day, `until`."""
    try:
        days = int(request.query.get("days", DEFAULT_DAYS))
        until = date.fromisoformat(request.query["until"]) if "until" in request.query else None
        if 1 <= days <= MAX_DAYS and (until is None or 1900 <= until.year <= 2200):
            return days, until
    except ValueError:
        pass
    raise web.HTTPBadRequest(
        text=f"Give days from 1 to {MAX_DAYS}, and until as a date such as 2026-03-31."
    )


def frame(store: Store, request: web.Request, gateway: Gateway) -> Context:
    """Return what every page shows around its content, as far as the visitor may know it."""
    visitor, problems = visitor_of(request), gateway.problems()
    seen = [alert for alert in alerts.unresolved(store) if visitor.sees(alert.person)]
    if problems and not visitor.is_owner:  # the causes name files and hosts
        problems = ["the gateway has a fault; tell whoever runs it"]
    return {
        "visitor": visitor,
        "open_alerts": sum(alert.state == "open" for alert in seen),
        "problems": problems,
        "can_log_out": gateway.config.web.password_hash is not None or not visitor.is_owner,
    }


def page(gateway: Gateway, reader: Reader, path: str, template: str, fill: Filler) -> web.RouteDef:
    """Return the route of a page, which is filled and rendered on the reader's thread."""

    def rendered(store: Store, request: web.Request) -> bytes:
        return render(template, **fill(store, request), **frame(store, request, gateway))

    async def handle(request: web.Request) -> web.Response:
        return html(await reader.read(lambda store: rendered(store, request)))

    return web.get(path, handle)


def html(text: bytes, status: int = 200) -> web.Response:
    return text_response(text, "text/html", status)


def go_to(path: str) -> web.Response:
    return web.Response(status=303, headers={"Location": path})


def json_response(document: object) -> web.Response:
    return text_response(to_json(document), "application/json")


def text_response(text: str | bytes, content_type: str, status: int = 200) -> web.Response:
    body = text.encode(errors="replace") if isinstance(text, str) else text
    response = web.Response(body=body, status=status, content_type=content_type, charset="utf-8")
    if len(body) >= _COMPRESSED_FROM_BYTES:
        response.enable_compression()  # aiohttp does a large body on a thread
    return response
