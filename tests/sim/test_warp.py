import numpy as np
import pytest

from sim.warp import warp
from tests.support.recordings import synthetic_days


def test_a_warp_of_power_one_changes_nothing():
    day = synthetic_days(1)[0]
    assert warp(day, 1, 1, np.random.default_rng(0)) == pytest.approx(day)


def test_a_warp_takes_bouts_to_the_power_and_keeps_the_mean():
    day = np.tile(np.repeat([90.0, 0], [9, 3]), 120)
    warped = warp(day, 0.5, 2, np.random.default_rng(0))
    assert warped == pytest.approx(np.tile(np.repeat([270.0, 0], [3, 9]), 120))
