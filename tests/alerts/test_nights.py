"""Nights that shrink or move, through the real monitor."""

from zoneinfo import ZoneInfo

import numpy as np
import pytest

from alerts.verdict import Settings
from edge.research.benchmark.runs import FIRST_DATE, run_recording, run_stream
from edge.research.epoching import read_epochs
from ingest.files import ReadOptions
from sim.people import SyntheticPerson
from tests.support.recordings import MONDAY_0400_S, synthetic_days


def day_of(date):
    return (date - FIRST_DATE).days


def test_short_nights_are_a_shift():
    person = SyntheticPerson(2, "short-nights", MONDAY_0400_S + 28 * 86_400)
    run = run_stream(person.epochs(MONDAY_0400_S, MONDAY_0400_S + 42 * 86_400).counts, Settings())
    assert ([shift.pattern for shift in run.shifts], run.notices) == (["short_nights"], [])


def test_rising_early_is_too():
    days = synthetic_days(42)
    days[28:, 30:180] = days[28:, 400:550]
    assert [shift.pattern for shift in run_stream(days.ravel(), Settings()).shifts] == [
        "short_nights"
    ]


@pytest.mark.parametrize("hours", [-5, 4, 12])
def test_nights_that_only_move_are_one_notice_and_no_shift(hours):
    days = synthetic_days(70)
    days[28:48] = np.roll(days[28:48].ravel(), 60 * hours).reshape(-1, 1440)
    run = run_stream(days.ravel(), Settings())
    assert (run.shifts, run.notices) == ([], ["routine"])
    assert 28 + 3 <= day_of(run.routine[0]) < 28 + 10


def test_late_weekends_are_neither():
    days = synthetic_days(56)
    for saturday in range(33, 56, 7):
        days[saturday : saturday + 2] = np.roll(days[saturday : saturday + 2], 180, axis=1)
    run = run_stream(days.ravel(), Settings())
    assert (run.shifts, run.notices) == ([], [])


def test_flights_across_the_world_raise_no_shift(shared):
    options = ReadOptions(timezone=ZoneInfo("UTC"))
    recorded = read_epochs(shared / "data/long/jetlag_34d_60s.csv.xz", options)
    assert run_recording(recorded, Settings()).shifts == []
