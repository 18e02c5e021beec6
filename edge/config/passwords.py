"""The dashboard's password, kept as a salted scrypt hash."""

import hashlib
import hmac
import re
import secrets
import unicodedata

MIN_CHARACTERS, MAX_CHARACTERS = 10, 200
# A hash works in 8 MiB, which the service can spare, and makes up for that in rounds.
_COST = {"n": 2**13, "r": 8, "p": 10}
_PREFIX = "scrypt:{n}:{r}:{p}".format(**_COST)
_HASH = re.compile(rf"{_PREFIX}:[0-9a-f]{{32}}:[0-9a-f]{{64}}")


def is_hash(text: str) -> bool:
    return _HASH.fullmatch(text) is not None


def hash_password(password: str, salt: bytes | None = None) -> str:
    salt = salt or secrets.token_bytes(16)
    # Keyboards differ in how they compose accented letters.
    typed = unicodedata.normalize("NFKC", password).encode(errors="replace")
    return f"{_PREFIX}:{salt.hex()}:{hashlib.scrypt(typed, salt=salt, dklen=32, **_COST).hex()}"


def matches(password: str, stored: str) -> bool:
    salt = bytes.fromhex(stored.split(":")[-2])
    return hmac.compare_digest(hash_password(password, salt), stored)
