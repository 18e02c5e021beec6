import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analytics.counting.stream import MAX_STRETCHES, CountStream

START = 1_767_225_600


@pytest.fixture(scope="module")
def golden(shared):
    folder = shared / "data/formats/golden"
    raw = np.loadtxt(folder / "b_100hz_raw.csv.xz", delimiter=",", skiprows=1)
    return raw, np.loadtxt(folder / "b_1s_counts.csv", delimiter=",", skiprows=1)


def motion(times_s):
    t = times_s - START
    swell = 0.3 * (1.2 + np.sin(t / 3))
    return np.column_stack([swell * np.sin(5 * t), swell * np.cos(7 * t), 1 + 0.2 * np.sin(9 * t)])


def count(pieces, rate_hz, *, restart=False):
    """Return {second: counts} for (start, samples) pieces. The first value for a second stands."""
    stream, seconds = CountStream(), {}
    for start_s, xyz in pieces:
        if restart:
            stream = CountStream(stream.state())
        for part in stream.push(start_s, rate_hz, xyz):
            for second, axes in enumerate(part.axes.tolist(), start=part.start_s - START):
                if part.mended or second not in seconds:
                    seconds[second] = axes
    return seconds


def cut(xyz, rate_hz, sizes, start_s=START):
    first, pieces = 0, []
    while first < len(xyz):
        size = sizes[len(pieces) % len(sizes)]
        pieces.append((start_s + first / rate_hz, xyz[first : first + size]))
        first += size
    return pieces


@pytest.mark.parametrize("sizes", [[120_000], [100], [37], [1, 250, 3, 999, 20]])
def test_golden_recording_gives_actilife_counts_however_it_is_cut(golden, sizes):
    raw, expected = golden
    assert count(cut(raw, 100, sizes), 100) == dict(enumerate(expected.tolist()))


@pytest.mark.parametrize(("size", "batches_mixed"), [(130, 12), (4100, 30)])
def test_late_batches_are_mended_to_actilife_counts(golden, size, batches_mixed):
    raw, expected = golden
    pieces = cut(raw, 100, [size])
    delays = np.random.default_rng(1).uniform(0, batches_mixed, len(pieces))
    shuffled = [pieces[i] for i in np.argsort(np.arange(len(pieces)) + delays)]
    assert count(shuffled, 100, restart=True) == dict(enumerate(expected.tolist()))


@settings(max_examples=30)
@given(
    rate_hz=st.sampled_from([10, 12.5, 25, 30, 50, 52, 64, 85.7, 90, 200]),
    sizes=st.lists(st.integers(3, 400), min_size=1, max_size=5),
    phase_s=st.sampled_from([0, 0.25, 0.371]),
    restart=st.booleans(),
)
def test_cuts_repeats_and_restarts_change_nothing(rate_hz, sizes, phase_s, restart):
    xyz = motion(START + np.arange(int(25 * rate_hz)) / rate_hz)
    pieces = cut(xyz, rate_hz, sizes, START + phase_s)
    repeated = [piece for i, new in enumerate(pieces) for piece in (new, pieces[i // 2], new)]
    whole = count([(START + phase_s, xyz)], rate_hz)
    assert len(whole) >= 23
    assert count(repeated, rate_hz, restart=restart) == whole


@pytest.mark.parametrize(
    ("rate_hz", "tolerance"), [(10, 0.04), (25, 0.02), (52, 0.02), (200, 0.02)]
)
def test_other_rates_and_jitter_come_close_to_30_hz(rate_hz, tolerance):
    exact = CountStream().push(START, 30, motion(START + np.arange(1800) / 30))[0].axes
    jitter = np.random.default_rng(2).uniform(-0.3, 0.3, 62 * rate_hz)
    times = START - 1 + (np.arange(62 * rate_hz) + jitter) / rate_hz
    (part,) = CountStream().push(times[0], rate_hz, motion(times), times)
    same_minute = part.axes[START - part.start_s :][2:60]
    assert same_minute.sum(axis=0) == pytest.approx(exact[2:].sum(axis=0), rel=tolerance)


def test_a_gap_has_no_counts_and_makes_none_in_a_still_sensor():
    still = np.tile([0.1, 0.2, 0.97], (1000, 1))
    seconds = count([(START, still), (START + 15.5, still)], 100)
    assert sorted(seconds) == [*range(10), *range(16, 25)]
    assert not np.any([seconds[second] for second in range(16, 25)])


def test_state_stays_bounded_on_a_lossy_link():
    stream = CountStream()
    for second in range(0, 200, 2):
        stream.push(START + second, 30, np.ones((30, 3)))
    assert len(stream.state()) == 2 * MAX_STRETCHES
