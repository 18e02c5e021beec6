from datetime import date
from zoneinfo import ZoneInfo

from edge.common.calendar import Calendar


def test_days_with_a_clock_change_last_23_and_25_hours():
    calendar = Calendar(ZoneInfo("Europe/Oslo"), 240)
    for when, hours in ((date(2003, 3, 29), 23), (date(2003, 10, 25), 25)):
        day = calendar.day(when)
        assert day.end_s - day.start_s == hours * 3600
        assert calendar.day_at(day.end_s - 1) == calendar.day_at(day.start_s) == day
