import datetime as dt

import pytest

from edge.research.benchmark.runs import (
    FIRST_DATE,
    ShiftAlert,
)
from edge.research.benchmark.scores import Outcome, score


def outcomes(stable, days, delays_by_person):
    def alerts(delays):
        return [ShiftAlert(FIRST_DATE + dt.timedelta(27 + delay), "none") for delay in delays]

    return [
        Outcome("made", "scan", person, stable, 28, days, alerts(delays))
        for person, delays in delays_by_person
    ]


def test_false_alerts_get_the_exact_poisson_interval():
    (row,) = score(outcomes(True, 365.25, [(str(n), [40]) for n in range(10)]))["stable"]
    assert row["per_year"] == 1
    assert row["interval"] == pytest.approx((0.4795, 1.8390), abs=1e-3)  # Garwood's table


def test_alerts_that_all_come_from_one_person_widen_the_interval():
    people = [("noisy", list(range(1, 11)))] + [(str(n), []) for n in range(9)]
    (row,) = score(outcomes(True, 365.25, people))["stable"]
    assert row["interval"][0] == 0
    assert row["interval"][1] >= 3


def test_misses_and_alerts_before_the_onset_are_not_finds():
    people = [("a", [4]), ("b", [6, 12]), ("c", [14]), ("d", [0]), ("e", [])]
    (row,) = score(outcomes(False, 14, people))["shifts"]
    assert (row["found"], row["median_delay_days"], row["alerted_twice"]) == (0.6, 14, 0.2)
