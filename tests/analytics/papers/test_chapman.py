import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.bouts import ACTIVE, REST, count_bouts
from analytics.papers import chapman
from analytics.reasons import Reasons
from analytics.series import Series
from tests.support.draws import added

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_chapman_removes_three_hours_of_zeros_and_logged_removals():
    counts = np.repeat([9, 0, 9, 0, 9.0], [10, 179, 10, 180, 10])
    series = Series(0, 60, counts, removed=[(60, 180)])
    worn = series.without(chapman.non_wear(series)).counts
    assert np.flatnonzero(np.isnan(worn)).tolist() == [1, 2, *range(199, 379)]


def test_intensity_uses_the_papers_cut_points():
    minutes = np.resize([100, 101, 2019, 2020, 0.0], 600)
    seconds = np.zeros((600, 60))
    seconds[:, 0] = minutes
    result = chapman.analyze(Series(0, 1, seconds.ravel()), [], [], Reasons())
    assert (result["sedentary_percent"], result["mvpa_percent"]) == (40, 20)


@given(st.lists(st.integers(0, 2)), st.sets(st.integers(0, 30)))
def test_the_days_bouts_add_up_to_the_whole(states, cuts):
    states = np.array(states, np.int8)
    by_day = (added(chapman.bouts_by_day(states, s, sorted(cuts))) for s in (ACTIVE, REST))
    assert tuple(by_day) == count_bouts(states)
