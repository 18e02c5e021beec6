import math

import numpy as np
import pytest

from analytics.errors import Undefined
from analytics.papers import krane_gartiser as kg

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
CLOCK = np.arange(1440)


def test_variability_takes_no_step_across_a_gap():
    found = kg.variability(np.array([1, 3, np.nan, 8, 4.0]))
    sd, rmssd = math.sqrt(26 / 3), math.sqrt(10)
    assert list(found.values()) == pytest.approx([4, 25 * sd, 25 * rmssd, rmssd / sd])


def test_symbolic_dynamics_on_the_papers_example_triples():
    # Triples 333, 331, 312, 126, 264, 641, 413 and 133.
    found = kg.symbolic_dynamics(np.array([3, 3, 3, 1, 2, 6, 4, 1, 3, 3.0]))
    assert list(found.values()) == [8, 12.5, 25, 25, 37.5]


def test_an_outlier_does_not_flatten_the_symbols():
    period = np.resize([0.0, 150.0], 64)
    period[-1] = 1000  # unclipped, the first of six levels would reach to 167
    assert kg.symbolic_dynamics(period)["no_variation_percent"] == 0


def test_the_fourier_ratio_splits_between_periods_of_8_and_7_minutes():
    wave = np.cos(2 * np.pi * np.arange(64) * np.array([[8], [9]]) / 64)
    assert kg.fourier_ratio(10 + wave[0] + 2 * wave[1]) == pytest.approx(4)


def test_periods_are_searched_from_six_forwards_and_from_midnight_backwards():
    minutes = 1.0 + CLOCK
    minutes[400:403] = minutes[1400:1403] = 0
    assert kg.active_period(minutes, CLOCK, "morning").tolist() == minutes[401:465].tolist()
    assert kg.active_period(minutes, CLOCK, "evening").tolist() == minutes[1338:1402].tolist()


def test_more_zeros_are_allowed_only_up_to_four():
    assert len(kg.active_period(np.resize([0, 0, 0, 0, 9.0], 1440), CLOCK, "morning")) == 64
    with pytest.raises(Undefined):
        kg.active_period(np.resize([0, 0, 0, 0, 0, 9.0], 1440), CLOCK, "morning")
