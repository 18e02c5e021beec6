"""Reading requests and shaping responses."""

import asyncio
from datetime import date

from aiohttp import web

from edge.views.period import DEFAULT_DAYS, MAX_DAYS
from edge.views.wording import sentence
from edge.web.bodies import UnreadableBody, read_up_to

MAX_BODY_BYTES = 32 * 1024
BODY_TIMEOUT_S = 10.0
_COMPRESSED_FROM_BYTES = 2048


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


def html(text: bytes, status: int = 200) -> web.Response:
    return text_response(text, "text/html", status)


def text_response(text: str | bytes, content_type: str, status: int = 200) -> web.Response:
    body = text.encode(errors="replace") if isinstance(text, str) else text
    response = web.Response(body=body, status=status, content_type=content_type, charset="utf-8")
    if len(body) >= _COMPRESSED_FROM_BYTES:
        response.enable_compression()  # aiohttp does a large body on a thread
    return response
