"""The commented configuration that `boutwatch init` writes."""

from importlib.resources import files
from pathlib import Path
from string import Template
from zoneinfo import available_timezones

from alerts.verdict import DEFAULT_FALSE_ALERTS_PER_YEAR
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


def system_timezone() -> str:
    name = str(Path("/etc/localtime").resolve()).rpartition("zoneinfo/")[2]
    return name if name in available_timezones() else "UTC"
