"""The `boutwatch` command."""

import io
import os
import sqlite3
import sys
from typing import Annotated

import typer

from edge.cli import (
    analyze,
    backup,
    benchmark,
    demo,
    devices,
    export,
    importing,
    info,
    privacy,
    replay,
    report,
    respond,
    service,
    simulate,
    status,
)
from edge.common.errors import BoutwatchError

_PANELS = {
    "Run a gateway": (demo, service, status),
    "Set up devices": (devices,),
    "Answer alerts": (respond,),
    "Look after the store": (importing, export, backup, privacy),
    "Work with recordings": (info, analyze, report, replay, simulate, benchmark),
}

app = typer.Typer(
    help="Watch how a person alternates between moving and resting, and flag shifts. "
    "An early-warning aid, not a diagnosis.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # rich tracebacks print locals, which hold measurements
)
for panel, modules in _PANELS.items():
    for module in modules:
        for command in module.commands.registered_commands:
            command.rich_help_panel = panel
            app.registered_commands.append(command)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"boutwatch {version('boutwatch')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Holds the flags that come before a command."""


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our arrays are too small for threads
    os.umask(0o077)  # everything we write is health data or a secret
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names, on an ASCII terminal
    try:
        app(prog_name="boutwatch")
    except Exception as error:
        # Imported only now, since they bring numpy, which `--help` has no use for.
        from edge.store.connection import describe_failure
        from ingest.errors import IngestError

        if isinstance(error, sqlite3.DatabaseError):
            sys.exit(f"boutwatch: {describe_failure(error)}")
        if isinstance(error, BoutwatchError | IngestError | OSError):
            sys.exit(f"boutwatch: {error}")
        raise
