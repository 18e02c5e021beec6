"""The ways in and out: the password, sharing links, and the one cookie that either leaves."""

from aiohttp import web

from edge.markup.rendering import render
from edge.service.gateway import Gateway
from edge.store import links
from edge.web.logins import SESSION_S, Logins
from edge.web.messages import go_to, html, read_form
from edge.web.reader import Reader
from edge.web.visitors import plain_name

DEAD_LINK = "This link has been revoked, or is incomplete. Ask for a new one."
_LINK_PREFIX = "link."  # no session's token has a dot
_LINK_COOKIE_S = 400 * 86_400  # the longest that browsers allow


class Entrance:
    def __init__(self, gateway: Gateway, reader: Reader) -> None:
        self._gateway = gateway
        self._reader = reader
        self._cookie = f"boutwatch_{gateway.config.web.port}"  # ports of one host share cookies
        self._logins: Logins | None = None

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/login", self._login_page),
            web.post("/login", self._log_in),
            web.post("/logout", self._log_out),
            web.get("/link/{secret}", self._open_link),
        ]

    @property
    def logins(self) -> Logins | None:
        """None without a password. A new password ends every session."""
        hashed = self._gateway.config.web.password_hash
        if hashed != (self._logins and self._logins.password_hash):
            self._logins = Logins(hashed) if hashed else None
        return self._logins

    def link_secret(self, request: web.Request) -> str | None:
        held = request.cookies.get(self._cookie, "")
        return held.removeprefix(_LINK_PREFIX) if held.startswith(_LINK_PREFIX) else None

    def session_name(self, request: web.Request) -> str | None:
        """Return the name that was given at login, or None without a session."""
        return self.logins.name_of(request.cookies.get(self._cookie, "")) if self.logins else None

    def begin_session(self, request: web.Request, response: web.Response, name: str) -> None:
        if self.logins:
            self._set_cookie(request, response, self.logins.begin_session(name), SESSION_S)

    def _set_cookie(
        self, request: web.Request, response: web.Response, value: str, age_s: int
    ) -> None:
        """A session that this replaces ends, so that a phone can be handed over with a link."""
        self._end_session(request)
        is_proxied_tls = request.headers.get("X-Forwarded-Proto") == "https" or request.headers.get(
            "Origin", ""
        ).startswith("https:")
        secure = request.secure or is_proxied_tls
        response.set_cookie(
            self._cookie, value, max_age=age_s, httponly=True, samesite="Lax", secure=secure
        )

    def _end_session(self, request: web.Request) -> None:
        if self.logins:
            self.logins.end_session(request.cookies.get(self._cookie, ""))

    async def _login_page(self, request: web.Request) -> web.Response:
        if self.logins is None:
            raise web.HTTPSeeOther("/")
        target = request.query.get("next", "/")
        return html(render("login.html", next=target, name="", problem=None))

    async def _log_in(self, request: web.Request) -> web.Response:
        form = await read_form(request)
        if (logins := self.logins) is None:
            raise web.HTTPSeeOther("/")
        target, name = _local(form.get("next", "/")), plain_name(form.get("name", ""))
        is_right = await logins.is_password(form.get("password", ""), request.remote or "")
        if not is_right or logins is not self.logins:
            problem = "That is not the password."
            return html(render("login.html", next=target, name=name, problem=problem), status=401)
        response = go_to(target)
        self.begin_session(request, response, name)
        return response

    async def _log_out(self, request: web.Request) -> web.Response:
        self._end_session(request)
        response = go_to("/login")
        response.del_cookie(self._cookie)
        return response

    async def _open_link(self, request: web.Request) -> web.Response:
        secret = request.match_info["secret"]
        link = await self._reader.read(lambda store: links.link_with(store, secret))
        if link is None:
            raise web.HTTPNotFound(text=DEAD_LINK)
        response = go_to(f"/people/{link.person}")
        self._set_cookie(request, response, _LINK_PREFIX + secret, _LINK_COOKIE_S)
        return response


def _local(target: str) -> str:
    """Return a path of our own to go on to, whatever was asked for."""
    plain = target.isascii() and target.isprintable() and "\\" not in target
    return target if plain and target.startswith("/") and not target.startswith("//") else "/"
