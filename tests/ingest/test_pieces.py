from dataclasses import replace

import numpy as np
import pytest

from edge.config.settings import Config
from edge.service.pipeline import Parcel, Pipeline
from edge.store.connection import Store
from ingest.batches import EpochBatch, SampleBatch
from ingest.pieces import joined
from tests.support.motion import START_S
from tests.support.service import results

CONFIG = Config(person=[{"id": "p", "timezone": "UTC", "device": [{"id": "d", "kind": "native"}]}])


def samples(rng):
    """A second each, with jitter, holes, changes of rate and of gravity."""
    for second in range(400):
        rate_hz = (50, 100, 25, 12)[second // 100]
        start_s = START_S + second + rng.normal(0, 0.003)
        batch = SampleBatch(start_s, rate_hz, rng.normal(0.5, 0.3, (rate_hz, 3)))
        if rng.random() < 0.3:
            kept = np.arange(rate_hz) % (rate_hz - 1) < rate_hz * (0.5 if second % 29 == 0 else 1)
            times_s = batch.sample_times_s()[kept]
            batch = SampleBatch(
                start_s, rate_hz * rng.uniform(0.8, 1.2), batch.xyz_g[kept], times_s
            )
        yield replace(batch, has_gravity=second // 20 != 7)


def epochs(rng):
    for step in range(400):
        counts = np.where(rng.random(2) < 0.1, np.nan, rng.integers(0, 90, 2))
        worn = (rng.random(2) < 0.97).astype(float) if step // 50 % 2 else None
        yield EpochBatch(START_S + 10 * step, 5, counts, worn=worn)


def stored(groups):
    with Store(None) as store:
        pipeline = Pipeline(store, CONFIG, START_S, live=False)
        for group in groups:
            pipeline.commit([Parcel("d", START_S, [batch]) for batch in group])
        return results(store.connection), store.value("SELECT messages FROM devices")


@pytest.mark.parametrize("make", [samples, epochs])
@pytest.mark.parametrize("seed", range(3))
def test_messages_give_the_same_epochs_together_as_one_by_one(make, seed):
    rng = np.random.default_rng(seed)
    batches = [batch for batch in make(rng) if rng.random() > 0.01]
    for index in rng.integers(5, len(batches), 6):  # some come late, and some twice
        batches.insert(index, batches[index - 5] if index % 2 else batches.pop(index - 5))
    assert len(list(joined(batches))) < len(batches) / 3
    together = stored(batches[first : first + 31] for first in range(0, len(batches), 31))
    assert together == stored([batch] for batch in batches)
    assert len(together[0]["short"]) >= 6
