"""Naming the field of a form or request that is wrong."""

import re
from typing import Any

from edge.common.errors import ConfigError

# A rule over several keys names the one to change in its message.
_NAMED = re.compile(r"^person\.(?:device\.)?(\w+): |`(\w+)`")


class WrongField(ConfigError):
    def __init__(self, field: str, problem: str) -> None:
        super().__init__(f"{field}: {problem}")
        self.field = field


def wrong_field(problem: Any) -> ConfigError:
    """Turn one of pydantic's complaints about a whole configuration into one about a field."""
    message = problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "missing":
        message = "is missing"
    elif problem["type"] == "extra_forbidden":
        message = "is not a setting"
    place = problem["loc"]
    is_of_table = not place or isinstance(place[-1], int) or place == ("notify",)
    if problem["type"] == "value_error" and is_of_table:
        if named := _NAMED.search(message):
            return WrongField(
                named[1] or named[2], message.removeprefix((named[1] and named[0]) or "")
            )
        return ConfigError(message)
    return WrongField([step for step in place if isinstance(step, str)][-1][:40], message)
