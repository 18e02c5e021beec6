import mpmath
import numpy as np
import pytest

from analytics.fits.models import MODELS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize(("alpha", "rate"), [(1.64, 2e-4), (0.3, 1e-7), (1.05, 1e-11), (4, 2)])
def test_the_truncated_power_law_sums_to_lerchs_function(alpha, rate):
    def beyond(x):
        return mpmath.exp(-rate * x) * mpmath.lerchphi(mpmath.exp(-rate), alpha, x)

    with mpmath.workdps(25):
        expected = [float(mpmath.re(beyond(x) / beyond(3))) for x in (4, 200)]
    theta = np.array([alpha, np.log(rate)])
    found = MODELS["truncated_power_law"].survival(theta, 3, np.array([4.0, 200]))
    assert found == pytest.approx(expected, rel=1e-6)
