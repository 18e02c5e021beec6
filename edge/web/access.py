"""Who may ask for what. A route needs the password unless it is named here."""

import base64
import socket
from urllib.parse import parse_qs, quote, urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from edge.config.web import WebConfig, is_loopback
from edge.markup.rendering import render
from edge.web.logins import SESSION_S, Logins
from edge.web.messages import html, read_body, wants_page

_BEFORE_LOGIN = ("/login", "/static/{name}")
_READING = ("GET", "HEAD")
_PROXY_HEADERS = ("Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Real-IP")


class Access:
    def __init__(self, settings: WebConfig) -> None:
        self._settings = settings
        self._logins = Logins(settings.password_hash) if settings.password_hash else None
        self._cookie = f"boutwatch_{settings.port}"  # ports of one host share their cookies
        self._hosts = {settings.host.lower(), *settings.allowed_hosts}
        if not is_loopback(settings.host):
            machine = socket.gethostname().lower()
            self._hosts |= {machine, f"{machine.partition('.')[0]}.local"}

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/login", self._login_page),
            web.post("/login", self._log_in),
            web.post("/logout", self._log_out),
        ]

    async def guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        self._check_host(request)
        if request.method not in _READING:
            self._check_origin(request)
        resource = request.match_info.route.resource
        if resource is None or resource.canonical not in _BEFORE_LOGIN:
            await self._check_credentials(request)
        return await handler(request)

    def _check_host(self, request: web.Request) -> None:
        """A foreign name that resolves to us would let its site's scripts read our pages."""
        name = _host_name("//" + request.headers.get("Host", ""))
        reached = str((request.get_extra_info("sockname") or [None])[0]).removeprefix("::ffff:")
        if not (is_loopback(name) or name == reached or name in self._hosts):
            raise web.HTTPForbidden(
                text="The gateway is not known by this name. Add it to web.allowed_hosts."
            )
        if self._logins is None and any(header in request.headers for header in _PROXY_HEADERS):
            raise web.HTTPForbidden(
                text="Access through a proxy needs a password. Set one with `boutwatch password`."
            )

    def _check_origin(self, request: web.Request) -> None:
        """Browsers say where a change comes from. Scripts say nothing, and carry no cookie."""
        site, origin = (request.headers.get(name) for name in ("Sec-Fetch-Site", "Origin"))
        ours = origin is None or origin.partition("://")[2].lower() == request.host.lower()
        # A proxy may have rewritten Host; then the browser's own word counts.
        proxied = site == "same-origin" and _host_name(origin or "") in self._hosts
        if site not in (None, "same-origin", "none") or not (ours or proxied):
            raise web.HTTPForbidden(text="Changes are taken only from the dashboard's own pages.")

    async def _check_credentials(self, request: web.Request) -> None:
        scheme, _, given = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            raise _unauthorized(request, "A device token can only send that device's data.")
        if self._logins is None or self._logins.has_session(request.cookies.get(self._cookie, "")):
            return
        if scheme.lower() == "basic":
            if await self._logins.is_password(_basic_password(given), request.remote or ""):
                return
            raise _unauthorized(request, "The password is wrong.")
        if wants_page(request) and request.method in _READING:
            raise web.HTTPSeeOther(f"/login?next={quote(request.raw_path, errors='replace')}")
        raise _unauthorized(request, "Log in, or give the password by HTTP Basic authentication.")

    async def _login_page(self, request: web.Request) -> web.Response:
        if self._logins is None:
            raise web.HTTPSeeOther("/")
        return html(render("login.html", next=request.query.get("next", "/"), problem=None))

    async def _log_in(self, request: web.Request) -> web.Response:
        if self._logins is None:
            raise web.HTTPSeeOther("/")
        form = parse_qs((await read_body(request)).decode(errors="replace"))
        password, target = form.get("password", [""])[0], _local(form.get("next", ["/"])[0])
        if not await self._logins.is_password(password, request.remote or ""):
            problem = "That is not the password."
            return html(render("login.html", next=target, problem=problem), status=401)
        response = web.Response(status=303, headers={"Location": target})
        response.set_cookie(
            self._cookie,
            self._logins.begin_session(),
            max_age=SESSION_S,
            httponly=True,
            samesite="Lax",
            secure=request.secure or request.headers.get("Origin", "").startswith("https:"),
        )
        return response

    async def _log_out(self, request: web.Request) -> web.Response:
        if self._logins:
            self._logins.end_session(request.cookies.get(self._cookie, ""))
        response = web.Response(status=303, headers={"Location": "/login"})
        response.del_cookie(self._cookie)
        return response


def _unauthorized(request: web.Request, text: str) -> web.HTTPException:
    # The challenge would make a browser open its own password box over our page.
    from_page = "X-Requested-With" in request.headers
    headers = {} if from_page else {"WWW-Authenticate": 'Basic realm="boutwatch", charset="UTF-8"'}
    return web.HTTPUnauthorized(text=text, headers=headers)


def _host_name(url: str) -> str:
    try:
        parts = urlsplit(url)
    except ValueError:
        return ""
    return "" if "@" in url or parts.path else (parts.hostname or "").rstrip(".")


def _basic_password(encoded: str) -> str:
    try:
        return base64.b64decode(encoded.strip(), validate=True).decode().partition(":")[2]
    except ValueError:
        return ""


def _local(target: str) -> str:
    """Return a path of our own to go on to, whatever was asked for."""
    plain = target.isascii() and target.isprintable() and "\\" not in target
    return target if plain and target.startswith("/") and not target.startswith("//") else "/"
