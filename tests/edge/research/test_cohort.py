import csv
import json

import numpy as np
import pytest

from edge.common.errors import BoutwatchError
from edge.research import cohort
from edge.research.analysis import Choices
from ingest.files import ReadOptions
from tests.edge.research.rig import assert_matches, run, write_minutes
from tests.support.draws import wrist_days
from tests.support.rigs import boutwatch

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_as_published_all_60_recordings_match_the_reference(shared):
    references = json.loads((shared / "data/cohort/expected.json").read_text())
    flags = "--as-published", "--timezone", "Europe/Oslo", "--jobs", 1
    no_fits = "--xmin", 10**6  # the reference has none, and they take most of the time
    result = json.loads(
        run("cohort", shared / "data/cohort/groups.csv", *flags, *no_fits, "--json")
    )
    assert len(result["recordings"]) == len(references) == 60
    for each in result["recordings"]:
        assert_matches(each["fasmer"], each["maczak"]["dfa_alpha"], references[each["file"]])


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
