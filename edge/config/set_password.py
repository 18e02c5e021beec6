"""Writing the password's hash into config.toml without disturbing the rest of the file."""

import re
import tomllib
from pathlib import Path

from edge.errors import BoutwatchError, ConfigError
from edge.pairing import replace_text
from edge.web.passwords import MAX_CHARACTERS, MIN_CHARACTERS, hash_password
from ingest.files.text import read_text

_OLD_LINE = re.compile(r"^[ \t]*password_hash[ \t]*=.*\n?", re.MULTILINE)
_HEADER = re.compile(r"^[ \t]*\[[ \t]*web[ \t]*\].*\n", re.MULTILINE)


def set_password(path: Path, password: str) -> None:
    if not MIN_CHARACTERS <= len(password) <= MAX_CHARACTERS or not password.isprintable():
        raise BoutwatchError(
            f"a password has {MIN_CHARACTERS} to {MAX_CHARACTERS} printable characters; "
            "a few words make a good one"
        )
    text, hashed = read_text(path).rstrip("\n") + "\n", hash_password(password)
    line = f'password_hash = "{hashed}"\n'
    changed, found = _HEADER.subn(lambda header: header[0] + line, _OLD_LINE.sub("", text), 1)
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
    replace_text(path.resolve(), changed)
