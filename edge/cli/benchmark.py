"""`boutwatch benchmark`: the detector's false alerts and finds on the user's own recordings."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from edge.cli.output import JsonFlag, print_json, print_table, progress_bar, warn
from edge.cli.reading import reads_recording
from edge.common.errors import BoutwatchError

if TYPE_CHECKING:
    from alerts.verdict import Settings
    from edge.research.benchmark.runs import Run
    from edge.research.benchmark.scores import Outcome
    from ingest.files import ReadOptions
    from sim.trials import Trial, Wearer

commands = typer.Typer()

MIN_SOURCE_DAYS = 5
MAX_RECORDINGS = 1000
USUAL_SCENARIOS = ("stable", "shorter_activity", "longer_rest", "splice")
CAUTION = "These are made shifts in real days, not relapses. This is no clinical validation."


@commands.command()
@reads_recording
def benchmark(
    options: "ReadOptions",
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]...", help="One recording a person.")
    ] = None,
    groups: Annotated[
        Path | None,
        typer.Option(help="A table with columns file,group. Splices need a group 'control'."),
    ] = None,
    scenario: Annotated[
        list[str] | None,
        typer.Option(
            help=f"A scenario, or all. Repeatable. Default: {', '.join(USUAL_SCENARIOS)}."
        ),
    ] = None,
    repeats: Annotated[int, typer.Option(min=1, max=100, help="Streams a person.")] = 2,
    false_alerts_per_year: Annotated[float | None, typer.Option(help="The rate asked for.")] = None,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    as_json: JsonFlag = False,
) -> None:
    """Measure false alerts and shifts found, on streams made from your own recordings."""
    from edge.research.benchmark.runs import run_recording
    from edge.research.benchmark.scores import score
    from sim.trials import plan

    names = _scenario_names(scenario or USUAL_SCENARIOS)
    settings = _settings(false_alerts_per_year)
    listed = list_recordings(files or [], groups)
    with progress_bar("Reading recordings") as progress:
        untouched = {}
        for label, (path, _) in listed.items():
            untouched[label] = run_recording(path, options, settings)
            progress(len(untouched) / len(listed))
    trials = plan(wearers_of(listed, untouched), dict.fromkeys(names, repeats), seed)
    if not trials:
        raise BoutwatchError("splices need --groups, with a group 'control' and one other")
    outcomes = []
    with progress_bar("Running streams") as progress:
        for done, trial in enumerate(trials, start=1):
            outcomes += run_trial(trial, settings, {})
            progress(done / len(trials))
    results = {**score(outcomes), "untouched": describe_untouched(untouched), "caution": CAUTION}
    (print_json if as_json else print_results)(results)


def _scenario_names(asked: Sequence[str]) -> list[str]:
    from sim.trials import SCENARIOS

    if unknown := set(asked) - {*SCENARIOS, "all"}:
        raise typer.BadParameter(f"no scenario {min(unknown)}; choose from {', '.join(SCENARIOS)}")
    return [name for name in SCENARIOS if name in asked or "all" in asked]


def _settings(false_alerts_per_year: float | None) -> "Settings":
    from alerts.verdict import Settings

    if false_alerts_per_year is None:
        return Settings()
    try:
        return Settings(false_alerts_per_year=false_alerts_per_year)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


def list_recordings(files: Sequence[Path], groups: Path | None) -> dict[str, tuple[Path, str]]:
    """Return each recording's path and group, under the name that the user gave it."""
    from ingest.files.tables.user_tables import read_table

    if bool(files) == bool(groups):
        raise typer.BadParameter("give either recordings or --groups")
    listed = {str(path): (path, "") for path in files}
    if groups:
        for row in read_table(groups, required=("file", "group")).rows:
            if not row["file"] or not row["group"]:
                raise BoutwatchError(f"every row of {groups} needs a file and a group")
            listed[row["file"]] = (groups.parent / row["file"], row["group"].lower())
    if not 0 < len(listed) <= MAX_RECORDINGS:
        raise BoutwatchError(f"give 1 to {MAX_RECORDINGS} recordings, not {len(listed)}")
    return listed


def wearers_of(
    listed: Mapping[str, tuple[Path, str]], untouched: Mapping[str, "Run"]
) -> list["Wearer"]:
    from sim.trials import Wearer

    wearers = []
    for label, run in untouched.items():
        if len(run.whole_days) >= MIN_SOURCE_DAYS:
            wearers.append(Wearer(label, listed[label][1], run.whole_days))
        else:
            warn(f"no streams are made from {label}: it has {len(run.whole_days)} whole worn days")
    if not wearers:
        raise BoutwatchError(
            f"no recording has {MIN_SOURCE_DAYS} days without gaps that were worn for 20 hours"
        )
    return wearers


def run_trial(
    trial: "Trial", settings: "Settings", others: Mapping[str, "Settings"]
) -> list["Outcome"]:
    """Run a stream through the monitor, then judge its days with Page-Hinkley and `others`."""
    from edge.research.benchmark.runs import judge_again, run_stream
    from edge.research.benchmark.scores import Outcome

    run = run_stream(trial.minutes(), settings)
    compared = {"page-hinkley": replace(settings, method="page-hinkley"), **others}
    shifts = {"scan": run.shifts} | {
        name: judge_again(run.valid_days, other) for name, other in compared.items()
    }
    watched = (trial.is_stable, trial.scenario.onset_day, trial.scenario.days)
    return [
        Outcome(trial.name, name, trial.wearer.name, *watched, found)
        for name, found in shifts.items()
    ]


def describe_untouched(untouched: Mapping[str, "Run"]) -> list[dict[str, Any]]:
    return [
        {
            "file": label,
            "valid_days": len(run.valid_days),
            "unworn_days": run.unworn_days,
            "shifts": [{"date": s.date.isoformat(), "pattern": s.pattern} for s in run.shifts],
            "notices": run.notices,
        }
        for label, run in untouched.items()
    ]


def print_results(results: Mapping[str, Any]) -> None:
    if results["stable"]:
        header = ["scenario", "detector", "person-years", "a year (95%)", "in the first 28 days"]
        print_table("False alerts", header, map(_stable_row, results["stable"]))
    if results["shifts"]:
        header = ["scenario", "detector", "streams", "within days", "found (95%)", "median delay"]
        print_table("Made shifts", header, map(_shift_row, results["shifts"]))
    flagged = [row["file"] for row in results["untouched"] if row["shifts"]]
    print(
        f"Untouched, with a 7-day baseline: {len(flagged)} of {len(results['untouched'])} "
        "recordings raised a shift alert."
    )
    for label in flagged:
        print(f"  {label}")
    print(CAUTION)


def _stable_row(row: Mapping[str, Any]) -> list[object]:
    rate = "{:.2f} ({:.2f} to {:.2f})".format(row["per_year"], *row["interval"])
    early = f"{row['per_year_in_first_28_days']:.2f}"
    return [row["scenario"], row["detector"], f"{row['person_years']:.1f}", rate, early]


def _shift_row(row: Mapping[str, Any]) -> list[object]:
    found = "{:.0%} ({:.0%} to {:.0%})".format(row["found"], *row["interval"])
    about = [row[key] for key in ("scenario", "detector", "streams", "within_days")]
    return [*about, found, row["median_delay_days"]]
