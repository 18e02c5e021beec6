"""`status` and `alerts`."""

from typing import Annotated, Any

import typer

from edge.cli.output import JsonFlag, print_json, print_table
from edge.cli.stores import ConfigOption, DbOption, open_store

commands = typer.Typer()


@commands.command()
def status(db: DbOption = None, config: ConfigOption = None, json: JsonFlag = False) -> None:
    """Show each person's state and exponents, the devices, and refused messages."""
    from edge.views.status import gateway_status

    with open_store(db, config) as store:
        found = gateway_status(store)
    if json:
        print_json(found)
        return
    print_people(found["people"])
    for title, keys in (
        ("devices", ("id", "person", "kind", "arrival", "rate_hz", "battery_percent", "link")),
        ("refused", ("device", "reason", "messages", "last", "detail")),
    ):
        if found[title]:
            print()
            print_table(title.title(), keys, ([row[key] for key in keys] for row in found[title]))


def print_people(people: list[dict[str, Any]]) -> None:
    print_table(
        "",
        ("person", "state", "last epoch", "valid days", "of last 14", "active", "rest", "DFA"),
        (
            (
                p["id"],
                p["state"],
                p["last_epoch"],
                p["valid_days"],
                p["judged_of_last_14_days"],
                *p["judged_exponents"].values(),
            )
            for p in people
        ),
    )
    for person in people:
        if person["fault"]:
            print(f"{person['id']}: {person['fault']}")
        if person["lead"]:
            print(f"{person['id']}: judged on the {person['signal']} of {person['lead']}")
        if person["caveat"]:
            print(f"{person['id']}: {person['caveat']}")
        if person["not_yet"] and person["judged_exponents"]["active"] is None:
            print(f"{person['id']}: no exponents yet: {person['not_yet']}")


@commands.command()
def alerts(
    db: DbOption = None,
    config: ConfigOption = None,
    person: Annotated[str | None, typer.Option(help="Only this person's.")] = None,
    watch: Annotated[bool, typer.Option("--watch", help="Also list early signs.")] = False,
    json: JsonFlag = False,
) -> None:
    """List shift alerts and data notices, oldest first."""
    from edge.monitor.alert_log import list_alerts

    with open_store(db, config) as store:
        found = list_alerts(store, person, watch=watch)
    if json:
        print_json(found)
    else:
        print_alerts(found)


def print_alerts(found: list[dict[str, Any]]) -> None:
    if not found:
        print("No alerts.")
    for alert in found:
        print(f"{alert['id']}: {alert['state']}, raised {alert['raised_at']}\n{alert['text']}\n")
