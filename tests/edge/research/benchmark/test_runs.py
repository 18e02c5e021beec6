from zoneinfo import ZoneInfo

import numpy as np
import pytest

from alerts.verdict import Settings
from edge.research.benchmark.runs import FIRST_DATE, judge_again, run_recording, run_stream
from edge.research.epoching import read_epochs
from ingest.files import ReadOptions
from sim.trials import Scenario, stream
from tests.support.recordings import synthetic_days

OSLO = ReadOptions(timezone=ZoneInfo("Europe/Oslo"))


def test_the_monitor_raises_what_judging_its_days_again_does():
    minutes = stream(synthetic_days(14), Scenario(rest_power=1.4), np.random.default_rng(0))
    run = run_stream(minutes, Settings())
    assert [shift.pattern for shift in run.shifts] == ["longer_rest"]
    assert 28 + 3 <= (run.shifts[0].date - FIRST_DATE).days < 42
    assert judge_again(run.valid_days, Settings()) == run.shifts


@pytest.mark.parametrize("name", ["control_1", "control_7", "depression_2", "schizophrenia_14"])
def test_unworn_tails_and_clock_changes_raise_no_shift(shared, name):
    path = shared / "data/cohort" / name.split("_")[0] / f"{name}.csv.gz"
    run = run_recording(read_epochs(path, OSLO), Settings())
    assert len(run.valid_days) >= 13
    assert run.shifts == []
    assert ("not_worn" in run.notices) == (name != "schizophrenia_14")
