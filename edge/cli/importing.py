"""`import`: a recording or an export into a device's history."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edge.cli.output import JsonFlag, print_json, progress_bar, warn
from edge.cli.reading import reads_recording
from edge.cli.status import print_people
from edge.cli.stores import DEFAULT_CONFIG, ConfigOption, DbOption, PersonOption, store_path
from edge.common.names import check_id

if TYPE_CHECKING:
    from edge.service.importing import StageProgress, Target
    from edge.store.connection import Store
    from ingest.files import ReadOptions

commands = typer.Typer()


@commands.command("import")
@reads_recording
def import_(
    path: Annotated[Path, typer.Argument(help="A recording, or an export: file, zip or folder.")],
    options: "ReadOptions",
    person: PersonOption,
    device: Annotated[str, typer.Option(help="The device that made it.")],
    db: DbOption = None,
    config: ConfigOption = None,
    json: JsonFlag = False,
) -> None:
    """Add the past to a device's history, so that there is a baseline from the first day.

    Takes any recording, and the exports of Fitbit, Oura, Zepp, Garmin and Gadgetbridge. The
    service may be running. Nobody is notified of the past, and importing again changes nothing.
    """
    from alerts.verdict import Settings
    from edge.monitor.offline import replayed_person
    from edge.service.history import read_history
    from edge.service.importing import READING, finish_import
    from edge.store import people
    from edge.store.connection import Store
    from edge.views.status import person_status

    try:
        check_id(person), check_id(device)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None
    stored_at = store_path(db, config)
    with Store(stored_at if stored_at.is_file() else None) as store:
        target = _target(store, None if db else config or DEFAULT_CONFIG, person, device)
    options = target.reading(options)
    with _stages() as progress:
        reading = partial(progress, READING)
        reading(0)
        history = read_history(path, options, target.source, stored_at, time.time(), reading)
        with Store(stored_at, create=True) as store:
            with store.transaction():
                if person not in [known.id for known in people.all_people(store)]:
                    new = target.person or replayed_person(person, history.zone, Settings())
                    people.put_person(store, new)
            imported = finish_import(store, history, progress)
            status = person_status(store, people.get_person(store, person))
    for warning in imported.warnings:
        warn(warning)
    if json:
        print_json({"person": person, "device": device, **asdict(imported)})
        return
    print(
        f"Read {imported.minutes:,} minutes of {imported.signal} ({imported.format}), from "
        f"{imported.start[:10]} to {imported.end[:10]}; {imported.new_minutes:,} were new."
    )
    for assumption in imported.assumptions:
        print(f"Assumed: {assumption}")
    print()
    print_people([status])


def _target(store: "Store", config: Path | None, person_id: str, device_id: str) -> "Target":
    """Go by the configuration, or else by the store. One that no service has used takes anyone."""
    from edge.config.settings import load_config
    from edge.service.importing import Target, configured, no_such_device
    from edge.store import devices, people

    if config:
        return configured(load_config(config), person_id, device_id)
    in_use = [device for device in devices.all_devices(store) if device.configured_s is not None]
    own = {device.id: device.kind for device in in_use if device.person == person_id}
    known = [person for person in people.all_people(store) if person.id == person_id]
    if in_use and device_id not in own:
        people.get_person(store, person_id)
        raise no_such_device(person_id, device_id, list(own))
    kind = own.get(device_id, "native")
    sources = [
        source
        for source in people.sources_of(store, person_id)
        if (source.device, source.kind) == (device_id, kind)
    ]
    # A source with no data is the one that the service has set up, and is waiting to fill.
    latest = max(sources, key=lambda s: (s.newest_s is None, s.newest_s, s.id), default=None)
    new = people.Source(0, person_id, device_id, kind, "", "", None)
    return Target(next(iter(known), None), latest or new)


@contextmanager
def _stages() -> Iterator["StageProgress"]:
    """Show one bar for each stage in turn."""
    with ExitStack() as shown:
        bars: dict[str, Callable[[float], None]] = {}

        def progress(stage: str, fraction: float) -> None:
            if stage not in bars:
                shown.close()
                bars.clear()
                bars[stage] = shown.enter_context(progress_bar(stage))
            bars[stage](fraction)

        yield progress
