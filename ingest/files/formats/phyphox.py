"""phyphox exports. Their times count from 0; only meta/time.csv ties them to the clock."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC
from pathlib import Path

import numpy as np

from ingest.batches import Batch, SampleBatch
from ingest.files.cells import split_line, to_number
from ingest.files.containers.source import Source
from ingest.files.containers.text import head_text
from ingest.files.formats.plain import table_layout, table_recording
from ingest.files.recording import Progress, ReadOptions, Recording, UnreadableFile
from ingest.files.tables.column_names import lacks_gravity
from ingest.files.tables.layout import find_delimiter
from ingest.files.tables.timed_table import Known
from ingest.files.times.wall_clock import LATEST_S, stated_offset

_UNIT = re.compile(r"\(m/s(?:\^2|²)\)")


def _header_line(source: Source) -> str:
    lines = head_text(source).split("\n")
    return next((line for line in lines if "(s)" in line and len(_UNIT.findall(line)) >= 3), "")


def is_phyphox(source: Source) -> bool:
    return bool(_header_line(source))


def read_phyphox(source: Source, options: ReadOptions) -> Recording:
    return table_recording(table_layout(source, options), options, Known("phyphox"))


def read_phyphox_export(
    members: list[Source], clock: Source | None, options: ReadOptions
) -> Recording:
    tables = [m for m in members if is_phyphox(m) and not m.name.casefold().endswith("gravity.csv")]
    if not tables:
        raise UnreadableFile("this phyphox export has no accelerometer data")
    # Some experiments head every sensor's columns X, Y and Z, so that only the file's name tells.
    best = min(tables, key=lambda m: lacks_gravity(f"{Path(m.name).name} {_header_line(m)}"))
    recording = read_phyphox(best, options)
    lines = head_text(clock).split("\n") if clock else []
    rows = [split_line(line, find_delimiter(lines)) for line in lines if "START" in line]
    starts = np.array([[to_number(cell) for cell in row[1:3]] for row in rows if len(row) > 2])
    if not len(starts) or not (np.abs(starts) < LATEST_S).all() or recording.kind != "raw":
        return recording
    elapsed_s, unix_s = starts[starts[:, 0].argsort(kind="stable")].T
    shifts_s = np.maximum.accumulate(unix_s - elapsed_s)

    def read(progress: Progress) -> Iterator[Batch]:
        """Elapsed time stands still in a pause, so each start has a shift of its own."""
        for batch in recording.read(progress):
            assert isinstance(batch, SampleBatch)
            times_s = batch.sample_times_s()
            times_s = times_s + shifts_s[(elapsed_s.searchsorted(times_s, "right") - 1).clip(0)]
            yield replace(batch, start_s=float(times_s[0]), times_s=times_s)

    zone = options.timezone or stated_offset(rows[0][-1].partition("UTC")[2]) or UTC
    return replace(recording, read=read, zone=zone, has_clock=True)
