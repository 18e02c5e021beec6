"""Data that comes late, from two devices, or with odd times."""

import json
from dataclasses import replace
from datetime import datetime
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from edge.common.calendar import Calendar
from edge.config.settings import Config
from edge.monitor.alert_log import list_alerts
from edge.service import pipeline, turns
from edge.service.pipeline import stored_person
from edge.store import epochs, people
from edge.store.connection import Store
from edge.views.status import person_status
from ingest.batches import EpochBatch
from ingest.native import decode
from sim.people import SyntheticPerson
from tests.edge.monitor.rig import DAY, START, Rig, window

HOUR = 3600


def minutes(from_s, to_s):
    return SyntheticPerson(5).epochs(START + from_s, START + to_s)


def test_a_day_that_is_back_filled_just_after_its_end_enters_the_window():
    rig = Rig().take(minutes(0, 8 * DAY)).take(minutes(9 * DAY, 9 * DAY + 600))
    rig.monitor.refit_due()
    rig.take(minutes(8 * DAY, 9 * DAY))
    assert window(rig) == window(Rig().take(minutes(0, 9 * DAY + 600)))


def test_a_spare_device_that_is_worn_a_little_more_does_not_take_over_the_window():
    rig = Rig(alerts_only=True).take(minutes(0, 3 * DAY + 6 * HOUR - 60))
    rig.take(minutes(3 * DAY, 3 * DAY + 6 * HOUR), device="phone")
    snapshot = rig.monitor.refit_due()
    assert snapshot.threshold == rig.days()[-1].threshold
    assert np.isfinite(snapshot.minutes).sum() > 2 * 1440


def test_a_watch_that_uploads_each_morning_beside_a_live_phone_raises_no_notice():
    rig = Rig(alerts_only=True).take(minutes(0, 8 * DAY + 4 * HOUR))
    for morning in range(9 * DAY + 4 * HOUR, 12 * DAY, DAY):
        rig.take(minutes(morning - DAY, morning), device="phone")
        rig.take(minutes(morning - DAY, morning))
    assert {day.source for day in rig.days()} == {1}
    assert list_alerts(rig.store) == []


def test_a_minute_that_is_summed_after_its_day_was_closed_has_the_day_made_again():
    seconds = SyntheticPerson(5).epochs(START + 10 * HOUR, START + 11 * HOUR, 1)
    watch = [replace(seconds, counts=seconds.counts[:-5]), EpochBatch(START + DAY, 1, np.ones(1))]
    phone = minutes(DAY, DAY + 600)
    early = Rig().take(watch[0]).take(watch[1]).take(phone, device="phone")
    late = Rig().take(watch[0]).take(phone, device="phone").take(watch[1])
    assert late.results()["days"] == early.results()["days"]


def test_days_left_out_of_the_first_week_leave_the_threshold():
    before, after = Rig(), Rig().take(minutes(0, 5 * DAY))
    for rig in (before, after):
        people.add_diary(rig.store, "p1", "left_out", START + 2 * DAY, START + 5 * DAY)
        rig.take(minutes(0, 5 * DAY))
    assert after.results() == before.results()


@pytest.mark.parametrize(
    ("epoch_s", "offsets_s"), [(1, [0.5] * 4), (60, [0.2, -0.8, 1.4, -3]), (15, [0, -1, 1, 0])]
)
def test_epochs_whose_starts_wobble_are_all_kept(epoch_s, offsets_s):
    rig = Rig()
    for index in range(4 * 60 // epoch_s):
        start_s = START + 60 + index * epoch_s + offsets_s[index % 4]
        message = {"start": start_s, "epoch_seconds": epoch_s, "counts": [epoch_s]}
        rig.take(*decode(json.dumps(message).encode()))
    assert epochs.read_minutes(rig.store, 1, START + 60, START + 300).tolist() == [60] * 4


def test_a_clock_that_goes_back_over_the_start_of_a_day_stays_in_that_day():
    # Until 2011, Newfoundland went from 00:01 back to 23:01.
    zone = ZoneInfo("America/St_Johns")
    unix_s = datetime(2006, 10, 28, 23, 30, fold=1, tzinfo=zone).timestamp()
    day = Calendar(zone, 0).day_at(unix_s)
    assert day.start_s <= unix_s < day.end_s


def test_late_data_that_never_lets_the_days_catch_up_is_a_fault(monkeypatch):
    clock = SimpleNamespace(now_s=0, monotonic=lambda: clock.now_s)
    monkeypatch.setattr(turns, "time", clock)
    devices = [{"id": name, "kind": "native"} for name in ("watch", "reset")]
    config = Config.model_validate({"person": [{"id": "p1", "timezone": "UTC", "device": devices}]})
    monitors = pipeline.Pipeline(Store(None), config, START, live=True)

    def status():
        return person_status(monitors.store, stored_person(config, config.person[0]))

    def send(device, batch):
        monitors.commit([pipeline.Parcel(device, START, [batch])])
        clock.now_s += 60

    send("reset", EpochBatch(START, 60, np.ones(1)))
    send("watch", minutes(0, 2 * DAY))
    monitors.close_a_day()
    for day in range(200, 135, -1):  # ever new holes long ago, and time for one day in between
        send("reset", EpochBatch(START - (335 - day) * DAY, 60, np.ones(1)))
        monitors.close_a_day()
    assert status()["valid_days"] == 1
    assert "clock" in (status()["fault"] or "")
    while monitors.close_a_day():
        pass
    assert (status()["valid_days"], status()["fault"]) == (2, None)
