from datetime import UTC, datetime, time
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from ingest.files import ReadOptions, UnreadableFile
from ingest.files.diary import read_diary
from tests.support.reading import save


def unix(day, hour, minute=0):
    return datetime(2024, 3, day, hour, minute, tzinfo=UTC).timestamp()


NIGHTS = [(unix(4, 23), unix(5, 7, 30)), (unix(6, 0), unix(6, 8))]


@pytest.mark.parametrize(
    "text",
    [
        "type,start,end\n"
        "night,2024-03-04 23:00,2024-03-05 07:30\nNIGHT,2024-03-06,2024-03-06 08:00",
        "Diary\nEnd;Start;Type\n6.3.24 8:00;6.3.24 0:00;sleep\n5.3.24 7:30;4.3.24 23:00;in bed",
        "Date,Bedtime,Wake time\n3/4/2024,11:00 PM,7:30 AM\n3/6/2024,12:00 AM,8 AM",
        "In Bed Date,In Bed Time,Out Bed Date,Out Bed Time\n"
        "04/03/2024,23:00,05/03/2024,07:30\n06/03/2024,00:00,06/03/2024,08:00",
        "lights off,lights on\n2024-03-05T00:00+01:00,2024-03-05T08:30+01:00\n"
        "2024-03-06T00:00Z,2024-03-06T08:00Z",
        "to bed,got up\n45355.958333,45356.3125\n45357,45357.333333",
        "in bed,out of bed\n" + "\n".join(f"{start:.0f},{end:.0f}" for start, end in NIGHTS * 2),
    ],
)
def test_diary_forms(tmp_path, text):
    diary = read_diary(save(tmp_path, text))
    assert (diary.in_bed, diary.warnings) == (NIGHTS, [])


def test_diary_in_a_workbook_and_a_zone(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Type", "Date", "From", "To"])
    for kind in ("Nap", "No wear", "Lunch"):
        book.active.append([kind, datetime(2024, 3, 4), time(14), time(15)])
    book.active.append(["Nap", datetime(2024, 3, 5), time(14)])
    book.save(tmp_path / "diary.xlsx")
    diary = read_diary(tmp_path / "diary.xlsx", zone=ZoneInfo("Europe/Oslo"))
    assert diary.naps == diary.removed == [(unix(4, 13), unix(4, 14))]
    assert ["line 4" in diary.warnings[0], "line 5" in diary.warnings[1]] == [True, True]


def test_an_ambiguous_diary_needs_its_order(tmp_path):
    path = save(tmp_path, "type,start,end\nnap,04/03/2024 14:00,04/03/2024 15:00")
    with pytest.raises(UnreadableFile, match="--date-order"):
        read_diary(path)
    assert read_diary(path, ReadOptions(date_order="dmy")).naps == [(unix(4, 14), unix(4, 15))]


def test_a_bed_time_after_midnight_under_the_evenings_date_is_told(tmp_path):
    path = save(tmp_path, "date,bed,wake\n2024-03-04,23:00,07:00\n2024-03-05,00:30,08:00")
    assert "after midnight" in read_diary(path).warnings[0]


def test_a_row_may_log_a_night_a_nap_and_removals(tmp_path):
    text = (
        "date,nap start,nap end,bedtime,wake time,watch off,watch on,off 2,on 2,day off\n"
        "2024-03-04,13:00,14:00,23:00,07:30,18:00,18:30,20:00,21:00,no\n"
        "2024-03-06,,,00:00,08:00,,,,,yes\n"
    )
    diary = read_diary(save(tmp_path, text))
    assert (diary.in_bed, diary.naps, diary.warnings) == (NIGHTS, [(unix(4, 13), unix(4, 14))], [])
    assert diary.removed == [(unix(4, 18), unix(4, 18, 30)), (unix(4, 20), unix(4, 21))]


@pytest.mark.parametrize(
    ("rows", "doubt"),
    [
        ("a,night,2024-03-06 11:30,07:00", "lasts 20 hours"),
        ("a,night,2024-03-06 23:00,2024-04-07 07:00", "lasts 752 hours"),
        ("b,night,2024-03-06 23:00,07:00", "several people"),
        ("a,out of bed,2024-03-06 03:00,04:00", "line 3 is not a night"),
        ("a,day off,2024-03-06 08:00,17:00", "line 3 is not a night"),
    ],
)
def test_a_doubtful_diary_is_told(tmp_path, rows, doubt):
    text = f"subject,type,start,end\na,night,2024-03-04 23:00,07:30\n{rows}"
    (warning,) = read_diary(save(tmp_path, text)).warnings
    assert doubt in warning
