"""`info` and `epochs`: what is in a recording."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edge.cli.output import JsonFlag, print_json, progress_bar, warn
from edge.cli.reading import reads_recording
from edge.common.errors import BoutwatchError

if TYPE_CHECKING:
    from ingest.files import ReadOptions

commands = typer.Typer()

File = Annotated[Path, typer.Argument(help="A recording or an export: file, zip or folder.")]

_RAW_EPOCH_S = 60


@commands.command()
@reads_recording
def info(file: File, options: "ReadOptions", json: JsonFlag = False) -> None:
    """Say what a recording holds, and how it was read."""
    from edge.research.epoching import describe
    from ingest.files import open_recording

    with progress_bar("Reading") as progress:
        recording = open_recording(file, options, progress)
        facts = describe(recording, progress)
    if json:
        print_json(facts)
    else:
        for name, value in facts.items():
            if name not in ("assumptions", "warnings"):
                shown = ", ".join(map(str, value)) if isinstance(value, list) else value
                print(f"{name.replace('_', ' '):18}{'unknown' if shown is None else shown}")
        for assumption in recording.findings.assumptions:
            print(f"{'assumed':18}{assumption}")
    for warning in recording.warnings:
        warn(warning)


@commands.command()
@reads_recording
def epochs(
    file: File,
    options: "ReadOptions",
    epoch: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=86_400,
            metavar="S",
            help=f"Seconds an epoch. Default: the file's own, or {_RAW_EPOCH_S} for raw samples.",
        ),
    ] = None,
    low_frequency_extension: Annotated[
        bool,
        typer.Option(
            "--low-frequency-extension", "--lfe", help="Count as ActiLife's filter of that name."
        ),
    ] = False,
) -> None:
    """Print a recording's epochs as CSV. Missing epochs have no row."""
    from edge.research.epoching import csv_blocks, csv_header, epoch_batches, longer_epochs
    from ingest.files import open_recording
    from ingest.signals import SIGNALS

    with progress_bar("Reading") as progress:
        recording = open_recording(file, options, progress)
    epoch = epoch or (_RAW_EPOCH_S if recording.kind == "raw" else None)
    has_header = False
    with progress_bar("Counting") as progress:
        shown = None if sys.stdout.isatty() else progress
        batches = epoch_batches(recording, shown, low_frequency_extension=low_frequency_extension)
        for batch in longer_epochs(batches, epoch, recording.zone) if epoch else batches:
            for block in csv_blocks(batch, recording.zone):
                if not has_header:
                    print(csv_header(batch))
                    has_header = True
                sys.stdout.write(block)
    if recording.signal != "counts":
        signal = SIGNALS[recording.signal]
        warn(f"the column counts holds {signal.name_and_unit}. {signal.caveat or ''}".strip())
    for warning in recording.warnings:
        warn(warning)
    if not has_header:
        raise BoutwatchError(f"{file} holds no whole epoch of {epoch} s; see --epoch")
