"""JSON and times as outside programs see them."""

import dataclasses
import json
import math
from collections.abc import Mapping
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import partial
from typing import Any

_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def iso_time(unix_s: float, zone: tzinfo = UTC) -> str:
    """Return ISO 8601 with an offset."""
    return (_UNIX_EPOCH + timedelta(seconds=float(unix_s))).astimezone(zone).isoformat()


def to_json(document: object, *, indent: int | None = None) -> str:
    """Serialise dataclasses and numpy values too, with null in place of NaN and infinity."""
    separators = None if indent else (",", ":")
    dumps = partial(json.dumps, indent=indent, separators=separators, allow_nan=False)
    try:
        return dumps(document, default=_opened)
    except ValueError:  # it holds NaN or infinity, which only a slow walk can replace
        return dumps(_plain(document))


def _opened(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, date):
        return value.isoformat()
    raise TypeError(f"a {type(value).__name__} cannot be written as JSON")


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else _plain(_opened(value))
