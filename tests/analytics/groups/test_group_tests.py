import numpy as np
import pytest
from scipy import stats

from analytics.errors import Undefined
from analytics.groups import group_tests

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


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
