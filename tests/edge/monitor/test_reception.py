from collections import defaultdict

import numpy as np
import pytest

from edge.config.settings import Config
from edge.monitor.live_notices import Progress, record_present
from edge.monitor.reception import Reception
from edge.service.pipeline import Parcel, Pipeline
from edge.store.alerts import all_alerts
from edge.store.connection import Store
from edge.views.devices import devices_now
from ingest.batches import EpochBatch, SampleBatch
from tests.support.motion import START_S

CONFIG = Config(person=[{"id": "p1", "timezone": "UTC", "device": [{"id": "d", "kind": "native"}]}])


class Gateway:
    def __init__(self):
        self.store, self.now_s = Store(None), START_S
        self._rng = np.random.default_rng(0)
        self.restart()

    def restart(self):
        self._receptions = defaultdict(Reception)
        self._pipeline = Pipeline(self.store, CONFIG, self.now_s, live=True)
        self._pipeline.observe = lambda device, batch: self._receptions[device].observe(batch)

    def send(self, minutes, lost_share=0.0, burst_s=1.0, as_epochs=False):
        """Send 10 Hz, less bursts of samples, and return the states of the notices."""
        for _ in range(minutes):
            kept = self._rng.permutation(round(60 / burst_s)) >= lost_share * 60 / burst_s
            if as_epochs:
                batch = EpochBatch(self.now_s, 1, np.where(kept, self._rng.random(60), np.nan))
            else:
                times_s = self.now_s + np.flatnonzero(np.repeat(kept, round(10 * burst_s))) / 10
                xyz_g = self._rng.normal(0, 0.1, (len(times_s), 3)) + np.array([0, 0, 1])
                batch = SampleBatch(times_s[0], 10, xyz_g, times_s)
            self.now_s += 60
            self._pipeline.commit([Parcel("d", self.now_s, [batch])])
            record_present(self.store, {}, Progress(), 12 * 3600, self.now_s, self._receptions)
        return [(alert.kind, alert.state) for alert in all_alerts(self.store)]

    def shown(self):
        (device,) = devices_now(self.store, self.now_s)["devices"]
        return device["loss_percent"], device["samples_lost_percent"]


@pytest.fixture
def gateway():
    made = Gateway()
    with made.store:
        yield made


@pytest.mark.parametrize("how", [{}, {"burst_s": 0.5}, {"burst_s": 6}, {"as_epochs": True}])
def test_a_device_that_loses_30_percent_shows_it_and_gets_a_notice(gateway, how):
    assert gateway.send(3, 0.3, **how) == []
    assert gateway.shown() == (100, None)
    assert gateway.send(7, 0.3, **how) == [("sample_loss", "open")]
    assert gateway.shown() == (100, 30)


def test_a_later_loss_is_one_notice_that_outlasts_a_restart_and_ends_with_it(gateway):
    assert gateway.send(30) == []
    assert gateway.send(20, 0.3) == [("sample_loss", "open")]
    gateway.restart()
    assert gateway.send(10, 0.3) == gateway.send(20) == [("sample_loss", "open")]
    assert gateway.send(45) == [("sample_loss", "resolved")]
    assert gateway.shown() == (pytest.approx(100 * 30 / 125, abs=0.5), None)


def test_small_losses_a_bad_spell_and_time_away_are_no_notice(gateway):
    gateway.send(40, 0.05)
    gateway.send(8, 0.5)
    for _ in range(10):
        gateway.now_s += 1830
        assert gateway.send(3) == []
