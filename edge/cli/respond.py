"""Commands that answer an alert, change what is judged, or try the notifications."""

import getpass
import os
import time
from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from edge.cli.output import print_table
from edge.cli.stores import DEFAULT_CONFIG, ConfigOption, DbOption, PersonOption, open_store
from edge.common.errors import BoutwatchError

if TYPE_CHECKING:
    from edge.store.connection import Store

commands = typer.Typer()

AlertId = Annotated[str, typer.Argument(metavar="ALERT", help="An id from `boutwatch alerts`.")]
_DATE = ["%Y-%m-%d"]


def _user() -> str:
    """On a Pi, commands run through sudo as the service's user."""
    try:
        name = os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "the command line"
    return f"{name.encode(errors='replace').decode()} (command line)"


@commands.command()
def acknowledge(alert: AlertId, db: DbOption = None, config: ConfigOption = None) -> None:
    """Mark an alert as seen."""
    from edge.monitor import actions

    with open_store(db, config) as store:
        actions.acknowledge(store, alert, time.time(), _user())
    typer.echo(f"Acknowledged {alert}.")


@commands.command()
def snooze(
    alert: AlertId,
    hours: Annotated[float, typer.Option(help="For how long; at most 720.")] = 24,
    db: DbOption = None,
    config: ConfigOption = None,
) -> None:
    """Set an alert aside, and be reminded if it still holds afterwards."""
    from edge.monitor import actions

    if not 0 < hours <= actions.MAX_SNOOZE_HOURS:
        limits = f"must be above 0 and at most {actions.MAX_SNOOZE_HOURS}"
        raise typer.BadParameter(limits, param_hint="--hours")
    with open_store(db, config) as store:
        actions.snooze(store, alert, time.time(), hours, _user())
    typer.echo(f"Snoozed {alert} for {hours:g} hours.")


@commands.command()
def note(alert: AlertId, text: str, db: DbOption = None, config: ConfigOption = None) -> None:
    """Add a note to an alert. Notes are never sent anywhere."""
    from edge.monitor import actions

    with open_store(db, config) as store:
        actions.add_note(store, alert, time.time(), text, _user())
    typer.echo(f"Added the note to {alert}.")


@commands.command()
def leave_out(
    person: PersonOption,
    first: Annotated[datetime | None, typer.Argument(formats=_DATE, metavar="[FIRST]")] = None,
    last: Annotated[datetime | None, typer.Argument(formats=_DATE, metavar="[LAST]")] = None,
    reason: Annotated[str, typer.Option(help="Such as travel or flu.")] = "",
    undo: Annotated[bool, typer.Option("--undo", help="Have these days count again.")] = False,
    db: DbOption = None,
    config: ConfigOption = None,
) -> None:
    """Leave the days FIRST to LAST (YYYY-MM-DD) unjudged, and list all that are left out."""
    from edge.monitor import actions
    from edge.monitor.offline import settle_if_idle

    if first is None and (undo or reason):
        raise typer.BadParameter("give the first and last day, as in 2026-03-02 2026-03-09")
    with open_store(db, config) as store:
        if first:
            span = first.date(), (last or first).date()
            if not undo:
                actions.leave_out(store, person, *span, reason)
                actions.note_left_out(store, person, *span, time.time(), _user())
            elif not actions.put_back(store, person, *span):
                raise BoutwatchError(f"no day from {span[0]} to {span[1]} is left out")
            settle_if_idle(store, person)
        _print_left_out(store, person)


def _print_left_out(store: "Store", person_id: str) -> None:
    from edge.store import people

    day_at = people.get_person(store, person_id).calendar.day_at
    rows = [
        (day_at(entry.start_s).date, day_at(entry.end_s - 1).date, entry.note)
        for entry in people.diary_of(store, person_id)
        if entry.kind == "left_out"
    ]
    if rows:
        print_table("Left out", ("first day", "last day", "reason"), rows)
    else:
        typer.echo(f"No day of {person_id} is left out.")


@commands.command()
def accept_baseline(
    person: PersonOption,
    first: Annotated[
        datetime | None,
        typer.Option(
            "--from",
            formats=_DATE,
            metavar="DATE",
            help="Its first day. Default: the onset of the open shift, or else the newest day.",
        ),
    ] = None,
    db: DbOption = None,
    config: ConfigOption = None,
) -> None:
    """Take a changed pattern as the new usual."""
    from edge.monitor import actions
    from edge.monitor.offline import settle_if_idle
    from edge.store.people import get_person

    with open_store(db, config) as store:
        chosen = first.date() if first else None
        day = actions.accept_baseline(store, person, time.time(), chosen, _user())
        settle_if_idle(store, person)
        needed = get_person(store, person).baseline_days
    typer.echo(f"The baseline of {person} starts on {day}. Alerts need {needed} valid days of it.")


@commands.command()
def notify_test(
    target: Annotated[str | None, typer.Argument(help="A target's name. Default: all.")] = None,
    config: ConfigOption = None,
) -> None:
    """Send a test message to the notification targets."""
    import asyncio

    from edge.config.pairing import public_address
    from edge.config.settings import load_config
    from edge.delivery.notifier import Sender
    from edge.service.presence import broker_in_use

    settings = load_config(config or DEFAULT_CONFIG)
    names = list(settings.notify.targets)
    if not names:
        raise BoutwatchError("there is no target; add one under [notify] in the configuration")
    if target not in (None, *names):
        raise typer.BadParameter(f"the targets are {', '.join(names)}", param_hint="TARGET")
    broker = broker_in_use(settings) if settings.notify.mqtt else None
    sender = Sender(settings.notify, broker, address=public_address(settings.web))
    errors = asyncio.run(sender.send_test(target))
    print_table("", ("target", "result"), [(name, why or "sent") for name, why in errors.items()])
    if failed := [name for name, error in errors.items() if error]:
        raise BoutwatchError(f"the test did not reach {', '.join(failed)}")
