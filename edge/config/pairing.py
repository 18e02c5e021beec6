"""Adding a device to config.toml without disturbing the rest of the file."""

import fcntl
import json
import os
import re
import socket
import stat
import tempfile
import tomllib
from contextlib import suppress
from itertools import count
from pathlib import Path

from edge.config import Config, PersonConfig
from edge.errors import ConfigError
from edge.web.config import is_loopback
from ingest.files.text import read_text

_PERSON_HEADER = re.compile(r"^(?:[ \t]*#.*\n)*[ \t]*\[\[[ \t]*person[ \t]*\]\]", re.MULTILINE)
_GET_INTERFACE_ADDRESS = 0x8915  # Linux's SIOCGIFADDR


def device_lines(**settings: str) -> str:
    lines = (f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in settings.items())
    return "\n".join(["[[person.device]]", *lines]) + "\n"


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


def add_device(path: Path, config: Config, person: PersonConfig, **settings: str) -> None:
    """Put the device after the person's others. The file is replaced whole or not at all."""
    text, lines = read_text(path), device_lines(**settings)
    position = config.person.index(person)
    later_people = list(_PERSON_HEADER.finditer(text))[position + 1 :]
    cut = later_people[0].start() if later_people else len(text)
    changed = f"{text[:cut].rstrip()}\n\n{lines}\n{text[cut:]}".rstrip() + "\n"
    wanted = tomllib.loads(text)
    wanted["person"][position].setdefault("device", []).append(settings)
    try:
        as_wanted = tomllib.loads(changed) == wanted
        Config.model_validate(wanted, context={"folder": path.resolve().parent})
    except ValueError:
        as_wanted = False
    if not as_wanted:
        raise ConfigError(
            f"{path} was left as it is, as it cannot take another device for {person.id} in this "
            f"form:\n{lines}"
        )
    replace_text(path.resolve(), changed)


def replace_text(path: Path, text: str) -> None:
    before = path.stat()
    descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with os.fdopen(descriptor, "w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fchmod(descriptor, stat.S_IMODE(before.st_mode) & 0o660)  # it now holds a secret
            with suppress(PermissionError):  # under sudo, the service's user must keep the file
                os.fchown(descriptor, before.st_uid, before.st_gid)
            os.fsync(descriptor)
        Path(name).replace(path)
    finally:
        Path(name).unlink(missing_ok=True)


def host_for_phones(listening_on: str) -> str:
    """Return the name or address by which a phone on the same network reaches a listener."""
    if not is_loopback(listening_on) and listening_on not in ("", "0.0.0.0", "::"):
        return listening_on
    with suppress(OSError, StopIteration):
        routes = (line.split() for line in Path("/proc/net/route").read_text().splitlines())
        interface = next(route[0] for route in routes if route[1] == "00000000")
        with socket.socket() as any_socket:
            request = interface.encode().ljust(256, b"\0")
            return socket.inet_ntoa(fcntl.ioctl(any_socket, _GET_INTERFACE_ADDRESS, request)[20:24])
    return socket.gethostname().removesuffix(".local") + ".local"
