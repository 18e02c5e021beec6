from datetime import timedelta

import numpy as np
import pytest

from ingest.files import UnreadableFile
from tests.support.exports import fit_file, zipped
from tests.support.reading import epochs, save

START_S = 1_709_506_800
# A day, in which the 16 bits of the records' times run over.
LEVELS = [(10 * n, n % 8) for n in range(1, 145)]
MINUTES = np.repeat([level for _, level in LEVELS], 10).tolist()


def test_each_intensity_stands_for_the_minutes_before_it(tmp_path):
    batch, recording = epochs(save(tmp_path, fit_file(START_S, LEVELS)))
    assert (recording.format, recording.signal) == ("garmin-fit", "intensity")
    assert (batch.start_s, batch.counts.tolist()) == (START_S, MINUTES)
    assert (recording.zone.utcoffset(None), batch.worn.all()) == (timedelta(hours=1), True)


def test_hours_without_a_record_are_never_movement(tmp_path):
    batch, _ = epochs(save(tmp_path, fit_file(START_S, [(30, 2), (400, 3), (800, 0), (801, 1)])))
    assert np.flatnonzero(np.isnan(batch.counts)).tolist() == list(range(30, 399))
    assert np.flatnonzero(batch.worn == 0).tolist() == list(range(400, 800))


def test_the_pulse_tells_of_wear(tmp_path):
    pulses = [minute for minute in range(1, 1441) if not 600 < minute <= 660]
    batch, _ = epochs(save(tmp_path, fit_file(START_S, LEVELS, pulses)))
    assert np.flatnonzero(batch.worn == 0).tolist() == list(range(600, 660))


def test_connects_export_has_days_among_workouts_in_a_zip_in_a_zip(tmp_path):
    files = {f"a_{day}.fit": fit_file(START_S + 86_400 * day, LEVELS) for day in range(2)}
    files |= {f"b_{n}.fit": fit_file(START_S, [(5, 7)], file_type=4) for n in range(100)}
    files["c.fit"] = files["a_0.fit"][:-99]
    export = {
        "DI_CONNECT/DI-Connect-Uploaded-Files/UploadedFiles_0-_Part1.zip": zipped(files),
        "DI_CONNECT/DI-Connect-Aggregator/UDSFile_2024.json": "[]",
    }
    batch, recording = epochs(save(tmp_path, zipped(export)))
    assert batch.counts.tolist() == 2 * MINUTES
    assert recording.warnings == ["unreadable files left out: 1, such as c.fit"]


def test_a_changed_byte_is_noticed(tmp_path):
    data = bytearray(fit_file(START_S, LEVELS))
    data[-3] ^= 0x20
    with pytest.raises(UnreadableFile, match="damaged"):
        epochs(save(tmp_path, bytes(data)))
