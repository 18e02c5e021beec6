"""What holds for every maker's export."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from ingest.files import UnreadableFile
from ingest.files.exports import fitbit_files
from tests.support.exports import fit_file, fitbit, fitbit_json, gadgetbridge, utc, walks, zipped
from tests.support.reading import epochs, save

START_S = 1_709_510_400
TENS_S = START_S + 600 * np.arange(50)
DAILY = "Id,ActivityDate,TotalSteps\n" + "".join(f"1,4/{d}/2016,{d}000\n" for d in range(12, 30))
APPLE = '<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE HealthData [\n]>\n<HealthData/>'
WITHINGS = "start,duration,value\n2024-03-04T10:00:00+01:00,[600],[120]\n"
COARSE = {
    "export.xml": APPLE,
    "apple.zip": zipped({"apple_health_export/export.xml": APPLE, "apple_health_export/a": "b"}),
    "raw_tracker_steps.csv": WITHINGS,
    "withings.zip": zipped({"raw_tracker_steps.csv": WITHINGS, "weight.csv": "Date,Weight"}),
    "fit.zip": zipped({f"Takeout/Fit/Daily activity metrics/{n}.csv": "a,b" for n in range(2)}),
    "dailyActivity_merged.csv": DAILY,
    "fitabase.zip": zipped({"dailyActivity_merged.csv": DAILY, "sleepDay_merged.csv": "Id"}),
    "fitbit.zip": zipped({"MyFitbitData/A/sedentary_minutes-2024-03-04.json": "[]", "b": "c"}),
    "steps-2024-03-04.json": fitbit_json((utc(START_S, 15 * n), "70") for n in range(50)),
    "trends.csv": "date,Sleep Score,Activity Score\n2024-03-04,80,70\n",
    "oura.json": '{"sleep": [{"bedtime_start": "2024-03-04T23:00:00+01:00"}]}',
    "ACTIVITY.csv": "\ufeffdate,steps,distance,runDistance,calories\n2024-03-04,1,1,0,1\n",
    "workout.fit": fit_file(START_S, [], file_type=4),
    "bangle.db": gadgetbridge(("BANGLEJS", "BANGLE_JS", {"TIMESTAMP": TENS_S, "STEPS": 9})),
    "colmi.db": gadgetbridge(("COLMI_R02", "COLMI_", {"TIMESTAMP": TENS_S[::6], "STEPS": 9})),
    "unknown.db": gadgetbridge(("NEW", "NEW_", {"TIMESTAMP": TENS_S[:5], "STEPS": 9})),
}


@pytest.mark.parametrize("name", COARSE)
def test_an_export_that_is_too_coarse_is_refused_with_that_reason(tmp_path, name):
    with pytest.raises(UnreadableFile, match="too coarse for bouts"):
        epochs(save(tmp_path, COARSE[name], name))


def test_fitabases_minutes_are_picked_from_its_tables_and_joined(tmp_path):
    def table(name, first, value):
        times = (datetime(2016, 4, 12) + timedelta(minutes=first + m) for m in range(60))
        rows = (f"{who},{t:%-m/%-d/%Y %-I:%M:%S %p},{value + who}" for t in times for who in (1, 2))
        return "\n".join([f"Id,ActivityMinute,{name}", *rows])

    files = {
        f"export {n}/minute{name}Narrow_merged.csv": table(name, 60 * n, value)
        for n in range(2)
        for name, value in (("METs", 10), ("Steps", 30), ("Calories", 1))
    }
    path = save(tmp_path, zipped(files | {"export 0/dailyActivity_merged.csv": DAILY}))
    batch, recording = epochs(path, subject="2")
    assert (recording.format, recording.signal) == ("fitabase", "met")
    assert batch.counts.tolist() == pytest.approx([1.2] * 120)
    assert epochs(path, subject="1", signal="steps")[0].counts.tolist() == [31] * 120
    with pytest.raises(UnreadableFile, match="--subject"):
        epochs(path)


def test_a_cut_download_is_refused_and_so_is_an_oversized_file(tmp_path, monkeypatch):
    whole = zipped(fitbit(START_S, walks(1440), lambda _: UTC))
    for size in (100, len(whole) // 2, len(whole) - 9):
        with pytest.raises(UnreadableFile, match="cut off or damaged"):
            epochs(save(tmp_path, whole[:size]))
    monkeypatch.setattr(fitbit_files, "MAX_JSON_BYTES", 9999)
    with pytest.raises(UnreadableFile, match=r"calories-2024-03-04\.json: .*larger than the limit"):
        epochs(save(tmp_path, whole))


@pytest.mark.parametrize(
    ("name", "header", "row"),
    [
        ("ACTIVITY_MINUTE.csv", "date,time,steps", "2024-03-14,10:0{},{}"),
        ("steps_2024-03-01.csv", "timestamp,steps,data source", "2024-03-14T10:0{}:00Z,{},Band"),
    ],
)
def test_a_row_without_a_value_is_missing_and_no_row_is_still(tmp_path, name, header, row):
    rows = [row.format(*cells) for cells in ((0, 5), (1, "n/a"), (3, 7))]
    batch, recording = epochs(save(tmp_path, "\n".join([header, *rows, " ", ""]), name))
    np.testing.assert_array_equal(batch.counts, [5, np.nan, 0, 7])
    assert recording.warnings[0].startswith("epochs taken as missing")
