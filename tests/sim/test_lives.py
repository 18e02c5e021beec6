import numpy as np
import pytest

from sim.lives import shifted
from sim.trials import SCENARIOS
from tests.support.recordings import synthetic_days


def test_a_lived_shift_leaves_gaps_where_they_are_and_keeps_the_amount(rng):
    days = synthetic_days(3)
    days[0, 300:500] = days[2] = np.nan
    made = shifted(days, days[1], SCENARIOS["shorter_activity"], rng)
    assert np.array_equal(np.isnan(made), np.isnan(days))
    assert made[1].mean() == pytest.approx(days[1].mean())
    assert not np.array_equal(made[1], days[1])


def test_short_nights_lose_their_first_150_minutes(rng):
    day = np.where((np.arange(1440) - 1140) % 1440 < 480, 0.0, 100)  # asleep from 23:00 to 07:00
    made = shifted(np.tile(day, (2, 1)), day, SCENARIOS["short_nights"], rng)
    assert np.flatnonzero(made[1] != day).tolist() == list(range(1140, 1290))
