"""Files that are cut off, too large or no recordings, and the commands' way of saying so."""

import gzip
import lzma
import zipfile
from datetime import timedelta

import pytest

from ingest.files import UnreadableFile
from tests.ingest.files.tables.test_count_table import zipped
from tests.support.reading import COUNTS, START, epochs, save, table
from tests.support.rigs import boutwatch, boutwatch_json

LONG_COUNTS = [n * 7919 % 1000 for n in range(20_000)]
LONG = table(
    times=[START + timedelta(minutes=n) for n in range(20_000)], counts=LONG_COUNTS
).encode()


@pytest.mark.parametrize("pack", [gzip.compress, lzma.compress, lambda data: zipped(a=data)])
def test_a_cut_off_archive_gives_its_good_rows(tmp_path, pack):
    packed = pack(LONG)
    batch, recording = epochs(save(tmp_path, packed[: len(packed) * 3 // 4]))
    assert len(batch.counts) > 10_000
    assert batch.counts.tolist() == LONG_COUNTS[: len(batch.counts)]
    assert "unpacked bytes is lost" in recording.warnings[-1]


@pytest.mark.parametrize("cut", [3, 12])
def test_a_cut_off_row_is_not_read_as_a_smaller_count(tmp_path, cut):
    text = table("time,counts,light", "{t},{c},9").rstrip()
    batch, recording = epochs(save(tmp_path, text[:-cut]))
    assert batch.counts.tolist() == COUNTS[:-1]
    assert recording.warnings == ["the last row is cut off and was left out"]


def nested(depth):
    return zipped(a=nested(depth - 1)) if depth else table()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        ("time,counts\n", "no rows"),
        (table(counts=[""] * 30), "no counts"),
        ("Dear diary,\nnothing here.\n", "no rows"),
        (bytes(range(256)) * 10, "neither text"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "old .xls"),
        ('{"a": 1}', "no Sensor Logger"),
        ("[" * 100_000, "no Sensor Logger"),
        (b"time,counts\n" + b"1" * (3 << 20), "limit of 1 MiB"),
        (nested(4), "nested past"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><motionfile>&b;</motionfile>', "entities"),
        ("<motionfile>" + "<a>" * 100, "50 levels"),
        (
            "time,counts\n1901-01-01 00:00:00,1\n1901-01-01 00:00:01,1\n2100-01-01 00:00:00,1\n",
            "limit of 100 years",
        ),
    ],
    ids=lambda value: value if len(value) < 25 and isinstance(value, str) else "",
)
def test_refusal_names_the_cause(tmp_path, content, cause):
    with pytest.raises(UnreadableFile, match=cause):
        epochs(save(tmp_path, content))


def test_a_zip_that_unpacks_too_far_is_refused_unread(tmp_path):
    with zipfile.ZipFile(tmp_path / "large.zip", "w") as archive:
        archive.writestr("a.csv", table())
        archive.filelist[0].file_size = 1 << 31
    with pytest.raises(UnreadableFile, match="1000 times"):
        epochs(tmp_path / "large.zip")


@pytest.mark.parametrize(
    ("line", "cause"), [("\n", "lines without values"), (f"{START},1\n", "have one time")]
)
def test_an_archive_of_endless_lines_is_refused(tmp_path, line, cause):
    packed = gzip.compress(table().encode()) + gzip.compress(line.encode() * 100_000) * 5000
    with pytest.raises(UnreadableFile, match=cause):
        epochs(save(tmp_path, packed))


def test_commands(tmp_path):
    path = save(tmp_path, table(counts=["", *COUNTS[1:]]))
    facts = boutwatch_json("info", path, "--timezone", "Europe/Oslo")
    assert facts["start"] == "2024-03-04T23:50:00+01:00"
    assert (facts["kind"], facts["count"], facts["missing"], facts["sum"]) == (
        "epochs",
        30,
        1,
        sum(COUNTS[1:]),
    )
    assert "taken as UTC" in boutwatch("info", path).stdout
    lines = boutwatch("epochs", path, "--epoch", 120).stdout.splitlines()
    assert lines[:2] == ["time,counts", f"2024-03-04T23:52:00+00:00,{COUNTS[2] + COUNTS[3]}"]
    assert "multiple of 60" in boutwatch("epochs", path, "--epoch", 90, status=1).stderr
    assert "no such file" in boutwatch("info", tmp_path / "absent", status=1).stderr
    assert "no time zone" in boutwatch("info", path, "--timezone", "Mars", status=2).stderr


@pytest.mark.filterwarnings("error")
def test_a_row_whose_day_number_and_time_are_both_damaged_costs_only_itself(tmp_path):
    rows = [f"45355;10:{minute:02}:00;{minute}" for minute in range(50)]
    rows[20] = "4535x;03/04/2024,54:00;20"
    batch, recording = epochs(save(tmp_path, "date;time;counts\n" + "\n".join(rows) + "\n"))
    assert [count for count in batch.counts if count == count] == [*range(20), *range(21, 50)]
    assert recording.warnings
