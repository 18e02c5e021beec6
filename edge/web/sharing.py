"""Sharing links and pauses, in the API."""

from typing import Annotated, Any

from aiohttp import web
from pydantic import Field

from edge.config.fields import WrongField
from edge.monitor import pausing
from edge.service.gateway import Gateway
from edge.store import links
from edge.store.connection import Store
from edge.store.links import LinkRole
from edge.views import sharing
from edge.web.messages import Body, json_response, parsed
from edge.web.reader import Reader, asked_person
from edge.web.settings.addresses import dashboard_address, qr_code
from edge.web.visitors import MAX_NAME_CHARACTERS, for_links, for_wearer, plain_name, visitor_of

MAX_LINKS = 50  # of one person


class _NewLink(Body):
    role: LinkRole
    name: Annotated[str, Field(max_length=MAX_NAME_CHARACTERS)] = ""


class _Pause(Body):
    hours: Annotated[float, Field(gt=0, le=pausing.MAX_PAUSE_HOURS)] | None = None


class Sharing:
    def __init__(self, gateway: Gateway, reader: Reader) -> None:
        self._gateway = gateway
        self._intake = gateway.intake
        self._reader = reader

    def routes(self) -> list[web.RouteDef]:
        person = "/api/people/{person}"
        return [
            for_wearer(web.get(f"{person}/links", self._links)),
            web.post(f"{person}/links", self._add_link),
            web.delete(person + "/links/{link:[0-9a-f]+}", self._revoke),
            for_links(web.get(f"{person}/pauses", self._pauses)),
            for_wearer(web.post(f"{person}/pause", self._pause)),
            for_wearer(web.post(f"{person}/resume", self._resume)),
        ]

    async def _links(self, request: web.Request) -> web.Response:
        return json_response(
            await self._reader.read(
                lambda store: sharing.links(store, asked_person(store, request))
            )
        )

    async def _pauses(self, request: web.Request) -> web.Response:
        return json_response(
            await self._reader.read(
                lambda store: sharing.pauses(store, asked_person(store, request))
            )
        )

    async def _add_link(self, request: web.Request) -> web.Response:
        body = await parsed(request, _NewLink)
        if plain_name(body.name) != body.name.strip():
            raise WrongField("name", "must be one line of plain text")

        def add(store: Store) -> dict[str, Any]:
            person = asked_person(store, request)
            if len(links.links_of(store, person.id)) >= MAX_LINKS:
                raise web.HTTPBadRequest(text=f"A person can have {MAX_LINKS} links. Revoke one.")
            now_s = self._intake.clock()
            link, secret = links.add_link(store, person.id, body.role, body.name.strip(), now_s)
            return sharing.describe_link(person, link) | {"path": f"/link/{secret}"}

        made = await self._intake.call(add)
        url = dashboard_address(request, self._gateway.config.web) + made["path"]
        return json_response(made | {"url": url, "qr_code": qr_code(url)})

    async def _revoke(self, request: web.Request) -> web.Response:
        def revoke(store: Store) -> object:
            person = asked_person(store, request)
            if not links.revoke(store, person.id, request.match_info["link"]):
                raise web.HTTPNotFound(text="There is no such link.")
            return sharing.links(store, person)

        return json_response(await self._intake.call(revoke))

    async def _pause(self, request: web.Request) -> web.Response:
        hours, by = (await parsed(request, _Pause)).hours, visitor_of(request).name

        def pause(store: Store) -> object:
            person = asked_person(store, request)
            pausing.pause(store, person.id, self._intake.clock(), hours, by)
            return sharing.pauses(store, person)

        return json_response(await self._intake.call(pause))

    async def _resume(self, request: web.Request) -> web.Response:
        await parsed(request, Body)

        def resume(store: Store) -> object:
            person = asked_person(store, request)
            pausing.resume(store, person.id, self._intake.clock(), visitor_of(request).name)
            return sharing.pauses(store, person)

        return json_response(await self._intake.call(resume))
