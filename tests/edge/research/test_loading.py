"""What the analysis makes of signals, of a device's word on wear, and of far-flung rows."""

import tracemalloc
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest

from edge.common.errors import BoutwatchError
from edge.documents.report import recording_report
from edge.research.analysis import Choices, analyze_file
from edge.research.cohort import Running, analyze_cohort
from edge.research.epoching import describe
from edge.research.loading import load
from ingest.files import ReadOptions, UnreadableFile, open_recording
from ingest.files.tables.user_tables import read_table
from tests.support.reading import save

PLAIN, QUICK = ReadOptions(), Choices(xmin=10**6)  # no bout is long enough to be fitted
MINUTE = np.arange(2 * 1440)
# Up from 07:00 to 23:00, with a stir in bed every half hour.
ACTIVITY = np.where(
    (MINUTE % 1440 >= 420) & (MINUTE % 1440 < 1380), MINUTE**2 % 97, 9 * (MINUTE % 30 == 0)
)


def rows(start, *columns, step_s=60):
    times = (np.datetime64(start, "s") + step_s * np.arange(len(columns[0]))).astype(str)
    return "".join(",".join(map(str, row)) + "\n" for row in zip(times, *columns, strict=True))


@pytest.mark.parametrize("step_s", [60, 30])
def test_met_loses_its_floor_and_is_averaged(tmp_path, step_s):
    met = np.where(ACTIVITY, 1 + ACTIVITY / 64, 0.9).repeat(60 // step_s)
    path = save(tmp_path, "time,met\n" + rows("2024-01-01", met, step_s=step_s))
    result = analyze_file(path, PLAIN, QUICK)
    assert (result["recording"]["signal"], result["recording"]["unit"]) == ("met", "MET above rest")
    assert result["fasmer"]["mean_count"] == pytest.approx(ACTIVITY.mean() / 64)
    assert result["chapman"]["threshold"] == pytest.approx(ACTIVITY[ACTIVITY > 0].mean() / 64)
    assert result["chapman"]["sedentary_percent"] is None


def test_epochs_marked_not_worn_count_for_nothing(tmp_path):
    worn = (MINUTE < 600) | (MINUTE >= 720)
    steps = np.where(worn, ACTIVITY, 96)
    path = save(tmp_path, "time,steps,worn\n" + rows("2024-01-01", steps, 1 * worn))
    result = analyze_file(path, PLAIN, QUICK)
    about = result["recording"]
    assert (about["measured_hours"], about["unworn_hours"], about["gaps"]) == (48, 2, 0)
    assert result["fasmer"]["mean_count"] == pytest.approx(ACTIVITY[worn].mean())
    assert "weaker signal" in result["warnings"][0]
    page = recording_report(path, PLAIN, QUICK, lambda _: None).decode()
    assert "weaker signal" in page and "steps/min" in page


def test_a_cohort_has_one_signal(tmp_path):
    for name in ("steps", "counts"):
        save(tmp_path, f"time,{name}\n" + rows("2024-01-01", ACTIVITY[:60]), name)
    groups = save(tmp_path, "file,group\nsteps,a\ncounts,b\n")
    with pytest.raises(BoutwatchError, match="different signals"):
        analyze_cohort(groups, PLAIN, QUICK, running=Running(jobs=1))
    result = analyze_cohort(groups, ReadOptions(signal="steps"), QUICK, running=Running(jobs=1))
    assert result["unit"] == "steps"


@pytest.mark.parametrize("start", ["2000-01-01", "2031-01-01"])
def test_stray_rows_are_left_out_with_a_warning(tmp_path, start):
    text = "time,counts\n" + rows(start, ACTIVITY[:90]) + rows("2024-01-01", ACTIVITY)
    facts = describe(open_recording(save(tmp_path, text)))
    assert (facts["start"][:10], facts["count"]) == ("2024-01-01", len(ACTIVITY))
    assert facts["warnings"] == ["rows left out, as their time is far from all others: 90"]


def test_stray_samples_are_left_out_with_a_warning(tmp_path):
    times = [*(946_684_800 + np.arange(50) / 25), *(1_704_067_200 + np.arange(1000) / 25)]
    text = "time,x,y,z\n" + "".join(f"{time:.2f},0,0,1\n" for time in times)
    facts = describe(open_recording(save(tmp_path, text)))
    assert (facts["start"][:10], facts["count"]) == ("2024-01-01", 1000)
    assert "far from all others: 50" in facts["warnings"][0]


def test_two_stretches_years_apart_keep_their_dates_and_hours(tmp_path):
    text = "time,counts\n" + rows("2004-01-05", ACTIVITY) + rows("2024-07-01", ACTIVITY)
    path, oslo = save(tmp_path, text), ReadOptions(timezone=ZoneInfo("Europe/Oslo"))
    diary = save(tmp_path, "bed,wake\n2024-07-01 23:05,2024-07-02 06:55\n", "diary")
    tracemalloc.start()
    result = analyze_file(path, oslo, Choices(xmin=10**6, diary=diary))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 40e6  # one number for each minute between would take 86 MB
    assert "no data from 2004-01-06 to 2024-06-30" in result["warnings"][0]
    assert result["recording"]["end"] == "2024-07-03T00:00:00+02:00"
    nights = [(night["start"], night["source"]) for night in result["nights"]]
    assert ("2024-07-01T23:05:00+02:00", "diary") in nights
    assert any(start.startswith("2004-01-05T23:") for start, _ in nights)
    days = [day["date"] for day in result["krane_gartiser"]["days"]]
    assert days == ["2004-01-05", "2004-01-06", "2024-07-01", "2024-07-02"]
    profile = result["rhythm"]["curves"]["mean_count_by_minute_of_day"]
    assert profile == pytest.approx(ACTIVITY.reshape(2, 1440).mean(axis=0))
    assert len(recording_report(path, oslo, QUICK, lambda _: None)) < 6e6


def test_raw_minutes_far_apart_are_laid_close(tmp_path):
    times = [start + n / 25 for start in (1_704_067_200, 1_767_225_600) for n in range(500)]
    loaded = load(save(tmp_path, "t,x,y,z\n" + "".join(f"{t:.2f},0,0,1\n" for t in times)), PLAIN)
    assert np.count_nonzero(~np.isnan(loaded.series.counts)) == 38  # a last second is not whole
    assert max(len(loaded.series.counts), len(loaded.samples.xyz_g)) < 2.01 * 86_400
    assert loaded.gaps.real_s(loaded.series.end_s) == 1_767_225_619


def test_seconds_scattered_over_months_are_refused(tmp_path):
    days = np.datetime64("2024-01-01") + np.arange(100)
    path = save(tmp_path, "time,counts\n" + "".join(rows(day, [1, 2, 3], step_s=1) for day in days))
    with pytest.raises(UnreadableFile, match="--days"):
        load(path, PLAIN)


def test_the_limit_of_columns_holds(tmp_path):
    wide = [["time", "counts", "file"], ["2024-01-01 00:00", 1, 1], ["2024-01-01 00:01", 2, 1]]
    wide = [row + ["a"] * 1499 for row in wide]
    book = openpyxl.Workbook()
    for row in wide:
        book.active.append(row)
    book.save(tmp_path / "wide.xlsx")
    text = save(tmp_path, "".join(",".join(map(str, row)) + "\n" for row in wide))
    for read in (open_recording, read_table):
        for path in (text, tmp_path / "wide.xlsx"):
            with pytest.raises(UnreadableFile, match="1,000 columns"):
                read(path)
    assert describe(open_recording(save(tmp_path, text.read_text().replace("a", ""))))["sum"] == 3
