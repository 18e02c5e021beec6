"""Consecutive files, from a folder or a zip, as one recording."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path, PurePosixPath

import numpy as np

from ingest.batches import Batch, EpochBatch, SampleBatch
from ingest.files.containers.archive import MAX_EXPORT_MEMBERS, check_member_count
from ingest.files.containers.source import Source, file_source
from ingest.files.containers.text import head_text, text_blocks
from ingest.files.recording import (
    AmbiguousDates,
    Findings,
    Progress,
    ReadOptions,
    Recording,
    UnreadableFile,
)
from ingest.files.times.epoch_grid import Grid, check_length, epoch_recording, on_grid

Opener = Callable[[Source, ReadOptions], Recording]

_MAX_NAMED_SKIPS = 5


def folder_members(folder: Path, encoding: str | None) -> list[Source]:
    files = (path for path in folder.rglob("*") if path.is_file())
    paths = list(islice(files, MAX_EXPORT_MEMBERS + 1))
    check_member_count(len(paths), MAX_EXPORT_MEMBERS)
    findings = Findings()
    members = [file_source(path, encoding) for path in paths]
    for member, path in zip(members, paths, strict=True):
        member.name, member.findings = path.relative_to(folder).as_posix(), findings
    return members


def visible(members: list[Source]) -> list[Source]:
    """Drop what file managers leave behind, and order the rest so that 2 comes before 10."""
    litter = re.compile(r"(^|/)(\.[^/]|~\$|__MACOSX/|Thumbs\.db$|desktop\.ini$)")
    kept = [member for member in members if not litter.search(member.name)]
    return sorted(kept, key=lambda m: re.sub(r"\d+", lambda digits: digits[0].zfill(20), m.name))


def read_series(members: list[Source], options: ReadOptions, opener: Opener) -> Recording:
    # A Beiwe participant's folder has a folder for each sensor.
    members = [
        m for m in members if "accelerometer" in PurePosixPath(m.name).parent.parts
    ] or members
    if not members:
        raise UnreadableFile("it holds no files")
    people = {who for m in members for who in re.findall(r"([^/]+)/accelerometer/", m.name)}
    if len(people) > 1:
        members[0].findings.warn(
            f"it has {len(people)} participants' folders, but all were read as one person's"
        )
    if len(members) == 1:
        return opener(members[0], options)
    if whole := _as_one_table(members, options, opener):
        return whole
    findings = members[0].findings
    parts = _opened(members, options, opener, findings)
    if {part.format for part in parts.values()} > {"table"}:  # other sensors of the same export
        for name in [name for name, part in parts.items() if part.format == "table"]:
            findings.warn(f"{name} was left out: it is not of the others' format")
            del parts[name]
    if len({(part.kind, part.format) for part in parts.values()}) > 1:
        raise UnreadableFile("it holds recordings of different formats; give one of them")
    findings.assume(f"{len(parts):,} files were joined")
    return (_joined_samples if next(iter(parts.values())).kind == "raw" else _joined_epochs)(
        parts, findings
    )


def _as_one_table(members: list[Source], options: ReadOptions, opener: Opener) -> Recording | None:
    """Read tables with one header end to end, so that all their rows settle dates and clock."""
    tables = [member for member in members if not re.search(r"(?i)readme|\.md$", member.name)]
    headers = {head_text(member).partition("\n")[0].strip() for member in tables if member.head}
    if len(headers) != 1 or not re.search(r"[,;\t]|^\w+$", headers.pop()):
        return None

    def read(_: Source) -> Iterator[tuple[bytes, float]]:
        for number, member in enumerate(tables):
            for block in text_blocks(member):
                yield (
                    block if block.endswith(b"\n") else block + b"\n",
                    (number + member.fraction) / len(tables),
                )

    size = sum(member.disk_bytes for member in tables)
    whole = Source(tables[0].name, read, disk_bytes=size, findings=Findings(), encoding="utf-8")
    try:
        recording = opener(whole, options)
    except UnreadableFile:
        return None  # file by file gives the better message
    if recording.format != "table" or (recording.kind == "raw" and recording.has_clock):
        return None
    if recording.kind == "raw" and not options.rate_hz:
        return None
    recording.findings.assume(f"{len(tables):,} files were joined")
    recording.findings.warnings[:0] = members[0].findings.warnings
    for member in tables:
        member.findings = recording.findings
    return recording


def _opened(
    members: list[Source], options: ReadOptions, opener: Opener, findings: Findings
) -> dict[str, Recording]:
    parts: dict[str, Recording] = {}
    failures: dict[str, UnreadableFile] = {}

    def attempt(member: Source, options: ReadOptions) -> None:
        member.findings = Findings()
        try:
            parts[member.name] = opener(member, options)
            failures.pop(member.name, None)
        except UnreadableFile as error:
            failures[member.name] = error

    for member in members:
        attempt(member, options)
    orders = {part.date_order for part in parts.values()} - {None}
    for member in members:
        if isinstance(failures.get(member.name), AmbiguousDates) and len(orders) == 1:
            attempt(member, replace(options, date_order=next(iter(orders))))
    for name, error in failures.items():
        if not parts or isinstance(error, AmbiguousDates):
            raise type(error)(f"{name}: {error}")
    for name, error in islice(failures.items(), _MAX_NAMED_SKIPS):
        findings.warn(f"{name} was left out: {error}")
    findings.lose(max(0, len(failures) - _MAX_NAMED_SKIPS), "more files left out")
    return {member.name: parts[member.name] for member in members if member.name in parts}


def _pass_on(name: str, part: Recording, findings: Findings) -> None:
    for warning in part.warnings:
        findings.warn(f"{name}: {warning}")
    for assumption in part.findings.assumptions:
        findings.assume(assumption)


def _joined_epochs(parts: dict[str, Recording], findings: Findings) -> Recording:
    batches = [b for part in parts.values() for b in part.batches() if isinstance(b, EpochBatch)]
    check_length(sum(len(batch.counts) for batch in batches))
    for name, part in parts.items():
        _pass_on(name, part, findings)
    if len({(batch.epoch_s, batch.axes is None, batch.signal) for batch in batches}) > 1:
        raise UnreadableFile("its files differ in their epoch, axes or signal; give one of them")
    first, epoch_s = next(iter(parts.values())), batches[0].epoch_s
    values = np.concatenate([b.counts[:, None] if b.axes is None else b.axes for b in batches])
    worn = np.concatenate([b.counts * np.nan if b.worn is None else b.worn for b in batches])
    grid = Grid(batches[0].start_s, epoch_s, np.arange(len(values)), np.arange(len(values)))
    if first.has_clock:
        times_s = np.concatenate(
            [np.arange(b.start_s, b.end_s, epoch_s, dtype=float) for b in batches]
        )
        grid = on_grid(times_s, values, epoch_s, None, findings)
    joined = epoch_recording(
        first.format,
        grid.start_s,
        epoch_s,
        values[grid.rows],
        first.zone,
        findings,
        slots=grid.slots,
        worn=None if np.isnan(worn).all() else worn[grid.rows],
        signal=first.signal,
    )
    return replace(first, read=joined.read, findings=findings)


def _joined_samples(parts: dict[str, Recording], findings: Findings) -> Recording:
    first = next(iter(parts.values()))
    if not first.has_clock:
        findings.warn("the files tell no time of day, and were joined in the order of their names")

    def start_s(name: str) -> float:
        batch = next(parts[name].batches(), None) if first.has_clock else None
        return batch.start_s if batch else 0

    def read(progress: Progress) -> Iterator[Batch]:
        last_s, end_s, overlap = -np.inf, 0.0, 0
        for number, name in enumerate(sorted(parts, key=start_s)):
            progress(number / len(parts))
            shift_s = 0.0 if first.has_clock else None
            for batch in parts[name].batches():
                assert isinstance(batch, SampleBatch)
                shift_s = end_s - batch.start_s if shift_s is None else shift_s
                times_s = batch.sample_times_s() + shift_s
                seen = int(times_s.searchsorted(last_s, "right"))
                overlap += seen
                if seen < len(times_s):
                    last_s, end_s = times_s[-1], batch.end_s + shift_s
                    yield replace(
                        batch,
                        start_s=float(times_s[seen]),
                        xyz_g=batch.xyz_g[seen:],
                        times_s=times_s[seen:],
                    )
            _pass_on(name, parts[name], findings)
        findings.lose(overlap, "samples left out, as an earlier file covers their time")

    return replace(first, read=read, findings=findings)
