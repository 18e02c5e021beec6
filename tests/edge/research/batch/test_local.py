import os

from edge.research.analysis import Choices
from edge.research.batch.jobs import Job, code_stamp, work
from edge.research.batch.local import run_here
from ingest.files import ReadOptions


class Fatal:
    """Kills the worker that unpickles it."""

    def __reduce__(self):
        return os._exit, (1,)


def test_a_killed_worker_costs_only_its_own_file(tmp_path):
    absent = Job(tmp_path / "absent.csv", "", ReadOptions(), Choices(), code_stamp())
    outcomes = dict(run_here({0: Fatal(), 1: absent}, 2))
    assert "killed" in outcomes[0].reason
    assert "absent.csv" in outcomes[1].reason


def test_a_worker_with_other_code_does_not_mix_in_its_numbers(tmp_path):
    job = Job(tmp_path / "a.csv", "", ReadOptions(), Choices(), "another stamp")
    assert "another version" in work(job).reason
