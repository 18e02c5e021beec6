import pytest

from edge.store import people
from edge.views.standing import standing
from edge.views.status import person_status
from sim.people import SyntheticPerson
from tests.edge.monitor.rig import DAY, START, Rig


def shown(home, days_later=0):
    now_s = home.now_s + days_later * DAY
    home.store.execute("UPDATE sources SET newest_s = ?", (now_s,))  # data is arriving
    found = standing(home.store, home.person, now_s)
    state = person_status(home.store, home.person, now_s)["state"]
    return found["status"], state, found["judged_of_last_14_days"]


@pytest.mark.parametrize(
    ("days_later", "status", "judged"),
    [
        (0, "usual", 14),
        (2, "usual", 12),
        (3, "unjudged", 11),
        (8, "too_few_days", 6),
        (23, "too_few_days", 0),
    ],
)
def test_an_old_verdict_never_passes_for_todays(home, days_later, status, judged):
    home.judge("." * 20)
    assert shown(home, days_later) == (status, status, judged)


def test_too_few_days_is_a_status_of_its_own_with_the_cause(home):
    home.judge("." * 7 + "mm.mm.." * 3)
    assert shown(home) == ("too_few_days", "too_few_days", 6)
    assert "in its reach" in standing(home.store, home.person, home.now_s)["explanation"]


def test_a_hole_is_told_of_as_soon_as_data_comes_again():
    person = SyntheticPerson(5)
    rig = Rig(alerts_only=True).take(person.epochs(START, START + 9 * DAY))
    rig.take(person.epochs(START + 30 * DAY, START + 30 * DAY + 120))
    assert (rig.standing()["status"], rig.states()) == (
        "too_few_days",
        [("too_little_data", "open")],
    )


def test_the_exponents_that_are_shown_are_those_that_are_judged():
    rig = Rig(alerts_only=True).take(
        SyntheticPerson(5).epochs(START, START + 10 * DAY), metric="steps"
    )
    week = [day.measures["active_exponent"] for day in rig.days()[-7:]]
    assert rig.standing()["judged_exponents"]["active"] == pytest.approx(sum(week) / 7, abs=1e-4)
    assert "weaker signal" in rig.standing()["caveat"]


def test_a_source_without_data_is_no_second_device():
    rig = Rig(alerts_only=True).take(SyntheticPerson(1).epochs(START, START + 3 * DAY + 60))
    people.ensure_source(rig.store, "p1", "watch", "native", "", "steps")
    rig.take(SyntheticPerson(1).epochs(START + 13 * DAY, START + 14 * DAY + 60))
    assert "Only 4 of the last 14 days could be judged. " in rig.standing()["explanation"]
