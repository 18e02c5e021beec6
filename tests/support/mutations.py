"""Damage that leaves a file's format recognisable, and what a reader must do with any file."""

import contextlib
import io
import re
import warnings
import zipfile
from datetime import date
from zoneinfo import ZoneInfo

import numpy as np

from edge.common.jsontext import to_json
from edge.research.epoching import describe
from ingest.batches import SampleBatch
from ingest.files import ReadOptions, UnreadableFile, open_recording
from ingest.files.diary import read_diary
from tests.support.exports import fit_around

OPTIONS = [
    *[ReadOptions()] * 3,
    ReadOptions(timezone=ZoneInfo("Europe/Oslo")),
    ReadOptions(rate_hz=30),
    ReadOptions(epoch_s=60, date_order="dmy"),
    ReadOptions(subject="9", signal="steps"),
    ReadOptions(scale=1 / 64),
]
MAX_BATCHES = 50  # a few bytes of idle sleep can rightly stand for days of samples
ODD_CELLS = (
    b"", b"0", b"-1", b"NaN", b"inf", b"1e308", b"1e-320", b"9" * 25, b"0,5", b"x", b"\xff\xfe",
    b'"', b"1900-01-01 00:00:00", b"2199-12-31 23:59:59", b"0000-00-00", b"25:61", b"99999999999",
    b"2024-03-04 10:00 CST", b"2024-03-04 10:00 [No/Where]", b"10:00+99",
)  # fmt: skip


def mutated(data, random):
    """Change a cell, a column, a few lines or a few bytes. A zip is changed on the inside."""
    if data.startswith(b"PK"):
        with contextlib.suppress(Exception):
            return _repacked(data, random)
    if data[8:12] == b".FIT" and len(data) > 20:  # else its checksum would stop every change
        body = bytearray(data[12:-2])
        body[random.randrange(len(body))] = random.randrange(256)
        return fit_around(bytes(body))
    lines = data.split(b"\n")
    at, odd = random.randrange(len(lines)), random.choice(ODD_CELLS)
    way, column = random.randrange(6), 2 * random.randrange(8)
    if way < 3 and not data.startswith((b"SQLite", b"MD")):
        for row in range(at, len(lines) if way == 0 else at + 1):
            cells = re.split(rb"([,;\t]|: )", lines[row])
            cells[column % (len(cells) + 1)] = odd
            lines[row] = b"".join(cells)
    elif way == 3:
        lines[at : at + random.randrange(30)] = lines[at : at + 3] * random.randrange(3)
    else:
        at = random.randrange(len(data) + 1)
        rest = b"" if random.random() < 0.2 else data[at + 4 :]
        return data[:at] + random.randbytes(4) + rest
    return b"\n".join(lines)


def _repacked(data, random):
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(packed, "w") as new:
        chosen = random.choice(old.namelist())
        for name in old.namelist():
            new.writestr(
                name, mutated(old.read(name), random) if name == chosen else old.read(name)
            )
    return packed.getvalue()


def formats_read(path, options):
    """Read a file as a diary and as a recording. It may be refused, but not crash or warn."""
    found = []
    with warnings.catch_warnings(action="error"):
        with contextlib.suppress(UnreadableFile):
            read_diary(path, options, first_day=date(2024, 3, 4))
            found.append("diary")
        with contextlib.suppress(UnreadableFile):
            recording, last_s = open_recording(path, options), -np.inf
            found.append(recording.format)
            for number, batch in enumerate(recording.batches()):
                if number > MAX_BATCHES:
                    return found
                if isinstance(batch, SampleBatch):
                    times_s = batch.sample_times_s()
                    assert np.isfinite(batch.xyz_g).all() and len(times_s)
                    assert (np.diff(times_s, prepend=last_s) >= 0).all()
                    last_s = times_s[-1]
            to_json(describe(recording))
    return found
