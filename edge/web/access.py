"""Who may ask for what. A route is the owner's, unless it is named here or opened to links."""

import base64
import socket
import sqlite3
from contextlib import suppress
from urllib.parse import quote, urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from edge.config.web import is_loopback
from edge.service.gateway import Gateway
from edge.store import links
from edge.web.entrance import DEAD_LINK, Entrance
from edge.web.messages import wants_page
from edge.web.reader import NO_SUCH_ALERT, NO_SUCH_PERSON, Reader, asked_alert
from edge.web.visitors import VISITOR, Visitor, roles_of

_BEFORE_LOGIN = ("/login", "/link/{secret}", "/setup", "/static/{name}")
_BEFORE_SETUP = ("/setup", "/static/{name}")
_READING = ("GET", "HEAD")
_PROXY_HEADERS = ("Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Real-IP")
_USE_NOTED_EVERY_S = 3600


class Access:
    def __init__(self, gateway: Gateway, entrance: Entrance, reader: Reader) -> None:
        self._gateway = gateway
        self._entrance = entrance
        self._reader = reader
        self._machine: set[str] = set()
        if not is_loopback(gateway.config.web.host):
            machine = socket.gethostname().lower()
            self._machine = {machine, f"{machine.partition('.')[0]}.local"}

    async def guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        self._check_host(request)
        if request.method not in _READING:
            self._check_origin(request)
        resource = request.match_info.route.resource
        path = resource.canonical if resource else None
        if self._gateway.awaits_setup and path not in _BEFORE_SETUP:
            if wants_page(request) and request.method in _READING:
                raise web.HTTPSeeOther("/setup")
            raise web.HTTPUnauthorized(text="Open /setup in a browser, and give the one-time code.")
        # Whoever holds a link may drop it, also one that has been revoked.
        leaves = path == "/logout" and self._entrance.link_secret(request) is not None
        if path not in _BEFORE_LOGIN and not leaves:
            request[VISITOR] = visitor = await self._identify(request)
            if not visitor.is_owner:
                await self._check_reach(request, visitor)
        return await handler(request)

    def _is_our_name(self, name: str) -> bool:
        settings = self._gateway.config.web
        public = urlsplit(settings.public_url or "").hostname if settings.password_hash else None
        return name in (settings.host.lower(), public, *settings.allowed_hosts, *self._machine)

    def _check_host(self, request: web.Request) -> None:
        """A foreign name that resolves to us would let its site's scripts read our pages."""
        name = _host_name("//" + request.headers.get("Host", ""))
        reached = str((request.get_extra_info("sockname") or [None])[0]).removeprefix("::ffff:")
        if not (is_loopback(name) or name == reached or self._is_our_name(name)):
            raise web.HTTPForbidden(
                text="The gateway is not known by this name. Add it to web.allowed_hosts."
            )
        if self._entrance.logins is not None or self._gateway.awaits_setup:
            return
        if any(header in request.headers for header in _PROXY_HEADERS):
            raise web.HTTPForbidden(
                text="Access through a proxy needs a password. Set one with `boutwatch password`."
            )
        if not is_loopback(request.remote or ""):
            raise web.HTTPForbidden(text="With no password, the gateway answers its own machine.")

    def _check_origin(self, request: web.Request) -> None:
        """Browsers say where a change comes from. Scripts say nothing, and carry no cookie."""
        site, origin = (request.headers.get(name) for name in ("Sec-Fetch-Site", "Origin"))
        ours = origin is None or origin.partition("://")[2].lower() == request.host.lower()
        # A proxy may have rewritten Host; then the browser's own word counts.
        proxied = site == "same-origin" and self._is_our_name(_host_name(origin or ""))
        if site not in (None, "same-origin", "none") or not (ours or proxied):
            raise web.HTTPForbidden(text="Changes are taken only from the dashboard's own pages.")

    async def _identify(self, request: web.Request) -> Visitor:
        scheme, _, given = request.headers.get("Authorization", "").partition(" ")
        scheme, logins = scheme.lower(), self._entrance.logins
        if scheme == "bearer":
            raise _unauthorized(request, "A device token can only send that device's data.")
        # A proxy's own Basic login comes with every request, so a cookie counts first.
        if (secret := self._entrance.link_secret(request)) is not None:
            return await self._holder_of(secret)
        if (name := self._entrance.session_name(request)) is not None:
            return Visitor.owner(name)
        name, password = _basic(given) if scheme == "basic" else ("", None)
        if logins is None:
            return Visitor.owner(name)
        if password is not None:
            if await logins.is_password(password, request.remote or ""):
                return Visitor.owner(name)
            raise _unauthorized(request, "The password is wrong.")
        if wants_page(request) and request.method in _READING:
            raise web.HTTPSeeOther(f"/login?next={quote(request.raw_path, errors='replace')}")
        raise _unauthorized(request, "Log in, or give the password by HTTP Basic authentication.")

    async def _holder_of(self, secret: str) -> Visitor:
        link = await self._reader.read(lambda store: links.link_with(store, secret))
        if link is None:
            raise web.HTTPUnauthorized(text=DEAD_LINK)
        intake = self._gateway.intake
        if abs(intake.clock() - (link.used_s or 0)) >= _USE_NOTED_EVERY_S and not intake.problem:
            with suppress(sqlite3.OperationalError):  # a full disk must not hide the page
                await intake.call(lambda store: links.note_use(store, link.id, intake.clock()))
        return Visitor.of_link(link)

    async def _check_reach(self, request: web.Request, visitor: Visitor) -> None:
        """What is another's gets the same answer as what does not exist."""
        asked = request.match_info
        if request.path == "/" and request.method in _READING:
            raise web.HTTPSeeOther(f"/people/{visitor.person}")
        if visitor.role not in roles_of(asked.handler):
            raise web.HTTPForbidden(text="Your link does not allow this.")
        if "person" in asked and not visitor.sees(asked["person"]):
            raise web.HTTPNotFound(text=NO_SUCH_PERSON)
        if "alert" in asked:
            alert = await self._reader.read(lambda store: asked_alert(store, request))
            if not visitor.sees(alert.person):
                raise web.HTTPNotFound(text=NO_SUCH_ALERT)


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


def _basic(encoded: str) -> tuple[str, str]:
    """Return the user name and password."""
    try:
        return base64.b64decode(encoded.strip(), validate=True).decode().partition(":")[::2]
    except ValueError:
        return "", ""
