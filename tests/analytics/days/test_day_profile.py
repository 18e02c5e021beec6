from datetime import UTC
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from scipy import signal

from analytics.days.day_profile import day_profile

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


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
