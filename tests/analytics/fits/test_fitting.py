from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from analytics.bouts import BoutHistogram
from analytics.errors import Undefined
from analytics.fits import ranking
from analytics.fits.fitting import fit_model, fit_models, intervals
from analytics.fits.power_law import fit_power_law
from analytics.fits.ranking import rank_models
from analytics.fits.tail import Tail
from tests.support import draws
from tests.support.draws import sample

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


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
