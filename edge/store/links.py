"""Sharing links. Only a digest of each secret is kept."""

import hashlib
import secrets
from dataclasses import dataclass
from typing import Literal

from edge.store.connection import Store

LinkRole = Literal["viewer", "wearer"]
_SELECT = "SELECT id, person, role, name, created_s, used_s FROM links"


@dataclass(frozen=True)
class Link:
    id: str
    person: str
    role: LinkRole
    name: str
    created_s: int
    used_s: int | None


def add_link(
    store: Store, person_id: str, role: LinkRole, name: str, now_s: float
) -> tuple[Link, str]:
    """Return the link and its secret. Its id is random, as a serial would count others' links."""
    link = Link(secrets.token_hex(6), person_id, role, name, int(now_s), None)
    secret = secrets.token_urlsafe(24)
    row = (*vars(link).values(), _digest(secret))
    store.execute("INSERT INTO links VALUES (?, ?, ?, ?, ?, ?, ?)", row)
    return link, secret


def link_with(store: Store, secret: str) -> Link | None:
    row = store.execute(f"{_SELECT} WHERE secret_sha256 = ?", (_digest(secret),)).fetchone()
    return Link(*row) if row else None


def links_of(store: Store, person_id: str) -> list[Link]:
    rows = store.execute(f"{_SELECT} WHERE person = ? ORDER BY rowid", (person_id,))
    return [Link(*row) for row in rows]


def note_use(store: Store, link_id: str, now_s: float) -> None:
    store.execute("UPDATE links SET used_s = ? WHERE id = ?", (int(now_s), link_id))


def revoke(store: Store, person_id: str, link_id: str) -> bool:
    sql = "DELETE FROM links WHERE person = ? AND id = ?"
    return store.execute(sql, (person_id, link_id)).rowcount > 0


def revoke_all(store: Store, person_id: str) -> None:
    store.execute("DELETE FROM links WHERE person = ?", (person_id,))


def _digest(secret: str) -> bytes:
    return hashlib.sha256(secret.encode(errors="replace")).digest()
