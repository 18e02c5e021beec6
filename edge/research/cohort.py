"""From a list of recordings and their groups to the groups' statistics."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from edge.common.errors import BoutwatchError
from edge.research.analysis import Choices, Result, settings_of
from edge.research.batch.cluster import run_on_cluster
from edge.research.batch.jobs import Failure, Job, Outcome, code_stamp
from edge.research.batch.local import run_here
from edge.research.batch.results import Kept, Spool
from edge.research.blas import repeatable
from edge.research.provenance import provenance
from ingest.files import ReadOptions
from ingest.files.recording import Progress
from ingest.files.tables.user_tables import read_table

MAX_RECORDINGS = 5000
MAX_GROUPS = 20
MAX_COVARIATES = 50
_NOT_COVARIATES = ("file", "group", "diary", "timezone", "")
_UNKNOWN = re.compile(r"#?n/?a|nan|null|[-.?]", re.I)  # but "none" can be a category
_MOST_NAMED = 3


@dataclass(frozen=True)
class Running:
    """Where the work is done and kept. None of it changes the result."""

    jobs: int | None = None
    keep: Path | None = None
    scheduler: str | None = None


def analyze_cohort(
    path: Path,
    options: ReadOptions,
    choices: Choices,
    progress: Progress | None = None,
    running: Running | None = None,
    folder: Path | None = None,
) -> Result:
    """Analyze each recording, then compare the groups. `failed` names the rest.

    `recordings` is a `Spool`, which can be counted and iterated. The list's paths start from
    `folder`, or else from its own.
    """
    from analytics.groups.cohort import Member, compare

    folder = (folder or path.parent).absolute()  # workers may have been started elsewhere
    rows = _read_rows(path, folder, options.encoding)
    jobs = {index: _job(row, folder, options, choices) for index, row in enumerate(rows)}
    recordings, failed = Spool(), {}
    for done, (index, outcome) in enumerate(_outcomes(jobs, running or Running()), start=1):
        about: Result = {key: rows[index][key] for key in ("file", "group")}
        if isinstance(outcome, Failure):
            failed[index] = about | {"error": outcome.reason}
        else:
            recordings.put(index, about | {"covariates": _covariates(rows[index])}, outcome)
        if progress:
            progress(done / len(jobs))
    if not recordings:
        raise BoutwatchError(f"no recording in {path} could be read; first: {failed[0]['error']}")
    members, notes = [], []
    for each in recordings:
        members.append(Member.of(each["group"], each["covariates"], each))
        notes.append({key: each[key] for key in ("file", "recording", "warnings")} | _basis(each))
    signal = _signal(notes)
    with repeatable():
        result = compare(members) | signal
    result |= {"recordings": recordings, "failed": [failed[index] for index in sorted(failed)]}
    return result | {
        "warnings": list(_warnings(result, notes)),
        "provenance": _provenance(notes, settings_of(options, choices)),
    }


def _job(row: dict[str, str], folder: Path, options: ReadOptions, choices: Choices) -> Job:
    if diary := row.get("diary"):
        choices = replace(choices, diary=_located(folder, diary))
    path = _located(folder, row["file"])
    return Job(path, row.get("timezone", ""), options, choices, code_stamp())


def _covariates(row: dict[str, str]) -> dict[str, str]:
    return {
        name: "" if _UNKNOWN.fullmatch(cell) else cell
        for name, cell in row.items()
        if name not in _NOT_COVARIATES
    }


def _outcomes(jobs: dict[int, Job], running: Running) -> Iterator[tuple[int, Outcome]]:
    """Failures are not kept, so the next run tries them again."""
    kept = Kept(running.keep, jobs) if running.keep else None
    if kept and running.scheduler and kept.unseen == len(jobs):
        raise BoutwatchError("--keep needs to see the recordings from here, to tell if they change")
    left = {}
    for index, job in jobs.items():
        if kept and (analysis := kept.get(index)):
            yield index, analysis
        else:
            left[index] = job
    address = running.scheduler
    outcomes = run_on_cluster(left, address) if address and left else run_here(left, running.jobs)
    for index, outcome in outcomes:
        if kept and not isinstance(outcome, Failure):
            kept.put(index, outcome)
        yield index, outcome


def _signal(notes: list[Result]) -> dict[str, str]:
    """Refuse to mix signals: groups would differ by their devices."""
    first_of = {each["recording"]["signal"]: each for each in reversed(notes)}
    if len(first_of) > 1:
        listed = ", ".join(f"{each['file']} has {signal}" for signal, each in first_of.items())
        raise BoutwatchError(f"different signals cannot be compared: {listed}; see --signal")
    return {key: notes[0]["recording"][key] for key in ("signal", "unit")}


def _warnings(result: Result, notes: list[Result]) -> Iterator[str]:
    files_of = defaultdict(list)
    for each in notes:
        for warning in each["warnings"]:
            files_of[warning].append(each["file"])
    for warning, files in files_of.items():
        named = ", ".join(files) if len(files) <= _MOST_NAMED else f"{len(files)} recordings"
        yield f"{named}: {warning}"
    epochs_s = sorted({each["recording"]["epoch_seconds"] for each in notes})
    if len(epochs_s) > 1:
        yield (
            f"the recordings have epochs of {', '.join(map(str, epochs_s))} s. Chapman's bouts are "
            "counted in epochs and cannot be compared; `boutwatch epochs --epoch` gives them one"
        )
    for name, reason in result["unused_covariates"].items():
        yield f"the column {name} is not used: {reason}"
    for failure in result["failed"]:
        yield f"{failure['file']} is left out: {failure['error']}"


def _basis(analysis: Result) -> Result:
    own = analysis["provenance"]
    return {"methods": own["methods"], "cited": [each["id"] for each in own["references"]]}


def _provenance(notes: list[Result], settings: Result) -> Result:
    """Give each method's least and greatest span and threshold. A recording has its own."""
    methods: dict[str, Result] = {}
    for name in notes[0]["methods"]:
        bases = [each["methods"][name] for each in notes]
        methods[name] = {key: text for each in bases for key, text in each.items()}
        methods[name] |= {"start": min(_known(bases, "start"), default=None)}
        methods[name] |= {"end": max(_known(bases, "end"), default=None)}
        for key in {"days", "hours", "threshold"} & set(methods[name]):
            values = _known(bases, key)
            methods[name][key] = [min(values), max(values)] if values else None
    cited = {reference for each in notes for reference in each["cited"]}
    return provenance(settings, methods, cited | ({"selection"} if "chapman" in cited else set()))


def _known(bases: Iterable[Result], key: str) -> list[Any]:
    return [basis[key] for basis in bases if basis[key] is not None]


def _read_rows(path: Path, folder: Path, encoding: str | None) -> list[dict[str, str]]:
    table = read_table(path, required=("file", "group"), encoding=encoding)
    if table.warnings:  # its labels and the names of its files would be garbled
        raise BoutwatchError(f"{path}: {table.warnings[0]}")
    first_line: dict[str, int] = {}
    for row, line in zip(table.rows, table.lines, strict=True):
        if not row["file"] or not row["group"]:
            raise BoutwatchError(f"{path}, line {line}: give both a file and a group")
        # One person counted twice would make every test too sure of itself.
        place = os.path.normpath(_located(folder, row["file"]))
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


def _located(folder: Path, name: str) -> Path:
    """Lists made on Windows part their folders with backslashes."""
    as_written = folder / name
    return as_written if os.path.lexists(as_written) else folder / name.replace("\\", "/")
