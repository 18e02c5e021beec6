"""`POST /ingest/<device id>` and `GET /healthz`."""

import asyncio
import hmac
from collections import Counter

from aiohttp import web

from edge.service.gateway import Gateway
from edge.service.intake import MAX_WAITING_BYTES
from edge.service.topics import unknown_device
from edge.web.bodies import UnreadableBody, read_up_to
from ingest.errors import MessageRefused
from ingest.limits import MAX_MESSAGE_BYTES, check_size
from ingest.phones.sensor_logger import SHOWN_ERROR_STATUS

UPLOAD_TIMEOUT_S = 30.0
COMMIT_TIMEOUT_S = 20.0
MAX_UPLOADS_PER_DEVICE = 32

_STATUS = {
    "bad_token": 401,
    "unknown_device": 404,
    "too_slow": 408,
    "oversized": 413,
    "flood": 429,
    "internal_error": 500,
    "unavailable": 503,
}


class IngestRoutes:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._uploads: Counter[str] = Counter()

    def routes(self) -> list[web.RouteDef]:
        return [web.post("/ingest/{device}", self._ingest), web.get("/healthz", self._health)]

    async def _health(self, _: web.Request) -> web.Response:
        """Open to all, so it says which part fails and leaves the why to the log."""
        parts = {
            "store": self._gateway.intake.problem is None,
            "broker": self._gateway.subscriber.problem is None,
        }
        ok = all(parts.values())
        return web.json_response({"ok": ok, **parts}, status=200 if ok else 503)

    async def _ingest(self, request: web.Request) -> web.Response:
        device_id = request.match_info["device"]
        header = request.headers.get("Authorization", "")
        try:
            self._check_token(device_id, header)
            payload = await self._body(device_id, request)
            self._check_token(device_id, header)  # the id may have passed to someone else meanwhile
            await self._store(device_id, payload)
        except MessageRefused as error:
            device = self._gateway.routing.devices.get(device_id)
            if error.reason != "internal_error":  # the pipeline has counted those
                self._gateway.intake.refuse(device_id if device else "", error)
            if device and device.kind == "sensor-logger" and error.reason != "bad_token":
                return web.Response(status=SHOWN_ERROR_STATUS, text=f"boutwatch: {error.detail}")
            return _refusal(error)
        return web.json_response({"stored": True})

    def _check_token(self, device_id: str, header: str) -> None:
        device = self._gateway.routing.devices.get(device_id)
        if device is None:
            raise unknown_device()
        scheme, _, given = header.partition(" ")
        given_bytes = given.strip().encode(errors="replace")
        matches = device.token and hmac.compare_digest(given_bytes, device.token.encode())
        if scheme.lower() != "bearer" or not matches:
            raise MessageRefused("bad_token", "send `Authorization: Bearer <the device's token>`")

    async def _body(self, device_id: str, request: web.Request) -> bytes:
        check_size(request.content_length or 0)
        if self._uploads[device_id] >= MAX_UPLOADS_PER_DEVICE:
            raise MessageRefused("flood", f"over {MAX_UPLOADS_PER_DEVICE} uploads at once")
        self._uploads[device_id] += 1
        try:
            async with asyncio.timeout(UPLOAD_TIMEOUT_S):
                body = await read_up_to(request, MAX_MESSAGE_BYTES)
        except TimeoutError:
            raise MessageRefused(
                "too_slow", f"no whole message in {UPLOAD_TIMEOUT_S:g} s"
            ) from None
        except UnreadableBody as error:
            raise MessageRefused("malformed", str(error)) from None
        finally:
            self._uploads[device_id] -= 1
        check_size(len(body))
        return body

    async def _store(self, device_id: str, payload: bytes) -> None:
        intake = self._gateway.intake
        unavailable = MessageRefused("unavailable", "it cannot be stored now; send it again")
        # By device, so that one sender's backlog does not turn the others away.
        if intake.problem or intake.waiting_bytes[device_id] >= MAX_WAITING_BYTES:
            raise unavailable
        stored = asyncio.Event()
        readings = self._gateway.routing.decode(device_id, payload)
        parcel = intake.submit(device_id, readings, stored.set, urgent=True)
        try:
            async with asyncio.timeout(COMMIT_TIMEOUT_S):
                await stored.wait()
        except TimeoutError:
            raise unavailable from None
        if parcel.failed:
            raise MessageRefused("internal_error", "it could not be stored; see the gateway's log")


def _refusal(error: MessageRefused) -> web.Response:
    status = _STATUS.get(error.reason, 400)
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else {}
    if status in (429, 503):
        headers["Retry-After"] = "2"
    body = {"error": error.reason, "detail": error.detail}
    return web.json_response(body, status=status, headers=headers)
