"""Small files in the devices' own formats, whole and damaged."""

import io
import sqlite3
import struct
import sys
import zipfile
from contextlib import closing
from functools import reduce
from operator import xor
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from ingest.files import UnreadableFile
from tests.support.reading import (
    COUNTS,
    START,
    START_S,
    assert_is_clean,
    epochs,
    samples,
    save,
    table,
)

START_TICKS = (START_S + 62_135_596_800) * 10**7


def awd(day="04-Mar-2024", clock="23:50", code=" 4 ", row="{c}"):
    return table(f"A Name\n{day}\n{clock}\n{code}\n45\nV1\nF", row)


def actilife(
    body, declared="M/d/yyyy", start="3/4/2024", download="3/9/2024", mode=0, epoch="00:01:00"
):
    banner = f"date format {declared} " if declared else ""
    return (
        f"------------ Data File Created By ActiGraph GT3X+ ActiLife v6 {banner}-----------\n"
        f"Serial Number: X\nStart Time 23:50:00\nStart Date {start}\n"
        f"Epoch Period (hh:mm:ss) {epoch}\nDownload Time 10:00:00\nDownload Date {download}\n"
        f"Current Memory Address: 0\nCurrent Battery Voltage: 4.1     Mode = {mode}\n"
        f"{'-' * 50}\n{body}"
    )


def actiware(names, row):
    return (
        '"Actiware エクスポート (05.00)"\n"名前:","A Name"\n"生年月日:","1980/01/01"\n\n'
        '"---------- マーカー ----------"\n'
        '"行","日付","時刻","マーカー",\n"1","2024/03/04","23:55:00","1",\n\n'
        '"---------- エポック ----------"\n"行:","行番号"\n\n' + table(names + "\n", row)
    )


MTN = (
    "<motionfile><log2><change><property><name>=StartTime</name><content>2020-01-01 00:00:00"
    f"</content></property></change><change><property><name>=StartTime</name><content>{START}"
    "</content></property></change><change><channel><name>motion</name><epoch>60</epoch>"
    f'<offset>0</offset><data encoding="text">{table("", "{c},")}</data></channel></change>'
    "</log2></motionfile>"
)
FILES = {
    "awd": awd(),
    "awd with light and marks": awd(clock="11:50:00 PM ", row="{c} , 0,50 M"),
    "awd from a spreadsheet": awd(day="04-Mar-24").replace("\n", ",\n"),
    "awd in French": awd(day="04-mars-2024", row="{c}M"),
    "actilife": actilife(table("", "{c}")),
    "actilife with steps": actilife(table("", "{c},7"), mode=1),
    "actilife with names": actilife(
        table("Date, Time, Axis1,Steps", "{t:%m/%d/%Y,%H:%M:%S},{c},7")
    ),
    "actilife, day first": actilife(table("", "{c}"), "dd.MM.yyyy", "04.03.2024", "09.03.2024"),
    "actilife, wrongly declared": actilife(
        table("", "{c}"), "M/d/yyyy", "04/03/2024", "19/03/2024"
    ),
    "actilife, undeclared": actilife(table("", "{c}"), "", "04/03/2024", "09/03/2024"),
    "actilife with dots in times": actilife(table("", "{c}"), epoch="00.01.00").replace(
        "23:50:00", "23.50.00"
    ),
    "actiware with dots in times": actiware(
        '"Rivi","Päivä","Aika","Aktiivisuus",', '"{n}","{t:%d.%m.%Y}","{t:%H.%M.%S}","{c}",'
    ),
    "actilife dat": actilife(table("", "  {c}   7").replace("\n", " ", 12), "", mode=1),
    "actiware in unknown words": actiware(
        '"行","日付","時刻","腕外","量","印",', '"{n}","{t:%Y/%m/%d}","{t:%H:%M:%S}","0","{c}","0",'
    ),
    "acttrust without PIM": "+-----+ Condor Instruments Report +-----+\nMODE : ZCM\n+-------+\n"
    + table("DATE/TIME;MS;PIM;ZCM", "{t:%d/%m/%Y %H:%M:%S};0;0;{c}"),
    "mtn": MTN,
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("name", FILES)
def test_text_formats(tmp_path, name, encoding):
    recording = assert_is_clean(save(tmp_path, FILES[name], encoding=encoding))
    assert name.startswith(recording.format)


def test_flags_overrule_a_header(tmp_path):
    with pytest.raises(UnreadableFile, match="--file-epoch"):
        epochs(save(tmp_path, awd(code="77")))
    assert_is_clean(save(tmp_path, awd(code="77", day="01-Jan-1918")), epoch_s=60, start=START)
    assert (
        epochs(save(tmp_path, awd()), timezone=ZoneInfo("Asia/Tokyo"))[0].start_s
        == START_S - 9 * 3600
    )


def test_actilife_axes_are_y_x_z(tmp_path):
    batch, _ = epochs(save(tmp_path, actilife("1,2,3,9\n4,5,6,9\n", mode=13)))
    assert batch.axes.tolist() == [[2, 1, 3], [5, 4, 6]]


def test_cut_off_mtn(tmp_path):
    batch, recording = epochs(save(tmp_path, MTN[: MTN.index(f"\n{COUNTS[20]},") + 3]))
    assert batch.counts.tolist() == COUNTS[:20]
    assert "20 epochs" in recording.warnings[0]


def agd(path, counts):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE settings (settingName, settingValue)")
        database.execute(
            "INSERT INTO settings VALUES ('epochlength', '60'), ('epochcount', ?)", [len(counts)]
        )
        database.execute("CREATE TABLE data (dataTimestamp INTEGER, axis1 REAL)")
        rows = [(START_TICKS + n * 60 * 10**7, count) for n, count in enumerate(counts)]
        database.executemany("INSERT INTO data VALUES (?, ?)", rows)
    return path


def test_agd_with_one_axis(tmp_path):
    assert_is_clean(agd(tmp_path / "odd name?#.agd", COUNTS))


def test_cut_off_agd(tmp_path):
    whole = agd(tmp_path / "a.agd", range(5000)).read_bytes()
    batch, recording = epochs(save(tmp_path, whole[: len(whole) // 8192 * 4096]))
    assert batch.counts.tolist() == list(range(len(batch.counts)))
    assert f"only {len(batch.counts):,} of 5,000" in recording.warnings[0]
    assert len(batch.counts) > 1500


def test_agd_with_an_endless_view(tmp_path):
    with closing(sqlite3.connect(agd(tmp_path / "a.agd", []))) as database:
        database.executescript(
            "DROP TABLE data; CREATE VIEW data AS WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL "
            "SELECT n + 1 FROM r) SELECT n AS dataTimestamp, n AS axis1 FROM r WHERE n < 0"
        )
    with pytest.raises(UnreadableFile):
        epochs(tmp_path / "a.agd")


def record(kind, second, payload):
    body = struct.pack("<BBIH", 0x1E, kind, START_S + second, len(payload)) + payload
    return body + bytes([reduce(xor, body, 0xFF)])


def activity(second):
    return record(26, second, struct.pack("<hhh", second, -128, 256) * 30)


def gt3x(
    log, info="Sample Rate: 30\nAcceleration Scale: 256,0\nTimeZone: 00:00:00", name="log.bin"
):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr(name, log)
        archive.writestr("info.txt", info)
    return packed.getvalue()


def seconds_of(path):
    times_s, xyz_g, recording = samples(path)
    return dict(
        zip((times_s[::30] - START_S).round(), xyz_g[::30, 0] * 256, strict=True)
    ), recording


def test_idle_sleep_is_stillness_and_other_holes_are_gaps(tmp_path):
    falls_idle, wakes, usb = b"\x08", b"\x09", b"Z"
    log = [activity(0), activity(1), record(3, 2, falls_idle), record(3, 4, wakes), activity(4)]
    log += [record(26, 5, usb), activity(8), record(3, 9, falls_idle), record(2, 11, b"\0\0")]
    seconds, recording = seconds_of(save(tmp_path, gt3x(b"".join(log))))
    assert seconds == {0: 0, 1: 1, 2: 1, 3: 1, 4: 4, 8: 8, 9: 8, 10: 8}
    assert not recording.warnings


def test_a_damaged_record_is_a_gap(tmp_path):
    whole = gt3x(b"".join(map(activity, range(5))))
    at = whole.index(activity(2)) + 50
    seconds, recording = seconds_of(save(tmp_path, whole[:at] + b"\x77" + whole[at + 1 :]))
    assert list(seconds) == [0, 1, 3, 4]
    assert "bytes left out: 189" in recording.warnings[-1]


def test_gt3x_cut_off_before_its_info(tmp_path):
    whole = gt3x(b"".join(map(activity, range(5))))
    seconds, recording = seconds_of(save(tmp_path, whole[: whole.index(activity(3)) + 20]))
    assert seconds == {0: 0, 1: 1, 2: 2}
    assert any("info.txt is lost" in warning for warning in recording.warnings)


def test_packed_samples_of_actigraphs_worked_example(tmp_path):
    packed = bytes.fromhex("00 60 08 EB D0 07 00 9E BF 00 70 08 EB F0")
    expected = [[0.023, 0.018, -0.947], [0.026, 0.021, -0.941], [0.023, 0.021, -0.941]]
    info = f"Serial Number: NEO1\nSample Rate: 3\nStart Date: {START_TICKS}"
    for content in (gt3x(packed, info, "activity.bin"), gt3x(record(0, 0, packed), info)):
        times_s, xyz_g, _ = samples(save(tmp_path, content))
        assert (times_s[0], xyz_g.round(3).tolist()) == (START_S, expected)


@pytest.mark.parametrize("name", ["cwa/ax3_testfile.cwa", "geneactiv/TESTfile.bin"])
def test_cut_off_cwa_and_bin(shared, tmp_path, name):
    whole = (shared / "data/formats" / name).read_bytes()
    _, all_g, _ = samples(save(tmp_path, whole))
    _, some_g, recording = samples(save(tmp_path, whole[: len(whole) // 2 + 7]))
    assert 0.45 < len(some_g) / len(all_g) < 0.51
    assert np.array_equal(some_g, all_g[: len(some_g)])
    assert any("cut off" in warning for warning in recording.warnings)


def test_cwa_without_the_extra_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "actfast", None)
    with pytest.raises(UnreadableFile, match=r"boutwatch\[actfast\]"):
        samples(save(tmp_path, b"MD\xfc\x03" + bytes(2000)))


def test_an_empty_first_cell_is_no_header_and_a_line_of_blanks_no_epoch(tmp_path):
    batch, _ = epochs(save(tmp_path, actilife("NaN,2,3,9\n  \n4,5,6,9\n7,8,9,9\n", mode=13)))
    assert batch.start_s == START_S
    np.testing.assert_array_equal(batch.axes[:, 1], [np.nan, 4, 7])


def test_a_flag_that_cannot_apply_is_told(tmp_path):
    paths = [save(tmp_path, FILES[name], name) for name in ("awd", "actilife dat")]
    for path in (*paths, agd(tmp_path / "a.agd", COUNTS)):
        warnings = assert_is_clean(path, count_column="2", unit="mg").warnings
        assert [warning.split()[0] for warning in warnings] == ["--count-column", "--unit"]
    assert assert_is_clean(save(tmp_path, MTN), count_column="motion").warnings == []
    raw = save(tmp_path, "x,y,z\n" + "0,0,1\n" * 60)
    assert "--file-epoch" in samples(raw, rate_hz=30, epoch_s=60)[2].warnings[0]


@pytest.mark.parametrize(
    "names", ["Activity, Activity (Horizontal), 3rd Axis", "Axis 1 (y),Axis 2 (x),Axis 3 (z)"]
)
def test_actilifes_older_names_for_the_axes(tmp_path, names):
    batch, _ = epochs(save(tmp_path, actilife(f"{names},Steps\n1,2,3,9\n4,5,6,9\n", mode=13)))
    assert batch.axes.tolist() == [[2, 1, 3], [5, 4, 6]]


def test_actilife_samples_split_at_their_decimal_commas(tmp_path):
    text = actilife("-0,012,0,199,1,004\n" * 60, epoch="00:00:00")
    with pytest.raises(UnreadableFile, match="decimal commas"):
        samples(save(tmp_path, text), rate_hz=30)


def test_an_emptied_awd_row_keeps_its_place(tmp_path):
    text = awd(day="04.03.2024").replace(f"\n{COUNTS[5]}\n", "\n\n") + "\n\n"
    batch, recording = epochs(save(tmp_path, text))
    np.testing.assert_array_equal(batch.counts, [*COUNTS[:5], np.nan, *COUNTS[6:]])
    assert (batch.start_s, len(recording.warnings)) == (START_S, 1)


def test_a_packed_line_that_lost_a_value_ends_the_recording(tmp_path):
    line = "  10   1  20   2\n"
    text = actilife(line * 3 + "  10   1  20\n" + line * 4, "", mode=1)
    batch, recording = epochs(save(tmp_path, text))
    assert batch.counts.tolist() == [10, 20] * 3
    assert recording.warnings[0].endswith("channels: 9")


def test_a_resaved_acttrust_log_keeps_its_measure(tmp_path):
    lines = FILES["acttrust without PIM"].replace("PIM", "pim").replace(";ZCM", ";zcm").split("\n")
    assert_is_clean(save(tmp_path, "\n".join([lines[0], f'"{lines[1]}"', *lines[2:]])))


def test_actiwares_line_numbers_are_not_its_activity(tmp_path):
    moved = actiware('"日付","時刻","行","量",', '"{t:%Y/%m/%d}","{t:%H:%M:%S}","{n}","{c}",')
    assert_is_clean(save(tmp_path, moved))
