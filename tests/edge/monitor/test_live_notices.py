import shutil
from types import SimpleNamespace

import numpy as np
import pytest

from alerts.lifecycle import Finding
from alerts.notices import FINE
from edge.monitor.live_notices import Progress, SensorCheck, record_present
from edge.store import devices, pauses, people
from edge.views.devices import devices_now
from edge.views.standing import standing
from ingest.batches import EpochBatch, SampleBatch
from sim.people import SyntheticPerson

HOUR_S = 3600
START_S = 1420430400


def after(home, hours, sensor=None):
    home.now_s += int(hours * HOUR_S)
    sensors = {"watch": sensor or SensorCheck()}
    record_present(home.store, sensors, Progress(), 12 * HOUR_S, home.now_s)
    return home.states()


def test_silence_is_raised_once_outlasts_a_restart_and_clears_on_arrival(home):
    assert after(home, 11.9) == []
    assert after(home, 0.2) == after(home, 30) == [("no_data", "open")]
    home.start_listening()
    assert after(home, 1) == [("no_data", "open")]
    devices.note_data(home.store, "watch", home.now_s, None)
    people.set_newest(home.store, home.source.id, home.now_s)
    assert after(home, 0) == [("no_data", "resolved")]


def test_the_hours_that_the_gateway_was_off_are_not_held_against_a_device(home):
    home.judge(".")
    home.now_s += 100 * HOUR_S
    home.start_listening()
    assert after(home, 1) == []


def test_a_battery_that_hovers_at_the_limit_is_one_notice(home):
    for percent in (40, 15, 17, 14, 29):
        devices.note_battery(home.store, "watch", percent)
        states = after(home, 0.1)
    assert states == [("low_battery", "open")]
    devices.note_battery(home.store, "watch", 30)
    assert after(home, -5) == [("low_battery", "resolved")]  # even with the clock set back


def test_a_full_disk_is_the_gateways_notice(home, monkeypatch):
    for free_mb, state in ((150, "open"), (300, "open"), (500, "resolved")):
        usage = SimpleNamespace(free=free_mb * 10**6)
        monkeypatch.setattr(shutil, "disk_usage", lambda _, usage=usage: usage)
        assert after(home, 0.1) == [("disk_full", state)]
    assert home.alerts()[0]["person"] is None


def test_a_failing_monitor_is_a_notice_until_the_person_is_removed(home):
    people.set_fault(home.store, "p1", "the monitor failed (KeyError)")
    assert after(home, 0) == [("monitor_fault", "open")]
    devices.configure_devices(home.store, [], home.now_s)
    assert after(home, 0) == [("monitor_fault", "resolved")]


def test_a_change_of_unit_is_found_in_a_live_stream_that_began_well():
    sensor, person = SensorCheck(), SyntheticPerson(1)
    for second, xyz_g in enumerate(
        person.samples(START_S, START_S + 3600, 10).xyz_g.reshape(-1, 10, 3)
    ):
        sensor.observe(SampleBatch(START_S + second, 10, xyz_g * (1000 if second > 1200 else 1)))
        if second == 1200:
            assert sensor.check("watch") == FINE
    assert "mg sent as g" in sensor.check("watch").text


def feed(sensor, hours, spoil=lambda xyz_g: xyz_g, from_hour=0):
    for hour in range(from_hour, from_hour + hours):
        start_s = START_S + hour * HOUR_S
        xyz_g = SyntheticPerson(1).samples(start_s, start_s + HOUR_S, 10).xyz_g
        sensor.observe(SampleBatch(start_s, 10, spoil(xyz_g)))
    return sensor


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda xyz_g: xyz_g * 9.81, "m/s2 sent as g"),
        (lambda xyz_g: xyz_g * [1, 0, 1] + [0, 0.2, 0], "y axis is stuck"),
        (lambda xyz_g: xyz_g * 0 + [0, 0, 1], "very same value"),
    ],
)
def test_a_faulty_sensor_is_named_and_only_good_readings_clear_it(home, spoil, words):
    assert after(home, 0, feed(SensorCheck(), 7, spoil)) == [("sensor_fault", "open")]
    assert words in home.alerts()[0]["text"]
    restarted = feed(SensorCheck(), 1, spoil)
    assert after(home, 0, restarted) == [("sensor_fault", "open")]
    assert after(home, 0, feed(restarted, 6, from_hour=1)) == [("sensor_fault", "resolved")]


@pytest.mark.parametrize(("count", "stuck"), [(0, False), (7, False), (500, True)])
def test_a_repeated_count_is_stuck_unless_it_is_a_noise_floor(count, stuck):
    sensor = SensorCheck()
    sensor.observe(EpochBatch(START_S, 60, np.array([90.0, np.nan, 20.0])))
    assert sensor.check("watch") == FINE
    for minute in range(400):
        sensor.observe(EpochBatch(START_S + 60 * minute, 60, np.array([float(count)])))
    assert isinstance(sensor.check("watch"), Finding) == stuck


def test_a_message_that_is_tried_again_and_again_is_no_stuck_sensor():
    sensor = SensorCheck()
    for _ in range(400):  # under seven minutes of a full disk
        sensor.observe(EpochBatch(START_S, 60, np.array([500.0])))
    assert not isinstance(sensor.check("watch"), Finding)


def test_a_week_without_new_epochs_is_told_even_if_the_gateway_keeps_restarting(home):
    home.judge("..")
    home.now_s += 8 * 24 * HOUR_S
    home.start_listening()
    progress = Progress()
    for minutes, expected in ((0, []), (11, [("no_data", "open")])):
        record_present(home.store, {}, progress, 12 * HOUR_S, home.now_s + 60 * minutes)
        assert home.states() == expected


def test_a_shift_whose_device_has_gone_has_an_unknown_outcome(home):
    home.judge(".SS")
    watch, home.source = (
        home.source,
        people.ensure_source(home.store, "p1", "x", "native", "", "counts"),
    )
    home.judge(".SS" + "." * 10, 3)
    assert after(home, 0) == [("shift", "open")]
    home.judge(".SS" + "." * 11, 13)
    assert after(home, 0) == [("shift", "open"), ("outcome_unknown", "open")]
    home.source = watch
    home.judge(".SS" + "." * 12, 14)
    assert after(home, 0) == [("shift", "resolved"), ("outcome_unknown", "resolved")]


@pytest.mark.parametrize("factor", [0.001, 1000])
def test_a_noise_floor_is_no_fault_in_any_unit(factor):
    sensor = SensorCheck()
    sensor.observe(EpochBatch(START_S, 60, factor * np.r_[900, 2, 40, np.full(400, 7.0)]))
    assert sensor.check("watch") == FINE


def test_silence_is_not_told_again_while_a_notice_about_too_few_days_is_open(home):
    home.judge("....mm")
    assert after(home, 13) == [("too_little_data", "open")]


def wear_a_logger(home, link="waiting for the watch", battery_percent=60):
    home.judge("." * 20)
    home.now_s = home.end_s(19)
    devices.configure_devices(home.store, [("watch", "p1", "banglejs-logger")], home.now_s)
    devices.note_data(home.store, "watch", home.now_s, None)
    devices.note_battery(home.store, "watch", battery_percent)
    devices.note_link(home.store, device_id="watch", link=link)


def shown(home):
    found = standing(home.store, home.person, home.now_s)
    [device] = devices_now(home.store, home.now_s)["devices"]
    return found["status"], found["headline"], device["connection"]


def test_a_logger_that_is_away_is_waited_for_and_told_of_only_after_three_days(home):
    wear_a_logger(home)
    assert after(home, 40) == []
    assert shown(home) == ("away", "Waiting for the watch", "away")
    assert after(home, 33) == after(home, 57 * 24) == [("no_data", "open")]
    assert "Waiting for watch" in home.alerts()[0]["text"]
    assert shown(home)[0] == "silent"


@pytest.mark.parametrize("trouble", [{"link": "down: no logger"}, {"battery_percent": 4}])
def test_a_logger_that_may_not_be_logging_is_silent_as_any_device(home, trouble):
    wear_a_logger(home, **trouble)
    assert ("no_data", "open") in after(home, 13)
    assert shown(home) == ("silent", "No data for 13 hours", "silent")


def test_a_pause_is_not_silence(home):
    wear_a_logger(home, link="down")
    pauses.add_pause(home.store, "p1", home.now_s, home.now_s + 30 * HOUR_S, "the wearer")
    assert after(home, 29) == after(home, 12) == []
    assert after(home, 2) == [("no_data", "open")]
