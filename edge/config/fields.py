"""Naming the field of a form or request that is wrong."""

from edge.common.errors import ConfigError


class WrongField(ConfigError):
    def __init__(self, field: str, problem: str) -> None:
        super().__init__(f"{field}: {problem}")
        self.field = field
