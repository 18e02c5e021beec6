"""The papers' methods on a recording, a list of durations or a cohort."""

import math
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from edge.cli.output import JsonFlag, print_json, print_table, progress_bar, warn
from edge.cli.reading import reads_recording

if TYPE_CHECKING:
    from edge.documents.result_tables import Table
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
AsPublished = Annotated[
    bool,
    typer.Option(
        "--as-published",
        help="Follow each paper on non-wear and spans, even where unworn time becomes a bout.",
    ),
]
Jobs = Annotated[
    int | None,
    typer.Option(metavar="N", min=1, max=256, help="Recordings at a time (else one a core)."),
]
Keep = Annotated[
    Path | None,
    typer.Option(
        metavar="FOLDER", help="Keep each recording's result here, and reuse those that are there."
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
    as_published: AsPublished = False,
    full: Annotated[bool, typer.Option("--full", help="Every table, not a summary.")] = False,
    json: JsonFlag = False,
    csv: CsvFlag = False,
    curves: CurvesFlag = False,
) -> None:
    """Run every method of the four papers on one recording."""
    _check_format(json, csv, curves)
    from edge.documents import result_rows, result_tables
    from edge.research.analysis import Choices, analyze_file

    choices = Choices(days, xmin, bootstrap, diary, as_published)
    with progress_bar(f"Analyzing {file.name}") as progress:
        result = analyze_file(file, options, choices, progress)
    for warning in result["warnings"]:
        warn(warning)
    if json:
        print_json(_shown(result, curves))
    elif csv:
        _print_csv(lambda: result_rows.measure_rows(result))
    elif full or bootstrap:  # the tests that were asked for are in the full tables
        _print_tables(result_tables.analysis_tables(result))
    else:
        _print_tables(result_tables.analysis_summary(result))
        print("\n--full gives every table and the references, and `boutwatch report` the plots.")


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
    from edge.documents import result_rows, result_tables
    from edge.research.analysis import fit_durations
    from edge.research.durations import read_durations

    ranking = fit_durations(read_durations(file), xmin, bootstrap)
    if json:
        print_json(_shown(ranking, curves))
    elif csv:
        _print_csv(lambda: result_rows.parameter_rows(ranking))
    else:
        _print_tables([result_tables.ranking_table("Bouts", ranking)])
    if ranking["reason"] and xmin is None:
        warn("the scan found no xmin; --xmin 1 fits all durations, if there are 10 or more")


@commands.command()
@reads_recording
def cohort(
    groups: Annotated[Path, typer.Argument(help="A table: file, group, then any covariates.")],
    options: "ReadOptions",
    days: Days = None,
    xmin: Xmin = None,
    as_published: AsPublished = False,
    jobs: Jobs = None,
    keep: Keep = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run on a Dask cluster whose workers see the files."),
    ] = None,
    json: JsonFlag = False,
    csv: CsvFlag = False,
    curves: CurvesFlag = False,
) -> None:
    """Analyze many recordings and compare their groups."""
    _check_format(json, csv, curves)
    if jobs and scheduler:
        raise typer.BadParameter("with --scheduler, the workers decide", param_hint="--jobs")
    from edge.documents import result_rows, result_tables
    from edge.research.analysis import Choices
    from edge.research.cohort import Running, analyze_cohort

    choices = Choices(days, xmin, as_published=as_published)
    with progress_bar("Analyzing recordings") as progress:
        result = analyze_cohort(groups, options, choices, progress, Running(jobs, keep, scheduler))
    for warning in result["warnings"]:
        warn(warning)
    if json:
        recordings = (_shown(each, curves) for each in result["recordings"])
        print_json(_shown(result, curves) | {"recordings": recordings})
    elif csv:
        _print_csv(lambda: result_rows.cohort_rows(result))
    else:
        _print_tables(result_tables.cohort_tables(result))


def _check_format(json: bool, csv: bool, curves: bool) -> None:
    if json and csv:
        raise typer.BadParameter("choose --json or --csv, not both")
    if curves and not json:
        raise typer.BadParameter("--curves needs --json")


def _shown(result: dict[str, Any], curves: bool) -> Any:
    from analytics.all_methods import without_curves

    return result if curves else without_curves(result)


def _print_tables(tables: "Iterable[Table]") -> None:
    for place, table in enumerate(tables):
        print("\n" * bool(place), end="")
        for line in filter(None, (table.title, table.basis)):
            print(line)
        if table.rows:
            print_table("", table.header, table.rows)
        for note in table.notes:
            print(note)


def _print_csv(rows: Callable[[], Iterable[dict[str, Any]]]) -> None:
    """The rows are made twice, first to learn their columns, and never all held."""
    from edge.common.csvtext import csv_line

    header = list(dict.fromkeys(key for row in rows() for key in row))
    sys.stdout.write(csv_line(header))
    sys.stdout.writelines(csv_line(map(row.get, header)) for row in rows())
