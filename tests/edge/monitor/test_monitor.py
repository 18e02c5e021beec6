from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analytics.bouts import classify, count_bouts
from edge.documents.export import epoch_lines
from edge.monitor import offline
from edge.monitor.alert_log import list_alerts
from edge.monitor.wear import blank
from edge.store import epochs, people
from edge.store.connection import Store
from edge.views.status import person_status
from ingest.batches import EpochBatch
from sim.people import SyntheticPerson
from sim.replay import cut
from tests.edge.monitor.rig import DAY, PERSON, START, Rig, window


@cache
def recording():
    """Twenty days with a gap, a day off the wrist and, from day 11, far shorter activity."""
    batch = SyntheticPerson(5).epochs(START - 3 * 3600, START + 20 * DAY + 9000)
    counts = batch.counts.copy()
    counts[3000:3100] = np.nan
    counts[7000:8600] = 0
    counts[11 * 1440 :: 3] = 0
    return replace(batch, counts=counts)


@cache
def whole():
    rig = Rig().take(recording())
    return rig.results(), window(rig)


@settings(max_examples=6)
@given(st.integers(20_000, 360_000), st.randoms(use_true_random=True))
def test_batch_size_repeats_and_restarts_change_nothing(span_s, random):
    pieces, rig = list(cut(recording(), span_s)), Rig()
    for index, piece in enumerate(pieces):
        rig.take(piece, settle=random.random() < 0.7)
        rig.take(pieces[random.randint(0, index)], settle=False)
        if random.random() < 0.3:
            rig.monitor.refit_due()
        if random.random() < 0.2:
            rig.restart()
    rig.take(pieces[0]).restart()
    assert (rig.results(), window(rig)) == whole()
    assert "shift" in [kind for _, kind, *_ in rig.results()["alerts"]]


@settings(max_examples=3)
@given(st.permutations(range(5)))
def test_late_data_fills_its_gap_and_updates_the_days(order):
    pieces, rig = list(cut(recording(), 4.1 * DAY)), Rig()
    for index in order:
        rig.monitor.refit_due()
        rig.take(pieces[index])
    assert rig.results()["days"] == whole()[0]["days"]
    assert window(rig) == whole()[1]


@settings(max_examples=10)
@given(st.integers(1, 200), st.booleans(), st.randoms(use_true_random=True))
def test_raw_samples_give_the_same_epochs_however_they_come(span_tenths, lose_a_piece, random):
    samples = SyntheticPerson(5).samples(START + 30_000, START + 30_200, 50)
    parts = list(cut(samples, 73.3))
    if lose_a_piece:
        parts[1] = replace(parts[1], xyz_g=parts[1].xyz_g[:-170])
    plain, rig = Rig(), Rig()
    for part in parts:
        plain.take(part)
        for piece in cut(part, max(span_tenths / 10, 0.5)):
            rig.take(piece).take(piece)
            if random.random() < 0.3:
                rig.restart()
    assert len(plain.results()["minutes"]) == 3
    assert rig.results() == plain.results()


def test_the_window_equals_a_recount_at_both_epoch_lengths():
    rig = Rig(replace(PERSON, window_days=2))
    seconds = SyntheticPerson(5).epochs(START, START + 8 * DAY + 20_000, 1)
    seconds.counts[7 * DAY + 40_000 : 7 * DAY + 61_600] = 0
    for piece in cut(seconds, 6000):
        rig.take(piece)
        if piece.start_s > START + 7 * DAY:
            snapshot = rig.monitor.refit_due()
    start_s, end_s = snapshot.end_s - 2 * DAY, snapshot.end_s
    unworn = [span for day in rig.days()[-2:] for span in day.not_worn]
    assert unworn
    series = blank(seconds.counts[start_s - START : end_s - START].copy(), start_s, 1, unworn)
    states = classify(series, snapshot.threshold_1s, inclusive=False)
    assert count_bouts(states) == (snapshot.bouts["active_1s"], snapshot.bouts["rest_1s"])
    states = classify(series.reshape(-1, 60).sum(axis=1), snapshot.threshold, inclusive=True)
    assert count_bouts(states) == (snapshot.bouts["active"], snapshot.bouts["rest"])


def test_the_threshold_is_a_tenth_of_the_first_weeks_mean_and_is_then_held():
    batch = SyntheticPerson(5).epochs(START, START + 10 * DAY)
    batch.counts[7 * 1440 :] *= 3
    thresholds = {day.threshold for day in Rig(alerts_only=True).take(batch).days()}
    assert list(thresholds) == pytest.approx([batch.counts[: 7 * 1440].mean() / 10])


def test_too_little_data_gives_a_reason_and_no_number():
    store = Store(None)
    offline.replay(store, PERSON, [SyntheticPerson(5).epochs(START, START + 36_000)])
    status = person_status(store, PERSON)
    assert status["exponents"] == {"active": None, "rest": None, "dfa": None}
    assert "first whole day" in status["not_yet"]


def test_alerts_only_gives_the_same_alerts():
    assert Rig(alerts_only=True).take(recording()).results()["alerts"] == whole()[0]["alerts"]


def test_another_device_gets_its_own_baseline_and_the_user_is_told():
    person = SyntheticPerson(5)
    rig = Rig(alerts_only=True).take(person.epochs(START, START + 9 * DAY))
    other = person.epochs(START + 8 * DAY, START + 11 * DAY)
    rig.take(replace(other, counts=other.counts * 9), device="phone")
    assert [(day.source, day.level) for day in rig.days()[-3:]] == [
        (1, "usual"),
        (2, "learning"),
        (2, "learning"),
    ]
    assert [alert["kind"] for alert in list_alerts(rig.store)] == ["new_baseline"]
    assert "".join(epoch_lines(rig.store, PERSON, 60)).count("\n") == 1 + 11 * 1440


def test_retention_thins_seconds_and_keeps_what_was_made_from_them():
    rig = Rig(replace(PERSON, window_days=1), keep_short_days=2)
    rig.take(SyntheticPerson(5).epochs(START, START + 4 * DAY, 1))
    before = rig.results()
    assert before["short"][0][0] == START + 2 * DAY
    assert len(before["minutes"]) == 4 * 1440
    assert rig.days()[0].fit["active_1s"]
    people.rewind(rig.store, "p1", START)
    offline.settle_if_idle(rig.store, "p1")
    assert rig.results() == before
    exponents = [day.measures["active_exponent_1s"] for day in rig.days()]
    people.put_person(rig.store, replace(rig.person, timezone="Atlantic/Azores"))
    offline.settle_if_idle(rig.store, "p1")
    assert [day.measures["active_exponent_1s"] for day in rig.days() if day.valid][:2] == exponents[
        :2
    ]
    assert None not in exponents


def test_an_export_names_a_signal_that_is_not_counts():
    rig = Rig().take(EpochBatch(START, 60, np.array([1.5])), metric="met")
    assert "".join(epoch_lines(rig.store, PERSON, 60)).splitlines() == [
        "time,counts,signal",
        "2015-01-05T04:00:00+00:00,1.5,met",
    ]


@pytest.mark.parametrize("epoch_s", [1, 5, 15, 30, 60, 120])
def test_other_epoch_lengths_become_minutes(epoch_s):
    rig = Rig().take(EpochBatch(START, epoch_s, np.full(240 // epoch_s, 0.5 * epoch_s)))
    assert epochs.read_minutes(rig.store, 1, START, START + 240).tolist() == [30] * 4


def test_a_chosen_metric_takes_the_place_of_counts():
    rig, hour = Rig(alerts_only=True), 3600
    for start_s in range(START + 3 * hour, START + 25 * hour, hour):
        rig.take(SyntheticPerson(5).samples(start_s, start_s + hour), metric="mad")
    (day,) = rig.days()
    mad_g = rig.store.value("SELECT avg(mad_ug) / 1e6 FROM minutes WHERE start_s < ?", [day.end_s])
    assert day.valid
    assert day.measures["mean_count"] == pytest.approx(mad_g, abs=1e-5)
