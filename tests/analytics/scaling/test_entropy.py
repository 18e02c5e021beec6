import math
from itertools import combinations

import numpy as np
import pytest

from analytics.errors import Undefined
from analytics.scaling.entropy import sample_entropy

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("n", [64, 128, 129, 131, 300])
def test_sample_entropy_follows_its_definition(n, rng):
    x = rng.poisson(rng.gamma(1, 20, n)).astype(float)
    r = 0.2 * x.std(ddof=1)
    runs = [x[i : i + 3].tolist() for i in range(n - 2)]
    close = [[abs(p - q) < r for p, q in zip(a, b, strict=True)] for a, b in combinations(runs, 2)]
    expected = -math.log(sum(map(all, close)) / sum(all(c[:2]) for c in close))
    assert sample_entropy(x) == pytest.approx(expected)


def test_sample_entropy_of_gaussian_noise_has_its_closed_form(rng):
    assert sample_entropy(rng.normal(size=10_000)) == pytest.approx(
        -math.log(math.erf(0.1)), abs=0.02
    )


@pytest.mark.parametrize("x", [np.full(64, 0.1), np.empty(0), 2.0 ** np.arange(5)])
def test_sample_entropy_without_matches_is_undefined(x):
    with pytest.raises(Undefined):
        sample_entropy(x)
