import numpy as np
import pytest
from MFDFA import MFDFA

from analytics import maczak
from analytics.dfa import dfa_alpha, fluctuation_curve
from analytics.errors import Undefined
from analytics.reasons import Reasons
from analytics.spectrum import binned_spectrum, spectral_beta
from tests.analytics.draws import coloured_noise

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
TWELVE_DAYS = 17_280


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_fluctuations_equal_mfdfas(rng):
    noise = coloured_noise(1, 5001, rng)
    box_s, fluctuation = fluctuation_curve(noise, 60)
    expected = MFDFA(noise, lag=(box_s / 60).astype(int), q=2, order=2)[1][:, 0]
    assert fluctuation == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("beta", [0.5, 0.8, 1.0, 1.2, 1.5])
def test_noise_gives_back_its_beta(beta, rng):
    noises = [coloured_noise(beta, TWELVE_DAYS, rng) for _ in range(10)]
    assert np.mean([spectral_beta(x, 60) for x in noises]) == pytest.approx(beta, abs=0.02)
    # Boxes of a few epochs make second-order DFA read high.
    assert np.mean([2 * dfa_alpha(x, 60) - 1 for x in noises]) == pytest.approx(beta, abs=0.1)


def test_single_days_give_back_their_beta_on_average(rng):
    betas = [spectral_beta(coloured_noise(1, 1440, rng), 60) for _ in range(400)]
    assert np.mean(betas) == pytest.approx(1, abs=0.015)


def test_the_power_of_all_bins_is_the_variance(rng):
    noise = coloured_noise(1, 5001, rng)
    assert binned_spectrum(noise, 60).power.sum() == pytest.approx(noise.var())


@pytest.mark.parametrize("gap_minutes", [1, 10, 60, 1728])
def test_a_tenth_missing_hardly_moves_beta(gap_minutes, rng):
    noise = 10 + coloured_noise(1, TWELVE_DAYS, rng)
    holed = noise.copy().reshape(-1, gap_minutes)
    holed[rng.choice(len(holed), len(holed) // 10, replace=False)] = np.nan
    assert abs(spectral_beta(holed.ravel(), 60) - spectral_beta(noise, 60)) < 0.05
    assert abs(dfa_alpha(holed.ravel(), 60) - dfa_alpha(noise, 60)) < 0.025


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


@pytest.mark.parametrize("measure", [dfa_alpha, spectral_beta])
@pytest.mark.parametrize(
    ("counts", "epoch_s", "reason"),
    [
        (np.zeros(2000), 60, "constant"),
        (np.full(2000, 0.1), 60, "constant"),
        (np.full(2000, np.nan), 60, "measured hours"),
        (np.arange(300.0) % 7, 60, "measured hours"),
        (np.arange(2000.0) % 7, 900, "epochs of"),
    ],
)
def test_unfit_series_give_a_reason(measure, counts, epoch_s, reason):
    with pytest.raises(Undefined, match=reason):
        measure(counts, epoch_s)
