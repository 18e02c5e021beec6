"""`boutwatch simulate`."""

from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import typer

from edge.cli.output import progress_bar

commands = typer.Typer()

Scenario = Literal["stable", "depression-like", "schizophrenia-like", "mania-like", "short-nights"]
MAX_DAYS = 3660


@commands.command()
def simulate(
    scenario: Annotated[Scenario, typer.Argument(help="How the person changes, if at all.")],
    out: Annotated[Path, typer.Option(dir_okay=False, help="CSV file; .gz and .xz are packed.")],
    days: Annotated[int, typer.Option(min=1, max=MAX_DAYS, help="Length in days.")] = 60,
    seed: Annotated[int, typer.Option(min=0, help="The same seed is the same person.")] = 0,
    onset_day: Annotated[
        int | None,
        typer.Option(min=0, help="Usual days before the change.", show_default="two thirds"),
    ] = None,
    ramp_days: Annotated[
        int, typer.Option(min=0, max=MAX_DAYS, help="Days the change takes; 0 is sudden.")
    ] = 0,
    strength: Annotated[
        float, typer.Option(help="Size of the change, 0 to 2; 1 is that seen in patients.")
    ] = 1.0,
    epoch: Annotated[
        int | None, typer.Option(help="Epoch seconds: 1 or 60.", show_default="60")
    ] = None,
    rate: Annotated[
        int | None, typer.Option(min=10, max=200, help="Write raw samples at this rate in Hz.")
    ] = None,
    start: Annotated[
        str, typer.Option(metavar="DATE", help="The first day, which starts at 04:00.")
    ] = "2015-01-05",
    timezone: Annotated[str, typer.Option(metavar="ZONE", help="Where the person lives.")] = "UTC",
) -> None:
    """Write a synthetic recording of a seeded person."""
    from sim.csv_file import write_recording
    from sim.people import SyntheticPerson

    if epoch not in (None, 1, 60):
        raise typer.BadParameter("must be 1 or 60", param_hint="--epoch")
    if epoch and rate:
        raise typer.BadParameter("give --epoch for counts or --rate for raw samples, not both")
    if onset_day is None:
        onset_day = days * 2 // 3
    if onset_day >= days:
        raise typer.BadParameter(f"must be less than --days ({days})", param_hint="--onset-day")
    first = _first_morning(start, timezone)
    start_s, onset_s, end_s = (
        int((first + timedelta(days=day)).timestamp()) for day in (0, onset_day, days)
    )
    try:
        person = SyntheticPerson(seed, scenario, onset_s, ramp_days, ZoneInfo(timezone), strength)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None
    with progress_bar(f"Simulating {out.name}") as progress:
        write_recording(
            out, person, start_s, end_s, epoch_s=epoch or 60, rate_hz=rate, progress=progress
        )
    change = f", changing from {first.date() + timedelta(days=onset_day)}"
    typer.echo(f"Wrote {days} days to {out}{change if scenario != 'stable' else ''}.", err=True)


def _first_morning(start: str, timezone: str) -> datetime:
    from sim.people import DAY_STARTS

    try:
        zone = ZoneInfo(timezone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        message = f"{timezone!r} is not a time zone; use a name like Europe/Oslo"
        raise typer.BadParameter(message, param_hint="--timezone") from None
    try:
        day = datetime.strptime(start, "%Y-%m-%d")
    except ValueError:
        day = datetime.min
    if not 1980 <= day.year <= 2100:
        message = "must be a date like 2024-03-18, from 1980 to 2100"
        raise typer.BadParameter(message, param_hint="--start")
    return datetime.combine(day, DAY_STARTS, zone)
