import numpy as np

from analytics.epochs import regroup

START = 1_767_225_600


def test_regroup_scales_a_nearly_whole_epoch_and_drops_a_thin_one():
    start_s, minutes = regroup(START + 10, 10, np.array([6.0] * 11 + [1.0] * 4), 60)
    assert start_s == START
    np.testing.assert_array_equal(minutes, [36, 36, np.nan])
