"""`replay`: a recording through the monitor, in process or to a running service."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from urllib.parse import unquote, urlsplit

import typer

from edge.cli.output import JsonFlag, print_json, progress_bar, warn
from edge.cli.reading import reads_recording
from edge.cli.status import print_alerts, print_people
from edge.common.names import check_id, id_from

if TYPE_CHECKING:
    from ingest.batches import Batch
    from ingest.files import ReadOptions, Recording

commands = typer.Typer()


@commands.command()
@reads_recording
def replay(
    file: Annotated[Path, typer.Argument(help="The recording.")],
    options: "ReadOptions",
    db: Annotated[Path | None, typer.Option(help="Replay in process, into this store.")] = None,
    person: Annotated[str | None, typer.Option(help="Default: the file's name.")] = None,
    baseline_days: Annotated[int | None, typer.Option(help="Valid days to learn from.")] = None,
    false_alerts_per_year: Annotated[float | None, typer.Option(help="Sensitivity.")] = None,
    alerts_only: Annotated[
        bool, typer.Option("--alerts-only", help="Skip what only the dashboard needs.")
    ] = False,
    to: Annotated[
        str | None, typer.Option(help="Send to a running service: an mqtt:// or http:// URL.")
    ] = None,
    device: Annotated[str | None, typer.Option(help="The device to send as.")] = None,
    speed: Annotated[str, typer.Option(help="Times real time, or max.")] = "max",
    token: Annotated[
        str | None, typer.Option(envvar="BOUTWATCH_TOKEN", help="The device's token, for HTTP.")
    ] = None,
    notify: Annotated[
        bool, typer.Option("--notify", help="With --to: let the service send the alerts it finds.")
    ] = False,
    ca_file: Annotated[Path | None, typer.Option(help="A certificate to trust, for TLS.")] = None,
    json: JsonFlag = False,
) -> None:
    """Put a recording through the monitor: in process with --db, or live with --to."""
    if (db is None) == (to is None):
        raise typer.BadParameter("give either --db PATH, or --to URL with --device ID")
    detector = {"baseline_days": baseline_days, "false_alerts_per_year": false_alerts_per_year}
    detector = {key: value for key, value in detector.items() if value is not None}
    if to and (person or detector or alerts_only):
        raise typer.BadParameter("with --to, the service's configuration sets person and detector")
    if to and not device:
        raise typer.BadParameter("--to needs --device ID")
    if db and (speed != "max" or notify):
        raise typer.BadParameter("--speed and --notify go with --to")
    times = _speed(speed)
    try:
        name = check_id((device if to else person) or id_from(file.name.partition(".")[0]))
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None

    from ingest.files import open_recording

    with progress_bar("Reading") as progress:
        recording = open_recording(file, options, progress)
    if db:
        _in_process(recording, options, db, name, detector, alerts_only=alerts_only, json=json)
    elif to:
        if recording.signal != "counts":
            warn(f'{name} needs signal = "{recording.signal}" in the configuration for this file')
        pieces = _pieces(recording, max(1, times), replayed=not notify)
        sent = _to_service(pieces, to, name, times, token, ca_file)
        if json:
            print_json({"device": name, "messages": sent})
        else:
            print(f"Sent {sent} messages as {name}.")
    for warning in recording.warnings:
        warn(warning)


def _speed(text: str) -> float:
    try:
        speed = math.inf if text == "max" else float(text)
    except ValueError:
        speed = 0
    if not speed > 0:
        raise typer.BadParameter("must be a number above 0, or max", param_hint="--speed")
    return speed


def _pieces(recording: "Recording", span_s: float, *, replayed: bool) -> Iterator["Batch"]:
    from ingest.batches import EpochBatch
    from sim.replay import cut

    with progress_bar("Replaying") as progress:
        for batch in recording.batches(progress if recording.kind == "raw" else None):
            for piece in cut(replace(batch, replayed=replayed), span_s):
                yield piece
                if isinstance(batch, EpochBatch):  # the file is already read, as one batch or few
                    progress((piece.end_s - batch.start_s) / (batch.end_s - batch.start_s))


def _in_process(
    recording: "Recording",
    options: "ReadOptions",
    db: Path,
    person_id: str,
    detector: dict[str, Any],
    *,
    alerts_only: bool,
    json: bool,
) -> None:
    from alerts.verdict import Settings
    from edge.research.replaying import replay_recording
    from edge.store.connection import Store
    from edge.views.status import person_status

    try:
        Settings(**detector)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None
    with progress_bar("Replaying") as progress:
        replayed = replay_recording(
            recording,
            db,
            person_id,
            timezone=options.timezone,
            detector=detector,
            alerts_only=alerts_only,
            progress=progress,
        )
    if json:
        print_json(replayed.document)
        return
    with Store(db) as store:
        print_people([person_status(store, replayed.person)])
    print()
    print_alerts(replayed.alerts)


def _to_service(
    pieces: Iterator["Batch"],
    url: str,
    device_id: str,
    speed: float,
    token: str | None,
    ca_file: Path | None,
) -> int:
    import asyncio

    from ingest.broker import Broker
    from sim.replay import http_sender, mqtt_sender, play

    if url.startswith(("http://", "https://")):
        try:
            parts = urlsplit(url)
        except ValueError as error:
            raise typer.BadParameter(str(error), param_hint="--to") from None
        token = token or unquote(parts.password or parts.username or "")
        if not token:
            raise typer.BadParameter("HTTP needs the device's token: --token or BOUTWATCH_TOKEN")
        bare = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
        sender = http_sender(bare, device_id, token, ca_file)
    else:
        sender = mqtt_sender(Broker(url, ca_file=ca_file), device_id)

    async def send_all() -> int:
        async with sender as send:
            return await play(pieces, send, speed)

    return asyncio.run(send_all())
