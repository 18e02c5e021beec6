import numpy as np
import pytest

from analytics.errors import Undefined
from analytics.papers import maczak
from analytics.reasons import Reasons
from tests.support.draws import coloured_noise

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
TWELVE_DAYS = 17_280


def test_the_corner_and_the_daily_peak_are_found_across_a_gap(rng):
    noise = coloured_noise(1, 40 * 1440, rng, corner=1e-4 * 60)
    counts = noise / noise.std() + np.cos(2 * np.pi * np.arange(len(noise)) / 1440)
    counts[20_000:24_000] = np.nan
    found = maczak.scaling(counts, 60, Reasons())
    assert 0.7e-4 < found["corner_hz"] < 1.4e-4
    assert found["peak_24h_variance_percent"] == pytest.approx(100 * 0.5 / 1.5, abs=3)
    assert found["peak_24h_times_background"] > 50
    assert found["peak_12h_times_background"] < 5
    assert found["one_over_f"] == "strict"
    curve = found["curves"]["spectrum"]
    assert curve["frequency_hz"][np.argmax(curve["density"])] == pytest.approx(1 / 86_400, rel=0.13)
    assert np.mean(curve["local_beta"][-12:]) == pytest.approx(1, abs=0.1)


def test_white_noise_has_no_corner(rng):
    with pytest.raises(Undefined, match="no corner"):
        maczak.corner_frequency(rng.normal(size=TWELVE_DAYS), 60)


def test_an_ensemble_ignores_each_persons_scale(rng):
    noises = [coloured_noise(1.1, TWELVE_DAYS - 900 * k, rng) for k in range(8)]

    def averaged(scales):
        scaled = (x * scale for x, scale in zip(noises, scales, strict=True))
        return maczak.ensemble([maczak.scaling(x, 60, Reasons())["curves"] for x in scaled])

    plain, scaled = averaged(np.ones(8)), averaged(10.0 ** np.arange(8))
    assert plain["psd_beta"] == pytest.approx(1.1, abs=0.03)
    assert plain["dfa_alpha"] == pytest.approx(1.05, abs=0.04)
    for curve in ("spectrum", "dfa"):
        assert scaled["curves"][curve]["error"] == pytest.approx(plain["curves"][curve]["error"])
