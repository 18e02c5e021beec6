import numpy as np
import pytest

from analytics.errors import Undefined
from analytics.scaling.dfa import dfa_alpha
from analytics.scaling.spectrum import binned_spectrum, spectral_beta
from tests.support.draws import coloured_noise

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
TWELVE_DAYS = 17_280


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
