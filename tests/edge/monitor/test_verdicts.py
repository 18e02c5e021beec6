import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from edge.config.notify import NotifyConfig
from edge.delivery import outbox
from edge.monitor import actions
from edge.store import alerts as table
from edge.store import people
from tests.support.household import Household

stories = st.text("..wSSSum", min_size=1, max_size=30)
ONE_TARGET = NotifyConfig.model_validate({"mqtt": {}})


def announced(home):
    """Return the events that go out now."""
    outbox.announce(home.store, ONE_TARGET, home.now_s)
    events = []
    while waiting := table.outbox(home.store):
        events.append(waiting[0].message["event"])
        table.dequeue(home.store, waiting[0].id)
    return events


def test_a_watch_is_listed_only_on_request_and_lapses(home):
    home.judge("..ww")
    assert (home.alerts(), announced(home)) == ([], [])
    assert [alert["state"] for alert in home.alerts(watch=True)] == ["watch"]
    home.judge("..ww.", 4)
    assert home.alerts(watch=True) == []


def test_one_episode_is_one_alert_in_event_time(home):
    home.judge("..wSSmSS")
    (alert,) = home.alerts(watch=True)
    assert (alert["id"], alert["state"]) == ("p1-shift-2024-03-24", "open")
    assert alert["raised_at"] == "2024-03-24T04:00:00+01:00"
    assert (alert["onset"], alert["pattern"]) == ("2024-03-22T04:00:00+01:00", "shorter_activity")
    assert "day 7" in alert["text"]
    home.judge("..wSSmSS..wS", 8)
    assert home.states() == [("shift", "resolved"), ("shift", "open")]


@settings(max_examples=150)
@given(stories, st.integers(0, 29))
@example("S.S.S", 0)
@example("u.u.u", 0)
def test_judging_the_same_days_again_changes_nothing(story, first):
    home = Household()
    home.judge(story)
    before, _ = home.alerts(watch=True), announced(home)
    home.judge(story, first)
    assert (home.alerts(watch=True), announced(home)) == (before, [])


@settings(max_examples=150)
@given(stories, stories, st.integers(0, 29))
@example("..S.S", "SSSSS", 0)
@example("..u.u", "uuuuu", 0)
def test_late_data_keeps_every_alert_and_ends_in_the_right_state(story, late, first):
    home = Household()
    home.judge(story)
    before = {(alert["id"], alert["raised_at"]) for alert in home.alerts()}
    story = story[:first] + late + story[first + len(late) :]
    home.judge(story, min(first, len(story) - len(late)))
    assert before <= {(alert["id"], alert["raised_at"]) for alert in home.alerts()}
    assert all(alert["resolution"] for alert in home.alerts() if alert["state"] == "resolved")
    assert home.states().count(("shift", "open")) == story.rstrip("um").endswith("S")


@pytest.mark.parametrize("late", ["..wSSSS", ".....wS", "wSSSSSS", "...mSmS"])
def test_late_data_that_moves_an_episode_does_not_repeat_it(home, late):
    home.judge("...wSSS")
    assert announced(home) == ["raised"]
    actions.acknowledge(home.store, home.alerts()[0]["id"], home.now_s)
    home.judge(late)
    assert (home.states(), announced(home)) == ([("shift", "acknowledged")], [])


@pytest.mark.parametrize("late", [".......", "....mmm"])
def test_late_data_that_undoes_an_alert_says_so(home, late):
    home.judge("...wSSS")
    announced(home)
    home.judge(late)
    assert "late data" in home.alerts()[0]["resolution"]
    assert announced(home)[0] == "resolved"


def test_an_episode_made_longer_by_late_data_is_not_announced_in_passing(home):
    home.judge(".SS...")
    announced(home)
    home.judge(".SSS", 3)
    assert (home.states(), announced(home)) == ([("shift", "open")], [])
    home.judge(".SSS..", 4)
    assert (home.states(), announced(home)) == ([("shift", "resolved")], [])


def test_a_replayed_shift_is_not_announced_until_live_days_continue_it(home):
    home.judge(".SS", live=False)
    assert announced(home) == []
    home.judge(".SSS", 3)
    assert announced(home) == ["raised"]


def test_a_shift_that_was_long_over_when_its_data_came_is_not_announced(home):
    home.judge(".SS" + "." * 20)
    assert (home.states(), announced(home)) == ([("shift", "resolved")], [])


def test_a_snooze_survives_a_restart_and_ends_in_one_reminder(home):
    home.judge(".S")
    announced(home)
    actions.snooze(home.store, home.alerts()[0]["id"], home.now_s, 30)
    again = Household(home.store.path)
    again.judge(".SS", 2)
    assert (announced(again), again.states()) == ([], [("shift", "snoozed")])
    again.now_s += 6 * 3600
    assert (announced(again), announced(again)) == (["reminder"], [])
    assert again.states() == [("shift", "open")]


def test_a_spare_device_is_told_of_and_does_not_resolve_a_shift(home):
    home.judge(".SS")
    home.source = people.ensure_source(home.store, "p1", "spare", "native", "", "counts")
    home.judge(".SSlll", 3)
    assert home.states() == [("shift", "open"), ("new_baseline", "open")]
    home.judge(".SSlll" + "." * 20, 6)
    assert home.states() == [("shift", "open"), ("new_baseline", "resolved")]


def test_a_shift_that_a_new_baseline_ends_is_not_called_back_to_usual(home):
    home.judge(".SSll.")
    assert home.states() == [("shift", "resolved"), ("new_baseline", "resolved")]
    assert "not known whether" in home.alerts()[0]["resolution"]


def test_an_episode_that_now_begins_weeks_earlier_stays_the_acknowledged_alert(home):
    home.judge("." * 25 + "SSS")
    announced(home)
    actions.acknowledge(home.store, home.alerts()[0]["id"], home.now_s)
    for length in range(1, 29):  # the notifier looks in between
        home.judge(("." + "S" * 27)[:length], length - 1)
        assert announced(home) == []
    assert [state for state in home.states() if state[1] != "resolved"] == [
        ("shift", "acknowledged")
    ]


def test_going_back_to_learning_by_itself_is_told_of(home):
    home.judge("ll..ll")
    assert home.states() == [("new_baseline", "open")]
    home.judge("ll..ll.", 6)
    assert home.states() == [("new_baseline", "resolved")]
