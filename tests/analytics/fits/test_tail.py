import pytest
from scipy import stats

from analytics.fits.tail import Tail
from tests.support.draws import sample

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_survival_is_kaplan_meiers():
    histogram = sample("lognormal", 500, 0.5)
    # "At least 7" is, for whole numbers, scipy's "more than 6".
    cut = [duration - 0.5 for duration in histogram.censored.elements()]
    expected = stats.ecdf(stats.CensoredData(list(histogram.complete.elements()), right=cut)).sf
    tail = Tail.of(histogram)
    assert tail.survival()[1] == pytest.approx(expected.evaluate(tail.durations))
