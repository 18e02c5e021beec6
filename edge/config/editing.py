"""Changing config.toml. The file is replaced whole and checked, or not at all."""

import os
import stat
import tempfile
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from edge.common.errors import ConfigError
from edge.config import entries
from edge.config.draft import Draft
from edge.config.settings import read_config_text


class LeftAsItIs(ConfigError):
    """The file cannot take a change, whatever its fields hold."""

    def __init__(self, path: Path, why: object) -> None:
        super().__init__(f"{path} was left as it is: {why}")


@contextmanager
def editing(path: Path) -> Iterator[Draft]:
    """Yield the file as it is now, with the user's own edits, and write what is made of it."""
    path = path.resolve()
    before = path.read_bytes()
    try:
        draft = Draft(read_config_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise LeftAsItIs(path, f"it is not valid TOML ({error})") from None
    yield draft
    is_from_windows = b"\r\n" in before.replace(b"\0", b"")  # also in UTF-16
    text = draft.text.replace("\n", "\r\n") if is_from_windows else draft.text
    try:
        _replace(path, text, before)
    except OSError as error:
        raise LeftAsItIs(path, f"it cannot be written ({error.strerror})") from None


def set_password(path: Path, password: str) -> None:
    """It asks nothing of the other settings, which may be waiting for this one."""
    with editing(path) as draft:
        entries.set_password(draft, password)


def device_lines(**settings: str) -> str:
    import tomlkit

    return "[[person.device]]\n" + tomlkit.dumps(settings)


def add_device(path: Path, person_id: str, **settings: str) -> None:
    with editing(path) as draft:
        entries.add_device(draft, person_id, settings)
        entries.checked(draft, path)


def _replace(path: Path, text: str, before: bytes) -> None:
    old = path.stat()
    descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(text.encode())
            file.flush()
            os.fchmod(descriptor, stat.S_IMODE(old.st_mode) & 0o660)  # it now holds a secret
            with suppress(PermissionError):  # under sudo, the service's user must keep the file
                os.fchown(descriptor, old.st_uid, old.st_gid)
            os.fsync(descriptor)
        _check_readable(Path(name), path)
        if path.read_bytes() != before:
            raise LeftAsItIs(path, "it was edited at the same moment; try again")
        Path(name).replace(path)
    finally:
        Path(name).unlink(missing_ok=True)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


def _check_readable(copy: Path, path: Path) -> None:
    try:
        read_config_text(copy)
    except ConfigError as error:
        raise LeftAsItIs(path, str(error).replace(str(copy), "with this change it")) from None
