from dataclasses import replace

import pytest

from edge.monitor.live_notices import Progress, record_present
from edge.store import devices, epochs, people
from ingest.batches import EpochBatch
from sim.people import SyntheticPerson
from tests.edge.monitor.rig import DAY, START, Rig

YEAR_2000 = 946_699_200
SHIFTING = SyntheticPerson(5, "depression-like", START + 12 * DAY, strength=2)


def days(first, end):
    return SHIFTING.epochs(START + first * DAY, START + end * DAY)


@pytest.mark.parametrize("device", ["watch", "second"])
def test_days_from_a_reset_clock_are_stored_and_touch_nothing(device):
    rig, lost = (Rig(live=True, alerts_only=True).take(days(0, 22)) for _ in range(2))
    rig.take(replace(days(22, 32), start_s=YEAR_2000), device, settle=False)
    assert people.settled_s(rig.store, "p1") == START + 22 * DAY
    assert rig.states() == [("shift", "open"), ("wrong_clock", "open")]
    assert epochs.count_minutes(rig.store, "p1") == 32 * 1440
    people.rewind(rig.store, "p1", -(2**31))
    rig.restart()
    for each in (rig, lost):
        each.take(days(32, 35))
    assert rig.results()["days"] == lost.results()["days"]
    assert rig.alerts("shift") == lost.alerts("shift")
    assert rig.alerts("wrong_clock")[0]["state"] == ("resolved" if device == "watch" else "open")


def test_a_back_fill_of_years_is_judged_once_it_joins_the_rest():
    rig = Rig(live=True, alerts_only=True).take(days(700, 702)).take(days(0, 2))
    assert (len(rig.days()), rig.states()) == (2, [("wrong_clock", "open")])
    rig.take(days(350, 352))
    assert len(rig.days()) == 6
    assert rig.alerts("wrong_clock")[0]["state"] == "resolved"


def test_a_replay_of_old_days_is_no_wrong_clock():
    rig = Rig(live=True, alerts_only=True).take(days(700, 702))
    rig.take(replace(days(0, 2), replayed=True))
    assert (len(rig.days()), rig.alerts("wrong_clock")) == (4, [])


def test_a_clock_that_runs_months_behind_has_the_days_made_again_once_a_day():
    rig, rewinds = Rig(live=True, alerts_only=True).take(days(90, 92)), 0
    behind = days(0, 2)
    for hour in range(48):
        part = EpochBatch(START + 3600 * hour, 60, behind.counts[60 * hour :][:60])
        rig.take(part, "second", settle=False).restart()
        rewinds += people.settled_s(rig.store, "p1") < START + 92 * DAY
        rig.take(part, "second")
    assert (rewinds, [day.valid for day in rig.days()]) == (2, [True] * 4)


def test_the_notice_ends_when_its_device_is_removed():
    rig = Rig(live=True, alerts_only=True).take(days(0, 1))
    rig.take(replace(days(1, 2), start_s=YEAR_2000), "second")
    for device, state in (("second", "open"), ("watch", "resolved")):
        devices.configure_devices(rig.store, [(device, "p1", "native")], START + DAY)
        record_present(rig.store, {}, Progress(), DAY, START + DAY)
        assert rig.states() == [("wrong_clock", state)]


def test_first_days_under_a_wrong_clock_are_no_lapse():
    rig = Rig(live=True, alerts_only=True).take(replace(days(0, 3), start_s=YEAR_2000))
    assert rig.take(days(3, 6)).standing()["status"] == "learning"
    assert "open" not in dict(rig.states()).values()
