import json
from collections import Counter
from dataclasses import replace

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from analytics import ranking
from analytics.bouts import BoutHistogram
from analytics.errors import Undefined
from analytics.fitting import fit_model, fit_models, intervals
from analytics.models import MODELS
from analytics.power_law import fit_power_law, scan_xmin
from analytics.ranking import rank_models
from analytics.tail import Tail
from tests.analytics import draws, real

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def sample(name, n, cut_share=0.0, seed=0):
    cumulative = np.cumsum(draws.probabilities(name, draws.TRUTHS[name]))
    return draws.draw(cumulative, n, np.random.default_rng(seed), cut_share)


def test_real_bouts_reach_the_reference_scan_and_likelihoods(shared):
    expected = json.loads((shared / "data/bouts/expected.json").read_text())
    assert len(expected) == 4
    for name, reference in expected.items():
        histogram = real.bouts(shared / "data/bouts" / name)
        scan = scan_xmin(histogram)
        assert (scan.xmin, scan.alpha, round(scan.ks, 4)) == tuple(reference["scan"].values())
        for xmin, likelihoods in reference["log_likelihood_by_xmin"].items():
            models = rank_models(histogram, int(xmin))["models"]
            for model, likelihood in likelihoods.items():
                assert models[model]["log_likelihood"] > likelihood - 0.1, (name, xmin, model)


@pytest.mark.parametrize("cut_share", [0.0, 0.5])
@pytest.mark.parametrize("name", draws.TRUTHS)
def test_each_model_is_recovered(name, cut_share):
    found = rank_models(sample(name, 200_000, cut_share), 1)
    assert found["best"] == name
    assert (found["n_censored"] > 10_000) == bool(cut_share)
    assert found["models"][name]["parameters"] == pytest.approx(draws.TRUTHS[name], rel=0.12)


@pytest.mark.parametrize("xmin", [1, 40])
def test_likelihoods_equal_plain_sums_of_the_papers_densities(xmin):
    histogram = sample(draws.COMPOSITE, 100_000, 0.5)
    for name, model in rank_models(histogram, xmin)["models"].items():
        if name == "power_law":
            continue  # its sum converges too slowly; see the test against mpmath
        assert model["status"] in ("ok", "on_bound")
        chances = draws.probabilities(name, model["parameters"], xmin)
        at_least = np.cumsum(chances[::-1])[::-1]
        expected = sum(
            bouts * np.log(table[duration - xmin])
            for table, counter in ((chances, histogram.complete), (at_least, histogram.censored))
            for duration, bouts in counter.items()
            if duration >= xmin
        )
        assert model["log_likelihood"] == pytest.approx(expected, abs=0.02), name


@pytest.mark.parametrize(("alpha", "rate"), [(1.64, 2e-4), (0.3, 1e-7), (1.05, 1e-11), (4, 2)])
def test_the_truncated_power_law_sums_to_lerchs_function(alpha, rate):
    def beyond(x):
        return mpmath.exp(-rate * x) * mpmath.lerchphi(mpmath.exp(-rate), alpha, x)

    with mpmath.workdps(25):
        expected = [float(mpmath.re(beyond(x) / beyond(3))) for x in (4, 200)]
    theta = np.array([alpha, np.log(rate)])
    found = MODELS["truncated_power_law"].survival(theta, 3, np.array([4.0, 200]))
    assert found == pytest.approx(expected, rel=1e-6)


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


def test_survival_is_kaplan_meiers():
    histogram = sample("lognormal", 500, 0.5)
    # "At least 7" is, for whole numbers, scipy's "more than 6".
    cut = [duration - 0.5 for duration in histogram.censored.elements()]
    expected = stats.ecdf(stats.CensoredData(list(histogram.complete.elements()), right=cut)).sf
    tail = Tail.of(histogram)
    assert tail.survival()[1] == pytest.approx(expected.evaluate(tail.durations))


def test_intervals_from_days_cover_where_those_from_bouts_do_not():
    rng = np.random.default_rng(0)
    hits = []
    for _ in range(400):
        days = draws.related_days(14, 300, rng)
        tail = Tail.of(draws.added(days))
        fit = fit_models(tail, until="exponential")["exponential"]
        spans = [intervals(fit, tail, parts)["lambda"] for parts in ((), list(map(Tail.of, days)))]
        hits.append([low < draws.RELATED_DAYS_LAMBDA < high for low, high in spans])
    from_bouts, from_days = np.mean(hits, axis=0)
    assert from_bouts < 0.7
    assert 0.92 <= from_days <= 0.98


def test_intervals_cover_with_censoring():
    truth = draws.TRUTHS["weibull"]
    cumulative, rng = np.cumsum(draws.probabilities("weibull", truth)), np.random.default_rng(0)
    hits = []
    for _ in range(600):
        tail = Tail.of(draws.draw(cumulative, 2000, rng, 0.5))
        found = intervals(fit_model("weibull", tail, [[-1.0, 0.0]]), tail)
        hits += [found[name][0] < truth[name] < found[name][1] for name in truth]
    assert 0.92 <= np.mean(hits) <= 0.98


def test_intervals_take_in_a_rival_peak():
    """With Chapman's parameters, the composite's two parts can nearly swap roles."""
    cumulative = np.cumsum(draws.probabilities(draws.COMPOSITE, draws.TRUTHS[draws.COMPOSITE]))
    rng = np.random.default_rng(0)
    tails = (Tail.of(draws.draw(cumulative, 5000, rng)) for _ in range(20))
    fits = ((fit_models(tail)[draws.COMPOSITE], tail) for tail in tails)
    fit, tail = next((fit, tail) for fit, tail in fits if fit.rivals and fit.theta[0] < 1.2)
    low, high = intervals(fit, tail)["alpha"]
    assert low < fit.theta[0] < 1.73 < high
    assert intervals(replace(fit, rivals=[]), tail)["alpha"][1] < 1.73


def test_a_fit_on_a_bound_says_so():
    histogram = BoutHistogram(Counter({1: 500, 2: 60, 3: 20, 5: 5, 40: 2, 3000: 1}))
    model = rank_models(histogram, 1)["models"]["truncated_power_law"]
    assert (model["status"], model["on_bound"], model["intervals"]) == (
        "on_bound",
        ["lambda"],
        None,
    )
    with pytest.raises(Undefined, match="bound"):
        fit_power_law(BoutHistogram(Counter({100: 1000, 101: 1})), 100)


def test_a_search_that_did_not_converge_says_so(monkeypatch):
    def stalled(tail):
        fits = fit_models(tail)
        return fits | {"weibull": replace(fits["weibull"], converged=False)}

    monkeypatch.setattr(ranking, "fit_models", stalled)
    model = rank_models(sample("weibull", 500), 1)["models"]["weibull"]
    assert (model["status"], model["intervals"]) == ("not_converged", None)


def test_the_bootstrap_keeps_the_true_model_and_rejects_a_wrong_one():
    models = rank_models(sample("weibull", 3000, 0.5), 1, bootstrap=99)["models"]
    assert models["weibull"]["goodness_of_fit"]["p"] > 0.05
    assert models["power_law"]["goodness_of_fit"]["p"] == 0.01


@pytest.mark.parametrize("complete", [{}, {7: 1}, {3: 500}])
def test_too_few_bouts_give_a_reason(complete):
    for xmin in (None, 1):
        found = rank_models(BoutHistogram(Counter(complete)), xmin)
        assert found["best"] is None
        assert found["reason"]
        assert all(model["parameters"] is None for model in found["models"].values())


counters = st.dictionaries(
    st.integers(1, 30) | st.integers(1, 10**9),
    st.integers(1, 9) | st.integers(1, 10**6),
    max_size=8,
)


@settings(max_examples=30)
@given(counters, counters, st.sampled_from([None, 1, 20]))
def test_any_histogram_gives_finite_numbers_or_a_reason(complete, censored, xmin):
    found = rank_models(BoutHistogram(Counter(complete), Counter(censored)), xmin, curves=True)
    json.dumps(found, allow_nan=False)
    assert bool(found["best"]) != bool(found["reason"])
