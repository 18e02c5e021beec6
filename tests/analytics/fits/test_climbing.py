from collections import Counter

import numpy as np
import pytest
from scipy.optimize import minimize, rosen

from analytics.bouts import BoutHistogram
from analytics.fits import climbing
from analytics.fits.climbing import climb
from analytics.fits.fitting import Likelihood, fit_models
from analytics.fits.models import MODELS
from analytics.fits.tail import Tail

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

AWKWARD = {
    "narrow and far": lambda rng: rng.normal(715, 4, 40),
    "at the steepest": lambda rng: np.array(
        [101, 106, 108, 111, 112, 112, 113, 119, 121, 124, 133, 139] * 3
    ),
    "two lengths": lambda rng: np.repeat([2, 3], 10),
    "steep": lambda rng: rng.weibull(6, 300) * 1000,
    "three lengths": lambda rng: rng.choice([2, 7, 150], 40),
    "one huge": lambda rng: np.append(rng.geometric(0.8, 300), 1e6),
    "naps and nights": lambda rng: np.append(rng.geometric(0.3, 300), rng.normal(480, 40, 20)),
}


@pytest.mark.parametrize(("highest", "peak"), [(5, (1, 1)), (0.5, (0.5, 0.25))])
def test_every_start_goes_round_rosenbrocks_bend(highest, peak):
    starts, bounds = np.array([[-1.2, 1], [0, 0], [-3, -3]]), np.array([[-5, highest], [-5, 5]])
    found, are_peaks = climb(lambda points: -rosen(points.T), starts, bounds)
    assert found == pytest.approx(np.array([peak] * 3), abs=1e-4)
    assert are_peaks.all()


def test_a_climb_that_is_still_rising_says_so(monkeypatch):
    monkeypatch.setattr(climbing, "_MOST_ROUNDS", 2)
    found = climb(lambda points: -rosen(points.T), np.array([[-1.2, 1]]), np.array([[-5, 5]] * 2))
    assert not found[1].any()


@pytest.mark.parametrize("shape", AWKWARD)
def test_scipy_finds_no_higher_point(shape):
    rng = np.random.default_rng(0)
    durations = AWKWARD[shape](rng).astype(int)
    cut = rng.random(len(durations)) < 0.1
    tail = Tail.of(BoutHistogram(*(Counter(durations[part].tolist()) for part in (~cut, cut))))
    for name, fit in fit_models(tail).items():
        likelihood = Likelihood(MODELS[name], tail)
        found = minimize(
            lambda theta, likelihood=likelihood: -likelihood.per_bout(theta[None])[0],
            fit.theta,
            bounds=list(MODELS[name].bounds.values()),
            options={"ftol": 1e-13, "gtol": 1e-9},
        )
        assert fit.converged, name
        assert -found.fun * tail.n == pytest.approx(fit.log_likelihood, rel=1e-7), name


def test_a_narrow_lognormal_gives_two_lengths_a_half_each():
    fit = fit_models(Tail.of(BoutHistogram(Counter({2: 6, 3: 6}))), "lognormal")["lognormal"]
    assert fit.log_likelihood == pytest.approx(12 * np.log(0.5), rel=1e-7)
