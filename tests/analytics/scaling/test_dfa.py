import pytest
from MFDFA import MFDFA

from analytics.scaling.dfa import fluctuation_curve
from tests.support.draws import coloured_noise

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_fluctuations_equal_mfdfas(rng):
    noise = coloured_noise(1, 5001, rng)
    box_s, fluctuation = fluctuation_curve(noise, 60)
    expected = MFDFA(noise, lag=(box_s / 60).astype(int), q=2, order=2)[1][:, 0]
    assert fluctuation == pytest.approx(expected, rel=1e-8)
