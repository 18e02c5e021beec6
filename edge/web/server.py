"""The HTTP service: devices' routes under their own rules, and all others behind `Access`."""

import logging
import sqlite3
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from edge.common.errors import BoutwatchError
from edge.config.editing import LeftAsItIs
from edge.config.entries import NoSuchEntry
from edge.config.fields import WrongField
from edge.config.web import is_loopback
from edge.markup.rendering import render
from edge.service.gateway import Gateway
from edge.store.connection import describe_failure
from edge.views.wording import sentence
from edge.web.access import Access
from edge.web.api import Api
from edge.web.changes import Changes
from edge.web.entrance import Entrance
from edge.web.freshness import freshening
from edge.web.ingest import IngestRoutes
from edge.web.messages import html, wants_page
from edge.web.pages import Pages
from edge.web.reader import Reader
from edge.web.settings.api import Settings
from edge.web.settings.first_start import FirstStart
from edge.web.settings.pages import SettingsPages
from edge.web.settings.trials import Trials
from edge.web.settings.uploads import Uploads, clear_leftovers
from edge.web.sharing import Sharing
from edge.web.sockets import listening
from ingest.errors import IngestError

log = logging.getLogger(__name__)

_HEADERS = {
    # Plotly styles its plots inline, and draws heat maps and downloads as images.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


@asynccontextmanager
async def serving(gateway: Gateway) -> AsyncIterator[None]:
    settings = gateway.config.web
    reader = Reader(gateway.config.store.path)
    clear_leftovers(gateway.config.store.path)
    try:
        async with listening(application(gateway, reader), settings):
            host = f"[{settings.host}]" if ":" in settings.host else settings.host
            log.info("listening on %s://%s:%d", settings.scheme, host, settings.port)
            if settings.scheme == "http" and not is_loopback(settings.host):
                log.warning("without web.cert_file, the password and data travel unencrypted")
            yield
    finally:
        await reader.close()


def application(gateway: Gateway, reader: Reader) -> web.Application:
    # Links are looked up apart from the pages, so that neither can hold up the other.
    link_reader = Reader(gateway.config.store.path)
    entrance = Entrance(gateway, link_reader)
    access = Access(gateway, entrance, link_reader)
    app = web.Application()
    app.on_cleanup.append(lambda _: link_reader.close())
    for_devices = app.add_routes(IngestRoutes(gateway).routes())
    for part in (
        entrance,
        FirstStart(gateway, entrance),
        Settings(gateway, entrance),
        SettingsPages(gateway, reader),
        Trials(gateway),
        Uploads(gateway),
        Pages(gateway, reader),
        Api(gateway, reader),
        Changes(gateway),
        Sharing(gateway, reader),
    ):
        app.add_routes(part.routes())
    app.middlewares.extend([_guarding(access, for_devices), freshening(gateway)])
    app.on_response_prepare.append(_add_headers)
    return app


def _guarding(access: Access, for_devices: Iterable[web.AbstractRoute]) -> Middleware:
    exempt = {route.resource for route in for_devices}

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.match_info.route.resource in exempt:
            return await handler(request)
        try:
            return await access.guard(request, handler)
        except web.HTTPError as error:
            return _refusal(request, error)
        except WrongField as error:
            return _refusal(request, web.HTTPBadRequest(text=f"{error}."), field=error.field)
        except NoSuchEntry as error:
            return _refusal(request, web.HTTPNotFound(text=sentence(str(error))))
        except LeftAsItIs as error:
            return _refusal(request, web.HTTPConflict(text=str(error)))
        except (BoutwatchError, IngestError) as error:
            return _refusal(request, web.HTTPBadRequest(text=sentence(str(error))))
        except sqlite3.OperationalError as error:
            text = sentence(describe_failure(error))
            return _refusal(request, web.HTTPServiceUnavailable(text=text))

    return guard


def _refusal(request: web.Request, error: web.HTTPError, **more: str) -> web.Response:
    detail = (error.text or "").removeprefix(f"{error.status}: ")
    if wants_page(request):
        page = render("error.html", title=error.reason, detail=detail, status=error.status)
        response = html(page, error.status)
    else:
        body = {"error": error.reason.lower().replace(" ", "_"), "detail": detail, **more}
        response = web.json_response(body, status=error.status)
    for name in ("Allow", "Retry-After", "WWW-Authenticate"):
        if name in error.headers:
            response.headers[name] = error.headers[name]
    return response


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
    response.headers["Server"] = "boutwatch"
