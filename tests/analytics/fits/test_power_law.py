from collections import Counter

import mpmath
import numpy as np
import pytest
from scipy import stats

from analytics.bouts import BoutHistogram
from analytics.fits.power_law import fit_power_law, scan_xmin
from analytics.fits.ranking import rank_models
from tests.support.draws import sample

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("xmin", [1, 3])
def test_the_power_law_solves_its_likelihood_equation(xmin):
    durations = stats.zipf.rvs(2.2, size=5000, random_state=1)
    mean_log = np.log(durations[durations >= xmin]).mean()
    expected = mpmath.findroot(
        lambda a: mpmath.zeta(a, xmin, 1) / mpmath.zeta(a, xmin) + mean_log, 2
    )
    histogram = BoutHistogram(Counter(durations.tolist()))
    assert fit_power_law(histogram, xmin).value == pytest.approx(float(expected), abs=1e-4)
    model = rank_models(histogram, xmin)["models"]["power_law"]
    assert model["parameters"]["alpha"] == pytest.approx(float(expected), abs=1e-4)
    tail = durations[durations >= xmin]
    logs = stats.zipf.logpmf(tail, float(expected)) - stats.zipf.logsf(xmin - 1, float(expected))
    assert model["bic"] == pytest.approx(np.log(len(tail)) - 2 * logs.sum(), abs=1e-3)


def test_the_quick_fit_and_the_scan_allow_for_censoring():
    histogram = sample("power_law", 100_000, 0.9)
    assert fit_power_law(histogram).value == pytest.approx(3.19, abs=0.03)
    assert scan_xmin(histogram).alpha == pytest.approx(3.19, abs=0.05)
    assert fit_power_law(BoutHistogram(histogram.complete)).value != pytest.approx(3.19, abs=0.03)
