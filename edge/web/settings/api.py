"""The API of the settings. Each change goes into config.toml, and is in force when answered."""

import re
import secrets
from collections.abc import Callable
from typing import Any, TypeVar, get_args

from aiohttp import web
from pydantic import ConfigDict, RootModel

from edge.config import entries
from edge.config.draft import Draft
from edge.config.fields import WrongField
from edge.config.pairing import unused_id
from edge.config.settings import SenderKind
from edge.service.gateway import Gateway
from edge.store import devices, links, people
from edge.views import settings as shown
from edge.web.entrance import Entrance
from edge.web.messages import Body, json_response, parsed
from edge.web.visitors import visitor_of

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")

T = TypeVar("T")


class _Values(RootModel[dict[str, bool | int | float | str | list[str] | None]]):
    """Keys of the configuration, which has the rules for them."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False)


class _Password(Body):
    password: str
    current: str = ""


class Settings:
    def __init__(self, gateway: Gateway, entrance: Entrance) -> None:
        self._gateway = gateway
        self._entrance = entrance

    def routes(self) -> list[web.RouteDef]:
        person, target = "/api/people/{person}", "/api/targets/{target}"
        device = person + "/devices/{device}"
        return [
            web.get("/api/settings", self._all),
            web.patch("/api/settings", self._change_general),
            web.post("/api/password", self._set_password),
            web.post("/api/people", self._add_person),
            web.patch(person, self._change_person),
            web.delete(person, self._remove_person),
            web.post(f"{person}/devices", self._add_device),
            web.patch(device, self._change_device),
            web.delete(device, self._remove_device),
            web.post("/api/targets", self._add_target),
            web.patch(target, self._change_target),
            web.delete(target, self._remove_target),
        ]

    async def _change(self, edit: Callable[[Draft], T]) -> T:
        gateway = self._gateway
        if gateway.file is None:
            raise web.HTTPConflict(
                text="The demo has no settings to change. Start with `boutwatch run --setup`."
            )
        if gateway.intake.problem:
            raise web.HTTPServiceUnavailable(text=f"Nothing was changed: {gateway.intake.problem}.")
        return await gateway.file.change(edit, gateway.apply)

    async def _all(self, _: web.Request) -> web.Response:
        return json_response(shown.everything(self._gateway.config))

    async def _change_general(self, request: web.Request) -> web.Response:
        values = await _values(request)
        await self._change(lambda draft: entries.change_general(draft, values))
        return await self._all(request)

    async def _set_password(self, request: web.Request) -> web.Response:
        body, logins = await parsed(request, _Password), self._entrance.logins
        if logins and not await logins.is_password(body.current, request.remote or ""):
            raise WrongField("current", "that is not the password")
        await self._change(lambda draft: entries.set_password(draft, body.password))
        response = json_response({})
        self._entrance.begin_session(request, response, visitor_of(request).name)
        return response

    async def _add_person(self, request: web.Request) -> web.Response:
        values = await _values(request)
        stored = await self._gateway.intake.call(people.all_people)

        def add(draft: Draft) -> str:
            # The id of someone who was removed would bring their record with it.
            taken = {each.id for each in stored} | {each.id for each in self._gateway.config.person}
            person_id: str = values.pop("id", None) or unused_id("p", taken)
            entries.add_person(draft, {"id": person_id, **values})
            return person_id

        return self._person(await self._change(add))

    async def _change_person(self, request: web.Request) -> web.Response:
        person_id, values = request.match_info["person"], await _values(request)
        await self._change(lambda draft: entries.change_person(draft, person_id, values))
        return self._person(person_id)

    async def _remove_person(self, request: web.Request) -> web.Response:
        person_id = request.match_info["person"]
        await parsed(request, Body)
        await self._change(lambda draft: entries.remove_person(draft, person_id))
        await self._gateway.intake.call(lambda store: links.revoke_all(store, person_id))
        return await self._all(request)

    async def _add_device(self, request: web.Request) -> web.Response:
        person_id, values = request.match_info["person"], await _values(request)
        stored = await self._gateway.intake.call(devices.all_devices)
        is_sender = values.get("kind") in get_args(SenderKind)
        if is_sender:
            values.setdefault("token", secrets.token_urlsafe(24))

        def add(draft: Draft) -> str:
            taken = {*(each.id for each in stored), *self._gateway.routing.devices}
            stem = "phone" if values.get("token") else "history" if is_sender else "wearable"
            device_id: str = values.pop("id", None) or unused_id(stem, taken)
            entries.add_device(draft, person_id, {"id": device_id, **values})
            return device_id

        return self._device(await self._change(add))

    async def _change_device(self, request: web.Request) -> web.Response:
        asked, values = request.match_info, await _values(request)
        place = asked["person"], asked["device"]
        await self._change(lambda draft: entries.change_device(draft, *place, values))
        return self._device(asked["device"])

    async def _remove_device(self, request: web.Request) -> web.Response:
        place = request.match_info["person"], request.match_info["device"]
        await parsed(request, Body)
        await self._change(lambda draft: entries.remove_device(draft, *place))
        return self._person(place[0])

    async def _add_target(self, request: web.Request) -> web.Response:
        values = await _values(request)
        return self._target(await self._change(lambda draft: entries.add_target(draft, values)))

    async def _change_target(self, request: web.Request) -> web.Response:
        name, values = request.match_info["target"], await _values(request)
        await self._change(lambda draft: entries.change_target(draft, name, values))
        return self._target(name)

    async def _remove_target(self, request: web.Request) -> web.Response:
        await parsed(request, Body)
        await self._change(lambda draft: entries.remove_target(draft, request.match_info["target"]))
        return await self._all(request)

    def _person(self, person_id: str) -> web.Response:
        return json_response(shown.person(entries.configured(self._gateway.config, person_id)))

    def _device(self, device_id: str) -> web.Response:
        device = self._gateway.routing.devices[device_id]
        return json_response(shown.device(device) | {"token": device.token})

    def _target(self, name: str) -> web.Response:
        return json_response(shown.target(name, self._gateway.config.notify.targets[name]))


async def _values(request: web.Request) -> dict[str, Any]:
    values = (await parsed(request, _Values)).root
    for key, value in values.items():
        if isinstance(value, str) and _CONTROL.search(value):
            raise WrongField(key[:40], "must be plain text, with no control characters")
    if values.get("id") in ("", 0, []):  # only a missing one is chosen for the caller
        raise WrongField("id", "must be text, and not empty")
    return values
