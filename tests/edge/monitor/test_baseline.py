from dataclasses import replace

import pytest

from sim.people import SyntheticPerson
from tests.edge.monitor.rig import DAY, START, Rig


def days(first, end, seed=5):
    return SyntheticPerson(seed).epochs(START + first * DAY, START + end * DAY)


@pytest.mark.parametrize("restart", [False, True])
def test_after_a_long_break_the_baseline_is_learnt_anew_and_the_user_is_told(restart):
    rig = Rig(alerts_only=True).take(days(0, 12))
    changed = SyntheticPerson(5, "depression-like", strength=2).epochs(
        START + 133 * DAY, START + 153 * DAY
    )
    for day in range(20):
        rig.take(changed.part(1440 * day, 1440 * (day + 1)))
        if restart:
            rig.restart()
    assert [day.level for day in rig.days()[12:19]] == ["learning"] * 6 + ["usual"]
    assert rig.days()[-1].threshold == pytest.approx(changed.counts[: 7 * 1440].mean() / 10)
    assert sorted(rig.states()) == [("new_baseline", "resolved"), ("too_little_data", "resolved")]


def test_a_few_weeks_away_keep_the_baseline():
    rig = Rig(alerts_only=True).take(days(0, 12)).take(days(40, 41))
    assert rig.days()[-1].level == "usual"


def test_seconds_that_are_shuffled_within_their_minutes_are_found(rng):
    seconds = SyntheticPerson(5).epochs(START, START + 28 * DAY, 1)
    minutes = seconds.counts.reshape(-1, 60).copy()
    minutes[16 * 1440 :] = rng.permuted(minutes[16 * 1440 :], axis=1)
    (alert,) = Rig(alerts_only=True).take(replace(seconds, counts=minutes.ravel())).alerts()
    assert "active exponent of seconds rose" in alert["text"]
