"""`password` and `erase`."""

import sys
from typing import Annotated

import typer

from edge.cli.output import warn
from edge.cli.stores import DEFAULT_CONFIG, ConfigOption, DbOption, PersonOption, store_path
from edge.common.errors import BoutwatchError, ConfigError

commands = typer.Typer()


@commands.command()
def password(config: ConfigOption = None) -> None:
    """Set the dashboard's password. It is asked for, or read from standard input."""
    from edge.config.editing import set_password

    path = config or DEFAULT_CONFIG
    if not path.is_file():
        raise ConfigError(f"there is no configuration at {path}; `boutwatch init` writes one")
    if sys.stdin.isatty():
        chosen = typer.prompt("New password", hide_input=True, confirmation_prompt=True)
    else:
        chosen = sys.stdin.buffer.readline(4096).decode(errors="surrogateescape").rstrip("\r\n")
    set_password(path, chosen)
    typer.echo(f"Wrote the password's hash to {path}. A running service takes it up at once.")


@commands.command()
def erase(
    person: PersonOption,
    db: DbOption = None,
    config: ConfigOption = None,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
) -> None:
    """Erase a person from the store for good: epochs, days, diary, alerts and devices."""
    from edge.config.settings import load_config
    from edge.delivery.mqtt_results import clear_broker
    from edge.store.connection import Store
    from edge.store.erase import erase_person, is_unfinished
    from edge.store.people import get_person

    path = store_path(db, config)
    with Store(path) as store:
        if not is_unfinished(store):
            get_person(store, person)
    if not yes:
        if not sys.stdin.isatty():
            raise typer.BadParameter("there is no terminal to ask on; add --yes")
        question = f"This erases all data of {person} and cannot be undone. Type the id to go on"
        if typer.prompt(question) != person:
            raise BoutwatchError("that is not the id, so nothing was erased")
    erase_person(path, person)
    typer.echo(f"Erased {person} from {path}. Backups, exports and reports are not touched.")
    for copy in sorted(path.parent.iterdir()):
        if copy.name.startswith(f"{path.name}.before-"):
            warn(f"{copy} is an older copy of the store; delete it too")
    if db is None:
        settings = load_config(config or DEFAULT_CONFIG)
        if problem := clear_broker(settings, person):
            warn(problem)
        if any(each.id == person for each in settings.person):
            warn(f"{person} is still in the configuration; take them out, or recording starts anew")
