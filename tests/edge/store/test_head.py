"""A source's head gives back what it was given, and keeps a commit small."""

from datetime import UTC

import numpy as np
import pytest

from alerts.verdict import Settings
from edge.config.settings import Config
from edge.monitor.offline import replayed_person
from edge.service.pipeline import Parcel, Pipeline
from edge.store import epochs, people
from edge.store.connection import PAGE_BYTES, Store
from edge.store.head import Head
from sim.people import SyntheticPerson
from sim.replay import cut
from tests.support.motion import START_S

FRAME_BYTES = PAGE_BYTES + 24  # sqlite.org/fileformat.html, 4.1


def test_any_run_of_states_and_minutes_is_read_back(rng):
    with Store(None) as store:
        people.put_person(store, replayed_person("p", UTC, Settings()))
        source = people.ensure_source(store, "p", "d", "native", "", "counts")
        head, state, earlier = Head(store, source.id), {}, [b""]
        for step in range(600):
            state = dict(state)
            for key in rng.choice([f'"key\n{n}' for n in range(12)], rng.integers(4)).tolist():
                earlier.append(rng.bytes(rng.choice([0, 7, 256, 1200, 2040, 9000])))
                state[key] = earlier[rng.integers(max(0, len(earlier) - 30), len(earlier))]
                if rng.random() < 0.4:
                    del state[key]
            values = rng.random((60, 3)).astype(np.float32).astype(float)  # the longest packing
            minute = (-60 * step, values) if step % 3 else None
            head.write(minute, state, int(rng.choice([0, 1, 30])))
            read = Head(store, source.id)
            assert read.state == state
            seen = epochs.read_short(store, source.id, -86_400, 60)
            assert {at: m.tolist() for at, m in seen.items()} == (
                {minute[0]: values.tolist()} if minute else {}
            )
            assert (read.minute and read.minute[0]) == (minute and minute[0])
            head = read if step % 5 == 0 else head


@pytest.mark.parametrize(("every_s", "most_pages"), [(1, 2), (10, 3.5), (30, 4.5)])
def test_a_commit_of_samples_writes_few_pages(tmp_path, every_s, most_pages):
    device = {"id": "d", "kind": "native"}
    config = Config(person=[{"id": "p", "timezone": "UTC", "device": [device]}])
    samples = SyntheticPerson(1).samples(START_S + 22, START_S + 642, 50)  # a minute never ends
    log = tmp_path / "store.db-wal"
    with Store(tmp_path / "store.db", create=True) as store:
        pipeline = Pipeline(store, config, START_S, live=False)
        store.execute("PRAGMA wal_autocheckpoint = 0")
        store.execute("PRAGMA synchronous = OFF")
        sizes = []
        for batch in cut(samples, every_s):
            pipeline.commit([Parcel("d", batch.end_s + 0.01, [batch])])
            sizes.append(log.stat().st_size)
    assert 1 <= np.diff(sizes[60 // every_s :]).mean() / FRAME_BYTES <= most_pages
