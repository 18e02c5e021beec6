"""`report`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edge.cli.analyze import AsPublished, Keep, Xmin
from edge.cli.output import progress_bar
from edge.cli.reading import reads_recording
from edge.cli.stores import ConfigOption, DbOption, open_store
from edge.common.errors import BoutwatchError

if TYPE_CHECKING:
    from ingest.files import ReadOptions

commands = typer.Typer()


@commands.command()
@reads_recording
def report(
    options: "ReadOptions",
    out: Annotated[Path, typer.Option(metavar="X.html", help="The page to write.")],
    file: Annotated[
        Path | None, typer.Argument(help="A recording, or a cohort's table of file and group.")
    ] = None,
    person: Annotated[str | None, typer.Option(help="A person in the store, not a FILE.")] = None,
    db: DbOption = None,
    config: ConfigOption = None,
    days: Annotated[
        float | None,
        typer.Option(
            metavar="N",
            min=0.001,
            max=3660,
            help="A file's first N x 24 hours, or a person's last N days (default 91).",
        ),
    ] = None,
    diary: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A recording's times in bed and not worn.")
    ] = None,
    xmin: Xmin = None,
    as_published: AsPublished = False,
    keep: Keep = None,
    events: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Your own episodes, to set beside the alerts: a table of start, end and label.",
        ),
    ] = None,
    baseline_days: Annotated[int | None, typer.Option(help="Valid days to learn from.")] = None,
    false_alerts_per_year: Annotated[float | None, typer.Option(help="Sensitivity.")] = None,
) -> None:
    """Write one self-contained, printable page for a recording, a cohort or a person."""
    if (file is None) == (person is None) or (file and (db or config)):
        raise typer.BadParameter("give either a FILE, or --person with --db or --config")
    if days is not None and math.isnan(days):
        raise typer.BadParameter("must be a number", param_hint="--days")
    if out.suffix.lower() not in (".html", ".htm"):
        raise typer.BadParameter("must end in .html", param_hint="--out")
    if not out.parent.is_dir():
        raise BoutwatchError(f"there is no folder {out.parent}")
    from edge.documents import report as pages
    from edge.documents.person_report import person_report
    from edge.research.analysis import Choices
    from edge.research.replaying import chosen_settings
    from edge.store.people import get_person
    from edge.views.period import DEFAULT_DAYS

    try:
        detector = chosen_settings(baseline_days, false_alerts_per_year)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None
    of_cohort = file is not None and pages.is_group_list(file)
    of_one = file is not None and not of_cohort
    for flag, value, applies, what in (
        ("--diary", diary, of_one, "one recording"),
        ("--events", events, of_one, "one recording"),
        ("--baseline-days", baseline_days, of_one, "one recording"),
        ("--false-alerts-per-year", false_alerts_per_year, of_one, "one recording"),
        ("--keep", keep, of_cohort, "a cohort"),
        ("--as-published", as_published, file, "files"),
    ):
        if value and not applies:
            raise typer.BadParameter(f"is for {what} only", param_hint=flag)
    if file:
        choices = Choices(days, xmin, diary=diary, as_published=as_published)
        with progress_bar(f"Analyzing {file.name}") as progress:
            if of_cohort:
                page = pages.cohort_report(file, options, choices, progress, keep)
            else:
                page = pages.recording_report(file, options, choices, progress, events, detector)
    else:
        with open_store(db, config) as store:
            store.execute("BEGIN")  # one snapshot, whatever a running service adds
            who = get_person(store, person or "")
            page = person_report(store, who, math.ceil(days or DEFAULT_DAYS), xmin)
    unfinished = out.with_name(f".{out.name}.part")
    try:
        unfinished.write_bytes(page)
        unfinished.replace(out)
    finally:
        unfinished.unlink(missing_ok=True)
    typer.echo(f"Wrote {out}.")
