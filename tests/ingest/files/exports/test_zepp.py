from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from ingest.files import UnreadableFile
from tests.support.exports import saved, walks, zepp, zipped
from tests.support.reading import epochs, save

OSLO = ZoneInfo("Europe/Oslo")
START_S = int(datetime(2024, 3, 30, tzinfo=OSLO).timestamp())  # the clocks change next day
STEPS = np.array([9, *walks(4 * 1440), 9])


def test_minutes_without_a_row_are_still_and_days_without_one_are_missing(tmp_path):
    steps, third_day = STEPS.astype(float), slice(2 * 1440 - 60, 3 * 1440 - 60)
    steps[third_day] = np.nan
    folder = saved(tmp_path / "a", files := zepp(START_S, np.nan_to_num(steps).astype(int), OSLO))
    for path in (folder, save(tmp_path, zipped(files)), next(folder.glob("*MINUTE/*"))):
        batch, recording = epochs(path, timezone=OSLO)
        assert (recording.format, recording.signal, recording.warnings) == ("zepp", "steps", [])
        assert (batch.start_s, batch.worn) == (START_S, None)
        np.testing.assert_array_equal(batch.counts, steps)


def test_a_pulse_round_the_clock_tells_of_wear(tmp_path):
    worn = np.arange(len(STEPS)) % 5 == 0
    worn[2001:2100] = False
    batch, _ = epochs(saved(tmp_path, zepp(START_S, STEPS, OSLO, worn)), timezone=OSLO)
    assert np.flatnonzero(batch.worn == 0).tolist() == list(range(2001, 2100))


def test_its_password_is_named_as_the_cause(tmp_path):
    data = bytearray(zipped(zepp(START_S, STEPS)))
    at = -1
    while (at := data.find(b"PK\x01\x02", at + 1)) >= 0:
        data[at + 8] |= 1
    with pytest.raises(UnreadableFile, match=r"password.*unpack it first"):
        epochs(save(tmp_path, bytes(data)))
