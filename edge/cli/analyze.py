"""The papers' methods on a recording, a list of durations or a cohort."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from edge.cli import result_tables
from edge.cli.output import JsonFlag, print_json, progress_bar, warn
from edge.cli.reading import reads_recording

if TYPE_CHECKING:
    from ingest.files import ReadOptions

commands = typer.Typer()


def _positive_days(days: float | None) -> float | None:
    if days is not None and not (math.isfinite(days) and 0.001 <= days <= 3660):
        raise typer.BadParameter("give a number of days from 0.001 to 3660")
    return days


Days = Annotated[
    float | None,
    typer.Option(metavar="N", callback=_positive_days, help="Only the first N x 24 hours."),
]
Xmin = Annotated[
    int | None,
    typer.Option(
        metavar="N", min=1, max=10**9, help="Fit bouts of N epochs or more, not the scan's choice."
    ),
]
Bootstrap = Annotated[
    int,
    typer.Option(
        metavar="N",
        min=0,
        max=10_000,
        help="Test the fit of the best model and of the power law with N simulated samples.",
    ),
]
CsvFlag = Annotated[bool, typer.Option("--csv", help="Print CSV.")]
CurvesFlag = Annotated[bool, typer.Option("--curves", help="With --json: add the data of plots.")]


@commands.command()
@reads_recording
def analyze(
    file: Annotated[Path, typer.Argument(help="A recording of counts or raw samples.")],
    options: "ReadOptions",
    days: Days = None,
    diary: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Times in bed and times not worn.")
    ] = None,
    xmin: Xmin = None,
    bootstrap: Bootstrap = 0,
    json: JsonFlag = False,
    csv: CsvFlag = False,
    curves: CurvesFlag = False,
) -> None:
    """Run every method of the four papers on one recording."""
    _check_format(json, csv, curves)
    from edge.research.analysis import Choices, analyze_file

    with progress_bar(f"Analyzing {file.name}") as progress:
        result = analyze_file(file, options, Choices(days, xmin, bootstrap, diary), progress)
    for warning in result["warnings"]:
        warn(warning)
    if json:
        _print_json(result, curves)
    else:
        (result_tables.analysis_csv if csv else result_tables.analysis_tables)(result)


@commands.command()
def fit(
    file: Annotated[Path, typer.Argument(help="Whole numbers, one a line; 12+ is 12 or longer.")],
    xmin: Xmin = None,
    bootstrap: Bootstrap = 0,
    json: JsonFlag = False,
    csv: CsvFlag = False,
    curves: CurvesFlag = False,
) -> None:
    """Fit and rank the seven bout models on a list of durations."""
    _check_format(json, csv, curves)
    from analytics.fits.ranking import rank_models
    from edge.research.durations import read_durations

    ranking = rank_models(read_durations(file), xmin, bootstrap=bootstrap, curves=curves)
    if json:
        print_json(ranking)
    elif csv:
        result_tables.ranking_csv(ranking)
    else:
        result_tables.ranking_table("Bouts", ranking)
    if ranking["reason"] and xmin is None:
        warn("the scan found no xmin; --xmin 1 fits all durations, if there are 10 or more")


@commands.command()
@reads_recording
def cohort(
    groups: Annotated[Path, typer.Argument(help="A table: file, group, then any covariates.")],
    options: "ReadOptions",
    days: Days = None,
    xmin: Xmin = None,
    jobs: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=256, help="Recordings at a time (else one a core)."),
    ] = None,
    json: JsonFlag = False,
    csv: CsvFlag = False,
    curves: CurvesFlag = False,
) -> None:
    """Analyze many recordings and compare their groups."""
    _check_format(json, csv, curves)
    from edge.research.analysis import Choices
    from edge.research.cohort import analyze_cohort
    from ingest.signals import SIGNALS

    with progress_bar("Analyzing recordings") as progress:
        result = analyze_cohort(groups, options, Choices(days, xmin), progress, jobs)
    if caveat := SIGNALS[result["signal"]].caveat:
        warn(caveat)
    for recording in result["recordings"]:
        for warning in recording["warnings"]:
            if warning != caveat:
                warn(f"{recording['file']}: {warning}")
    epochs_s = sorted({each["recording"]["epoch_seconds"] for each in result["recordings"]})
    if len(epochs_s) > 1:
        warn(
            f"the recordings have epochs of {', '.join(map(str, epochs_s))} s. Chapman's bouts are "
            "counted in epochs and cannot be compared; `boutwatch epochs --epoch` gives them one"
        )
    for name, reason in result["unused_covariates"].items():
        warn(f"the column {name} is not used: {reason}")
    for failure in result["failed"]:
        warn(f"{failure['file']} is left out: {failure['error']}")
    if json:
        _print_json(result, curves)
    else:
        (result_tables.cohort_csv if csv else result_tables.cohort_tables)(result)


def _check_format(json: bool, csv: bool, curves: bool) -> None:
    if json and csv:
        raise typer.BadParameter("choose --json or --csv, not both")
    if curves and not json:
        raise typer.BadParameter("--curves needs --json")


def _print_json(result: dict[str, Any], curves: bool) -> None:
    from analytics.all_methods import without_curves

    print_json(result if curves else without_curves(result))
