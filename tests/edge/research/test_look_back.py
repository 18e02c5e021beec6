"""How alerts are counted against episodes. Days are numbered from the recording's first."""

from datetime import date, timedelta

import pytest

from alerts.verdict import Settings
from edge.research.episodes import Episode
from edge.research.look_back import LookBack, Shift, score


def day(number):
    return date(2026, 1, 1) + timedelta(number)


DAYS = {day(k): "learning" if k < 28 else "judged" for k in range(128)}


def looked_back(episodes, raised, days=DAYS):
    listed = [Episode(day(start), end and day(end), "") for start, end in episodes]
    shifts = [Shift(day(k), day(k + 5), "") for k in raised]
    evidence = {date: 0 for date, standing in days.items() if standing == "judged"}
    return LookBack(Settings(), days, evidence, shifts, score(listed, shifts, days))


@pytest.mark.parametrize(
    ("end", "raised", "outcome"),
    [
        (70, 45, "missed"),
        (70, 46, "warned"),
        (70, 59, "warned"),
        (70, 60, "during"),
        (70, 71, "during"),  # its last day is judged on the next morning
        (70, 72, "missed"),
        (None, 74, "during"),
        (None, 75, "missed"),
    ],
)
def test_the_edges_of_an_episode(end, raised, outcome):
    found = looked_back([(60, end)], [raised])
    assert found.outcomes == {outcome: 1}
    assert len(found.other_shifts) == (outcome == "missed")


def test_an_alert_counts_for_one_episode_and_an_episode_once():
    found = looked_back([(66, 68), (60, 64)], [50, 62, 100])
    assert [(each.outcome, len(each.shifts)) for each in found.scored] == [
        ("warned", 2),
        ("missed", 0),
    ]
    assert found.scored[0].lead_days == 10 and found.scored[1].was_alerting
    assert [shift.raised for shift in found.other_shifts] == [day(100)]
    assert found.chance == pytest.approx(24 / 100)  # days 45 to 68


def test_what_was_not_watched_is_neither_missed_nor_found():
    unworn = DAYS | {day(k): "unjudged" for k in range(70, 100)}
    found = looked_back([(-90, -80), (20, 33), (20, 34), (85, 90), (500, None)], [], unworn)
    outcomes = [each.outcome for each in found.scored]
    assert outcomes == ["unjudged", "unjudged", "missed", "unjudged", "unjudged"]


def test_an_episode_that_has_not_ended_lasts_as_long_as_the_recording():
    (each,) = score([Episode(day(60), date.max, "")], [Shift(day(120), None, "")], DAYS)
    assert (each.outcome, each.last) == ("during", day(127))
