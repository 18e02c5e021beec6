"""JSON and times as outside programs see them."""

import dataclasses
import json
import math
from collections.abc import Mapping
from datetime import UTC, date, datetime, timedelta, tzinfo
from typing import Any

_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def iso_time(unix_s: float, zone: tzinfo = UTC) -> str:
    """Return ISO 8601 with an offset."""
    return (_UNIX_EPOCH + timedelta(seconds=float(unix_s))).astimezone(zone).isoformat()


def to_json(document: object, *, indent: int | None = None) -> str:
    """Serialise dataclasses and numpy values too, with null in place of NaN and infinity."""
    separators = None if indent else (",", ":")
    return json.dumps(_plain(document), indent=indent, separators=separators, allow_nan=False)


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
