import numpy as np
import pytest
from scipy import special

from analytics.fits.special import log_scaled_normal_tail, student_t_95, zeta


def test_zeta_is_scipys_for_every_exponent_and_start_in_use():
    s = np.geomspace(1.0009, 20.01, 120)[:, None]
    q = np.concatenate((np.arange(1, 60), np.geomspace(60, 1e7, 30).round()))
    np.testing.assert_allclose(zeta(s, q), special.zeta(s, q), rtol=1e-14)
    np.testing.assert_allclose(zeta(s[:3], q), special.zeta(s[:3], q), rtol=1e-14)


def test_zeta_takes_numbers_and_empty_arrays():
    assert zeta(2, 1) == pytest.approx(np.pi**2 / 6, rel=1e-15)
    assert zeta(np.full((3, 1), 2.0), np.empty(0)).shape == (3, 0)


def test_the_normal_tail_is_scipys_however_far_out():
    z = np.concatenate((np.linspace(0, 40, 801), np.geomspace(40, 1e7, 49))).reshape(2, -1)
    upper, lower = np.log(special.erfcx(z / 2**0.5) / 2), special.log_ndtr(z) + z**2 / 2
    np.testing.assert_allclose(log_scaled_normal_tail(z), upper, rtol=2e-14)
    np.testing.assert_allclose(log_scaled_normal_tail(-z), lower, rtol=1e-14, atol=1e-15)


@pytest.mark.parametrize("degrees", [1, 2, 3, 4, 5, 6, 13, 30, 365, 1000])
def test_students_t_is_scipys(degrees):
    assert student_t_95(degrees) == pytest.approx(special.stdtrit(degrees, 0.975), rel=1e-10)
