import json
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analytics.bouts import BoutHistogram
from analytics.fits.power_law import scan_xmin
from analytics.fits.ranking import rank_models
from tests.support import real

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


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


def test_an_interval_that_spans_everything_is_not_determined(monkeypatch):
    spans = {"lambda": [0, 1e304], "gamma": [0.1, 2], "delta": [1e-9, 1], "alpha": [-400, 400]}
    monkeypatch.setattr("analytics.fits.ranking.intervals", lambda *_: spans)
    ranking = rank_models(BoutHistogram(Counter({1: 40, 2: 20, 3: 10, 9: 2})), 1)
    told = ranking["models"]["exponential"]["intervals"]
    assert told == {"lambda": None, "gamma": [0.1, 2], "delta": None, "alpha": None}
