"""Real files against what other readers, and ActiLife, made of them."""

import csv
import io
import json
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from edge.research.epoching import describe, longer_epochs, read_epochs
from ingest.files import ReadOptions, open_recording
from ingest.files.diary import read_diary
from tests.support.reading import epochs, samples
from tests.support.rigs import boutwatch, boutwatch_json

OSLO = ZoneInfo("Europe/Oslo")
WITHOUT_TIMES = {
    "golden/b_100hz_raw.csv.xz": ReadOptions(rate_hz=100),
    "golden/b_1s_counts.csv": ReadOptions(epoch_s=1),
}
IDLE_CSV = "actilife-raw-csv/TAS1H30182785_2019-09-17.csv.gz"
NO_DATA_ROWS = 25_200


@pytest.mark.parametrize("folder", ["formats", "long"])
def test_every_recording_agrees_with_other_readers(shared, folder):
    listed = json.loads((shared / "data" / folder / "expected.json").read_text())
    checked = 0
    for name, entry in listed.items():
        for reading in entry["readings"]:
            if "error" not in reading:
                recording = open_recording(shared / "data" / folder / name, WITHOUT_TIMES.get(name))
                ours = as_reading(name, recording)
                for key in reading.keys() & ours.keys():
                    assert ours[key] == expected(name, key, reading[key]), (name, key)
                assert (
                    {"sum_axis123", "sum_counts", "mean_xyz_g", "sum_xyz"}
                    & reading.keys()
                    & ours.keys()
                )
                checked += 1
    assert checked >= 15


def as_reading(name, recording):
    facts = describe(recording)
    ours = {"n": facts["count"]} | ({"start": facts["start"][:19]} if facts["start"] else {})
    if facts["kind"] == "raw":
        ours |= {"rate_hz": facts["rate_hz"], "mean_xyz_g": facts["mean_g"]}
        if name == IDLE_CSV:  # the other reading takes the rows of 0,0,0 for samples
            ours["n"] += NO_DATA_ROWS
            ours["mean_xyz_g"] = np.multiply(facts["mean_g"], facts["count"] / ours["n"]).tolist()
        return ours
    ours["n"] -= facts["missing"] * name.startswith("mmash")  # the other reading counts rows
    return ours | {
        "epoch_s": facts["epoch_seconds"],
        "n_missing": facts["missing"] + facts["not_worn"] * name.startswith("actiware"),  # both NaN
        "sum_counts": np.nansum(next(recording.batches()).counts),
        "sum_axis123": facts.get("sum_axes"),
        "sum_xyz": facts.get("sum_axes"),
    }


def expected(name, key, value):
    if key == "start":
        value = "2021-12-20 11:55:00" if name == "gt3x/neo.gt3x" else value  # as its CSV twin says
        return value[:19].replace(" ", "T")
    if key == "rate_hz":
        return pytest.approx(value, rel=0.005)
    return pytest.approx(value, abs=1e-5 if key == "mean_xyz_g" else 1e-3)


@pytest.mark.parametrize(
    ("raw", "flags", "counted", "counted_flags"),
    [
        ("a_100hz.gt3x", ["--epoch", 5], "a_5s.agd", {}),
        ("b_100hz_raw.csv.xz", ["--epoch", 1, "--rate", 100], "b_1s_counts.csv", {"epoch_s": 1}),
        ("c_90hz_lfe.gt3x", ["--epoch", 1, "--low-frequency-extension"], "c_1s_lfe.agd", {}),
    ],
)
def test_golden_pairs_give_actilife_counts(shared, raw, flags, counted, counted_flags):
    golden = shared / "data/formats/golden"
    rows = list(csv.DictReader(io.StringIO(boutwatch("epochs", golden / raw, *flags).stdout)))
    actilife, _ = epochs(golden / counted, **counted_flags)
    assert [[float(row[axis]) for axis in "xyz"] for row in rows] == actilife.axes.tolist()
    assert [float(row["counts"]) for row in rows] == pytest.approx(actilife.counts, abs=1e-4)


def test_gt3x_counts_equal_those_of_agcounts(shared):
    for folder in ("formats", "long"):
        for name, entry in json.loads(
            (shared / "data" / folder / "expected.json").read_text()
        ).items():
            for reading in entry["readings"]:
                if sums := reading.get("agcounts_0.2.6_sum_xyz_1s"):
                    counted = read_epochs(shared / "data" / folder / name).batch
                    assert counted.axes.sum(axis=0) == pytest.approx(sums, rel=0.002), name


def test_idle_sleep_is_filled_as_in_actilifes_export(shared):
    formats = shared / "data/formats"
    times_s, xyz_g, _ = samples(formats / "gt3x/TAS1H30182785_2019-09-17.gt3x")
    csv_s, csv_g, _ = samples(formats / IDLE_CSV, timezone=ZoneInfo("America/New_York"))
    in_csv = np.searchsorted(csv_s, times_s - 0.001)
    assert np.abs(csv_s[in_csv] - times_s).max() < 1e-5
    assert np.abs(csv_g[in_csv] - xyz_g).max() < 0.00051


def test_minutes_equal_actilifes_sums(shared):
    folder = shared / "data/formats/agd"
    batch, recording = epochs(folder / "GT3XPlus-RawData-Day01.agd")
    (minutes,) = longer_epochs([batch], 60, recording.zone)
    actilife, _ = epochs(folder / "actilife-results/GT3XPlus-RawData-Day01-10sec60sec.csv")
    assert minutes.start_s == actilife.start_s
    assert minutes.axes[:-1].tolist() == actilife.axes[:-1].tolist()  # the last lacks 10 s


@pytest.mark.parametrize("zone", [None, OSLO])
@pytest.mark.parametrize("name", ["control_1.csv.gz", "control_8.csv.gz"])
def test_resaved_files_equal_their_twins(shared, name, zone):
    clean, _ = epochs(shared / "data/cohort/control" / name, timezone=zone)
    resaved, _ = epochs(shared / "data/cohort/resaved" / name, timezone=zone)
    assert (resaved.start_s, resaved.epoch_s) == (clean.start_s, 60)
    np.testing.assert_array_equal(resaved.counts, clean.counts)


def test_cohort_loses_and_duplicates_no_minute(shared):
    listed = json.loads((shared / "data/cohort/expected.json").read_text())
    for name, entry in listed.items():
        local, recording = epochs(shared / "data/cohort" / name, timezone=OSLO)
        assert (len(local.counts), local.counts.sum()) == (entry["rows"], entry["sum"]), name
        assert not recording.warnings
        zoneless, _ = epochs(shared / "data/cohort" / name)
        assert zoneless.counts[~np.isnan(zoneless.counts)].tolist() == local.counts.tolist()


def test_a_device_clock_that_ignores_summer_time_loses_nothing(shared):
    path = shared / "data/long/actiware_35d_120s.csv.xz"
    batch, _ = epochs(path, timezone=ZoneInfo("America/Los_Angeles"))
    assert (len(batch.counts), np.isnan(batch.counts).sum()) == (24_712, 16)


@pytest.mark.parametrize(
    ("name", "private"),
    [
        ("awd/test_sample_awl.AWD", ["lightdemo2"]),
        ("actiware/test_sample_rpx_eng.csv", ["TEST_SAMPLE", "1911"]),
        ("acttrust/test_sample_atr.txt", ["TEST_SAMPLE", "01/01/1918"]),
        ("mtn/test_sample.mtn", ["TEST_SAMPLE", "1980"]),
    ],
)
def test_info_shows_no_name_or_birth_date(shared, name, private):
    shown = json.dumps(boutwatch_json("info", shared / "data/formats" / name))
    assert not [word for word in private if word in shown]


def test_real_diaries(shared):
    folder = shared / "data/formats/awd"
    diary = read_diary(folder / "example_01_sleepdiary.csv")
    assert diary.in_bed[0] == (-1_638_925_200, -1_638_896_400)  # 1918-01-24 23:00 to 07:00
    assert (len(diary.in_bed), len(diary.naps), len(diary.removed)) == (10, 10, 2)
    assert read_diary(folder / "example_01_sleepdiary.ods") == diary
    assert [end - start for start, end in read_diary(folder / "example_masklog.csv").removed] == [
        53 * 60,
        54 * 60,
    ]
