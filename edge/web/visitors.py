"""Who is asking, and which routes a sharing link may use. By default it may use none."""

import hashlib
from dataclasses import dataclass
from typing import Any, Literal

from aiohttp import web
from aiohttp.typedefs import Handler

from edge.store.links import Link, LinkRole

MAX_NAME_CHARACTERS = 60


@dataclass(frozen=True)
class Visitor:
    """The owner has the password, and sees everyone. A link opens its `person` alone."""

    role: Literal["owner", LinkRole]
    name: str
    person: str | None = None

    @classmethod
    def owner(cls, name: str) -> "Visitor":
        """Several may share the password, so each may give a name. Nothing checks it."""
        return cls("owner", plain_name(name) or "the owner")

    @classmethod
    def of_link(cls, link: Link) -> "Visitor":
        name = f"{link.name} ({link.role})" if link.name else f"the {link.role}"
        return cls(link.role, name, link.person)

    @property
    def is_owner(self) -> bool:
        return self.role == "owner"

    def sees(self, person_id: str | None) -> bool:
        """None is the gateway itself."""
        return self.is_owner or person_id == self.person

    def shown_alert(self, alert: dict[str, Any]) -> dict[str, Any]:
        """Where it was sent, and why that failed, is for the owner to know."""
        hidden = () if self.is_owner else ("sent", "not sent")
        return alert | {"history": [row for row in alert["history"] if row["event"] not in hidden]}

    def shown_diary(self, entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """The store's ids are serial, and would let a link count other people's entries."""
        return entries if self.is_owner else [each | {"id": _own_id(each)} for each in entries]


def _own_id(entry: dict[str, Any]) -> int:
    digest = hashlib.sha256(f"{entry['kind']} {entry['start']} {entry['end']}".encode()).digest()
    return int.from_bytes(digest[:6])


VISITOR = web.RequestKey("visitor", Visitor)


def visitor_of(request: web.Request) -> Visitor:
    return request[VISITOR]


def plain_name(text: str) -> str:
    joiners = "\u200c\u200d"  # Persian and Indic names need them
    kept = "".join(letter for letter in text if letter.isprintable() or letter in joiners)
    return kept.strip()[:MAX_NAME_CHARACTERS]


def for_links(route: web.RouteDef) -> web.RouteDef:
    """Open a route to viewers and wearers.

    The guard keeps them from another's `{person}` or `{alert}`. A route with neither in its path
    must itself leave out whatever the visitor does not see.
    """
    return _opened(route, "viewer", "wearer")


def for_wearer(route: web.RouteDef) -> web.RouteDef:
    return _opened(route, "wearer")


def roles_of(handler: Handler) -> tuple[LinkRole, ...]:
    return getattr(handler, "link_roles", ())


def _opened(route: web.RouteDef, *roles: LinkRole) -> web.RouteDef:
    async def handle(request: web.Request) -> web.StreamResponse:
        return await route.handler(request)

    handle.link_roles = roles  # type: ignore[attr-defined]
    return web.RouteDef(route.method, route.path, handle, route.kwargs)
