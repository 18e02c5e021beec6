"""`run --setup`: a configuration with nobody in it, and the code that opens its set-up."""

import re
import secrets
import socket
from dataclasses import dataclass, field
from pathlib import Path

from edge.common.errors import ConfigError
from edge.config.draft import Draft
from edge.config.editing import editing
from edge.config.entries import checked
from edge.config.pairing import EVERY_ADDRESS, own_address
from edge.config.settings import Config, load_config
from edge.config.template import empty_config_text, write_private

CODE_FILE = "setup-code.txt"
_LETTERS = "23456789ABCDEFGHJKMNPQRSTUVWXYZ"  # none that is taken for another
_CODE = re.compile(rf"(?m)^ *([{_LETTERS}]{{4}}-[{_LETTERS}]{{4}})$")


@dataclass(frozen=True)
class Invitation:
    """It holds until a password is set. Its file keeps it through a restart."""

    file: Path
    code: str = field(repr=False)
    text: str = field(repr=False)


def configuration(path: Path, host: str | None, port: int | None) -> Config:
    """Load the configuration, which is written first if there is none."""
    asked = {key: value for key, value in (("host", host), ("port", port)) if value is not None}
    if not path.exists():
        draft = Draft(empty_config_text())
        draft.put(("web",), {"host": "0.0.0.0", **asked})  # a Pi has no screen, and phones need it
        checked(draft, path)
        write_private(path, draft.text)
    config = load_config(path)
    if asked and not config.web.password_hash and not config.person:  # the port was taken, perhaps
        with editing(path) as draft:
            draft.put(("web",), asked)
            config = checked(draft, path)
    for key, value in asked.items():
        if getattr(config.web, key) != value:
            raise ConfigError(f"{path} exists, so --{key} does not apply; change web.{key} there")
    return config


def invite(path: Path, config: Config) -> Invitation | None:
    """Return None for a gateway that has a password, or is in use on loopback without one."""
    file, web = path.with_name(CODE_FILE), config.web
    if web.password_hash or (config.person and not web.unprotected()):
        file.unlink(missing_ok=True)
        return None
    kept = _CODE.search(file.read_text(errors="replace")) if file.is_file() else None
    code = kept[1] if kept else "-".join(_letters(4) for _ in range(2))
    addresses = [own_address(web)]
    if web.host in EVERY_ADDRESS:
        name = socket.gethostname().partition(".")[0].lower()
        addresses.append(f"{web.scheme}://{name}.local:{web.port}")
    shown = "\n    or ".join(f"{address}/setup" for address in dict.fromkeys(addresses))
    text = f"To set up boutwatch, open\n    {shown}\nand enter this one-time code:\n    {code}\n"
    file.unlink(missing_ok=True)
    write_private(file, text)
    return Invitation(file, code, text)


def as_code(typed: str) -> str:
    """Case, spaces and the dash do not matter."""
    return "".join(letter for letter in typed.upper() if letter.isalnum())


def _letters(count: int) -> str:
    return "".join(secrets.choice(_LETTERS) for _ in range(count))
