"""From a list of recordings and their groups to the groups' statistics."""

import multiprocessing
import os
import re
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from edge.common.errors import BoutwatchError
from edge.research.analysis import Choices, analyze_file
from ingest.errors import IngestError
from ingest.files import ReadOptions
from ingest.files.recording import Progress
from ingest.files.tables.user_tables import read_table
from ingest.files.times.wall_clock import stated_offset

MAX_RECORDINGS = 5000
MAX_GROUPS = 20
MAX_COVARIATES = 50
_NOT_COVARIATES = ("file", "group", "diary", "timezone", "")
_UNKNOWN = re.compile(r"#?n/?a|nan|null|[-.?]", re.I)  # but "none" can be a category
Outcome = dict[str, Any] | str  # an analysis, or why there is none


@dataclass(frozen=True)
class _Job:
    row: dict[str, str]
    folder: Path
    options: ReadOptions
    choices: Choices


def analyze_cohort(
    path: Path,
    options: ReadOptions,
    choices: Choices,
    progress: Progress | None = None,
    workers: int | None = None,
) -> dict[str, Any]:
    """Analyze each recording in parallel, then compare the groups. `failed` names the rest."""
    from analytics.groups.cohort import Member, compare

    rows = _read_rows(path, options.encoding)
    jobs = [_Job(row, path.parent, options, choices) for row in rows]
    outcomes: dict[int, Outcome] = {}
    for index, outcome in _run(jobs, min(workers or os.cpu_count() or 1, len(jobs))):
        outcomes[index] = outcome
        if progress:
            progress(len(outcomes) / len(jobs))
    members, recordings, failed = [], [], []
    for index, row in enumerate(rows):
        about = {"file": row["file"], "group": row["group"]}
        if isinstance(outcome := outcomes[index], str):
            failed.append(about | {"error": outcome})
            continue
        covariates = {
            name: "" if _UNKNOWN.fullmatch(cell) else cell
            for name, cell in row.items()
            if name not in _NOT_COVARIATES
        }
        members.append(Member(row["group"], covariates, outcome))
        recordings.append({**about, "covariates": covariates, **outcome})
    if not members:
        raise BoutwatchError(f"no recording in {path} could be read; first: {failed[0]['error']}")
    return compare(members) | _signal(recordings) | {"recordings": recordings, "failed": failed}


def _signal(recordings: list[dict[str, Any]]) -> dict[str, str]:
    """Refuse to mix signals: groups would differ by their devices."""
    first_of = {each["recording"]["signal"]: each for each in reversed(recordings)}
    if len(first_of) > 1:
        listed = ", ".join(f"{each['file']} has {signal}" for signal, each in first_of.items())
        raise BoutwatchError(f"different signals cannot be compared: {listed}; see --signal")
    return {key: recordings[0]["recording"][key] for key in ("signal", "unit")}


def _read_rows(path: Path, encoding: str | None) -> list[dict[str, str]]:
    table = read_table(path, required=("file", "group"), encoding=encoding)
    if table.warnings:  # its labels and the names of its files would be garbled
        raise BoutwatchError(f"{path}: {table.warnings[0]}")
    first_line: dict[str, int] = {}
    for row, line in zip(table.rows, table.lines, strict=True):
        if not row["file"] or not row["group"]:
            raise BoutwatchError(f"{path}, line {line}: give both a file and a group")
        # One person counted twice would make every test too sure of itself.
        place = os.path.normpath(_located(path.parent, row["file"]).absolute())
        if (seen := first_line.setdefault(place, line)) != line:
            raise BoutwatchError(f"{path}, line {line}: the file is already on line {seen}")
    if not table.rows:
        raise BoutwatchError(f"{path} lists no recording")
    for what, found, most in (
        ("recordings", len(table.rows), MAX_RECORDINGS),
        ("groups", len({row["group"] for row in table.rows}), MAX_GROUPS),
        ("covariates", len(set(table.columns) - set(_NOT_COVARIATES)), MAX_COVARIATES),
    ):
        if found > most:
            raise BoutwatchError(f"{path} has {found} {what}; the limit is {most}")
    return table.rows


def _run(jobs: list[_Job], workers: int) -> Iterator[tuple[int, Outcome]]:
    if workers == 1:
        yield from enumerate(map(_analyze, jobs))
        return
    # A worker that is killed, as for want of memory, takes its pool down. Give the jobs that were
    # left a new one, and once that brings nothing, a pool each to find the one at fault.
    left = dict(enumerate(jobs))
    while left:
        before = len(left)
        yield from _in_pool(left, workers)
        if len(left) == before:
            index = min(left)
            alone = list(_in_pool({index: left.pop(index)}, 1))
            yield alone[0] if alone else (index, "its analysis was killed, perhaps out of memory")


def _in_pool(left: dict[int, _Job], workers: int) -> Iterator[tuple[int, Outcome]]:
    """Yield outcomes as they come, and take their jobs out of `left`."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers already fill the cores
    pool = ProcessPoolExecutor(workers, mp_context=multiprocessing.get_context("spawn"))
    try:
        futures = {pool.submit(_analyze, job): index for index, job in left.items()}
        for future in as_completed(futures):
            outcome = future.result()
            del left[futures[future]]
            yield futures[future], outcome
    except BrokenProcessPool:
        return
    finally:
        pool.shutdown(cancel_futures=True)


def _analyze(job: _Job) -> Outcome:
    options, choices = job.options, job.choices
    if zone := job.row.get("timezone"):
        try:
            offset = re.fullmatch(r"(UTC)?[+-]\d\d?:\d\d", zone) and stated_offset(zone)
            options = replace(options, timezone=offset or ZoneInfo(zone))
        except (KeyError, ValueError, OSError):
            return f"{zone!r} is no time zone like Europe/Oslo or +01:00"
    if diary := job.row.get("diary"):
        choices = replace(choices, diary=_located(job.folder, diary))
    try:
        return analyze_file(_located(job.folder, job.row["file"]), options, choices)
    except (BoutwatchError, IngestError, OSError) as error:
        return str(error)
    except Exception as error:  # one odd file must not cost the hours spent on the others
        return f"its analysis failed: {type(error).__name__}: {error}"


def _located(folder: Path, name: str) -> Path:
    """Lists made on Windows part their folders with backslashes."""
    as_written = folder / name
    return as_written if os.path.lexists(as_written) else folder / name.replace("\\", "/")
