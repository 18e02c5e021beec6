from datetime import UTC, date
from zoneinfo import ZoneInfo

import pytest

from edge.research.episodes import MAX_EPISODES, Episode, read_episodes
from ingest.files import ReadOptions, UnreadableFile

START, END = date(2026, 3, 4), date(2026, 3, 20)


def read(folder, text, zone=UTC, **options):
    (folder / "events.csv").write_text(text, "utf-8")
    return read_episodes(folder / "events.csv", ReadOptions(**options), zone).episodes


@pytest.mark.parametrize(
    ("text", "end", "label"),
    [
        ("start,end,label\n2026-03-04,2026-03-20,low\n", END, "low"),
        ("My episodes\n\nWhat;From;To\nlow;04.03.2026;20.03.2026\n", END, "low"),
        ('Admitted,Discharged,Notes\n3/4/2026,3/20/2026,"a,\n b"\n', END, "a, b"),
        ("id,startDate,endDate\n1,4 Mar 2026,20 Mar 2026\n", END, ""),
        ("start,end\n2026-03-04T23:30-08:00,2026-03-20 10:00\n", END, ""),
        ("date\n2026-03-04\n2026-03-04\n", None, ""),
        ("date,event\n04.03.2026,low\n", None, "low"),
        ("start,end\n2026-03-04,NA\n", None, ""),
        ("start,end\n2026-03-04,Ongoing\n", date.max, ""),
    ],
)
def test_a_list_as_people_write_it(tmp_path, text, end, label):
    assert read(tmp_path, text) == [Episode(START, end, label)]


def test_a_unix_time_is_dated_where_the_person_lives(tmp_path):
    (episode,) = read(tmp_path, "date\n1772580600\n", ZoneInfo("Europe/Oslo"))  # 23:30 UTC
    assert episode.start == START


def test_the_order_of_day_and_month_is_never_guessed(tmp_path):
    text = "date\n03/04/2026\n03/05/2026\n"
    with pytest.raises(UnreadableFile, match="--date-order"):
        read(tmp_path, text)
    assert read(tmp_path, text, date_order="mdy")[0].start == START


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no row with a column named date or start"),
        ("2026-03-04,low\n", "no row with a column named date or start"),
        ("start,end\n", "0 rows"),
        ("date\n" + "2026-03-04\n" * (MAX_EPISODES + 1), "1,001 rows"),
        ("date\n2026-03-04\n2026-02-30\n", "line 3"),
        ("date,label\n2026-03-04,a\nspring,b\n", "line 3: 'spring'"),
        ("start,end\n2026-03-20,2026-03-04\n", "before its start"),
        ("start,better\n2026-03-04,2026-03-20\n", "name it end"),
        ("onset,admitted\n2026-03-04,2026-03-20\n", "could be the start"),
    ],
    ids=range(9),
)
def test_a_list_that_cannot_be_read_whole_is_refused(tmp_path, text, message):
    with pytest.raises(UnreadableFile, match=message):
        read(tmp_path, text)
