import math
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from analytics.clock import day_slices, local_minutes
from analytics.days.rhythm import rhythm_measures
from analytics.reasons import Reasons

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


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
