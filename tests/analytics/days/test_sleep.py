import numpy as np
import pytest

from analytics.days.sleep import main_rest, nights
from analytics.errors import Undefined
from tests.support import real
from tests.support.draws import wrist_days

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("scale", [1e-4, 1, 50])
@pytest.mark.parametrize("bed_hour", [23, 9])
def test_nights_are_found_at_any_scale_and_hour(bed_hour, scale, rng):
    minutes = scale * wrist_days(6, rng, bed_hour)
    found = nights(0, minutes, np.arange(len(minutes)))[1:5]
    assert len(found) == 4
    for start_s, end_s in found:
        assert start_s / 3600 % 24 == pytest.approx(bed_hour, abs=0.75)
        assert (end_s - start_s) / 3600 == pytest.approx(8, abs=1)


def test_an_unworn_night_is_no_rest(rng):
    minutes = wrist_days(2, rng)[720:2160]
    minutes[660:1140] = np.nan
    with pytest.raises(Undefined, match="no rest"):
        main_rest(0, minutes)


def test_estimated_nights_lie_near_the_scored_ones(shared):
    errors_s = []
    for folder in sorted((shared / "data/long/mmash").iterdir()):
        start_s, minutes, scored = real.mmash_night(folder)
        errors_s.append(np.subtract(main_rest(start_s, minutes), scored))
    assert len(errors_s) == 8
    assert (np.median(np.abs(errors_s), axis=0) <= 15 * 60).all()
