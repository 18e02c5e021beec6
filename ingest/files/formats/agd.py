"""ActiGraph AGD: an SQLite database of epochs on the device's clock."""

import sqlite3
from dataclasses import replace

import numpy as np

from ingest.files.containers.database import opened
from ingest.files.containers.source import Source
from ingest.files.recording import (
    ACTIGRAPH_AXES,
    Findings,
    Floats,
    ReadOptions,
    Recording,
    UnreadableFile,
)
from ingest.files.times.epoch_grid import check_length, epoch_recording, on_grid
from ingest.files.times.wall_clock import EARLIEST_S, LATEST_S, clock_zone, from_ticks, offset_at


def read_agd(source: Source, options: ReadOptions) -> Recording:
    findings = source.findings
    try:
        with opened(source) as database:
            settings = _settings(database)
            rows = _rows(database, settings.get("epochcount"), findings)
    except (sqlite3.Error, UnicodeError):
        raise UnreadableFile(
            "it is an SQLite file, but no AGD file or Gadgetbridge database, or is damaged"
        ) from None

    wall_s = from_ticks(rows[:, 0].clip(0, 4e18).astype(np.int64) + 1000).astype(float)
    timed = (wall_s >= EARLIEST_S) & (wall_s < LATEST_S)
    if not timed.any():
        raise UnreadableFile("it holds no epochs")
    findings.lose(int((~timed).sum()), "rows left out, as they have no readable time")
    stated = settings.get("epochlength", "")
    epoch_s = options.epoch_s or (int(stated[:6]) if stated.isdecimal() else None)
    has_axes = rows.shape[1] == 4 and not np.isnan(rows[:, 2:]).all(axis=0).any()
    values = rows[timed, 1:][:, list(ACTIGRAPH_AXES) if has_axes else [0]]
    start_s, epoch_s, slots, kept = on_grid(wall_s[timed], values, epoch_s, None, findings)
    if settings.get("filter") == "LowFrequencyExtension":
        findings.assume("counts were made with the low-frequency extension")
    zone = clock_zone(options, None, findings)
    start_s -= offset_at(start_s, zone)
    recording = epoch_recording("agd", start_s, epoch_s, values[kept], zone, findings, slots=slots)
    return replace(recording, axis_order=ACTIGRAPH_AXES)


def _settings(database: sqlite3.Connection) -> dict[str, str]:
    rows = database.execute(
        "SELECT lower(settingName), settingValue FROM settings "
        "WHERE lower(settingName) IN ('epochlength', 'epochcount', 'filter') LIMIT 10"
    )
    return {name: str(value) for name, value in rows}


def _rows(database: sqlite3.Connection, stated: str | None, findings: Findings) -> Floats:
    present = {row[1].lower() for row in database.execute("PRAGMA table_info(data)")}
    axes = ["axis1", "axis2", "axis3"] if {"axis2", "axis3"} <= present else ["axis1"]
    numbers = [
        f"CASE WHEN typeof({axis}) IN ('real', 'integer', 'null') THEN {axis} ELSE -1 END"
        for axis in axes
    ]
    cursor = database.execute(
        f"SELECT ifnull(CAST(dataTimestamp AS INTEGER), 0), {', '.join(numbers)} FROM data"
    )
    parts, done = [np.empty((0, 1 + len(axes)))], 0
    try:
        while some := cursor.fetchmany(100):  # few, as damage loses those fetched with it
            parts.append(np.array(some, dtype=np.float64))
            done += len(some)
            check_length(done)
    except sqlite3.DatabaseError:
        of_all = f" of {int(stated[:12]):,}" if stated and stated.isdecimal() else ""
        findings.warn(f"the file is cut off or damaged: only {done:,}{of_all} epochs could be read")
    return np.concatenate(parts)
