"""`init` and `run`."""

import secrets
from typing import TYPE_CHECKING, Annotated

import typer

from edge.cli.output import start_logging
from edge.cli.stores import DEFAULT_CONFIG, ConfigOption

if TYPE_CHECKING:
    from ingest.batches import EpochBatch

commands = typer.Typer()


@commands.command()
def init(config: ConfigOption = None) -> None:
    """Write a commented config.toml with a fresh token."""
    from edge.config.template import config_text, system_timezone, write_private

    path = config or DEFAULT_CONFIG
    write_private(path, config_text(system_timezone(), secrets.token_urlsafe(24)))
    print(f"Wrote {path}. Check the person's time zone in it, then start with `boutwatch run`.")


@commands.command()
def run(
    config: ConfigOption = None,
    setup: Annotated[
        bool,
        typer.Option(
            "--setup",
            help="Set up in the browser: needs no configuration, and prints an address and a "
            "one-time code. Once that is done, it changes nothing.",
        ),
    ] = False,
    host: Annotated[
        str | None, typer.Option(help="For a new set-up. Default: 0.0.0.0, the whole network.")
    ] = None,
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="For a new set-up. Default: 8750.")
    ] = None,
) -> None:
    """Run the service until it is stopped. Edits of its configuration apply as it runs."""
    if not setup and (host is not None or port is not None):
        raise typer.BadParameter("--host and --port go with --setup; otherwise set them in [web]")
    import asyncio

    from edge.config import first_start
    from edge.config.pairing import public_address
    from edge.config.settings import load_config

    path = config or DEFAULT_CONFIG
    settings = first_start.configuration(path, host, port) if setup else load_config(path)
    invitation = first_start.invite(path, settings) if setup else None
    from edge.run import serve
    from edge.service.config_file import ConfigFile

    async def show_invitation(_: object) -> None:
        if invitation:
            print(invitation.text, end="", flush=True)
        elif setup:
            print(f"Already set up. Go on at {public_address(settings.web)}/settings", flush=True)

    start_logging()
    file = ConfigFile(path, settings, invitation)
    asyncio.run(serve(settings, beside=show_invitation, file=file, simulate=_rehearsal_days))


def _rehearsal_days(today_s: int, until_s: int) -> "EpochBatch":
    from sim.rehearsal import days_with_a_shift

    return days_with_a_shift(today_s, until_s)
