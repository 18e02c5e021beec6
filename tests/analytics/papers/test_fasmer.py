import numpy as np
import pytest

from analytics.papers import fasmer
from analytics.reasons import Reasons

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_fasmer_counts_the_outer_bouts_and_fills_removals():
    minutes = np.repeat([100, 0.0] * 20, [40, 2] + [10, 30] * 19)
    table = fasmer.table_1(minutes, Reasons())[0]
    assert (table["active_mean_minutes"], table["active_longest_minutes"]) == (11.5, 40)
    assert (table["active_long_percent"], table["rest_long_percent"]) == pytest.approx((5, 95))
    filled = fasmer.fill_removals(np.array([0, 0, 4, 8.0]), np.array([False, True, True, False]))
    assert filled.tolist() == [0, 3, 4, 8]
