import numpy as np
import pytest
from scipy import stats
from scipy.special import gammaln

from analytics import group_tests
from analytics.errors import Undefined
from analytics.model_selection import exceedance, log_bayes_factor, plausible_weights, select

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


def test_anova_and_ranks_on_a_worked_example():
    groups = {
        "a": np.array([1, 2, 3, np.nan]),
        "b": np.array([4.0, 5, 6]),
        "c": np.array([7.0, 8, 9]),
    }
    found = group_tests.anova(groups)
    assert (found["f"], found["df"], found["p"]) == (
        pytest.approx(27),
        [2, 6],
        pytest.approx(0.001),
    )
    assert found["bonferroni"][0]["p"] == pytest.approx(3 * 2 * stats.t.sf(3 / (2 / 3) ** 0.5, 6))
    ranks = group_tests.kruskal_wallis(groups)
    assert ranks["h"] == pytest.approx(7.2)
    assert ranks["mann_whitney"][0] == {"groups": ["a", "b"], "u": 0, "p": pytest.approx(2 / 20)}


def test_regression_steps_match_simple_and_partial_correlation():
    rng = np.random.default_rng(0)
    age, noise, error = rng.normal(size=(3, 40))
    activity = age + noise
    y = 2 * age + 0.4 * activity + error
    blocks = {"first": {"age": age}, "second": {"twice": 2 * age, "activity": activity}}
    found = group_tests.hierarchical_regression(y, blocks)
    first, second = found["steps"]
    simple = stats.linregress(age, y)
    assert first["r_squared"] == pytest.approx(simple.rvalue**2)
    assert list(first["coefficients"]["age"].values()) == pytest.approx(
        [simple.slope, simple.stderr, simple.pvalue]
    )
    left = [v - np.polyval(np.polyfit(age, v, 1), age) for v in (y, activity)]
    partial = np.corrcoef(left)[0, 1] ** 2
    assert second["f_change"] == pytest.approx(37 * partial / (1 - partial))
    assert second["p"] == pytest.approx(second["coefficients"]["activity"]["p"])
    assert found["left_out"] == ["twice"]


def test_tests_without_enough_data_give_a_reason():
    same, few = np.ones(3), np.array([1.0, 2, 4])
    for test in (group_tests.anova, group_tests.kruskal_wallis):
        for groups in ({"a": few}, {"a": same, "b": same}, {"a": few, "b": few[:1]}):
            with pytest.raises(Undefined):
                test(groups)
    with pytest.raises(Undefined):
        group_tests.correlation(same, few)
    with pytest.raises(Undefined, match="too few"):
        group_tests.hierarchical_regression(few, {"all": {"a": few**2, "b": few**3}})
