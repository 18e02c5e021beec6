from dataclasses import replace
from datetime import date

import pytest

from edge.monitor import actions
from edge.store import people
from sim.people import SyntheticPerson
from tests.edge.monitor.rig import DAY, START, Rig


@pytest.mark.parametrize(
    "change", [{"timezone": "Asia/Tokyo"}, {"timezone": "America/Denver"}, {"day_start_minute": 0}]
)
def test_another_calendar_keeps_left_out_dates_and_the_acknowledged_alert(change):
    batch = SyntheticPerson(5, "depression-like", START + 16 * DAY, strength=2).epochs(
        START, START + 27 * DAY
    )
    rig = Rig(alerts_only=True, live=True).take(batch)
    (before,) = rig.alerts()
    actions.acknowledge(rig.store, before["id"], START + 27 * DAY)
    actions.leave_out(rig.store, "p1", date(2015, 1, 7), date(2015, 1, 8), "")
    rig.person = replace(rig.person, **change)
    people.put_person(rig.store, rig.person)
    rig.restart()
    rig.take(batch)
    days = rig.days()
    assert [day.date for day in days if day.left_out] == ["2015-01-07", "2015-01-08"]
    assert [day.end_s for day in days[:-1]] == [day.start_s for day in days[1:]]
    assert [(alert["id"], alert["state"]) for alert in rig.alerts()] == [
        (before["id"], "acknowledged")
    ]
