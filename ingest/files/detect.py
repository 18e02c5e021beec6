"""Find a recording's format from its content, and open it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath

import numpy as np

from ingest.batches import Batch, EpochBatch, SampleBatch
from ingest.files.containers import archive
from ingest.files.containers.database import is_database
from ingest.files.containers.source import Source, file_source, unpacked
from ingest.files.containers.workbook import is_workbook, sheet_text
from ingest.files.exports import makers
from ingest.files.folder import folder_members, read_series, visible
from ingest.files.formats import phyphox, sensor_logger
from ingest.files.formats.actilife import is_actilife, read_actilife
from ingest.files.formats.actiware import is_actiware, read_actiware
from ingest.files.formats.acttrust import is_acttrust, read_acttrust
from ingest.files.formats.agd import read_agd
from ingest.files.formats.awd import is_awd, read_awd
from ingest.files.formats.cwa import is_cwa, read_cwa
from ingest.files.formats.geneactiv import is_geneactiv, read_geneactiv
from ingest.files.formats.gt3x import read_gt3x
from ingest.files.formats.mindlamp import is_mindlamp, read_mindlamp
from ingest.files.formats.mtn import is_mtn, read_mtn
from ingest.files.formats.plain import read_plain
from ingest.files.recording import (
    TABLE_OPTIONS,
    Progress,
    ReadOptions,
    Recording,
    UnreadableFile,
    naming,
)
from ingest.files.times.date_text import DAY_S
from ingest.files.times.epoch_grid import FAR_S

MAX_NESTED_ZIPS = 3

# What a format's own layout settles, so that the user has no say in it.
_FIXED = {
    **dict.fromkeys(("agd", "awd", "cwa", "geneactiv"), (*TABLE_OPTIONS, "rate_hz")),
    **dict.fromkeys(makers.FORMATS, (*TABLE_OPTIONS, "rate_hz", "epoch_s")),
    "gt3x": TABLE_OPTIONS,
    "mtn": (*(name for name in TABLE_OPTIONS if name != "count_column"), "rate_hz"),
}


# The first that recognises a file reads it. Any other is a plain table.
_FORMATS: list[tuple[Callable[[Source], bool], Callable[[Source, ReadOptions], Recording]]] = [
    (is_database, read_agd),
    (is_cwa, read_cwa),
    (is_geneactiv, read_geneactiv),
    (is_mtn, read_mtn),
    (is_actilife, read_actilife),
    (is_actiware, read_actiware),
    (is_acttrust, read_acttrust),
    (is_awd, read_awd),
    (is_mindlamp, read_mindlamp),
    (sensor_logger.is_json, sensor_logger.read_sensor_logger_json),
    (sensor_logger.is_sensor_logger_csv, sensor_logger.read_sensor_logger_csv),
    (phyphox.is_phyphox, phyphox.read_phyphox),
]


def open_path(path: Path, options: ReadOptions, progress: Progress) -> Recording:
    with naming(path):
        if path.is_dir():
            recording = _open_members(folder_members(path, options.encoding), options, 0, progress)
        else:
            recording = _open(file_source(path, options.encoding), options, 0, progress)
    recording.findings.ignore(options, _FIXED.get(recording.format, ()))
    if recording.kind == "raw":
        recording.findings.ignore(options, ["epoch_s", *["signal"] * (options.signal != "counts")])
    elif options.signal:
        recording.signal = options.signal
    if options.start:
        zone = options.timezone or options.start.tzinfo or recording.zone
        if not (options.timezone or options.start.tzinfo or recording.has_clock):
            zone = options.usual_zone or zone
        start_s = options.start.replace(tzinfo=options.start.tzinfo or zone).timestamp()
        read = partial(_moved, recording, start_s)
        recording = replace(recording, read=read, zone=zone, has_clock=True)
    elif not recording.has_clock:
        recording.findings.assume("it tells no date, and is placed on 1970-01-01 (--start)")
    return replace(recording, read=partial(_checked, recording, path))


def _open(source: Source, options: ReadOptions, depth: int, progress: Progress) -> Recording:
    source = unpacked(source)
    if source.head.startswith(archive.MAGIC):
        if depth >= MAX_NESTED_ZIPS:
            raise UnreadableFile(f"its zip files are nested past the limit of {MAX_NESTED_ZIPS}")
        members = archive.zip_members(source)
        by_name = {member.name: member for member in members}
        if not is_workbook(by_name):
            with source.findings.explaining():
                return _open_members(members, options, depth + 1, progress)
        source = sheet_text(source, by_name, options.sheet)
    if not source.head.strip():
        raise UnreadableFile(
            "it is cut off before any data" if source.is_cut_off else "it is empty"
        )
    if source.head[257:262] == b"ustar":
        raise UnreadableFile("it is a tar archive; unpack it, and give the folder")
    if export := makers.read_export([source], options, progress):
        return export
    read = next((read for recognises, read in _FORMATS if recognises(source)), read_plain)
    if read is not read_plain:
        source.findings.ignore(options, ["subject"])
    with source.findings.explaining():
        return read(source, options)


def _open_members(
    members: list[Source], options: ReadOptions, depth: int, progress: Progress
) -> Recording:
    members = visible(members)
    if tables := makers.fitabase_files(members, options):
        members = tables
    elif export := makers.read_export(members, options, progress):
        return export
    archive.check_member_count(len(members), archive.MAX_MEMBERS)
    members = [unpacked(member) for member in members]
    by_name = {PurePosixPath(member.name).name: member for member in members}
    if len(by_name) == len(members):  # else these are several exports, each in a folder
        if "log.bin" in by_name or "activity.bin" in by_name:
            return read_gt3x(by_name, options)
        if files := sensor_logger.sensor_logger_files(by_name):
            return sensor_logger.read_sensor_logger_files(files, options)
        if any(member.name.endswith(("meta/time.csv", "meta/device.csv")) for member in members):
            return phyphox.read_phyphox_export(members, by_name.get("time.csv"), options)
    return read_series(members, options, partial(_open, depth=depth, progress=progress))


def _moved(recording: Recording, start_s: float, progress: Progress) -> Iterator[Batch]:
    shift_s = None
    for batch in recording.read(progress):
        shift_s = start_s - batch.start_s if shift_s is None else shift_s
        if isinstance(batch, EpochBatch):
            yield replace(batch, start_s=round(batch.start_s + shift_s))
        else:
            times_s = None if batch.times_s is None else batch.times_s + shift_s
            yield replace(batch, start_s=batch.start_s + shift_s, times_s=times_s)


def _checked(recording: Recording, path: Path, progress: Progress) -> Iterator[Batch]:
    with naming(path), recording.findings.explaining():
        batch, last_s = None, np.nan
        for batch in recording.read(progress):
            _warn_of_far_gaps(batch, last_s, recording)
            last_s = batch.end_s
            yield (
                replace(batch, signal=recording.signal) if isinstance(batch, EpochBatch) else batch
            )
        if batch is None:
            raise UnreadableFile("; ".join(["it holds no samples", *recording.warnings]))


def _warn_of_far_gaps(batch: Batch, last_s: float, recording: Recording) -> None:
    times_s = np.array([last_s, batch.start_s])
    if isinstance(batch, SampleBatch) and batch.end_s - batch.start_s > FAR_S:
        times_s = np.append(last_s, batch.sample_times_s())
    for at in np.flatnonzero(np.diff(times_s) > FAR_S)[:1]:
        first, last = (times_s[at : at + 2] // DAY_S).astype("datetime64[D]")
        recording.findings.warn(
            f"it has no data from {first} to {last}; if a clock was wrong, remove the stray rows"
        )
