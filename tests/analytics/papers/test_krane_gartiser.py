import math
from datetime import UTC, datetime
from itertools import combinations
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from scipy import signal

from analytics import krane_gartiser as kg
from analytics.clock import day_slices, local_minutes
from analytics.day_profile import day_profile
from analytics.entropy import sample_entropy
from analytics.errors import Undefined
from analytics.reasons import Reasons
from analytics.rhythm import rhythm_measures
from analytics.sleep import main_rest, nights
from tests.analytics import real
from tests.analytics.draws import wrist_days

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
CLOCK = np.arange(1440)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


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


def test_variability_takes_no_step_across_a_gap():
    found = kg.variability(np.array([1, 3, np.nan, 8, 4.0]))
    sd, rmssd = math.sqrt(26 / 3), math.sqrt(10)
    assert list(found.values()) == pytest.approx([4, 25 * sd, 25 * rmssd, rmssd / sd])


def test_symbolic_dynamics_on_the_papers_example_triples():
    # Triples 333, 331, 312, 126, 264, 641, 413 and 133.
    found = kg.symbolic_dynamics(np.array([3, 3, 3, 1, 2, 6, 4, 1, 3, 3.0]))
    assert list(found.values()) == [8, 12.5, 25, 25, 37.5]


def test_an_outlier_does_not_flatten_the_symbols():
    period = np.resize([0.0, 150.0], 64)
    period[-1] = 1000  # unclipped, the first of six levels would reach to 167
    assert kg.symbolic_dynamics(period)["no_variation_percent"] == 0


def test_the_fourier_ratio_splits_between_periods_of_8_and_7_minutes():
    wave = np.cos(2 * np.pi * np.arange(64) * np.array([[8], [9]]) / 64)
    assert kg.fourier_ratio(10 + wave[0] + 2 * wave[1]) == pytest.approx(4)


def test_periods_are_searched_from_six_forwards_and_from_midnight_backwards():
    minutes = 1.0 + CLOCK
    minutes[400:403] = minutes[1400:1403] = 0
    assert kg.active_period(minutes, CLOCK, "morning").tolist() == minutes[401:465].tolist()
    assert kg.active_period(minutes, CLOCK, "evening").tolist() == minutes[1338:1402].tolist()


def test_more_zeros_are_allowed_only_up_to_four():
    assert len(kg.active_period(np.resize([0, 0, 0, 0, 9.0], 1440), CLOCK, "morning")) == 64
    with pytest.raises(Undefined):
        kg.active_period(np.resize([0, 0, 0, 0, 0, 9.0], 1440), CLOCK, "morning")


def test_a_day_profile_goes_by_the_local_clock(rng):
    minutes = 1000 + signal.lfilter([1], [1, -0.6], rng.normal(0, 50, 1440))
    found = day_profile(-5 * 3600, minutes, ZoneInfo("Etc/GMT-9"))  # begins at 04:00
    morning = minutes[120:184] - minutes[120:184].mean()
    assert found["morning_mean_count"] == pytest.approx(minutes[120:184].mean())
    assert found["evening_mean_count"] == pytest.approx(minutes[1136:1200].mean())
    lags = signal.correlate(morning, morning)
    assert found["morning_autocorrelation"] == pytest.approx(lags[64] / lags[63])


@pytest.mark.parametrize(
    "minutes", [np.zeros(1440), np.full(1440, 7.0), np.full(1440, np.nan), np.empty(0)]
)
def test_a_day_without_movement_has_no_profile(minutes):
    assert set(day_profile(0, minutes, UTC).values()) == {None}


def test_rhythm_of_a_cosine_has_its_closed_forms():
    clock = np.arange(10 * 1440)
    minutes = 100 - 100 * np.cos(2 * np.pi * (clock + 0.5 - 60) / 1440)  # lowest at 01:00
    found = rhythm_measures(minutes, clock, Reasons())
    l5, m10 = 100 - 100 * np.sinc(5 / 24), 100 + 100 * np.sinc(10 / 24)
    expected = [1, 4 * math.sin(math.pi / 24) ** 2, l5, 22.5, m10, 8, (m10 - l5) / (m10 + l5)]
    assert list(found.values()) == pytest.approx(expected, rel=0.005)


def test_noise_is_unstable_and_fragmented(rng):
    minutes = rng.exponential(100, 50 * 1440)
    minutes[5000:9000] = np.nan
    found = rhythm_measures(minutes, np.arange(len(minutes)), Reasons())
    assert found["interdaily_stability"] == pytest.approx(1 / 47, abs=0.015)
    assert found["intradaily_variability"] == pytest.approx(2, abs=0.15)


def test_days_follow_the_clock_change():
    oslo = ZoneInfo("Europe/Oslo")
    start_s = int(datetime(2026, 10, 23, 4, tzinfo=oslo).timestamp())
    days = day_slices(local_minutes(start_s, 3 * 1440, oslo), 4)
    assert [(day.stop - day.start) / 60 for day in days] == [24, 25, 23]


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
