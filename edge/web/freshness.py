"""Keeps pages live: what waits for a commit is stored before someone is shown it."""

import asyncio
from contextlib import suppress

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from edge.service.gateway import Gateway
from edge.service.pace import MOST_HOUSEHOLD_DEVICES
from edge.web.visitors import VISITOR

_WAIT_S = 1.0
_OF_EVERYONE = ("/", "/devices", "/api/people", "/api/devices")


def freshening(gateway: Gateway) -> Middleware:
    """It must come after the guard, so that only those who may look cause a commit."""

    @web.middleware
    async def freshen(request: web.Request, handler: Handler) -> web.StreamResponse:
        device_ids = _shown_devices(gateway, request)
        # A ward's list that is left open would have everyone written every few seconds.
        if 0 < len(device_ids) <= MOST_HOUSEHOLD_DEVICES and not gateway.intake.problem:
            with suppress(TimeoutError):
                async with asyncio.timeout(_WAIT_S):
                    await gateway.intake.catch_up(device_ids)
        return await handler(request)

    return freshen


def _shown_devices(gateway: Gateway, request: web.Request) -> list[str]:
    person_id = request.match_info.get("person")
    if VISITOR not in request or not (person_id or request.path in _OF_EVERYONE):
        return []
    person_id = person_id or request[VISITOR].person
    shown = (person for person in gateway.config.person if person_id in (None, person.id))
    return [device.id for person in shown for device in person.device]
