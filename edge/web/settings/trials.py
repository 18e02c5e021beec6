"""What set-up does beside editing: a scan, a watch's logger, a test message and a rehearsal."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web

from edge.config.entries import configured_device
from edge.config.pairing import public_address
from edge.delivery.notifier import Sender
from edge.service import rehearsal
from edge.service.gateway import Gateway
from edge.web.messages import Body, json_response, parsed
from ingest.ble import LOGGER
from ingest.errors import IngestError

SCAN_S = 8.0


class Trials:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._running: set[str] = set()

    def routes(self) -> list[web.RouteDef]:
        return [
            web.post("/api/scan", self._scan),
            web.post("/api/people/{person}/devices/{device}/logger", self._install_logger),
            web.post("/api/targets/{target}/test", self._test),
            web.post("/api/rehearsal", self._rehearse),
            web.delete("/api/rehearsal", self._end_rehearsal),
        ]

    @asynccontextmanager
    async def _alone(self, request: web.Request, what: str) -> AsyncIterator[None]:
        await parsed(request, Body)
        if what in self._running:
            raise web.HTTPTooManyRequests(text=f"{what} is under way. Wait for it to finish.")
        self._running.add(what)
        try:
            yield
        finally:
            self._running.remove(what)

    async def _scan(self, request: web.Request) -> web.Response:
        async with self._alone(request, "A scan"):
            from ingest.ble import radio  # imports bleak

            try:
                sightings = await radio.scan(SCAN_S)
            except radio.BluetoothUnavailable as error:
                raise web.HTTPServiceUnavailable(text=f"{error}.") from None
        taken = {(device.address or "").upper() for device in self._gateway.config.devices()}
        return json_response([each for each in sightings if each.address.upper() not in taken])

    async def _install_logger(self, request: web.Request) -> web.Response:
        asked = request.match_info
        async with self._alone(request, "An installation"):
            watch = configured_device(self._gateway.config, asked["person"], asked["device"])
            if watch.kind != LOGGER or not watch.address:
                raise web.HTTPConflict(text=f"This is no {LOGGER} device with an address.")
            from ingest.ble.bangle_logger.install import install  # imports bleak

            try:
                return json_response(await install(watch))
            except IngestError as error:
                raise web.HTTPBadGateway(text=f"{error}.") from None

    async def _test(self, request: web.Request) -> web.Response:
        name = request.match_info["target"]
        async with self._alone(request, "A test"):
            config = self._gateway.config
            if name not in config.notify.targets:
                raise web.HTTPNotFound(text="There is no such target.")
            sender = Sender(config.notify, self._gateway.broker, address=public_address(config.web))
            if error := (await sender.send_test(name))[name]:
                raise web.HTTPBadGateway(text=f"The test did not reach {name}: {error}.")
        return json_response({"sent": True})

    async def _rehearse(self, request: web.Request) -> web.Response:
        gateway = self._gateway
        async with self._alone(request, "A rehearsal"):
            if gateway.simulate is None:
                raise web.HTTPConflict(text="The demo's people are simulated already.")
            alert_id = await rehearsal.rehearse(gateway.intake, gateway.simulate, gateway.zone)
        return json_response({"alert": alert_id})

    async def _end_rehearsal(self, request: web.Request) -> web.Response:
        async with self._alone(request, "A rehearsal"):
            await self._gateway.intake.call(rehearsal.end)
        return json_response({})
