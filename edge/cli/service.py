"""`init` and `run`."""

import os
import secrets

import typer

from edge.cli.output import start_logging
from edge.cli.stores import DEFAULT_CONFIG, ConfigOption
from edge.common.errors import ConfigError

commands = typer.Typer()


@commands.command()
def init(config: ConfigOption = None) -> None:
    """Write a commented config.toml with a fresh token."""
    from edge.config.template import config_text, system_timezone

    path = config or DEFAULT_CONFIG
    text = config_text(system_timezone(), secrets.token_urlsafe(24))
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        raise ConfigError(f"{path} exists and was left alone; name another with --config") from None
    with os.fdopen(descriptor, "w", encoding="utf-8") as file:
        file.write(text)
    print(f"Wrote {path}. Check the person's time zone in it, then start with `boutwatch run`.")


@commands.command()
def run(config: ConfigOption = None) -> None:
    """Run the service until it is stopped."""
    import asyncio

    from edge.config.settings import load_config

    settings = load_config(config or DEFAULT_CONFIG)
    from edge.run import serve

    start_logging()
    asyncio.run(serve(settings))
