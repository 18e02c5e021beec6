"""Signals other than counts, and a device's own word on wear."""

import lzma
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from edge.research.epoching import describe, longer_epochs
from ingest.batches import EpochBatch
from ingest.files import open_recording
from tests.support.reading import COUNTS, TIMES, epochs, save, table
from tests.support.rigs import boutwatch

MET = [1, 1, 1, 1.2, 1, 3.45678912] * 5
MIDNIGHT = datetime(2024, 1, 15)


def minutes(length):
    return [MIDNIGHT + timedelta(minutes=n) for n in range(length)]


def with_columns(header, *columns):
    cells = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
    return table(f"time,{header}", times=minutes(len(cells)), counts=cells)


@pytest.mark.parametrize(
    ("header", "row", "options", "signal"),
    [
        ("time,METs", "{t},{c}", {}, "met"),
        ("time,Step Count", "{t},{c}", {}, "steps"),
        ("time,steps,RAW_INTENSITY", "{t},0,{c}", {}, "intensity"),
        ("time,steps,counts", "{t},0,{c}", {}, "counts"),
        ("time,steps,counts", "{t},{c},0", {"signal": "steps"}, "steps"),
        ("time,counts", "{t},{c}", {"signal": "met"}, "met"),
    ],
)
def test_the_signal_is_the_columns_or_the_flags(tmp_path, header, row, options, signal):
    batch, recording = epochs(save(tmp_path, table(header, row, counts=MET)), **options)
    assert (recording.signal, batch.signal, batch.counts.tolist()) == (signal, signal, MET)


def test_met_in_tenths(tmp_path):
    path = save(tmp_path, table("time,met", counts=[10, 10, 12, 10, 34] * 6))
    batch, recording = epochs(path)
    assert batch.counts.tolist() == [1, 1, 1.2, 1, 3.4] * 6
    assert "times ten" in recording.warnings[0]
    assert epochs(path, scale=1)[0].counts[0] == 10
    assert "never rests" in epochs(save(tmp_path, table("time,met")))[1].warnings[0]


@pytest.mark.parametrize(
    ("name", "on", "off", "worn"),
    [
        ("worn", 1, 0, 1),
        ("is_worn", "True", "False", 1),
        ("wearing", "w", "nw", 1),
        ("Off-Wrist Status", 0, 1, 1),
        ("nonWear", "no", "yes", 1),
        ("Interval Status", "ACTIVE", "EXCLUDED", np.nan),
        ("charging", 0, 1, np.nan),
    ],
)
def test_a_flag_of_wear(tmp_path, name, on, off, worn):
    text = with_columns(f"counts,{name}", [5, 0, "", "", 7], [on, off, off, on, ""])
    batch, recording = epochs(save(tmp_path, text))
    np.testing.assert_array_equal(batch.counts, [5, 0, np.nan, np.nan, 7])
    np.testing.assert_array_equal(batch.worn, [worn, 0, 0, worn, np.nan])
    facts = describe(recording)
    assert (facts["not_worn"], facts["missing"]) == (2, 1)
    assert (name in "".join(recording.warnings)) == (name != "worn")


def test_being_off_the_charger_does_not_say_worn(tmp_path):
    batch, _ = epochs(save(tmp_path, with_columns("counts,charging", [5, 0, 7], [0, 1, 0])))
    np.testing.assert_array_equal(batch.worn, [np.nan, 0, np.nan])


def test_wear_follows_its_rows_through_sorting_and_joining(tmp_path):
    header, *rows = with_columns("steps,worn", [0, 3, 0, 0] * 2, [1, 1, 0, 1, 0, 0, 1, 1]).split(
        "\n"
    )
    save(tmp_path, "\n".join(["Later", header, *rows[:3:-1]]), "a.csv")
    save(tmp_path, "\n".join(["Earlier", header, *rows[:4]]), "b.csv")
    batch, _ = epochs(tmp_path)
    assert (batch.signal, batch.worn.tolist()) == ("steps", [1, 1, 0, 1, 0, 0, 1, 1])


def test_a_pulse_bridges_ten_minutes_and_no_more(tmp_path):
    pulse = [70] * 20 + [""] * 10 + [70] * 20 + [255] * 11 + [70] * 29
    batch, _ = epochs(save(tmp_path, with_columns("counts,heart_rate", COUNTS * 3, pulse)))
    assert np.flatnonzero(batch.worn == 0).tolist() == list(range(50, 61))


def test_the_pulse_of_one_workout_says_nothing_of_wear(tmp_path):
    text = with_columns("counts,HR", COUNTS * 3, [0] * 80 + [140] * 10)
    assert epochs(save(tmp_path, text))[0].worn is None


def walks(days):
    """Five steps a minute for the first twenty minutes of each waking hour."""
    minute = np.arange(1440 * days)
    return 5 * ((minute % 60 < 20) & (minute % 1440 >= 420))


def steps_table(steps, kept):
    times = np.array(minutes(len(steps)))
    return table("time,steps", times=times[kept], counts=steps[kept])


def test_still_minutes_without_a_row_are_zeros_on_days_with_steps(tmp_path):
    steps = walks(3)
    steps[1440:2880] = 0
    path = save(tmp_path, steps_table(steps, steps > 0))
    batch, recording = epochs(path, timezone=ZoneInfo("Asia/Tokyo"))
    expected = steps.astype(float)
    expected[1440:2880] = np.nan
    np.testing.assert_array_equal(batch.counts, expected[420:-40])
    assert "leaves out still minutes" in recording.warnings[0]


def test_some_still_minutes_may_have_a_row(tmp_path):
    steps = walks(2)
    batch, _ = epochs(save(tmp_path, steps_table(steps, np.arange(2880) % 60 // 10 != 3)))
    assert batch.counts.tolist() == steps.tolist()


@pytest.mark.parametrize("lost", [slice(500, 900), slice(3, None, 7)])
def test_real_gaps_in_steps_stay_missing(tmp_path, lost):
    kept = np.ones(2880, dtype=bool)
    kept[lost] = False
    batch, recording = epochs(save(tmp_path, steps_table(walks(2), kept)))
    assert (np.isnan(batch.counts).tolist(), recording.warnings) == ((~kept).tolist(), [])


@pytest.mark.parametrize(("signal", "values"), [("steps", [6, 15]), ("met", [2, 5])])
def test_longer_epochs_add_steps_and_average_levels(signal, values):
    worn = np.array([1, 0, 0, 1, np.nan, np.nan])
    batch = EpochBatch(0, 60, np.arange(1.0, 7), worn=worn, signal=signal)
    (longer,) = longer_epochs([batch], 180, UTC)
    assert (longer.signal, longer.counts.tolist(), longer.worn.tolist()) == (signal, values, [0, 1])


def test_the_output_of_epochs_reads_back_as_it_was(tmp_path):
    tiny = [count * 1.234e-7 for count in COUNTS]
    done = boutwatch("epochs", save(tmp_path, with_columns("intensity,worn", tiny, [1, 0] * 15)))
    assert done.stdout.startswith("time,counts,") and "band units" in done.stderr
    batch, _ = epochs(save(tmp_path, done.stdout))
    assert (batch.signal, batch.worn.tolist()) == ("intensity", [1, 0] * 15)
    np.testing.assert_allclose(batch.counts, tiny, rtol=1e-11)


@pytest.mark.parametrize("name", ["counts", "intensity"])
@pytest.mark.parametrize("factor", [0.001, 1000])
def test_no_check_depends_on_the_unit(tmp_path, name, factor):
    scaled = [count * factor for count in COUNTS]
    batch, recording = epochs(save(tmp_path, table(f"time;{name}", "{t};{c:.12g}", TIMES, scaled)))
    assert (batch.counts.tolist(), recording.warnings) == (pytest.approx(scaled), [])


@pytest.mark.parametrize("name", ["charge4_met", "miband1_intensity", "stanford_1_steps"])
def test_real_lives_agree_with_a_plain_parse(shared, name):
    path = shared / f"data/lives/{name}.csv.xz"
    rows = [line.split(",") for line in lzma.decompress(path.read_bytes()).decode().split("\n")]
    rows = rows[1:-1]
    facts = describe(open_recording(path))
    assert (facts["signal"], facts["warnings"]) == (name.rpartition("_")[2], [])
    assert facts["count"] - facts["missing"] == len(rows)
    assert facts["not_worn"] == sum(row[2:] == ["0"] for row in rows)
    assert facts["sum"] == pytest.approx(sum(float(row[1]) for row in rows))


def test_off_wrist_flags_of_real_devices(shared):
    spectrum = shared / "data/formats/actiware/test_sample_rpx_ger_with_light.csv"
    assert describe(open_recording(spectrum))["not_worn"] == 195
    lumus = shared / "data/formats/acttrust/actlumus_7d_10s.txt.xz"
    rows = [line.split(b";") for line in lzma.decompress(lumus.read_bytes()).splitlines()]
    assert describe(open_recording(lumus))["not_worn"] == sum(row[20:21] == [b"4"] for row in rows)
