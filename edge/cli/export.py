"""`export`."""

import sys
from enum import StrEnum
from typing import Annotated

import typer

from edge.cli.output import warn
from edge.cli.stores import ConfigOption, DbOption, PersonOption, open_store

commands = typer.Typer()


class What(StrEnum):
    epochs = "epochs"
    days = "days"
    alerts = "alerts"
    fhir = "fhir"


@commands.command()
def export(
    person: PersonOption,
    db: DbOption = None,
    config: ConfigOption = None,
    what: Annotated[
        What, typer.Option(help="All are CSV but fhir, the days as FHIR R4.")
    ] = What.epochs,
    epoch: Annotated[
        int | None, typer.Option(help="Epoch length in seconds: 1 or 60 (default).")
    ] = None,
    device: Annotated[str | None, typer.Option(help="Only this device's epochs.")] = None,
) -> None:
    """Write a person's epochs, daily measures or alerts. Missing epochs have no row."""
    if epoch not in (None, 1, 60):
        raise typer.BadParameter("must be 1 or 60", param_hint="--epoch")
    if what != What.epochs and (epoch or device):
        raise typer.BadParameter("--epoch and --device go with --what epochs only")
    from edge.documents import export as pieces
    from edge.store.people import get_person

    others = {"days": pieces.day_lines, "alerts": pieces.alert_lines, "fhir": pieces.fhir_lines}
    with open_store(db, config) as store:
        who, lines = get_person(store, person), 0
        if what == What.epochs:
            texts = pieces.epoch_lines(store, who, epoch or 60, device)
        else:
            texts = others[what](store, who)
        for text in texts:
            sys.stdout.write(text)
            lines += text.count("\n")
    if lines == 1:
        wanted = {"epochs": f"{epoch or 60} s epochs", "fhir": "valid days"}.get(what, what)
        warn(f"the store has no {wanted} of {device or person}")
