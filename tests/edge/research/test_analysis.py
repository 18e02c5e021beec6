import csv
import json

import numpy as np
import pytest

from analytics.series import Series
from edge.common.errors import BoutwatchError
from edge.research.analysis import Choices, analyze_series
from edge.research.durations import read_durations
from tests.edge.research.rig import assert_matches, run, write_minutes
from tests.support.draws import wrist_days
from tests.support.rigs import boutwatch_json

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_analyze_matches_the_reference_across_a_clock_change(shared):
    name, folder = "control/control_1.csv.gz", shared / "data/cohort"
    flags = ("--days", 12, "--timezone", "Europe/Oslo", "--as-published")
    result = boutwatch_json("analyze", folder / name, *flags)
    reference = json.loads((folder / "expected.json").read_text())[name]
    assert_matches(result["fasmer"], result["maczak"]["dfa_alpha"], reference)
    assert result["recording"]["end"] == "2003-03-30T16:00:00+02:00"
    assert "curves" not in result["maczak"]


def test_seconds_give_the_reference_bouts(shared):
    path = shared / "data/long/actigraph_3d_1s.csv.xz"
    result = json.loads(run("analyze", path, "--json", "--as-published"))
    active = result["chapman"]["pooled"]["active"]
    assert (active["xmin"], active["scan"]["alpha"], active["best"]) == (9, 3.74, "power_law")
    assert active["n"] == pytest.approx(12_456, abs=6)  # the reference leaves censored bouts out


def test_a_real_diary_gives_the_nights(shared):
    folder = shared / "data/formats/awd"
    diary = folder / "example_01_sleepdiary.csv"
    result = json.loads(run("analyze", folder / "example_01.AWD", "--diary", diary, "--json"))
    logged = [night for night in result["nights"] if night["source"] == "diary"]
    assert (len(logged), logged[0]["start"]) == (10, "1918-01-24T23:00:00+00:00")


def test_raw_samples_give_all_of_maczaks_signals(shared):
    result = json.loads(run("analyze", shared / "data/long/wrist_14h_raw30hz.gt3x", "--json"))
    found = result["maczak"]
    assert (len(found["activity_signals"]), len(found["acceleration_signals"])) == (35, 7)
    assert found["activity_signals"]["PIM(FMpre)"]["psd_beta"] == pytest.approx(
        found["psd_beta"], abs=0.15
    )


def test_analyze_prints_tables_and_csv(tmp_path):
    minutes = wrist_days(3, np.random.default_rng(0))
    path = write_minutes(tmp_path / "a.csv", minutes)
    summary, full = run("analyze", path), run("analyze", path, "--full")
    assert len(summary.splitlines()) < 30
    basis = "72 hours within 3 days, 2026-01-05 00:00 to 2026-01-08 00:00; unworn time is left out"
    assert f"{basis}; active from {minutes.mean() / 10:.3g} counts a minute" in summary
    tables = [table for table in full.split("\n\n")[1:] if not table.startswith(("Night", "Made"))]
    assert "Threshold sweep, pooled active bouts" in full and "doi:10.1038/srep43174" in full
    assert [table for table in tables if basis not in table and "no fit" not in table] == []
    rows = {
        row["measure"]: row
        for row in csv.DictReader(run("analyze", path, "--days", 1, "--csv").splitlines())
    }
    assert float(rows["fasmer.mean_count"]["value"]) == pytest.approx(minutes[:1440].mean())
    assert "48 worn hours" in rows["rhythm.interdaily_stability"]["reason"]


def test_many_gaps_are_warned_of():
    minutes = wrist_days(1, np.random.default_rng(0))
    minutes[50::100] = np.nan
    (warning,) = analyze_series(Series(0, 60, minutes), Choices())["warnings"]
    assert warning.startswith("14 gaps")


def test_a_still_recording_prints_reasons(tmp_path):
    output = run("analyze", write_minutes(tmp_path / "a.csv", np.zeros(3000)))
    assert "no movement was recorded" in output
    assert " nan" not in output.lower()


@pytest.mark.parametrize(
    "flags", [["--json", "--csv"], ["--curves"], ["--days", "nan"], ["--xmin", 0]]
)
def test_wrong_flags_are_wrong_usage(flags):
    run("analyze", "a.csv", *flags, status=2)


def test_fit_reads_a_list_as_people_save_it(tmp_path):
    path = tmp_path / "bouts.txt"
    path.write_text("seconds\r\n" + "1\r\n2.0\r\n 4 # a note\r\n\r\n" * 20 + "9+\r\n", "utf-16")
    found = json.loads(run("fit", path, "--xmin", 1, "--json"))
    assert (found["n"], found["n_censored"]) == (61, 1)
    assert found["models"]["exponential"]["parameters"]["lambda"] == pytest.approx(np.log(148 / 88))
    assert len(run("fit", path, "--csv").splitlines()) == 1 + 15
    assert "goodness of fit p" in run("fit", path, "--bootstrap", 5)


@pytest.mark.parametrize("line", ["0", "-3", "2.5", "nan", "1e30", "4,5", "x", "#N/A", "#DIV/0!"])
def test_fit_names_a_bad_line(tmp_path, line):
    (tmp_path / "bouts.txt").write_text(f"3\n{line}\n")
    with pytest.raises(BoutwatchError, match="line 2"):
        read_durations(tmp_path / "bouts.txt")


def test_fit_of_one_bout_gives_a_reason(tmp_path):
    (tmp_path / "bouts.txt").write_text("3\n")
    assert "no fit (the xmin scan needs" in run("fit", tmp_path / "bouts.txt")


@pytest.mark.parametrize(
    "text",
    [
        'Bouts of week 1,\n""\nseconds,\n3,\n1000,\n3,\n',
        "3\n1.000\n3",
        '3\n"1,000"\n3',
        "3.000\n1000.000\n3.000",
        "3,0;\n1000,0;\n3,0;",
    ],
)
def test_durations_as_spreadsheets_save_them(tmp_path, text):
    (tmp_path / "bouts.txt").write_text(text)
    assert read_durations(tmp_path / "bouts.txt").complete == {3: 2, 1000: 1}


def test_unix_times_without_a_zone_are_told(tmp_path):
    path = tmp_path / "unix.csv"
    path.write_text("time,counts\n" + "".join(f"{1767225600 + 60 * k},{k}\n" for k in range(20)))
    assert "--timezone" in json.loads(run("analyze", path, "--json"))["warnings"][0]
    assert json.loads(run("analyze", path, "--json", "--timezone", "UTC"))["warnings"] == []


@pytest.mark.parametrize(
    "text",
    [
        '"","x"\n"1",3\n"2",1000\n"3",3\n',
        '"";"x"\n"4";3\n"9";1000\n"17";3\n',
        '"x"\n"1" 3\n"2" 1000\n"3" 3\n',
        ",0\n0,3\n1,1000\n2,3\n",
        "0,3.0\n1,1000.0\n2,3.0\n",
        "0       3\n1    1000\n2       3\nName: bout, dtype: int64\n",
    ],
)
def test_durations_with_row_numbers(tmp_path, text):
    (tmp_path / "bouts.txt").write_text(text)
    assert read_durations(tmp_path / "bouts.txt").complete == {3: 2, 1000: 1}


@pytest.mark.parametrize("header", ["", "minutes,bouts\n"])
def test_a_table_of_frequencies_is_not_taken_for_a_numbered_list(tmp_path, header):
    (tmp_path / "bouts.txt").write_text(header + "1,43\n2,17\n3,9\n")
    with pytest.raises(BoutwatchError, match="keep one column"):
        read_durations(tmp_path / "bouts.txt")


def test_a_row_number_without_a_duration_is_no_duration(tmp_path):
    (tmp_path / "bouts.txt").write_text(",0\n0,4\n1,\n2,9\n")
    with pytest.raises(BoutwatchError, match="line 3"):
        read_durations(tmp_path / "bouts.txt")
