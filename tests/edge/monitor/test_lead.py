"""Several devices on one person."""

from dataclasses import replace

import numpy as np

from edge.monitor.live_notices import Progress, record_present
from edge.store import devices, people
from ingest.batches import EpochBatch
from sim.people import SyntheticPerson
from tests.edge.monitor.rig import DAY, PERSON, START, Rig, on_a_desk

STEADY = SyntheticPerson(5)
SHIFTING = SyntheticPerson(5, "depression-like", START + 20 * DAY, strength=2)


def worn(person, first_day, end_day):
    return person.epochs(START + round(first_day * DAY), START + round(end_day * DAY))


def phone_then_watch(person=PERSON):
    rig = Rig(person, alerts_only=True).take(on_a_desk(0, 32), "phone", settle=False)
    return rig.take(worn(SHIFTING, 5, 32))


def test_a_watch_that_is_added_later_leads_and_its_shift_is_found():
    rig = phone_then_watch()
    assert (rig.standing()["lead"], rig.standing()["status"]) == ("watch", "shift")
    assert [day.source for day in rig.days()[11:]] == [2] * 21
    assert len(rig.alerts("shift")) == 1


def test_the_user_can_choose_the_lead():
    rig = phone_then_watch(replace(PERSON, lead="phone"))
    assert (rig.standing()["lead"], rig.alerts("shift")) == ("phone", [])


def test_steps_do_not_lead_counts_that_see_as_much():
    rig = Rig(alerts_only=True).take(worn(STEADY, 0, 9), "band", "steps", settle=False)
    assert rig.take(worn(STEADY, 1, 9)).standing()["lead"] == "watch"


def test_only_the_source_that_raised_a_shift_ends_it():
    rig = Rig(alerts_only=True).take(on_a_desk(0, 10), "phone", settle=False)
    rig.take(worn(SHIFTING, 0, 30)).take(on_a_desk(30, 50), "phone")
    assert [alert["state"] for alert in rig.alerts("shift")] == ["open"]
    assert (rig.standing()["lead"], rig.standing()["status"]) == ("phone", "shift")
    assert "outcome is unknown" in rig.standing()["explanation"]
    rig.take(worn(STEADY, 50, 64))
    assert [alert["resolution"] for alert in rig.alerts("shift")] == [
        "The pattern is back to usual."
    ]


def test_two_devices_that_see_one_episode_raise_one_alert():
    rig = Rig(alerts_only=True).take(worn(SHIFTING, 0, 28), settle=False)
    rig.take(worn(SHIFTING, 0, 45), "ring")
    assert rig.standing()["lead"] == "ring"
    assert len(rig.alerts("shift")) == 1


def test_a_watch_that_syncs_weekly_beside_a_live_phone_sends_nothing():
    rig = Rig(alerts_only=True).take(worn(STEADY, 0, 9.3))
    rig.take(on_a_desk(0, 9), "phone")
    for day in range(9, 31):
        unworn = day % 7 < 2
        phone = on_a_desk(day, day + 1)
        rig.take(replace(phone, counts=phone.counts * (not unworn)), "phone")
        assert rig.standing()["lead"] == "watch"
        if day % 7 == 1:
            rig.take(worn(STEADY, day - 5.7, day + 1.3))
    assert rig.alerts() == []


def test_a_watch_is_not_awaited_beyond_a_week_in_which_nothing_was_judged():
    rig = Rig(alerts_only=True).take(worn(STEADY, 0, 14.3))
    unworn = replace(phone := on_a_desk(13, 22), counts=phone.counts * 0)
    rig.take(unworn.part(0, 7 * 1440 + 1), "phone")
    assert rig.states() == []
    rig.take(unworn.part(7 * 1440, 8 * 1440 + 1), "phone")
    assert rig.states() == [("not_worn", "open")]


def test_a_change_of_signal_is_a_new_source():
    rig = Rig(alerts_only=True).take(worn(STEADY, 0, 9)).take(worn(STEADY, 9, 13), metric="steps")
    assert [source.signal for source in people.sources_of(rig.store, "p1")] == ["counts", "steps"]
    assert rig.states() == [("new_baseline", "open")]


def test_a_watch_that_is_worn_too_seldom_to_lead_is_still_heard():
    rig = Rig(alerts_only=True).take(on_a_desk(0, 46), "phone", settle=False)
    for day in [*range(10), *range(21, 46, 3)]:
        rig.take(worn(SHIFTING, day, day + 1), settle=day == 45)
    assert (rig.standing()["lead"], rig.standing()["status"]) == ("phone", "shift")


def test_a_device_that_sends_noise_does_not_lead():
    noise = np.random.default_rng(0).uniform(200, 600, 9 * 1440)
    rig = Rig(alerts_only=True).take(EpochBatch(START, 60, noise), "noisy", settle=False)
    assert rig.take(worn(STEADY, 0, 9)).standing()["lead"] == "watch"


def test_a_device_that_is_taken_up_again_need_not_wait_to_lead():
    rig = Rig(alerts_only=True).take(worn(STEADY, 0, 15)).take(worn(STEADY, 15, 35), "ring")
    rig.take(worn(SHIFTING, 35, 41))
    assert (rig.standing()["lead"], len(rig.alerts("shift"))) == ("ring", 1)


def test_another_choice_of_lead_takes_effect_at_once():
    rig = phone_then_watch(replace(PERSON, lead="phone"))
    rig.person = PERSON
    people.put_person(rig.store, PERSON)
    rig.restart()
    assert rig.monitor.close_next_day()
    assert len(rig.alerts("shift")) == 1


def test_a_phone_does_not_hide_that_the_watch_has_stopped():
    def states(*configured):
        now_s = START + 21 * DAY
        devices.configure_devices(rig.store, [(d, "p1", "native") for d in configured], START)
        devices.note_data(rig.store, "phone", now_s, None)
        record_present(rig.store, {}, Progress(), DAY, now_s)
        return [alert["state"] for alert in rig.alerts("no_data")]

    rig = Rig(alerts_only=True).take(worn(STEADY, 0, 10), settle=False)
    rig.take(on_a_desk(0, 21), "phone")
    assert states("phone", "watch") == []  # so far its days could be an import
    devices.note_data(rig.store, "watch", START + 10 * DAY, None)
    assert states("phone", "watch") == ["open"]
    assert rig.alerts("no_data")[0]["summary"].startswith("watch has given no data")
    assert states("phone") == ["resolved"]


def test_a_phone_cannot_say_that_the_nights_are_regular_again():
    rig = Rig(alerts_only=True).take(on_a_desk(0, 42), "phone", settle=False)
    moved = worn(STEADY, 16, 26)
    rig.take(worn(STEADY, 0, 16), settle=False)
    rig.take(replace(moved, counts=np.roll(moved.counts, 480)))
    (notice,) = rig.alerts("routine")
    assert "outcome is unknown" in notice["resolution"]


def test_a_late_day_that_is_never_finished_is_judged_with_the_next_new_one():
    rig = Rig(alerts_only=True).take(on_a_desk(0, 7), "phone")
    rig.take(worn(STEADY, 0, 2)).take(worn(STEADY, 2, 2.9)).take(on_a_desk(7, 8), "phone")
    assert rig.store.value("SELECT count(level) FROM source_days WHERE source = 2") == 3
