"""Changing config.toml without disturbing the rest of the file."""

import json
import os
import re
import stat
import tempfile
import tomllib
from contextlib import suppress
from pathlib import Path

from edge.common.errors import BoutwatchError, ConfigError
from edge.config.passwords import MAX_CHARACTERS, MIN_CHARACTERS, hash_password
from edge.config.settings import Config, PersonConfig
from ingest.files.containers.text import read_text

_PERSON_HEADER = re.compile(r"^(?:[ \t]*#.*\n)*[ \t]*\[\[[ \t]*person[ \t]*\]\]", re.MULTILINE)
_PASSWORD_LINE = re.compile(r"^[ \t]*password_hash[ \t]*=.*\n?", re.MULTILINE)
_WEB_HEADER = re.compile(r"^[ \t]*\[[ \t]*web[ \t]*\].*\n", re.MULTILINE)


def set_password(path: Path, password: str) -> None:
    if not MIN_CHARACTERS <= len(password) <= MAX_CHARACTERS or not password.isprintable():
        raise BoutwatchError(
            f"a password has {MIN_CHARACTERS} to {MAX_CHARACTERS} printable characters; "
            "a few words make a good one"
        )
    text, hashed = read_text(path).rstrip("\n") + "\n", hash_password(password)
    line = f'password_hash = "{hashed}"\n'
    changed, found = _WEB_HEADER.subn(
        lambda header: header[0] + line, _PASSWORD_LINE.sub("", text), 1
    )
    if not found:
        changed += f"\n[web]\n{line}"
    try:
        wanted = tomllib.loads(text)
        wanted["web"] = {**wanted.get("web", {}), "password_hash": hashed}
        as_wanted = tomllib.loads(changed) == wanted
    except (ValueError, TypeError, RecursionError):
        as_wanted = False
    if not as_wanted:
        raise ConfigError(
            f"{path} was left as it is, as it is not TOML with a plain [web] section. Add this to "
            f"its web settings yourself:\n{line.rstrip()}"
        )
    _replace_text(path.resolve(), changed)


def device_lines(**settings: str) -> str:
    lines = (f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in settings.items())
    return "\n".join(["[[person.device]]", *lines]) + "\n"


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
    _replace_text(path.resolve(), changed)


def _replace_text(path: Path, text: str) -> None:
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
