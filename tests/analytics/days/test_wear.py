import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.days.daily import why_not_valid
from analytics.days.wear import not_worn
from tests.support.real import mmash_night
from tests.support.recordings import cohort_days, synthetic_days


def valid_days(days):
    """Judge each day as the monitor does: with the day before, and nothing after."""
    unworn = [not_worn(days[max(n - 1, 0) : n + 1].ravel())[-1440:] for n in range(len(days))]
    return [not why_not_valid(day) for day in np.where(unworn, np.nan, days)]


@pytest.mark.parametrize(
    ("name", "off_from"),
    [("depression_2", 20), ("control_1", 15), ("control_5", 15), ("control_7", 15)],
)
def test_a_watch_with_a_noise_floor_gives_no_valid_day_once_it_is_off(shared, name, off_from):
    valid = valid_days(cohort_days(shared, name))
    assert all(valid[1:14])
    assert len(valid[off_from:]) >= 7
    assert not any(valid[off_from:])


@pytest.mark.parametrize("name", ["schizophrenia_16", "schizophrenia_5", "depression_20"])
def test_the_stillest_sleepers_count_as_wearing(shared, name):
    assert not not_worn(cohort_days(shared, name)[1:13].ravel()).any()


def test_scored_sleep_with_another_brand_counts_as_wear(shared):
    folders = sorted((shared / "data/long/mmash").iterdir())
    assert len(folders) == 8
    for folder in folders:
        start_s, minutes, (to_bed_s, up_s) = mmash_night(folder)
        night = not_worn(minutes)[(to_bed_s - start_s) // 60 : (up_s - start_s) // 60]
        assert len(night) > 120
        assert not night.any()


@pytest.mark.parametrize("reading", [[0], [3, 3, 0], [7, 9, 10, 9], [5000]])
@pytest.mark.parametrize("scale", [1, 20])
def test_a_day_on_the_table_is_found_to_the_minute_or_so(reading, scale):
    minutes = synthetic_days(3).ravel() * scale
    minutes[600:2040] = np.resize(reading, 1440)
    unworn = not_worn(minutes)
    assert unworn[620:2020].all()
    assert unworn.sum() < 1440 + 40


def test_bumps_and_gaps_do_not_hide_an_unworn_watch():
    minutes = np.full(2880, 3.0)
    minutes[100::200] = 250
    minutes[np.arange(2880) % 240 < 30] = np.nan
    assert np.array_equal(not_worn(minutes), ~np.isnan(minutes))


def test_a_few_hours_off_are_found_by_day_and_taken_for_sleep_by_night():
    awake = np.random.default_rng(0).exponential(300, 300)
    asleep = np.resize([0.0] * 19 + [60.0], 300)
    assert not_worn(np.r_[awake, np.zeros(150), awake])[300:450].all()
    assert not not_worn(np.r_[awake, asleep, np.zeros(150), asleep]).any()


@given(st.lists(st.tuples(st.sampled_from([0, 3, 400, np.nan]), st.integers(1, 400)), max_size=12))
def test_missing_minutes_are_never_called_unworn(runs):
    minutes = np.array([value for value, length in runs for _ in range(length)], dtype=float)
    unworn = not_worn(minutes)
    assert unworn.shape == minutes.shape
    assert not unworn[np.isnan(minutes)].any()


def walking(rng, minutes):
    return (rng.random(minutes) < 0.3) * rng.integers(4, 120, minutes).astype(float)


def test_a_night_without_steps_is_sleep_but_a_day_without_is_not(rng):
    night, up_once = np.zeros(540), np.r_[np.zeros(270), 20, 30, np.zeros(268)]
    day = np.r_[walking(rng, 300), np.zeros(300), walking(rng, 300)]
    steps = np.r_[walking(rng, 900), night, day, up_once, walking(rng, 900), np.zeros(1440)]
    unworn = not_worn(steps, shows_sleep=False)
    assert unworn[1740:2040].all() and unworn[-1440:].all()
    assert unworn.sum() < 300 + 1440 + 40


def test_stillness_after_a_few_hours_of_steps_is_no_night(rng):
    steps = np.r_[np.zeros(1500), walking(rng, 240), np.zeros(720), walking(rng, 600)]
    assert not_worn(steps, shows_sleep=False)[1760:2440].all()


def test_inferred_wear_of_steps_keeps_what_the_pulse_shows_was_worn(shared):
    for name in ("charge4_steps", "fitbit2018_steps"):
        path = shared / f"data/lives/{name}.csv.xz"
        steps, worn = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(1, 2), unpack=True)
        assert not_worn(steps, shows_sleep=False)[worn == 1].mean() < 0.01


def test_a_noise_floor_with_no_steps_in_it_is_found(rng):
    minutes = synthetic_days(2).ravel() * rng.uniform(0.9, 1.1, 2880) / 40
    minutes[1000:2400] = rng.normal(2, 0.2, 1400)
    assert not_worn(minutes)[1030:2370].all()
