import numpy as np
import pytest
from scipy import signal

from analytics.counting import counts, signals
from analytics.counting.counts import RATES_HZ, CountFilter
from analytics.counting.linear_filter import LinearFilter

BAND = counts._BAND_B, counts._BAND_A


@pytest.mark.parametrize("seconds", [1, 2, 3, 4, 31, 32, 33, 300])
def test_output_and_state_are_lfilters(seconds):
    x = np.random.default_rng(seconds).normal(1, 1, (3, seconds + 1, 30))
    _, before = signal.lfilter(*BAND, x[:, 0], zi=np.zeros((3, 7)))
    expected, after = signal.lfilter(*BAND, x[:, 1:].reshape(3, -1), zi=before)
    output, state = LinearFilter([BAND], 30)(x[:, 1:], before)
    np.testing.assert_allclose(output.reshape(3, -1), expected, rtol=0, atol=3e-12)
    np.testing.assert_allclose(state, after, rtol=0, atol=1e-11)


def test_the_signals_filters_are_scipys_butterworths_and_restart_after_a_gap():
    xyz_g = np.random.default_rng(0).normal(0.5, 0.3, (9001, 3))
    xyz_g[[7, 1000]] = np.nan
    found = signals.acceleration_signals(xyz_g)
    band = signal.butter(3, (0.25, 2.5), "bandpass", fs=10, output="sos")
    high = signal.butter(4, 0.2, "highpass", fs=10, output="sos")
    for run in (slice(7), slice(8, 1000), slice(1001, None)):
        moved = (xyz_g[run] - xyz_g[run][0]).T
        lengths = np.linalg.norm(signal.sosfilt(high, moved), axis=0)
        np.testing.assert_allclose(found["FY"][run], signal.sosfilt(band, moved[1]), atol=1e-12)
        np.testing.assert_allclose(found["HFMpre"][run], lengths, atol=1e-12)
    assert np.isnan(found["FMpost"][[7, 1000]]).all()


def published_counts(xyz_g, rate_hz, low_frequency_extension):
    """The paper's steps one by one, with scipy's filter. Return counts and the filters' state."""
    x, low = xyz_g[:, :: rate_hz // 30], np.zeros((3, 1))
    if rate_hz % 30:
        tripled = np.kron(xyz_g, [1, 0, 0])
        b, a = [3 * np.pi / (np.pi + 6)] * 2, [1, (np.pi - 6) / (np.pi + 6)]
        x, low = signal.lfilter(b, a, tripled, zi=low)
        x = x[:, :: rate_hz // 10]
    x = np.sign(x) * np.floor(np.abs(x) * 1000 + 0.5) / 1000
    y, band = signal.lfilter(*BAND, x, zi=x[:, :1] * signal.lfilter_zi(*BAND))
    z = np.floor(np.minimum(np.abs(y) * (3 / 4096) / (2.6 / 256) * 237.5, 128))
    z = np.where(z < 4, np.maximum(z - 1, 0) if low_frequency_extension else 0, z)
    return (z.reshape(3, -1, 10, 3).sum(axis=3) // 3).sum(axis=2).T, np.hstack((low, band))


@pytest.mark.parametrize("low_frequency_extension", [False, True])
@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_counts_and_saved_memory_follow_the_published_steps(rate_hz, low_frequency_extension):
    vigour_g = np.geomspace(0.001, 20, 200)[:, None]
    samples_g = (np.random.default_rng(rate_hz).normal(size=(3, 200, rate_hz)) * vigour_g).round(4)
    samples_g[2] -= 1
    expected, memory = published_counts(samples_g.reshape(3, -1), rate_hz, low_frequency_extension)
    counter = CountFilter(low_frequency_extension=low_frequency_extension)
    found = [counter.count(part) for part in np.split(samples_g, [1, 2, 32, 150], axis=1)]
    np.testing.assert_array_equal(np.concatenate(found), expected)
    np.testing.assert_allclose(counter.memory, memory, atol=1e-9)
