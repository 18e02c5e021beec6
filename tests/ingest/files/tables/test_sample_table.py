"""One clean run of samples, and the forms in which programs and phones save it."""

import json
import random
import zipfile
from datetime import UTC, timedelta
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.research.epoching import longer_epochs, read_epochs
from ingest.batches import EpochBatch
from ingest.files import ReadOptions, UnreadableFile
from ingest.files.cells import to_numbers
from ingest.files.containers import source as sources
from ingest.files.times import sample_run as sample_rows
from tests.support.reading import START, START_S, motion, samples, save

RATE_HZ = 30
XYZ_G = motion(20 * RATE_HZ)
TIMES_S = START_S + np.arange(len(XYZ_G)) / RATE_HZ
G = 9.80665


def rows(row, scale=1.0, xyz_g=XYZ_G):
    return [
        row.format(
            x=x, y=y, z=z, s=n / RATE_HZ, unix=START_S + n / RATE_HZ,
            ms=round(1000 * (START_S + n / RATE_HZ)), ns=START_S * 10**9 + n * 10**9 // RATE_HZ,
            t=(START + timedelta(seconds=n / RATE_HZ)).isoformat(" ", "milliseconds"),
        )
        for n, (x, y, z) in enumerate((xyz_g * scale).tolist())
    ]  # fmt: skip


def text(header, lines):
    return "\n".join([header, *lines]) + "\n"


def assert_is_clean(path, shift_s=0, **options):
    times_s, xyz_g, recording = samples(path, **options)
    np.testing.assert_allclose(times_s + shift_s, TIMES_S, rtol=0, atol=1e-5)
    np.testing.assert_allclose(xyz_g, XYZ_G, atol=1e-9)
    return recording


PLAIN = rows("{t},{x},{y},{z}")
FORMS = {
    "milliseconds": text("time,x,y,z", PLAIN),
    "unix": text("Z,Y,X,Timestamp", rows("{z},{y},{x},{unix}")),
    "m/s2": text("timestamp,ax,ay,az", rows("{ms},{x},{y},{z}", G)),
    "mg": text("time;AccX [mg];AccY [mg];AccZ [mg]", rows("{ns};{x};{y};{z}", 1000)),
    "decimal commas": text("time;x;y;z", rows("{t};{x};{y};{z}")).replace(".", ","),
    "with a gyroscope": text(
        "t,gyro_x,gyro_y,gyro_z,acc_x,acc_y,acc_z", rows("{ms},1,2,3,{x},{y},{z}")
    ),
    "with labels": text("activity,time,x-axis,y-axis,z-axis", rows("2,{ms},{x},{y},{z}")),
    "no header": text("", PLAIN),
    "no header, more sensors": text("", rows("{t},{x},{y},{z},300,21.5")),
    "gravity split off": text(
        "time,seconds_elapsed,gravityX,gravityY,gravityZ,accelerationX,accelerationY,accelerationZ",
        rows("{ns},{s},0,0,1,{x},{y},{z}", xyz_g=XYZ_G - [0, 0, 1]),
    ),
    "gravity beside": text(
        "time,x,y,z,gravity x,gravity y,gravity z", rows("{t},{x},{y},{z},0,0,1")
    ),
    "blanks": text("time x y z", rows("{unix:.4f}  {x}  {y}  {z}")),
    "reversed": text("time,x,y,z", PLAIN[::-1]),
    "shuffled": text("time,x,y,z", random.Random(3).sample(PLAIN, len(PLAIN))),
    "repeated": text("time,x,y,z", PLAIN[:400] + PLAIN[300:]),
    "each row twice": text("time,x,y,z", sorted(PLAIN * 2)),
    "whole seconds": text("time,x,y,z", rows("{t:.19},{x},{y},{z}")),
    "beiwe": text("timestamp,UTC time,accuracy,x,y,z", rows("{ms},{t},unknown,{x},{y},{z}", G)),
}


@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_clean_samples(tmp_path, monkeypatch, form, chunked):
    if chunked and form not in ("reversed", "shuffled"):
        monkeypatch.setattr(sources, "CHUNK_BYTES", 5000)
        monkeypatch.setattr(sample_rows, "SORTING_ROWS", 150)
    assert not assert_is_clean(save(tmp_path, FORMS[form])).warnings


@pytest.mark.parametrize(
    ("saved", "flag", "options"),
    [
        (text("x,y,z", rows("{x},{y},{z}")), "--rate", {"rate_hz": 30}),
        (text("t,x,y,z", rows("{s},{x},{y},{z}", 4)), "--unit", None),
        (
            text("t,a,b,c", rows("{s},{z},{y},{x}")),
            "--axis-columns",
            {"axis_columns": ("c", "b", "2")},
        ),
    ],
)
def test_ambiguity_names_its_flag(tmp_path, saved, flag, options):
    with pytest.raises(UnreadableFile, match=flag):
        samples(save(tmp_path, saved))
    if options:
        assert not assert_is_clean(save(tmp_path, saved), START_S, **options).has_clock
        assert_is_clean(save(tmp_path, saved), start=START, **options)


def test_a_damaged_row_keeps_its_place_in_time(tmp_path):
    lines = rows("{x},{y},{z}")
    lines[10], lines[20], lines[30] = "0.1,,1", "0.1,\0\0x,1", "0,0,0"
    times_s, _, recording = samples(save(tmp_path, text("x,y,z", lines)), rate_hz=30)
    assert np.rint(times_s * 30).tolist() == [n for n in range(600) if n not in (10, 20, 30)]
    assert [warning[-3:] for warning in recording.warnings] == [": 2", ": 1"]


def test_two_trials_in_one_file_are_refused(tmp_path):
    trials = rows("{s},{x},{y},{z}") + rows("{s},{y},{x},{z}")
    with pytest.raises(UnreadableFile, match="start over"):
        samples(save(tmp_path, text("time,x,y,z", trials)))


def test_rounded_times_give_the_counts_of_exact_ones(tmp_path):
    timed = read_epochs(save(tmp_path, FORMS["milliseconds"])).batch
    even = read_epochs(
        save(tmp_path, text("x,y,z", rows("{x},{y},{z}"))), ReadOptions(rate_hz=30)
    ).batch
    assert timed.axes.tolist() == even.axes.tolist()
    assert len(timed.counts) == 20 and timed.counts.min() > 0


def test_hourly_beiwe_files_in_a_participants_folder(tmp_path):
    header, *lines = FORMS["beiwe"].splitlines()
    save(tmp_path, text(header, lines[300:]), "accelerometer/a.csv")
    save(tmp_path, text(header, lines[:300]), "accelerometer/b.csv")
    save(tmp_path, text(header, lines), "gyro/a.csv")
    assert assert_is_clean(tmp_path).format == "beiwe"


PULL_G = np.tile([0.0, 0.0, 1.0], (len(XYZ_G), 1))
SENSORS = {
    "android": {"TotalAcceleration": XYZ_G * G, "Accelerometer": XYZ_G * 0},
    "ios": {
        "Accelerometer": (XYZ_G - PULL_G) * G,
        "Gravity": PULL_G * G,
        "TotalAcceleration": XYZ_G[:0],
    },
    "ios uncalibrated": {"AccelerometerUncalibrated": XYZ_G, "Gyroscope": XYZ_G * 3},
}


@pytest.mark.parametrize("phone", SENSORS)
def test_sensor_logger_zip(tmp_path, phone):
    with zipfile.ZipFile(tmp_path / "export.zip", "w") as export:
        export.writestr("Metadata.csv", "version,recording timezone,platform\n3,Asia/Tokyo,ios")
        export.writestr("Annotation.csv", "")
        for name, values in SENSORS[phone].items():
            lines = [f"{(START_S - 300_000) * 10**9},0,0,0,0"] * (len(values) > 0)  # a stale row
            lines += rows("{ns},{s},{z},{y},{x}", xyz_g=values)
            export.writestr(f"{name}.csv", text("time,seconds_elapsed,z,y,x", lines))
    recording = assert_is_clean(tmp_path / "export.zip")
    assert (recording.format, str(recording.zone)) == ("sensor-logger", "Asia/Tokyo")


@pytest.mark.parametrize("phone", SENSORS)
def test_sensor_logger_json(tmp_path, phone):
    export = [
        dict(
            zip(
                ["sensor", "time", "seconds_elapsed", *"zyx"], [name, *line.split(",")], strict=True
            )
        )
        for name, values in SENSORS[phone].items()
        for line in rows("{ns},{s},{z},{y},{x}", xyz_g=values)
    ]
    saved = json.dumps(
        [*export, {"sensor": "Metadata", "recording timezone": "Asia/Tokyo"}], indent=1
    )
    assert str(assert_is_clean(save(tmp_path, saved)).zone) == "Asia/Tokyo"
    assert "cut off" in assert_is_clean(save(tmp_path, saved[:-20])).warnings[0]


def test_sensor_loggers_accelerometer_alone_has_no_gravity(tmp_path):
    lines = rows("{ns},{s},{z},{y},{x}", G, XYZ_G - PULL_G)
    path = save(tmp_path, text("time,seconds_elapsed,z,y,x", lines), "Accelerometer.csv")
    _, xyz_g, recording = samples(path)
    np.testing.assert_allclose(xyz_g, XYZ_G - PULL_G, atol=1e-9)
    assert not next(recording.batches()).has_gravity


def test_phyphox_zip_with_a_pause(tmp_path):
    header = '"Time (s)";' + ";".join(f'"Acceleration {axis} (m/s^2)"' for axis in "xyz")
    clock = [
        f'"START";0,0E0;{START_S},000;"2024-03-05 00:50:00.000 UTC+01:00"',
        f'"PAUSE";9,99E0;{START_S + 9},990;""',
        f'"START";9,99E0;{START_S + 109},990;""',
    ]
    with zipfile.ZipFile(tmp_path / "export.zip", "w") as export:
        export.writestr(
            "Raw Data.csv",
            text(header, rows("{s:.9E};{x:.9E};{y:.9E};{z:.9E}", G)).replace(".", ","),
        )
        export.writestr(
            "meta/time.csv",
            text('"event";"experiment time";"system time";"system time text"', clock),
        )
    recording = assert_is_clean(tmp_path / "export.zip", -100 * (TIMES_S >= START_S + 10))
    assert (recording.format, str(recording.zone)) == ("phyphox", "UTC+01:00")


@given(st.lists(st.from_regex(r"\A-?[0-9]{0,12}\.?[0-9]{1,11}(e-?[0-9])?\Z"), min_size=1))
def test_numbers_equal_pythons(cells):
    for cell, value in zip(cells, to_numbers(np.array(cells, dtype="S32")), strict=True):
        assert value == (float(cell) if len(cell) < 16 else pytest.approx(float(cell), rel=1e-15))


def test_what_only_looks_like_a_number_is_unreadable():
    cells = ["1-2", "--1", "1.2.3", "1 2", "1_0", "1:2", "12a", "-.", "1/2"]
    assert np.isinf(to_numbers(np.array(cells, dtype="S8"))).all()


@given(st.lists(st.integers(1, 199), max_size=8, unique=True))
def test_longer_epochs_do_not_depend_on_the_cuts(cuts):
    counts, edges = np.arange(200.0), [0, *sorted(cuts), 200]
    parts = [EpochBatch(5 + a, 1, counts[a:b]) for a, b in pairwise(edges)]
    sums = np.concatenate([part.counts for part in longer_epochs(parts, 10, UTC)])
    np.testing.assert_array_equal(
        sums, [np.nan, *counts[5:195].reshape(-1, 10).sum(axis=1), np.nan]
    )


def test_positive_whole_milli_g_are_no_counts(tmp_path):
    saved = text("time,x,y,z", [f"{20 * n},{n % 9},3,1000" for n in range(100)])
    times_s, xyz_g, _ = samples(save(tmp_path, saved))
    assert (times_s[1], xyz_g[1].tolist()) == (0.02, [0.001, 0.003, 1])


def test_phyphox_sensors_that_only_their_files_names_tell_apart(tmp_path):
    header = '"Time (s)",' + ",".join(f'"{axis} (m/s²)"' for axis in "XYZ")
    with zipfile.ZipFile(tmp_path / "export.zip", "w") as export:
        export.writestr("Acceleration without g.csv", text(header, rows("{s},0.1,0.1,0.1", G)))
        export.writestr("Beschleunigung.csv", text(header, rows("{s},{x},{y},{z}", G)))
        export.writestr("meta/time.csv", f'"event","t","system time"\n"START",0,{START_S}\n')
    assert_is_clean(tmp_path / "export.zip")


@pytest.mark.parametrize("name", ["Gyroscope (1).csv", "walk_magnetometer.csv", "Orientation.csv"])
def test_another_sensors_file_is_known_by_part_of_its_name(tmp_path, name):
    content = text("seconds_elapsed,z,y,x", rows("{s},{z},{y},{x}"))
    with pytest.raises(UnreadableFile, match="not the accelerometer"):
        samples(save(tmp_path, content, name))


def test_a_whole_beiwe_study_is_not_one_person_in_silence(tmp_path):
    for hour, who in enumerate("ab"):
        content = "timestamp,UTC time,accuracy,x,y,z\n" + "".join(
            f"{(START_S + 3600 * hour) * 1000 + 100 * k},,unknown,0,0,1\n" for k in range(50)
        )
        save(tmp_path, content, f"{who}/accelerometer/1.csv")
    assert "2 participants" in samples(tmp_path)[2].warnings[0]
    assert samples(tmp_path / "a")[2].warnings == []
