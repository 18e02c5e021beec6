"""The commented configuration that `boutwatch init` writes."""

import os
from importlib.resources import files
from pathlib import Path
from string import Template
from zoneinfo import available_timezones

from alerts.verdict import DEFAULT_FALSE_ALERTS_PER_YEAR
from edge.common.errors import ConfigError
from edge.config import notify


def config_text(timezone: str, token: str | None) -> str:
    """With no token, the example device cannot send over HTTP."""
    line = f'token = "{token}"' if token else '# token = "a long random secret"'
    return Template(files("edge.config").joinpath("template.toml").read_text("utf-8")).substitute(
        timezone=timezone,
        token=f"{line}    # needed for HTTP only",
        notify=notify.TEMPLATE.strip() + "\n",
        false_alerts_per_year=DEFAULT_FALSE_ALERTS_PER_YEAR,
    )


def empty_config_text() -> str:
    """Without the example person."""
    return config_text("UTC", None).partition("\n[[person]]")[0]


def write_private(path: Path, text: str) -> None:
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        raise ConfigError(f"{path} exists and was left alone; name another with --config") from None
    with os.fdopen(descriptor, "w", encoding="utf-8") as file:
        file.write(text)


def system_timezone() -> str:
    name = str(Path("/etc/localtime").resolve()).rpartition("zoneinfo/")[2]
    return name if name in available_timezones() else "UTC"
