"""Stories are a letter a day: `.` judged, `u` unworn, `m` missing."""

from datetime import date

import pytest

from edge.monitor import actions
from sim.people import SyntheticPerson
from tests.edge.monitor.rig import DAY, START, Rig


def test_one_odd_day_is_no_notice(home):
    home.judge("m..u......u.m...")
    assert home.states() == []


@pytest.mark.parametrize(
    ("letter", "kind", "cure"), [("u", "not_worn", "Wear it"), ("m", "too_little_data", "reach")]
)
def test_two_days_in_a_row_are_a_notice_with_cause_and_cure(home, letter, kind, cure):
    story = "...." + 2 * letter + "......"
    home.judge(story)
    assert home.states() == [(kind, "open")]
    assert cure in home.alerts()[0]["summary"]
    assert "10 of the last 12 days" in home.alerts()[0]["text"]
    home.judge(story + ".", len(story))
    assert home.states() == [(kind, "resolved")]


@pytest.mark.parametrize("habit", [".....uu", "mm.mm..", "uu.......mm..", "..uuuu........."])
def test_someone_who_wears_it_on_and_off_is_not_nagged(home, habit):
    home.judge("....." + habit * (90 // len(habit)))
    assert len(home.alerts()) == 1 + ("." * 7 in habit * 2)


def test_it_ends_once_the_wear_is_steady(home):
    home.judge(".....uu" * 8 + "." * 28)
    assert home.states() == [("not_worn", "resolved")]


def test_days_that_are_left_out_are_no_lapse_even_without_data():
    rig = Rig(alerts_only=True).take(SyntheticPerson(5).epochs(START, START + 8 * DAY))
    actions.leave_out(rig.store, "p1", date(2015, 1, 13), date(2015, 1, 21))
    rig.take(SyntheticPerson(5).epochs(START + 17 * DAY, START + 18 * DAY))
    assert rig.states() == []
    assert "The diary leaves out 9 of them." in rig.standing()["explanation"]
