"""Ids of people and devices, which also stand in topics and URLs."""

import re

_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}")
REHEARSAL = "_rehearsal"  # the simulated person; no configuration can have this id


def check_id(text: str) -> str:
    if not _ID.fullmatch(text):
        raise ValueError(
            "an id has up to 64 of the letters a to z, digits, _ . and -, and starts with a "
            "letter or digit"
        )
    return text


def id_from(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_-]+", "-", text).strip("-_")[:64] or "person"
