from datetime import UTC, date, datetime, time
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


# The nights after the evenings of 4 and 5 March, as forms and people write them.
FORMS = [
    "date,time into bed,time tried to sleep,minutes to fall asleep,final awakening,out of bed\n"
    "2024-03-04,11:00 PM,11:20 PM,15,7:10 AM,7:30 AM\n2024-03-06,12 AM,12:30 AM,5,7:50 AM,8 AM",
    "date,bedtime,time to fall asleep,time in bed,wake time\n"
    "2024-03-04,23:00,0:20,8:30,07:30\n2024-03-06,00:00,0:15,8:00,08:00",
    "night of,1. What time did you get into bed?,2. How many times did you wake up?,"
    "3. What time did you get out of bed?\n2024-03-04,23:00,2,07:30\n2024-03-05,00:00,1,08:00",
    "StartDate,EndDate,Status,date,bedtime,wake time\n"
    "2024-03-05 09:00,2024-03-05 09:04,IP Address,2024-03-04,23:00,07:30\n"
    "2024-03-06 10:00,2024-03-06 10:02,IP Address,2024-03-06,00:00,08:00",
    "Timestamp,date,bedtime,wake time\n"
    "2024-03-05 09:00,2024-03-05,23:00,07:30\n2024-03-06 10:00,2024-03-06,00:00,08:00",
    "wake date,SleepOnset,SleepOffset\n2024-03-05,23:00,07:30\n2024-03-06,00:00,08:00",
    "Night,in_bed,out_ofbed\n2024-03-04,2300,730\n2024-03-05,0,800",
    "Datum;zu Bett;aufgestanden\n04.03.2024;23.00;07.30\n06.03.2024;0.00;8.00",
    "date;bed;wake\n04.03.2024;23,00;7,30\n06.03.2024;0,00;8,00",
    "night of,bed,got up\n2024-03-04,11.00pm,7.30am\n2024-03-05,midnight,8am",
    "Start Time,End Time,Minutes Asleep,Time in Bed\n"
    "2024-03-04 11:00PM,2024-03-05 7:30AM,455,510\n"
    "2024-03-06 12:00AM,2024-03-06 8:00AM,431,440",
    "type,start,end\nnight,2024-03-04 18:00 EST,02:30\n"
    "night,2024-03-06 01:00 [Europe/Oslo],2024-03-06 09:00 CET",
    "date,bed (Asia/Tokyo),wake (Asia/Tokyo)\n2024-03-05,8:00,16:30\n2024-03-06,9:00,17:00",
    "ID,D1_date,D1_wakeup,D1_inbed,D2_date,D2_wakeup,D2_inbed,D3_date,D3_wakeup,D3_inbed\n"
    "p,2024-03-04,,23:00:00,2024-03-05,07:30:00,00:00:00,2024-03-06,08:00:00,",
]


@pytest.mark.parametrize("text", FORMS)
def test_diaries_of_forms_and_people(tmp_path, text):
    diary = read_diary(save(tmp_path, text))
    assert (diary.in_bed, diary.warnings) == (NIGHTS, [])


def test_the_chosen_columns_and_a_dropped_row_are_told(tmp_path):
    text = "date;bed;wake;nap start;nap end\n4.3.24;0.20;7:00;;\n5.3.24;forgot;;13:00;14:00"
    diary = read_diary(save(tmp_path, text))
    assert diary.in_bed == [(unix(4, 0, 20), unix(4, 7))]
    assert diary.assumptions[0] == "nights last from 'bed' to 'wake', starting on 'date'"
    assert ["line 3" in warning for warning in diary.warnings] == [True]


def test_a_form_without_dates_goes_by_its_stamp_and_says_so(tmp_path):
    text = "Timestamp,bed,wake\n2024-03-05 09:00,23:00,07:30\n2024-03-07 00:10,00:00,08:00"
    diary = read_diary(save(tmp_path, text))
    assert diary.in_bed == NIGHTS and "timestamp" in diary.warnings[0]


def test_decimal_hours_are_told_from_dotted_times_or_asked_about(tmp_path):
    hours = read_diary(save(tmp_path, "date,bed,wake\n2024-03-04,22.75,7.5"))
    assert hours.in_bed == [(unix(4, 22, 45), unix(5, 7, 30))]
    with pytest.raises(UnreadableFile, match=r"23\.3 may be hours"):
        read_diary(save(tmp_path, "date,bed,wake\n2024-03-04,23.3,7.15"))


def test_ggirs_logs_of_several_people(tmp_path):
    basic = "ID,onset_N1,wakeup_N1,onset_N2,wakeup_N2\n1,22:00,6:00,,\n2,23:00,7:30,0:00,8:00"
    with pytest.raises(UnreadableFile, match="--subject"):
        read_diary(save(tmp_path, basic))
    diary = read_diary(save(tmp_path, basic), ReadOptions(subject="2"), UTC, date(2024, 3, 4))
    assert diary.in_bed == NIGHTS and "night 1" in diary.warnings[0]


def test_ggirs_naps_and_removals(tmp_path):
    names = ("date", "wakeup", "inbed", "nap_start", "nap_end", "nonwear1_off", "nonwear1_on")
    day = ",".join("D{0}_" + name for name in names)
    row = "p,2024-03-04,,23:00,,,9:00,9:30,2024-03-05,7:30,,11:00,12:00,,"
    diary = read_diary(save(tmp_path, f"ID,{day.format(1)},{day.format(2)}\n{row}"))
    assert (diary.in_bed, diary.naps) == (NIGHTS[:1], [(unix(5, 11), unix(5, 12))])
    assert (diary.removed, diary.warnings) == ([(unix(4, 9), unix(4, 9, 30))], [])


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("date,bed,first waking,last waking\n2024-03-04,23:00,04:00,07:00", "'last waking' could"),
        ("date,bed,wake,up\n2024-03-04,23:00,7:00,7:30\n2024-03-05,23:00,7:00,late", "line 3"),
        ("date,bed,wake\n2024-03-04,23:00,23:20", "under 2 hours"),
        ("date,bed,wake,nap start\n2024-03-04,23:00,7:00,13:00", "nap start has no partner"),
        (
            "D1_date,D1_inbed,D2_date,D2_wakeup,D2_inbed,D3_date,D3_wakeup\n"
            "2024-03-04,23:00,2024-03-05,7:00,23:00,2024-03-09,7:00",
            "2024-03-05, has no readable",
        ),
    ],
)
def test_what_could_change_a_diarys_nights_is_told(tmp_path, text, doubt):
    (warning,) = read_diary(save(tmp_path, text)).warnings
    assert doubt in warning
