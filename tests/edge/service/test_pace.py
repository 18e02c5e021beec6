import math

import pytest

from edge.service.pace import Pace


def commits_s(arrivals_s, commit_s=None, devices=1):
    pace, times_s = Pace(commit_s), []
    for at_s in [*arrivals_s, math.inf]:
        if (due_s := pace.due_s) < at_s:
            times_s.append(due_s)
            pace.note_commit(due_s)
        pace.note_arrival(at_s, devices)
    return times_s


def test_a_stream_is_committed_every_half_minute_and_its_end_at_once():
    assert commits_s(range(100)) == [30, 61, 92, 102]


@pytest.mark.parametrize("every_s", [0.2, 1, 3.5, 10, 29, 60])
def test_no_steady_sender_gets_much_over_two_commits_a_minute_or_waits_over_half_of_one(every_s):
    arrivals_s = [every_s * step for step in range(int(7200 / every_s))]
    times_s = commits_s(arrivals_s)
    assert len(times_s) <= 240 + 12
    assert all(any(0 <= at_s - sent_s <= 30 for at_s in times_s) for sent_s in arrivals_s[::17])


def test_a_minute_that_comes_alone_never_waits_for_long():
    assert commits_s(range(0, 6000, 60)) == list(range(3, 6000, 60))


@pytest.mark.parametrize(("commit_s", "expected_s"), [(0, [0, 1, 9]), (5, [5, 14]), (60, [60])])
def test_a_configured_wait_is_kept(commit_s, expected_s):
    assert commits_s([0, 1, 9], commit_s) == expected_s


def test_a_ward_waits_longer_unless_it_is_told_otherwise():
    assert commits_s(range(100), devices=100) == [60, 102]
    assert commits_s(range(100), 30, devices=100) == [30, 61, 92, 123]
