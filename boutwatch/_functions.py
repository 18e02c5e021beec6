"""The commands as functions. Each checks its arguments, and calls what its command calls."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from alerts.verdict import MAX_BASELINE_DAYS, MIN_BASELINE_DAYS
from boutwatch._inputs import as_file, as_group_list, checked, histogram, read_options, user_errors
from boutwatch._result import Result
from edge.common.names import check_id, id_from
from edge.documents import notebook, result_rows
from edge.research.analysis import Choices, analyze_file, fit_durations
from edge.research.cohort import Running, analyze_cohort
from edge.research.look_back import of_replay
from edge.research.replaying import chosen_settings, replay_recording
from ingest.files import open_recording

Place = str | os.PathLike[str]


def analyze(
    recording: Any,
    *,
    days: float | None = None,
    diary: Place | None = None,
    xmin: int | None = None,
    bootstrap: int = 0,
    as_published: bool = False,
    curves: bool = False,
    **reading: Any,
) -> Result:
    """Run every method of the four papers on one recording. Rows: "recording" or "day"."""
    choices = replace(_choices(days, xmin, bootstrap, as_published), diary=_path(diary))
    with user_errors(), as_file(recording, read_options(reading)) as (path, options):
        result = analyze_file(path, options, choices)
    _warn(result["warnings"])
    rows = {
        "recording": [result_rows.recording_row(result)],
        "day": result_rows.day_rows(result),
    }
    return Result(result, notebook.of_analysis(result), rows, curves)


def fit(
    durations: Any,
    *,
    censored: Any = None,
    xmin: int | None = None,
    bootstrap: int = 0,
    curves: bool = False,
) -> Result:
    """Fit and rank the seven models on whole numbers, or on a file of them. Rows: "parameter".

    `censored` has a truth value for each duration: True where the bout lasted at least that long.
    """
    choices = _choices(None, xmin, bootstrap, False)
    with user_errors():
        ranking = fit_durations(histogram(durations, censored), choices.xmin, choices.bootstrap)
    rows = {"parameter": result_rows.parameter_rows(ranking)}
    return Result(ranking, notebook.of_fit(ranking), rows, curves)


def cohort(
    groups: Any,
    *,
    days: float | None = None,
    xmin: int | None = None,
    as_published: bool = False,
    jobs: int | None = None,
    keep: Place | None = None,
    scheduler: str | None = None,
    curves: bool = False,
    **reading: Any,
) -> Result:
    """Analyze the recordings in a table of file and group. Rows: "recording" or "day".

    In a pandas frame, paths start from the working folder.
    """
    if jobs and scheduler:
        raise ValueError("give jobs or scheduler, not both")
    running = Running(checked("jobs", jobs, int, 1, 256), _path(keep), scheduler)
    options, choices = read_options(reading), _choices(days, xmin, 0, as_published)
    with user_errors(), as_group_list(groups) as (path, folder):
        result = analyze_cohort(path, options, choices, running=running, folder=folder)
    _warn(result["warnings"])
    rows = {
        "recording": result_rows.cohort_rows(result),
        "day": (row for each in result["recordings"] for row in result_rows.day_rows(each)),
    }
    return Result(result, notebook.of_cohort(result), rows, curves)


def replay(
    recording: Any,
    *,
    db: Place | None = None,
    person: str | None = None,
    baseline_days: int | None = None,
    false_alerts_per_year: float | None = None,
    alerts_only: bool = False,
    **reading: Any,
) -> Result:
    """Put a recording through the monitor; without `db`, store nothing. Rows: "day" or "alert"."""
    detector = chosen_settings(
        checked("baseline_days", baseline_days, int, MIN_BASELINE_DAYS, MAX_BASELINE_DAYS),
        false_alerts_per_year,
    )
    with user_errors(), as_file(recording, read_options(reading)) as (path, options):
        opened = open_recording(path, options)
        replayed = replay_recording(
            opened,
            _path(db),
            check_id(person or id_from(path.name.partition(".")[0])),
            timezone=options.timezone,
            detector=detector,
            alerts_only=alerts_only or db is None,  # no dashboard will show this store
        )
    _warn(opened.warnings)
    rows = {
        "day": result_rows.monitored_rows(replayed.days),
        "alert": result_rows.alert_rows(replayed.alerts),
    }
    return Result(replayed.document, notebook.of_replay(of_replay(replayed)), rows)


def _choices(days: Any, xmin: Any, bootstrap: Any, as_published: bool) -> Choices:
    return Choices(
        days=checked("days", days, float, 0.001, 3660),
        xmin=checked("xmin", xmin, int, 1, 10**9),
        bootstrap=checked("bootstrap", bootstrap, int, 0, 10_000) or 0,
        as_published=bool(as_published),
    )


def _path(place: Place | None) -> Path | None:
    return None if place is None else Path(place).expanduser()


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, stacklevel=3)
