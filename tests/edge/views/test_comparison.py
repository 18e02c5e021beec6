import datetime as dt
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from alerts.verdict import Band
from edge.monitor import actions
from edge.plots.comparison import charts
from edge.store import alerts, devices
from edge.views import comparison
from sim.people import SyntheticPerson
from tests.edge.monitor.rig import DAY, START, Rig, on_a_desk

END = START + 24 * DAY


def lately(rig, now_s=END):
    return comparison.lately(rig.store, rig.person, now_s)


def verdicts(found):
    return [each.verdict for each in charts(found.comparisons, of_alert=bool(found.alert))]


@pytest.fixture(scope="module")
def steady():
    """The last day lacks its night, and so has more movement in the minutes that it has."""
    batch = replace(SyntheticPerson(1).epochs(START, END + 60), axes=None)
    batch.counts[23 * 1440 :][:180] = batch.counts[-300:-1] = np.nan
    return Rig(alerts_only=True).take(batch), batch.counts


def test_two_weeks_are_averaged_as_they_are_judged(steady):
    rig, counts = steady
    movement = lately(rig).comparisons[0]
    means = counts[10 * 1440 : 23 * 1440].reshape(13, -1).mean(axis=1)
    assert movement.average.value == pytest.approx(stats.gmean(means), rel=1e-5)
    assert list(movement.set_aside) == [movement.last] == [dt.date(2015, 1, 28)]
    assert movement.usual.usual == rig.days()[-1].verdict["bands"]["mean_count"]["usual"]
    assert verdicts(lately(rig)) == ["In the usual range"] * 3


@pytest.mark.parametrize(
    ("days_later", "verdict"), [(3, "No recent day was judged"), (9, "Too few days to tell")]
)
def test_old_days_are_not_called_usual(steady, days_later, verdict):
    rig, now_s = steady[0], END + days_later * DAY
    devices.configure_devices(rig.store, [("watch", "p1", "native")], END)
    assert verdicts(lately(rig, now_s)) == [verdict] * 3
    judged = comparison.judged_lately(rig.store, rig.person, now_s)
    assert judged == [True] * (14 - days_later) + [False] * days_later


def test_nothing_is_compared_while_learning():
    found = lately(
        Rig(alerts_only=True).take(SyntheticPerson(1).epochs(START, START + 5 * DAY + 60))
    )
    assert verdicts(found) == ["Still learning what is usual"] * 3
    assert all(each.values and each.usual is None for each in found.comparisons)


def test_the_range_of_an_average_is_narrower_than_that_of_a_day():
    hours = comparison.usual_range("sleep_hours", Band(6, 8, 10), 14)
    assert 6.9 < hours.low < 7 and hours.low + hours.high == pytest.approx(16)
    amount = comparison.usual_range("mean_count", Band(50, 100, 200), 14)
    assert 65 < amount.low < 72 and amount.low * amount.high == pytest.approx(100**2)


def test_a_shift_has_the_same_figures_everywhere_and_keeps_them_once_days_are_left_out():
    person = SyntheticPerson(2, "depression-like", START + 16 * DAY, strength=2)
    rig = Rig(alerts_only=True).take(on_a_desk(0, 24), "phone", settle=False)
    rig.take(person.epochs(START, END + 60))
    (alert,) = alerts.unresolved_of(rig.store, "p1", "shift")
    shown = comparison.of_a_shift(rig.store, rig.person, alert)
    assert lately(rig).source.device == "watch" and 2 <= len(shown) <= 3
    for each, chart in zip(shown, charts(shown, of_alert=True), strict=True):
        since = [value for date, value in each.values.items() if date >= each.average.first]
        assert each.average.value == pytest.approx(stats.gmean(since), rel=1e-3)
        assert not chart.range_y[0] <= chart.average_y <= chart.range_y[1]
        assert f"{chart.headline}: {chart.figure}." in alert.text
    assert shown[0].average in [each.average for each in lately(rig).comparisons]

    actions.leave_out(rig.store, "p1", *comparison.span_of(rig.person, alert))
    while rig.monitor.close_next_day():
        pass
    assert rig.alerts("shift")[0]["state"] == "resolved"
    after = comparison.of_a_shift(rig.store, rig.person, alert)[0]
    assert after.average == shown[0].average and max(after.values) < min(after.set_aside)


def test_days_that_do_not_compare_leave_no_old_average_standing():
    """The last five days are judged, but by their waking hours alone."""
    batch = replace(SyntheticPerson(1).epochs(START, END + 60), axes=None)
    for day in range(19, 24):
        batch.counts[day * 1440 :][:150] = batch.counts[day * 1440 + 1200 :][:240] = np.nan
    rig = Rig(alerts_only=True).take(batch)
    assert rig.standing()["judged_of_last_14_days"] == 14
    assert verdicts(lately(rig)) == ["Too few recent days show it"] * 3


def test_another_device_does_not_call_a_change_usual():
    person = SyntheticPerson(2, "depression-like", START + 12 * DAY, strength=2)
    rig = Rig(alerts_only=True).take(person.epochs(START, END - 7 * DAY + 60), "a")
    rig.take(SyntheticPerson(1).epochs(END - 7 * DAY, END + 4 * DAY + 60), "b")
    assert rig.alerts("shift")[0]["state"] == "open" and lately(rig).source.device == "b"
    assert verdicts(lately(rig)) == ["Outcome unknown"] * 3
