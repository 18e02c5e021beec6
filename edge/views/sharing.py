"""A person's links and pauses, as pages and outside programs see them."""

from typing import Any

from edge.common.jsontext import iso_time
from edge.store.connection import Store
from edge.store.links import Link, links_of
from edge.store.pauses import Pause, pauses_of
from edge.store.people import Person


def links(store: Store, person: Person) -> list[dict[str, Any]]:
    return [describe_link(person, link) for link in links_of(store, person.id)]


def describe_link(person: Person, link: Link) -> dict[str, Any]:
    return {
        "id": link.id,
        "role": link.role,
        "name": link.name,
        "created": _shown(person, link.created_s),
        "last_used": _shown(person, link.used_s),
    }


def pauses(store: Store, person: Person) -> list[dict[str, Any]]:
    return [describe_pause(person, pause) for pause in pauses_of(store, person.id)]


def describe_pause(person: Person, pause: Pause) -> dict[str, Any]:
    return {
        "start": _shown(person, pause.start_s),
        "end": _shown(person, pause.end_s),
        "paused_by": pause.paused_by,
        "resumed_by": pause.resumed_by,
    }


def _shown(person: Person, unix_s: int | None) -> str | None:
    return None if unix_s is None else iso_time(unix_s, person.calendar.zone)
