"""Signals and the device's word on wear, from batches to days."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.store import epochs
from ingest.batches import EpochBatch
from sim.people import SyntheticPerson
from sim.warp import take_off
from tests.edge.monitor.rig import DAY, START, Rig
from tests.support.recordings import synthetic_days


def minutes(values, **more):
    return EpochBatch(START, 60, np.ravel(values), **more)


def test_the_devices_word_stands_and_the_rest_is_inferred():
    counts, worn = synthetic_days(1)[0], np.full(1440, np.nan)
    counts[:400], worn[:400] = 0, 1  # stiller than any sleeper
    worn[500:560] = 0  # carried in a bag
    counts[530:560] = np.nan
    counts[1000:1400] = 0
    (day,) = Rig().take(minutes(counts, worn=worn)).days()
    first, second = ((np.array(span) - START) / 60 for span in day.not_worn)
    assert (first.tolist(), day.missing_minutes) == ([500, 560], 0)
    assert second == pytest.approx([1000, 1400], abs=20)


def test_a_minute_with_one_unworn_epoch_is_not_worn_however_it_is_cut():
    batch = EpochBatch(START, 15, np.ones(8), worn=np.array([1, 1, 1, 1, 1, 0, 1, 1.0]))
    for pieces in (
        [batch],
        [batch.part(0, 6), batch.part(6, 8)],
        [batch.part(6, 8), batch.part(0, 6)],
    ):
        rig = Rig()
        for piece in pieces:
            rig.take(piece)
        assert epochs.read_minutes_and_wear(rig.store, 1, START, START + 120)[1].tolist() == [1, 0]


def test_met_loses_its_floor_and_a_night_at_rest_is_sleep(rng):
    above_rest = np.r_[np.zeros(180), rng.choice([0, 0.1, 0.5, 3.0], 960), np.zeros(300)]
    met = np.tile(1 + above_rest, 2)
    met[1440:1600], met[2000:2100] = 0.9, 0.1  # a ring in sleep, and on its charger
    rig = Rig().take(minutes(met), metric="met")
    first, second = rig.days()
    assert first.measures["mean_count"] == pytest.approx(above_rest.mean(), rel=1e-5)
    assert first.measures["active_share"] == pytest.approx((above_rest > 0).mean(), rel=1e-5)
    assert (first.not_worn, second.not_worn) == ([], [[START + 120_000, START + 126_000]])
    assert second.measures["sleep_hours"] == pytest.approx(8, abs=0.3)
    assert epochs.read_minutes(rig.store, 1, START, START + 60).tolist() == [1.0]


@pytest.mark.parametrize(("signal", "expected"), [("met", [3.0, 3.0]), ("steps", [1.5, 1.5])])
def test_long_epochs_of_a_level_are_repeated_and_those_of_an_amount_shared(signal, expected):
    rig = Rig().take(EpochBatch(START, 120, np.array([3.0])), metric=signal)
    assert epochs.read_minutes(rig.store, 1, START, START + 120).tolist() == expected


def test_short_epochs_of_a_level_are_averaged():
    rig = Rig().take(EpochBatch(START, 30, np.array([1.0, 2.0])), metric="met")
    assert epochs.read_minutes(rig.store, 1, START, START + 60).tolist() == [1.5]


def test_daytime_sleep_is_not_cut_at_noon(rng):
    awake = (np.arange(2880) - 300) % 1440 >= 420  # asleep from 09:00 to 16:00
    counts = rng.uniform(20, 900, 2880) * (rng.random(2880) < np.where(awake, 0.7, 0.08))
    day = Rig().take(minutes(counts)).days()[-1]
    assert (np.array(day.rest_period) - day.start_s) / 60 == pytest.approx([300, 720], abs=15)
    assert day.measures["sleep_hours"] == pytest.approx(np.ptp(day.rest_period) / 3600, abs=1e-4)


@settings(max_examples=2)
@given(st.integers(0, 10**6), st.sampled_from(["counts", "intensity"]))
def test_the_unit_changes_no_valid_day_and_no_alert(seed, signal):
    rng = np.random.default_rng(seed)
    person = SyntheticPerson(seed, "depression-like", START + 20 * DAY, strength=2)
    batch = person.epochs(START, START + 32 * DAY)
    for length in (150, 700, 3000):
        take_off(batch.counts, int(rng.integers(12 * 1440)), length, rng)

    def outcome(factor):
        rig = Rig(alerts_only=True).take(
            replace(batch, counts=batch.counts * factor), metric=signal
        )
        alerts = [(alert["id"], alert["state"], alert["text"]) for alert in rig.alerts()]
        return [(day.valid, day.not_worn, day.level) for day in rig.days()], alerts

    days, alerts = outcome(1)
    assert not all(valid for valid, *_ in days)
    assert any("shift" in alert_id for alert_id, *_ in alerts)
    assert outcome(0.001) == outcome(1000) == (days, alerts)
