"""Keeping a cohort's results from run to run."""

import json

import pytest

from edge.common.errors import BoutwatchError
from edge.research.analysis import Choices
from edge.research.batch import jobs, local
from edge.research.cohort import Running, analyze_cohort
from ingest.files import ReadOptions
from tests.edge.research.rig import run, write_minutes


@pytest.fixture
def groups(tmp_path):
    for k in range(3):
        write_minutes(tmp_path / f"{k}.csv", range(k, 30))
    (tmp_path / "groups.csv").write_text("file,group\n0.csv,a\n1.csv,a\n2.csv,b\n")
    return tmp_path / "groups.csv"


@pytest.fixture
def cohort(groups, monkeypatch):
    """Run the command with --keep, and return the files that it analyzed and its output."""
    worked = []
    monkeypatch.setattr(local, "work", lambda job: worked.append(job.path.name) or jobs.work(job))

    def kept_run(*flags):
        worked.clear()
        keep = groups.with_name("kept")
        return worked, run("cohort", groups, "--json", "--jobs", 1, "--keep", keep, *flags)

    return kept_run


def test_a_stopped_run_resumes_to_the_same_result(groups, cohort):
    def stop(share):
        if share > 0.5:
            raise KeyboardInterrupt

    running = Running(1, groups.with_name("kept"))
    with pytest.raises(KeyboardInterrupt):
        analyze_cohort(groups, ReadOptions(), Choices(), stop, running)
    whole = run("cohort", groups, "--json", "--jobs", 1)
    assert cohort() == (["2.csv"], whole)
    assert cohort() == ([], whole)


def test_only_what_has_changed_is_done_again(groups, cohort):
    cohort()
    groups.write_text(groups.read_text().replace("1.csv,a", "1.csv,b"))
    worked, output = cohort()
    assert (worked, json.loads(output)["groups"]) == ([], {"a": 1, "b": 2})
    write_minutes(groups.with_name("0.csv"), range(99))
    (cut_off,) = groups.with_name("kept").glob("1.csv.*")
    cut_off.write_text(cut_off.read_text()[:-9])
    assert cohort()[0] == ["0.csv", "1.csv"]
    assert len(cohort("--as-published")[0]) == len(cohort("--timezone", "+01:00")[0]) == 3


def test_a_folder_that_cannot_be_made_is_named_before_any_work(groups):
    with pytest.raises(BoutwatchError, match="results cannot be kept in"):
        run("cohort", groups, "--keep", groups / "kept")
