import numpy as np
import pytest

from analytics.days.daily import day_measures
from sim.trials import Wearer, plan
from sim.warp import disorder, lose_bursts, warp
from tests.support.recordings import cohort_days, synthetic_days


def test_made_shifts_are_as_large_as_the_differences_between_real_groups(shared):
    rng = np.random.default_rng(0)
    names = ["control_2", "control_13", "control_20", "depression_9", "schizophrenia_4"]
    days = np.vstack([cohort_days(shared, name)[1:13] for name in names])

    def moved(key, change):
        pairs = [
            [day_measures(d, day.mean() / 10)[key] for d in (day, change(day))] for day in days
        ]
        return np.diff(pairs).mean()

    assert moved("active_exponent", lambda d: warp(d, 0.85, 1, rng)) == pytest.approx(
        0.18, abs=0.05
    )
    assert moved("rest_exponent", lambda d: warp(d, 1, 1.25, rng)) == pytest.approx(-0.12, abs=0.05)
    assert moved("rmssd_sd", lambda d: disorder(d, 0.6, rng)) == pytest.approx(0.14, abs=0.04)


def test_a_fifth_is_lost_in_bursts():
    lost = np.isnan(lose_bursts(np.ones(100_000), 0.2, np.random.default_rng(0)))
    assert lost.mean() == pytest.approx(0.2, abs=0.005)
    assert lost.sum() / np.count_nonzero(np.diff(lost.astype(int)) == 1) > 60


def test_splices_go_from_a_control_to_each_patient_at_the_same_level():
    control = Wearer("a", "control", synthetic_days(7, 1))
    patient = Wearer("b", "depression", synthetic_days(7, 2) * 50)
    (trial,) = plan([control, patient], {"splice": 1}, seed=0)
    assert (trial.name, trial.is_stable) == ("splice_depression", False)
    before, after = np.split(trial.minutes(), [28 * 1440])
    assert after.mean() == pytest.approx(before.mean(), rel=0.3)
    assert np.array_equal(trial.minutes(), trial.minutes())
