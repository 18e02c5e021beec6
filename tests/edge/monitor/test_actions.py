from datetime import date

import pytest

from edge.common.errors import BoutwatchError
from edge.monitor import actions
from edge.store import people
from tests.support.household import day_number


def test_left_out_spans_never_overlap_and_can_be_put_back_in_part(home):
    actions.leave_out(home.store, "p1", day_number(1), day_number(20), "travel")
    actions.leave_out(home.store, "p1", day_number(15), day_number(25), "flu")
    assert actions.put_back(home.store, "p1", day_number(5), day_number(12))
    spans = [(e.start_s, e.end_s, e.note) for e in people.diary_of(home.store, "p1")]
    wanted = [(0, 4, "travel"), (12, 14, "travel"), (14, 25, "flu")]
    assert spans == [(home.end_s(a), home.end_s(b), why) for a, b, why in wanted]


@pytest.mark.parametrize(
    ("action", "arguments", "words"),
    [
        (actions.acknowledge, ("nothing", 0), "no alert"),
        (actions.acknowledge, ("p1-shift-2024-03-21", 0), "already resolved"),
        (actions.acknowledge, ("p1-watch-2024-03-23", 0), "only a watch"),
        (actions.snooze, ("p1-shift-2024-03-21", 0, float("nan")), "at most"),
        (actions.add_note, ("p1-shift-2024-03-21", 0, " "), "empty"),
        (actions.add_note, ("p1-shift-2024-03-21", 0, "x" * 2001), "at most"),
        (actions.add_note, ("p1-shift-2024-03-21", 0, "\x1b[2J"), "plain text"),
        (actions.leave_out, ("p1", day_number(2), day_number(1)), "before the first"),
        (actions.leave_out, ("p1", date.max, date.max), "between the years"),
        (actions.leave_out, ("p2", day_number(1), day_number(1)), "no person"),
        (actions.accept_baseline, ("p1", 0, day_number(50)), "after the newest"),
    ],
)
def test_an_action_that_does_not_fit_is_refused_and_changes_nothing(home, action, arguments, words):
    home.judge("S.w")
    before = list(home.store.connection.iterdump())
    with pytest.raises(BoutwatchError, match=words):
        action(home.store, *arguments)
    assert list(home.store.connection.iterdump()) == before
