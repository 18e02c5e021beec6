from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from analytics.clock import local_minutes


@pytest.mark.parametrize(
    ("zone", "near"),
    [
        ("Europe/Oslo", "2024-03-29T01:01"),
        ("America/New_York", "2024-11-01T06:00"),
        ("Australia/Lord_Howe", "2024-04-04T13:37"),
        ("Pacific/Apia", "2011-12-28T00:00"),
    ],
)
def test_local_minutes_follow_the_zone_through_a_change(zone, near):
    zone, start_s = ZoneInfo(zone), int(datetime.fromisoformat(near + "Z").timestamp())
    expected = [
        int(datetime.fromtimestamp(start_s + 60 * n, zone).replace(tzinfo=UTC).timestamp()) // 60
        for n in range(6000)
    ]
    assert expected[-1] - expected[0] != 5999
    assert local_minutes(start_s, 6000, zone).tolist() == expected
