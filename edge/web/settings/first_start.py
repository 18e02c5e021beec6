"""`/setup`: the one-time code, and then the first password."""

from functools import cache

from aiohttp import web

from edge.config import entries
from edge.config.draft import Draft
from edge.config.fields import WrongField
from edge.config.first_start import as_code
from edge.config.pairing import own_address
from edge.config.passwords import hash_password
from edge.markup.rendering import render
from edge.service.gateway import Gateway
from edge.views.wording import sentence
from edge.web.entrance import Entrance
from edge.web.logins import Logins
from edge.web.messages import go_to, html, read_form
from edge.web.settings.addresses import dashboard_address


class FirstStart:
    """The code comes with both forms, so there is no session until there is a password."""

    def __init__(self, gateway: Gateway, entrance: Entrance) -> None:
        self._gateway = gateway
        self._entrance = entrance
        self._checker_of = cache(lambda code: Logins(hash_password(as_code(code))))

    def routes(self) -> list[web.RouteDef]:
        return [web.get("/setup", self._ask_code), web.post("/setup", self._answer)]

    async def _ask_code(self, _: web.Request) -> web.Response:
        return _page() if self._gateway.awaits_setup else go_to("/")

    async def _answer(self, request: web.Request) -> web.Response:
        form, file = await read_form(request), self._gateway.file
        if file is None or file.invitation is None:
            raise _already_done()
        code = as_code(form.get("code", ""))
        if not await self._checker_of(file.invitation.code).is_password(code, request.remote or ""):
            return _page(wrong={"code": "That is not the code."}, status=401)
        if "again" not in form and "password" not in form:
            return _page(code)
        password = form.get("password", "")
        if form.get("again", password) != password:
            return _page(code, {"again": "The two passwords differ."}, 400)
        settings = self._gateway.config.web
        address = dashboard_address(request, settings)

        def edit(draft: Draft) -> None:
            if file.invitation is None:  # another browser was quicker
                raise _already_done()
            entries.set_password(draft, password)
            if address != own_address(settings):  # that one may change, and is found anew
                entries.change_general(draft, {"public_url": address})

        try:
            await file.change(edit, self._gateway.apply)
        except WrongField as error:
            return _page(code, {"password": sentence(str(error).replace(":", "", 1))}, 400)
        response = go_to("/settings/people?first")
        self._entrance.begin_session(request, response, "")
        return response


def _page(code: str = "", wrong: dict[str, str] | None = None, status: int = 200) -> web.Response:
    return html(render("settings/first_start.html", code=code, wrong=wrong or {}), status)


def _already_done() -> web.HTTPError:
    return web.HTTPForbidden(text="The gateway is already set up. Log in with its password.")
