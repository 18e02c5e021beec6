import csv
import json
import os
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from typer.testing import CliRunner

from analytics import fasmer
from analytics.dfa import dfa_alpha
from analytics.reasons import Reasons
from analytics.series import Series
from edge import cohort
from edge.analysis import Choices, analyze_series, read_durations
from edge.cli.app import app
from edge.errors import BoutwatchError
from edge.recordings import read_epochs
from ingest.files import ReadOptions
from tests.analytics.draws import wrist_days
from tests.rigs import boutwatch, boutwatch_json

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def run(*arguments, status=0):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done.stdout


def write_minutes(path, minutes):
    start = datetime(2026, 1, 5, tzinfo=UTC)
    rows = (f"{start + timedelta(minutes=k):%F %T},{x:.0f}\n" for k, x in enumerate(minutes))
    path.write_text("time,counts\n" + "".join(rows))
    return path


def assert_matches(table, alpha, reference):
    expected = reference["fasmer_first_17280_rows"]
    assert {key: table[key] for key in expected} == pytest.approx(expected, rel=0.002)
    assert alpha == pytest.approx(reference["dfa2_alpha_first_17280_rows"], abs=0.04)


def test_all_60_recordings_match_the_reference(shared):
    references = json.loads((shared / "data/cohort/expected.json").read_text())
    assert len(references) == 60
    options = ReadOptions(timezone=ZoneInfo("Europe/Oslo"))
    for name, reference in references.items():
        minutes = read_epochs(shared / "data/cohort" / name, options).batch.counts[:17_280]
        assert_matches(fasmer.table_1(minutes, Reasons())[0], dfa_alpha(minutes, 60), reference)


def test_analyze_matches_the_reference_across_a_clock_change(shared):
    name, folder = "control/control_1.csv.gz", shared / "data/cohort"
    result = boutwatch_json("analyze", folder / name, "--days", 12, "--timezone", "Europe/Oslo")
    reference = json.loads((folder / "expected.json").read_text())[name]
    assert_matches(result["fasmer"], result["maczak"]["dfa_alpha"], reference)
    assert result["recording"]["end"] == "2003-03-30T16:00:00+02:00"
    assert "curves" not in result["maczak"]


def test_seconds_give_the_reference_bouts(shared):
    result = json.loads(run("analyze", shared / "data/long/actigraph_3d_1s.csv.xz", "--json"))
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
    assert "Threshold sweep, pooled active bouts" in run("analyze", path)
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


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("study"), np.random.default_rng(0)
    rows = ["file,group,age,sex,note", "lost.csv,quiet,30,f,"]
    for k in range(8):
        write_minutes(folder / f"{k}.csv", wrist_days(2, rng) * (1 + 3 * (k % 2)))
        rows.append(f"{k}.csv,{('quiet', '=busy')[k % 2]},{20 + k * k},{'fm'[k < 3]},text {k}")
    (folder / "groups.csv").write_text("\n".join(rows))
    return folder / "groups.csv"


def test_a_cohort_finishes_without_its_unreadable_file(study):
    done = boutwatch("cohort", study, "--jobs", 2, "--json", "--curves")
    result = json.loads(done.stdout)
    assert "lost.csv is left out" in done.stderr
    assert (result["groups"], len(result["failed"])) == ({"quiet": 4, "=busy": 4}, 1)
    assert [each["file"] for each in result["recordings"]] == [f"{k}.csv" for k in range(8)]
    assert result["measures"]["fasmer.mean_count"]["anova"]["p"] < 0.001
    assert list(result["unused_covariates"]) == ["note"]
    first_step = result["regressions"]["fasmer.mean_count"]["steps"][0]
    assert list(first_step["coefficients"]) == ["age", "sex=f"]
    models = result["chapman"]["pooled"]["active"]["all"]["models"].values()
    assert sum(model["exceedance"] for model in models) == pytest.approx(1)
    assert sum(model["wins"] for model in models) == 8
    assert result["maczak"]["groups"]["quiet"]["counts"]["curves"]["spectrum"]["error"]


def test_a_cohort_of_one_prints_tables_and_safe_csv(study):
    single = study.with_name("single.csv")
    single.write_text("file,group,age\n1.csv,=busy,-3\n")
    assert "=busy: 1 recordings" in run("cohort", single)
    (row,) = csv.DictReader(run("cohort", single, "--csv").splitlines())
    assert (row["group"], row["covariates.age"]) == ("'=busy", "-3")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("", "no recording"),
        ("a,\n", "line 2"),
        ("a,x\n./a,y\n", "already"),
        ("a,x\n", "could be read"),
    ],
)
def test_a_wrong_list_is_named(tmp_path, rows, message):
    (tmp_path / "groups.csv").write_text("file,group\n" + rows)
    with pytest.raises(BoutwatchError, match=message):
        run("cohort", tmp_path / "groups.csv")


class Fatal:
    """Kills the worker that unpickles it."""

    def __reduce__(self):
        return os._exit, (1,)


def test_a_killed_worker_costs_only_its_own_file(tmp_path):
    absent = cohort._Job({"file": "absent.csv"}, tmp_path, ReadOptions(), Choices())
    outcomes = dict(cohort._run([Fatal(), absent], 2))
    assert "killed" in outcomes[0]
    assert "absent.csv" in outcomes[1]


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


def test_cohort_takes_an_offset_and_knows_a_file_by_any_path(tmp_path):
    path, groups = write_minutes(tmp_path / "a.csv", range(20)), tmp_path / "groups.csv"
    groups.write_text("file,group,timezone\na.csv,a,-03:30\n")
    (found,) = json.loads(run("cohort", groups, "--json"))["recordings"]
    assert found["recording"]["start"] == "2026-01-05T00:00:00-03:30"
    groups.write_text(f"file,group\na.csv,a\n{path},b\n")
    with pytest.raises(BoutwatchError, match="already on line 2"):
        cohort.analyze_cohort(groups, ReadOptions(), Choices())


def test_na_is_an_unknown_covariate_and_no_category(tmp_path):
    rows = ["file,group,age,drug"]
    for k, cells in enumerate(["30,none", "NA,lithium", "50,#N/A"]):
        rows.append(f"{write_minutes(tmp_path / f'{k}.csv', range(20))},a,{cells}")
    (tmp_path / "groups.csv").write_text("\n".join(rows))
    result = json.loads(run("cohort", tmp_path / "groups.csv", "--json", "--jobs", 1))
    assert result["unused_covariates"] == {}
    found = [tuple(each["covariates"].values()) for each in result["recordings"]]
    assert found == [("30", "none"), ("", "lithium"), ("50", "")]


def test_a_cohort_of_different_epochs_is_told(tmp_path):
    write_minutes(tmp_path / "a.csv", range(20))
    rows = "".join(f"2026-01-05 00:00:{k:02},{k}\n" for k in range(60))
    (tmp_path / "b.csv").write_text("time,counts\n" + rows)
    (tmp_path / "groups.csv").write_text("file,group\na.csv,a\nb.csv,b\n")
    assert "epochs of 1, 60 s" in boutwatch("cohort", tmp_path / "groups.csv", "--jobs", 1).stderr
