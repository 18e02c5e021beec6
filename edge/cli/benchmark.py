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
    from edge.research.benchmark.lived import Life
    from edge.research.benchmark.runs import Run
    from edge.research.benchmark.scores import Outcome
    from edge.research.epoching import RecordedEpochs
    from ingest.files import ReadOptions
    from sim.trials import Trial, Wearer

commands = typer.Typer()

MIN_SOURCE_DAYS = 5
LONG_DAYS = 42  # a baseline, and two weeks to find a shift in
MAX_RECORDINGS = 1000
USUAL_SCENARIOS = ("stable", "shorter_activity", "longer_rest", "short_nights", "splice")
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
    """Measure false alerts and shifts found, in your recordings and streams made from them."""
    from edge.research.benchmark.runs import run_recording
    from edge.research.benchmark.scores import score, score_lives
    from edge.research.epoching import read_epochs
    from sim.trials import plan

    names = _scenario_names(scenario or USUAL_SCENARIOS)
    settings = _settings(false_alerts_per_year)
    listed = list_recordings(files or [], groups)
    untouched, lives = {}, {}
    with progress_bar("Replaying recordings") as progress:
        for label, (path, _) in listed.items():
            recorded = read_epochs(path, options)
            untouched[label] = run_recording(recorded, settings)
            if recorded.batch.end_s - recorded.batch.start_s >= LONG_DAYS * 86_400:
                lives[label] = run_life(label, recorded, settings, names, seed)
            progress(len(untouched) / len(listed))
    trials = plan(wearers_of(listed, untouched), dict.fromkeys(names, repeats), seed)
    if not (trials or lives):
        raise BoutwatchError(
            "splices need --groups, with a group 'control' and one other"
            if any(map(_gives_streams, untouched.values()))
            else f"no recording has {MIN_SOURCE_DAYS} days of counts without gaps that were worn "
            f"for 20 hours, or lasts {LONG_DAYS} days"
        )
    outcomes = []
    with progress_bar("Running streams") as progress:
        for done, trial in enumerate(trials, start=1):
            outcomes += run_trial(
                trial, settings, {"page-hinkley": replace(settings, method="page-hinkley")}
            )
            progress(done / len(trials))
    results = {
        **score(outcomes),
        "lived": score_lives(lives),
        "untouched": describe_untouched(untouched),
        "caution": CAUTION,
    }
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
        if _gives_streams(run):
            wearers.append(Wearer(label, listed[label][1], run.whole_days))
        elif run.signal == "counts":
            warn(f"no streams are made from {label}: it has {len(run.whole_days)} whole worn days")
    return wearers


def _gives_streams(run: "Run") -> bool:
    """Streams are made to vary as days of counts do."""
    return run.signal == "counts" and len(run.whole_days) >= MIN_SOURCE_DAYS


def run_life(
    label: str,
    recorded: "RecordedEpochs",
    settings: "Settings",
    scenarios: Sequence[str],
    seed: int,
) -> "Life":
    from edge.research.benchmark.lived import live_through
    from sim.lives import changes

    return live_through(recorded, settings, changes(label, scenarios, seed))


def run_trial(
    trial: "Trial", settings: "Settings", others: Mapping[str, "Settings"]
) -> list["Outcome"]:
    """Run a stream through the monitor, then judge its days again with `others`."""
    from edge.research.benchmark.runs import judge_again, run_stream
    from edge.research.benchmark.scores import Outcome

    run = run_stream(trial.minutes(), settings)
    watched = (trial.wearer.name, trial.is_stable, trial.scenario.onset_day, trial.scenario.days)
    return [
        Outcome(trial.name, "scan", *watched, run.shifts, run.routine),
        *(
            Outcome(trial.name, name, *watched, judge_again(run.valid_days, other), run.routine)
            for name, other in others.items()
        ),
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
    if results["lived"]:
        header = ["signal", "people", "person-years", "shift alerts a year", "notices a year"]
        print_table("As lived", header, map(_lived_row, results["lived"]))
        header = ["signal", "scenario", "people", "onsets", "found in 14 days (95%)"]
        rows = (
            [life["signal"], row["scenario"], row["people"], row["onsets"], _share(row)]
            for life in results["lived"]
            for row in life["shifts"]
        )
        print_table("Made shifts in lived days", header, rows)
    flagged = [row["file"] for row in results["untouched"] if row["shifts"]]
    print(
        f"Untouched, with a 7-day baseline: {len(flagged)} of {len(results['untouched'])} "
        "recordings raised a shift alert."
    )
    for label in flagged:
        print(f"  {label}")
    print(CAUTION)


def _stable_row(row: Mapping[str, Any]) -> list[object]:
    early = f"{row['per_year_in_first_28_days']:.2f}"
    return [row["scenario"], row["detector"], f"{row['person_years']:.1f}", _rate(row), early]


def _shift_row(row: Mapping[str, Any]) -> list[object]:
    about = [row[key] for key in ("scenario", "detector", "streams", "within_days")]
    return [*about, _share(row), row["median_delay_days"]]


def _lived_row(row: Mapping[str, Any]) -> list[object]:
    rates = (row[key] and _rate(row[key]) for key in ("shift_alerts", "notices"))
    return [row["signal"], row["people"], f"{row['person_years']:.1f}", *rates]


def _rate(row: Mapping[str, Any]) -> str:
    return "{:.2f} ({:.2f} to {:.2f})".format(row["per_year"], *row["interval"])


def _share(row: Mapping[str, Any]) -> str:
    return "{:.0%} ({:.0%} to {:.0%})".format(row["found"], *row["interval"])
