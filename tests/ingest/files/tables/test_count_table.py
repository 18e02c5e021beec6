"""One clean table of counts, and the forms in which people save it."""

import bz2
import gzip
import io
import lzma
import random
import zipfile
from datetime import UTC, datetime, timedelta

import numpy as np
import openpyxl
import pytest

from ingest.files import UnreadableFile, open_recording
from tests.support.reading import (
    COUNTS,
    START,
    START_S,
    TIMES,
    assert_is_clean,
    epochs,
    save,
    table,
)

CLEAN = table()
HEADER, *ROWS = CLEAN.splitlines()


def lines(*parts):
    return "\n".join(parts) + "\n"


def zipped(**files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


ACCENTED = table("Heure;Activité", "{t:%d/%m/%Y %H:%M};{c}")
FORMS = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": ACCENTED.encode("utf-16"),
    "utf-16 without mark": CLEAN.encode("utf-16-be"),
    "windows code page": ACCENTED.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "blanks": table("time counts", "{t:%Y-%m-%d %H:%M}   {c}"),
    "quotes": table('"time","counts"', '"{t}","{c}"'),
    "decimal commas": table("time;counts", "{t};{c},00"),
    "quoted decimal commas": table(row='{t},"{c},0"'),
    "thousands": table(row='{t},"{c:,}"'),
    "thousands with points": table("time;counts", "{t};{c:,}").replace(",", "."),
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "titles": "Activity\nExported,2024-04-01 10:00\nAge,45\n\n" + CLEAN,
    "units under the names": lines(HEADER, "(local),(per minute)", *ROWS),
    "names over two lines": table("Time,Activity,Activity\n,Intensity,Counts", "{t},1,{c}"),
    "with posture": table("time,counts,x,y,z", "{t},{c},0.1,-0.9,0.3"),
    "comments": lines("# study 4", HEADER, *ROWS[:9], "# battery changed", *ROWS[9:]),
    "blank rows": lines("", HEADER, "", *ROWS[:9], ",", "", *ROWS[9:], ",", ","),
    "capitals and padding": table(" TIME , Counts ,,", " {t} , {c} ,,"),
    "other order": table("light,Activity,id,Timestamp", "3.5,{c},p1,{t}"),
    "no header": table(""),
    "no header, unix": table("", "{unix},{c}"),
    "row names": table('"time","counts"', '"{n}","{t}",{c}'),
    "index column": table(",time,counts", "{n},{t},{c}"),
    "reversed": lines(HEADER, *reversed(ROWS)),
    "shuffled": lines(HEADER, *random.Random(1).sample(ROWS, len(ROWS))),
    "each row twice": lines(HEADER, *sorted(ROWS * 2)),
    "overlapping downloads": lines(HEADER, *ROWS[:20], HEADER, *ROWS[10:]),
    "date and time": table("Date,Time,Activity", "{t:%d/%m/%Y},{t:%H:%M},{c}"),
    "time and date": table("Uhrzeit;Datum;Aktivität", "{t:%H:%M:%S};{t:%d.%m.%y};{c}"),
    "month first, 12 hours": table(row="{t.month}/{t.day}/{t:%y %I:%M %p},{c}"),
    "a.m.": table(row="{t:%Y/%m/%d %I:%M:%S %p},{c}").replace("AM", "a.m.").replace("PM", "p.m."),
    "month names": table(row="{t:%d-%b-%Y %H:%M},{c}"),
    "spelled out": table(row='"{t:%A, %B %d, %Y %I:%M %p}",{c}'),
    "bare midnight": CLEAN.replace(" 00:00:00", ""),
    "iso with z": table(row="{t:%Y-%m-%dT%H:%M:%S}.000Z,{c}"),
    "iso with offset": table(
        row="{t:%Y-%m-%dT%H:%M:%S}+05:30,{c}", times=[t + timedelta(hours=5.5) for t in TIMES]
    ),
    "packed": table(row="{t:%Y%m%d%H%M%S},{c}"),
    "unix": table(row="{unix},{c}"),
    "unix ms": table(row="{unix}000,{c}"),
    "unix ns": table(row="{unix}000000000,{c}"),
    "serial": table(row="{serial:.5f},{c}"),
    "serial with comma": table("time;counts", "{serial:.8f};{c}").replace(".", ","),
    "serial date and time": lines(
        "date,time,counts",
        *(
            f"{45351 + t.day},{(t.hour * 60 + t.minute) / 1440:.8f},{c}"
            for t, c in zip(TIMES, COUNTS, strict=True)
        ),
    ),
    "gzip": gzip.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "zip": zipped(**{"a/data.csv": CLEAN, "__MACOSX/a/._data.csv": "\0\5"}),
    "zip of parts": zipped(b=lines(HEADER, *ROWS[:10]), a=lines(HEADER, *ROWS[10:])),
}


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_clean_result(tmp_path, form):
    recording = assert_is_clean(save(tmp_path, FORMS[form]))
    assert bool(recording.warnings) == form.startswith("thousands")


@pytest.mark.parametrize("split", [False, True])
def test_workbook(tmp_path, split):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the study"])
    sheet = book.create_sheet("Data")
    for row in (["Wrist recording"], [], ["Date", "Time", "Counts"][not split :]):
        sheet.append(row)
    for time, count in zip(TIMES, COUNTS, strict=True):
        sheet.append([time.date(), time.time(), count] if split else [time, count])
    book.save(tmp_path / "book.xlsx")
    assert_is_clean(tmp_path / "book.xlsx")
    assert_is_clean(tmp_path / "book.xlsx", sheet="Data")


@pytest.mark.parametrize("title", ["", "Day {}\n"])
def test_folder_whose_files_are_each_ambiguous_or_not(tmp_path, title):
    rows = table("", "{t:%d/%m/%Y %H:%M},{c}").splitlines()
    save(tmp_path, title.format(1) + lines(HEADER, *rows[:5]), "day1.csv")
    save(
        tmp_path,
        gzip.compress((title.format(2) + lines(HEADER, *rows[5:])).encode()),
        "day2.csv.gz",
    )
    save(tmp_path, b"\0\0\0\1Bud1", ".DS_Store")
    assert_is_clean(tmp_path)


def test_folder_names_the_file_that_it_leaves_out(tmp_path):
    save(tmp_path, lines(HEADER, *ROWS[:10]), "1.csv")
    save(tmp_path, lines(HEADER, *ROWS[10:]), "2.csv")
    save(tmp_path, "Watch worn on the left.", "notes.txt")
    assert "notes.txt was left out" in assert_is_clean(tmp_path).warnings[0]


def test_empty_cells_and_absent_rows_are_missing(tmp_path):
    counts = [5, "", "NA", 0, "oops", -999, 7]
    batch, recording = epochs(save(tmp_path, table(times=TIMES[:6] + TIMES[7:8], counts=counts)))
    np.testing.assert_array_equal(batch.counts, [5, np.nan, np.nan, 0, np.nan, np.nan, np.nan, 7])
    assert recording.warnings == [
        "epochs taken as missing, as their count is unreadable or negative: 2"
    ]


def test_seconds_lost_in_a_spreadsheet(tmp_path):
    times = [START + timedelta(seconds=30 * n) for n in range(1, 31)]
    batch, recording = epochs(save(tmp_path, table(row="{t:%Y-%m-%d %H:%M},{c}", times=times)))
    assert (batch.start_s, batch.epoch_s, batch.counts.tolist()) == (START_S + 30, 30, COUNTS)
    assert "no seconds" in recording.warnings[0]


def test_a_mistyped_year_is_left_out(tmp_path):
    batch, recording = epochs(save(tmp_path, CLEAN.replace("2024-03-04 23:55", "2042-03-04 23:55")))
    assert np.flatnonzero(np.isnan(batch.counts)).tolist() == [5]
    assert "far from all others: 1" in recording.warnings[0]


def test_a_change_of_epoch_is_told(tmp_path):
    times = [START + timedelta(seconds=s) for s in [*range(0, 3000, 30), *range(3000, 6000, 60)]]
    _, recording = epochs(save(tmp_path, table(times=times, counts=range(150))))
    assert "60 s apart" in recording.warnings[0]


def test_counts_with_their_axes(tmp_path):
    batch, _ = epochs(save(tmp_path, table("time,counts,x,y,z", "{t},13,3,4,12")))
    assert (batch.counts[0], batch.axes[0].tolist()) == (13, [3, 4, 12])


ONE_DAY = table(
    row="{t:%d/%m/%Y %H:%M},{c}", times=[START - timedelta(minutes=n) for n in range(30)]
)
AT_START = {"start": START.replace(tzinfo=UTC)}


@pytest.mark.parametrize(
    ("text", "flag", "options"),
    [
        (
            table("time,left,right", "{t},{n},{c}").replace(",1,", ",9,"),
            "--count-column",
            {"count_column": "Right"},
        ),
        (table("time,counts a,counts b", "{t},1,{c}"), "--count-column", {"count_column": "3"}),
        (table("time,light", "{t},{c}"), "--count-column", {"count_column": "light"}),
        (table("counts", "{c}"), "--file-epoch", {"epoch_s": 60, **AT_START}),
        (table(row="{n},{c}"), "--time-unit", {"time_unit": "min", **AT_START}),
    ],
)
def test_ambiguity_names_the_flag_that_settles_it(tmp_path, text, flag, options):
    with pytest.raises(UnreadableFile, match=flag):
        epochs(save(tmp_path, text))
    assert_is_clean(save(tmp_path, text), **options)


def test_a_single_ambiguous_date_needs_its_order(tmp_path):
    with pytest.raises(UnreadableFile, match="--date-order"):
        epochs(save(tmp_path, ONE_DAY))
    for order, day in (
        ("dmy", datetime(2024, 3, 4, 23, 21)),
        ("mdy", datetime(2024, 4, 3, 23, 21)),
    ):
        batch, _ = epochs(save(tmp_path, ONE_DAY), date_order=order)
        assert batch.start_s == day.replace(tzinfo=UTC).timestamp()


def test_two_people_in_one_file_are_refused(tmp_path):
    with pytest.raises(UnreadableFile, match="one recording in a file"):
        epochs(save(tmp_path, CLEAN + table("", counts=COUNTS[::-1])))


def test_decimal_commas_between_commas_are_refused(tmp_path):
    with pytest.raises(UnreadableFile, match="decimal commas"):
        epochs(save(tmp_path, table(row="{t},{c},5")))


def test_two_people_one_after_the_other_are_told(tmp_path):
    later = [time + timedelta(days=1) for time in TIMES]
    text = table("id,time,counts", "7,{t},{c}") + table("", "8,{t},{c}", later)
    assert "several people" in epochs(save(tmp_path, text))[1].warnings[0]


def test_the_minute_of_a_split_time_is_not_taken_for_elapsed_time(tmp_path):
    with pytest.raises(UnreadableFile, match="split over columns"):
        epochs(save(tmp_path, table("hour,minute,counts", "{t.hour},{t.minute},{c}")))


def test_a_few_rows_cannot_ask_for_months_of_seconds(tmp_path):
    times = [START + timedelta(seconds=s) for s in (0, 1, 2, 15_000_000)]
    recording = open_recording(save(tmp_path, table(times=times, counts=range(4))))
    assert [batch.counts.tolist() for batch in recording.batches()] == [[0, 1, 2], [3]]


@pytest.mark.parametrize(
    ("header", "row", "ahead_minutes"),
    [
        ("date,time,half,counts", "{t:%Y-%m-%d,%I:%M,%p},{c}", 0),
        ("date time counts", "{t:%Y-%m-%d %I:%M:%S %p} {c}", 0),
        ("time_utc,counts", "{t},{c}", 0),
        ("Time (UTC+2),counts", "{t},{c}", 120),
        ('"Date Time, GMT-03:30",counts', "{t},{c}", -210),
    ],
)
def test_what_stands_beside_a_time_counts(tmp_path, header, row, ahead_minutes):
    times = [time + timedelta(minutes=ahead_minutes) for time in TIMES]
    assert_is_clean(save(tmp_path, table(header, row, times)))


def test_numbers_beside_a_date_are_not_taken_for_elapsed_time_in_silence(tmp_path):
    with pytest.raises(UnreadableFile, match="with colons"):
        epochs(save(tmp_path, table("date,time,counts", "{t:%Y-%m-%d,%H%M%S},{c}")))
    rows = (f"{t:%F},{t.hour * 60 + t.minute},{c}" for t, c in zip(TIMES, COUNTS, strict=True))
    path = save(tmp_path, lines("date,minute,counts", *rows))
    assert "dates were not used" in epochs(path)[1].warnings[-1]
    assert_is_clean(path, date_column="date", time_unit="min")
