"""Choosing the person, id and address with which a phone is paired."""

import fcntl
import socket
from contextlib import suppress
from itertools import count
from pathlib import Path

from edge.common.errors import ConfigError
from edge.config.settings import Config, PersonConfig
from edge.config.web import WebConfig, is_loopback

EVERY_ADDRESS = ("", "0.0.0.0", "::")
_GET_INTERFACE_ADDRESS = 0x8915  # Linux's SIOCGIFADDR


def unused_id(stem: str, taken: set[str]) -> str:
    return next(name for number in count(1) if (name := f"{stem}{number}") not in taken)


def choose_person(config: Config, person_id: str | None) -> PersonConfig:
    matches = [person for person in config.person if person_id in (None, person.id)]
    if len(matches) == 1:
        return matches[0]
    if not config.person:
        raise ConfigError("the configuration has no [[person]] to add a phone to")
    known = ", ".join(person.id for person in config.person)
    raise ConfigError(f"say whose phone it is with --person, one of: {known}")


def public_address(web: WebConfig) -> str:
    return web.public_url or own_address(web)


def own_address(web: WebConfig) -> str:
    """Return the best guess at the dashboard's address, as a browser would be given it."""
    host = web.host if is_loopback(web.host) else host_for_phones(web.host)
    return f"{web.scheme}://{f'[{host}]' if ':' in host else host}:{web.port}"


def host_for_phones(listening_on: str) -> str:
    """Return the name or address by which a phone on the same network reaches a listener."""
    if not is_loopback(listening_on) and listening_on not in EVERY_ADDRESS:
        return listening_on
    with suppress(OSError, StopIteration):
        routes = (line.split() for line in Path("/proc/net/route").read_text().splitlines())
        interface = next(route[0] for route in routes if route[1] == "00000000")
        with socket.socket() as any_socket:
            request = interface.encode().ljust(256, b"\0")
            return socket.inet_ntoa(fcntl.ioctl(any_socket, _GET_INTERFACE_ADDRESS, request)[20:24])
    return socket.gethostname().removesuffix(".local") + ".local"
