import numpy as np
import pytest

from edge.store import epochs, people
from tests.edge.monitor.rig import START, Rig


@pytest.fixture
def store():
    store = Rig().store
    people.ensure_source(store, "p1", "watch", "native", "", "counts")
    return store


def test_minutes_fill_only_what_is_missing_and_come_back_exactly(store):
    first, second = np.random.default_rng(0).random((2, 131))
    first[[0, 59, 60, 130]] = second[60] = np.nan
    assert epochs.add_minutes(store, 1, START, first)
    assert not epochs.add_minutes(store, 1, START, first * 2)
    assert epochs.add_minutes(store, 1, START, second)
    expected = np.where(np.isnan(first), second, first)
    np.testing.assert_array_equal(epochs.read_minutes(store, 1, START, START + 60 * 131), expected)
    assert store.value("SELECT count(*) FROM minutes") == 130


def test_seconds_come_back_from_minutes_that_are_packed_in_different_ways(store):
    rng, minutes, expected = np.random.default_rng(0), {}, np.full((600, 60), np.nan)
    for minute in rng.choice(600, 500, replace=False).tolist():
        axes = rng.integers(0, 60_000, (60, rng.choice([1, 3]))) * rng.choice([1, 0.25, 2])
        axes[rng.integers(60)] = np.nan
        minutes[START + 60 * minute], expected[minute] = axes, np.linalg.norm(axes, axis=1)
    epochs.write_short(store, 1, minutes)
    found = epochs.read_seconds(store, 1, START, START + 36_000)
    np.testing.assert_array_equal(found, expected.ravel())
