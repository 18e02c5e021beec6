import numpy as np
import pytest
from scipy import stats
from scipy.special import gammaln

from analytics.groups.model_selection import exceedance, log_bayes_factor, plausible_weights, select

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def certain(wins):
    """Return log evidences of people who each leave no doubt about their model."""
    return 1000 * np.repeat(np.eye(len(wins)), wins, axis=0)


@pytest.mark.parametrize("counts", [(1, 1), (3.5, 1.2), (40, 55), (1, 90), (2000, 2050)])
def test_exceedance_of_two_models_is_a_beta_tail(counts):
    assert exceedance(np.array(counts, float))[0] == pytest.approx(
        stats.beta.sf(0.5, *counts), abs=1e-8
    )


def test_exceedance_of_seven_models_matches_dirichlet_draws():
    counts = np.array([9, 1, 1.5, 6, 11, 2, 8.0])
    winners = np.random.default_rng(0).dirichlet(counts, 400_000).argmax(axis=1)
    assert exceedance(counts) == pytest.approx(np.bincount(winners) / 400_000, abs=0.003)


def test_certain_people_give_the_dirichlet_multinomial():
    def log_evidence(wins):
        return gammaln(3) + gammaln(np.add(wins, 1)).sum() - gammaln(sum(wins) + 3)

    a, b = (9, 1, 0), (2, 7, 1)
    assert select(certain(a)).counts == pytest.approx([10, 2, 1])
    expected = log_evidence(a) + log_evidence(b) - log_evidence(np.add(a, b))
    assert log_bayes_factor([certain(a), certain(b)]) == pytest.approx(expected)
    assert log_bayes_factor([certain(a), certain(a)]) < 0 < expected


def test_one_outlier_does_not_decide_the_group():
    evidence = np.array([[3.0, 0]] * 11 + [[0, 500]])
    assert exceedance(select(evidence).counts)[0] > 0.99


def test_implausible_models_get_no_weight():
    assert plausible_weights(np.log([[1, 0.25, 0.04]]))[0] == pytest.approx([0.8, 0.2, 0])
