import json

import numpy as np
import pytest

from analytics.days.daily import (
    WAKING,
    WHOLE_DAY,
    day_measures,
    held_threshold,
    second_measures,
    why_not_valid,
)
from tests.support.recordings import cohort_days, synthetic_days


def test_a_day_needs_fourteen_hours_and_says_so():
    day = synthetic_days(1)[0]
    day[840:] = np.nan
    assert why_not_valid(day) is None
    day[839] = np.nan
    assert why_not_valid(day) == "worn and measured for 13.9 hours; needs 14"
    assert "same count" in why_not_valid(np.full(1440, 50.0))


def test_the_threshold_is_a_tenth_of_the_first_week():
    assert held_threshold([100, 300]) == pytest.approx(20)
    assert held_threshold([200] * 7 + [9000]) == pytest.approx(20)


def test_measures_of_a_day_that_can_be_worked_out_on_paper():
    # Active for 2 and 8 minutes, at rest for 4 and 16, 48 times over.
    day = np.tile(np.repeat([100.0, 0, 100, 0], [2, 4, 8, 16]), 48)
    expected = {
        "active_minutes": 5,
        "rest_minutes": 10,
        "active_stretch_minutes": 2**0.2 * 8**0.8,
        "rest_stretch_minutes": 4**0.2 * 16**0.8,
        "active_share": 1 / 3,
        "mean_count": 100 / 3,
        "sd_mean": 2**0.5,
        "rmssd_sd": (4 / 30 / (2 / 9)) ** 0.5,
        "worn_hours": 24,
    }
    measures = day_measures(day, threshold=100)
    assert {key: measures[key] for key in expected} == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("value", [np.nan, 0.0, 5.0, 500.0])
@pytest.mark.parametrize("length", [1380, 1500])
def test_a_day_without_bouts_gives_none_and_never_nan(value, length):
    measures = day_measures(np.full(length, value), threshold=20)
    assert measures["active_exponent"] is measures["dfa_alpha"] is measures["rmssd_sd"] is None
    json.dumps(measures, allow_nan=False)


def test_only_the_level_depends_on_the_unit_of_the_counts():
    day = synthetic_days(1)[0]
    small, large = day_measures(day, 20), day_measures(day * 16, 20 * 16)
    for level in ("mean_count", "waking_mean_count"):
        assert large.pop(level) == pytest.approx(16 * small.pop(level), rel=1e-5)
    assert all(small.get(key, 0) is not None for key in WHOLE_DAY | WAKING)
    assert large == pytest.approx(small, abs=1e-4)


def test_waking_measures_do_not_miss_a_lost_night():
    day = np.tile(np.repeat([100.0, 0, 100, 0], [2, 4, 8, 16]), 48)
    day[:480] = 0
    lost = np.where(np.arange(1440) < 400, np.nan, day)
    whole, cut = day_measures(day, 50), day_measures(lost, 50)
    assert whole["waking_active_share"] == pytest.approx(1 / 3)
    assert {key: cut[key] for key in WAKING} == pytest.approx(
        {key: whole[key] for key in WAKING}, rel=0.05
    )
    assert cut["active_share"] > 1.3 * whole["active_share"]


def test_exponents_of_seconds_are_those_of_the_bouts_that_were_drawn(rng):
    lengths = np.column_stack((rng.zipf(2.5, 4000), rng.zipf(1.8, 4000).clip(max=10_000))).ravel()
    seconds = np.repeat(np.resize([100.0, 1.0], len(lengths)), lengths)
    expected = {"active_exponent_1s": 2.5, "rest_exponent_1s": 1.8}
    assert second_measures(seconds) == pytest.approx(expected, abs=0.06)
    assert second_measures(np.zeros(86_400)) == dict.fromkeys(expected)


def test_lost_minutes_do_not_move_the_exponents(shared):
    days = np.vstack([cohort_days(shared, f"control_{n}")[1:14] for n in (2, 13, 14, 20)])
    lossy = np.where(np.random.default_rng(0).random(days.shape) < 0.02, np.nan, days)
    for key in ("active_exponent", "rest_exponent", "dfa_alpha"):
        whole, cut = (np.mean([day_measures(d, 30)[key] for d in rows]) for rows in (days, lossy))
        assert cut == pytest.approx(whole, abs=0.03)
