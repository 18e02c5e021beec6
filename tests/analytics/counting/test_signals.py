from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analytics.counting import metric_stream, signals
from analytics.counting.metric_stream import METRICS, MetricStream
from analytics.papers.maczak import raw_signals

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
DAY_S = 86_400


def moving(n_seconds, seed=0):
    rng = np.random.default_rng(seed)
    vigour = np.repeat(rng.uniform(0.01, 0.5, n_seconds // 20 + 1), 20)[:n_seconds, None, None]
    return (vigour * rng.normal(size=(n_seconds, 10, 3)) + (0, 0, 1)).astype(np.float32)


def swinging(hz, minutes=4):
    """Return a swing of 0.3 g along gravity."""
    z = 1 + 0.3 * np.sin(2 * np.pi * hz * np.arange(600 * minutes) / 10)
    return np.column_stack((0 * z, 0 * z, z))


@pytest.fixture
def short_learning(monkeypatch):
    monkeypatch.setattr(metric_stream, "MIN_LEVEL_MINUTES", 3)
    monkeypatch.setattr(metric_stream, "HELD_LEVEL_MINUTES", 10)


def test_there_are_11_and_35_signals():
    assert len(signals.acceleration_signals(swinging(1))) == 11
    assert len(set(signals.ACTIVITY_SIGNALS)) == 35


def test_metrics_of_a_sine_have_their_closed_forms():
    found = {name: x[-1] for name, x in raw_signals(swinging(47 / 60))[0].items()}
    rectified = 0.6 / np.pi
    expected = {
        **dict.fromkeys(("PIM(FZ)", "PIM(UFNM)", "PIM(FMpre)", "PIM(FMpost)"), 60 * rectified),
        **dict.fromkeys(("MAD(UFM)", "MAD(UFZ)", "MAD(FZ)", "HFEN(HFMpre)"), rectified),
        **dict.fromkeys(("ZCM(FZ)", "ZCM(UFM)", "ZCM(FMpost)"), 2 * 47),
        **dict.fromkeys(
            ("TAT(FZ)", "TAT(UFM)"), 15
        ),  # a sine is above its SD a quarter of the time
        **dict.fromkeys(("PIM(UFM)", "PIM(FX)", "MAD(UFY)"), 0),
        "ENMO(UFM)": rectified / 2,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=0.02, abs=1e-9)


def test_the_activity_index_takes_off_the_noise_of_the_stillest_minute():
    noise = np.random.default_rng(0).normal(0, 0.1, (2400, 3))
    xyz_g = noise + np.concatenate((swinging(0, 2), swinging(47 / 60, 2)))
    assert raw_signals(xyz_g)[0]["AI(UFXYZ)"][-1] == pytest.approx(0.3 / 6**0.5, rel=0.1)


@pytest.mark.parametrize(("name", "hz"), [("FMpre", 0.25), ("FMpre", 2.5), ("HFMpre", 0.2)])
def test_filters_halve_the_power_at_their_corners(name, hz):
    settled = signals.acceleration_signals(swinging(hz))[name][600:]
    assert np.mean(settled**2) == pytest.approx(0.3**2 / 4, rel=0.001)


def test_live_equals_offline_for_all_35(short_learning):
    xyz_g = moving(600)
    xyz_g[200:205] = xyz_g[300:330] = np.nan
    stream, live = MetricStream(names=signals.ACTIVITY_SIGNALS), {}
    for start_s in (0, DAY_S):  # the second day takes its levels from the same samples
        for second in np.flatnonzero(~np.isnan(xyz_g[:, 0, 0])).tolist():
            live |= stream.push(start_s + second, xyz_g[second : second + 1])
    offline = raw_signals(xyz_g.reshape(-1, 3))[0]
    assert np.isnan(offline["MAD(UFM)"][5])
    assert DAY_S + 300 not in live
    for minute in (0, 1, 2, 3, 4, 6, 7, 8, 9):
        for name, value in zip(offline, live[DAY_S + 60 * minute], strict=True):
            # Offline, the SD also has the half minute that live never finished.
            slack = 0.25 if name[:3] in ("ZCM", "TAT") else 1e-4
            assert value == pytest.approx(offline[name][minute], rel=slack, abs=20 * slack**2), name


def test_thresholds_come_from_earlier_days_and_are_then_held(short_learning):
    stream, xyz_g = MetricStream(), moving(360)
    days = [stream.push(day * DAY_S, xyz_g * scale) for day, scale in enumerate((1, 1, 1, 9, 1))]
    tat = [[minute.values[METRICS.index("tat")] for minute in day] for day in days]
    assert np.isnan(tat[0]).all()
    assert tat[1] == pytest.approx(raw_signals(xyz_g.reshape(-1, 3))[0]["TAT(FMpre)"])
    assert tat[4] == tat[2]


@settings(max_examples=25)
@given(
    st.lists(st.tuples(st.integers(0, 500), st.integers(1, 200)), min_size=1, max_size=8),
    st.integers(1, 70),
)
def test_cuts_and_restarts_change_nothing(runs, size):
    xyz_g = moving(700)
    whole, state, expected, found = MetricStream(), {}, [], []
    for first, length in runs:
        expected += whole.push(first, xyz_g[first : first + length])
        for start, end in pairwise([*range(first, first + length, size), first + length]):
            stream = MetricStream(state)
            found += stream.push(start, xyz_g[start:end])
            state = stream.state()
    np.testing.assert_equal(found, expected)
    assert state == whole.state()
    assert len({minute.start_s for minute in found}) == len(found)


def test_repeats_change_nothing_and_late_seconds_fill_their_minutes():
    stream, xyz_g = MetricStream(), moving(900)
    found = stream.push(0, xyz_g[:100]) + stream.push(200, xyz_g[200:])
    state = stream.state()
    assert stream.push(0, xyz_g[:100]) + stream.push(200, xyz_g[200:]) == []
    assert stream.state() == state
    late = stream.push(100, xyz_g[100:200])
    np.testing.assert_equal(late, MetricStream().push(0, xyz_g)[1:4])
    assert len(found + late) == 15


def test_flush_gives_a_nearly_whole_last_minute():
    stream = MetricStream()
    assert stream.push(0, moving(55)) == []
    assert [minute.start_s for minute in stream.flush()] == [0]


def test_the_state_stays_small():
    stream, xyz_g = MetricStream(), moving(65)
    for k in range(200):
        stream.push(k * 30_000, xyz_g)
    assert sum(map(len, stream.state().values())) < 50_000
    stream.push(10**7, xyz_g[:1])
    before = stream.state()
    stream.push(10**7 + 1, xyz_g[:1])
    assert sum(len(data) for key, data in stream.state().items() if data != before[key]) == 1200


def test_a_finished_minute_leaves_only_the_filters_memory():
    stream = MetricStream()
    stream.push(0, moving(125))
    sizes = {key: len(data) for key, data in stream.state().items()}
    assert sizes == {"order": 32, "done": 16, "block 12": 1200, "memory 2": 352, "day 0": 64}


@pytest.mark.parametrize("hole", [slice(0), slice(40, 43), slice(57, 60), slice(60, 62)])
def test_the_memory_stands_for_the_half_minute_before(hole):
    xyz_g = moving(120).astype(float)
    xyz_g[hole] = np.nan
    stream, found = MetricStream(), []
    for second in range(120):
        if not np.isnan(xyz_g[second, 0, 0]):
            found += stream.push(second, xyz_g[second : second + 1])
        if second % 60 == 59:
            found += stream.flush()
            stream = MetricStream(stream.state())
    values = dict(zip(METRICS, found[1].values, strict=True))
    whole = signals.by_minute(xyz_g[30:].reshape(-1, 3))
    for name in ("pim", "hfen", "ai"):
        expected = signals.activity(signals.USUAL_PAIRING[name], whole, {})[0]
        assert values[name] == pytest.approx(expected, rel=1e-12)


def test_a_state_that_holds_the_half_minute_as_blocks_carries_on():
    xyz_g = moving(180)
    state = {f"block {n}": xyz_g[10 * n : 10 * n + 10].tobytes() for n in (3, 4, 5)}
    state |= {"order": np.array([3, 4, 5]).tobytes(), "done": np.array([0, 1]).tobytes()}
    stream = MetricStream(state)
    np.testing.assert_equal(stream.push(60, xyz_g[60:]), MetricStream().push(0, xyz_g)[1:])
    assert not any(key.startswith("block") for key in stream.state())


def test_a_block_may_arrive_as_its_own_minute_is_given_up(monkeypatch):
    monkeypatch.setattr(metric_stream, "MAX_DONE_SPANS", 2)
    stream, xyz_g = MetricStream(), moving(60)
    stream.push(0, xyz_g)
    stream.push(120, xyz_g)
    stream.push(6000, xyz_g[:55])
    stream.push(9000, xyz_g[:41])
    # The sixth other block ends minute 100, and that third span closes the gap at minute 1.
    assert [minute.start_s for minute in stream.push(60, xyz_g[:5])] == [6000]
