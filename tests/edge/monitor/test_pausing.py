import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from edge.monitor import offline, pausing
from edge.store import pauses
from ingest.batches import EpochBatch
from tests.support.household import Household
from tests.support.motion import START_S, turning

SPANS = st.lists(st.tuples(st.integers(-5, 25), st.none() | st.integers(0, 9)), max_size=3)


@given(SPANS)
def test_exactly_the_samples_outside_every_pause_are_kept(spans):
    batch, kept = turning(20), set(range(1000))
    with Household().store as store:
        for start_s, length_s in spans:
            end_s = None if length_s is None else START_S + start_s + length_s
            pauses.add_pause(store, "p1", START_S + start_s, end_s, "the wearer")
            kept -= set(range(50 * start_s, 50 * (start_s + (99 if end_s is None else length_s))))
        parts = pausing.unpaused_parts(pauses.pauses_of(store, "p1"), batch)
    times_s = [time_s for part in parts for time_s in part.sample_times_s()]
    assert [round((time_s - START_S) * 50) for time_s in times_s] == sorted(kept)


def test_a_replay_does_not_fill_a_pause(home):
    pausing.pause(home.store, "p1", START_S + 90, 0.05, "the wearer")
    offline.replay(home.store, home.person, [EpochBatch(START_S, 60, np.arange(1.0, 8))])
    assert [n for (n,) in home.store.execute("SELECT counts FROM minutes")] == [1, 6, 7]
