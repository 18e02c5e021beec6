import numpy as np
import pytest

from analytics.days.night import main_sleep, movement_profile
from analytics.errors import Undefined
from tests.support import real

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def two_days(rng, bed_minute, hours, waking_share=0.7):
    asleep = (np.arange(2880) - bed_minute) % 1440 < 60 * hours
    moving = rng.random(2880) < np.where(asleep, waking_share / 15, waking_share)
    return np.split(moving * rng.uniform(50, 500, 2880), 2)


@pytest.mark.parametrize("waking_share", [0.7, 0.25])
@pytest.mark.parametrize("hours", [4.5, 8, 11])
@pytest.mark.parametrize("bed_minute", [-300, -30, 300, 480])  # 23:00, 03:30, 09:00, noon
def test_sleep_is_found_whole_at_any_hour(rng, bed_minute, hours, waking_share):
    found = main_sleep(*two_days(rng, bed_minute, hours, waking_share))
    assert found == pytest.approx((bed_minute, bed_minute + 60 * hours), abs=40)


def test_a_night_with_an_unworn_end_has_no_length(rng):
    before, day = two_days(rng, -300, 8)
    day[60:300] = np.nan
    with pytest.raises(Undefined, match="was off"):
        main_sleep(before, day)


def test_a_day_that_is_even_throughout_has_no_sleep(rng):
    with pytest.raises(Undefined):
        main_sleep(*rng.uniform(50, 500, (2, 1440)))


def test_estimated_nights_lie_near_the_scored_ones(shared):
    errors_minutes = []
    for folder in sorted((shared / "data/long/mmash").iterdir()):
        start_s, minutes, scored_s = real.mmash_night(folder)
        day = np.roll(np.append(minutes, np.full(1440, np.nan))[:1440], -360)
        errors_minutes.append(
            np.add(main_sleep(day, day), 360) - (np.array(scored_s) - start_s) / 60
        )
    assert (np.median(np.abs(errors_minutes), axis=0) <= 25).all()


@pytest.mark.parametrize("length", [1380, 1440, 1500])
def test_a_profile_runs_from_still_to_the_days_mean(length):
    minutes = np.resize([0.0] * 30 + [7.0] * 30 + [14.0] * 30, length)
    minutes[90:110] = np.nan
    profile = movement_profile(minutes)
    assert profile.shape == (48,)
    assert profile[:2] == pytest.approx([0, 1], abs=0.03)
    assert np.isnan(profile[3])
