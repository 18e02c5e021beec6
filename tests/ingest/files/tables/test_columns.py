"""Unknown tables: each reading is checked, and whatever could change it is told."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ingest.files import UnreadableFile
from tests.ingest.files.formats.test_known_layouts import TIMES_S, XYZ_G, G, raw
from tests.support.reading import (
    COUNTS,
    START_S,
    TIMES,
    assert_is_clean,
    epochs,
    samples,
    save,
    table,
)


def assert_samples_are_clean(path, **options):
    times_s, xyz_g, recording = samples(path, **options)
    np.testing.assert_allclose(times_s, TIMES_S, rtol=0, atol=1e-3)
    np.testing.assert_allclose(xyz_g, XYZ_G, atol=1e-9)
    return recording


def beside(values):
    return [f"{count},{value}" for count, value in zip(COUNTS, values, strict=True)]


CLASSES = [1] * 12 + [4] * 10 + [2] * 8


@pytest.mark.parametrize(
    ("header", "other", "told"),
    [
        ("time,vm,activity", CLASSES, "activity"),
        ("time,motion,count", range(30), "count"),
        ("time,counts,vector magnitude", COUNTS[::-1], "vector magnitude"),
        ("time,wrist activity,value", COUNTS[::-1], "value"),
        ("time,value,sample count", [1500] * 30, "value"),
    ],
)
def test_a_rival_of_the_counts_is_told(tmp_path, header, other, told):
    (warning,) = assert_is_clean(save(tmp_path, table(header, counts=beside(other)))).warnings
    assert f"({told})" in warning and "--count-column" in warning


@pytest.mark.parametrize(
    ("counts", "sign"), [(CLASSES, "code for classes"), (np.cumsum(COUNTS), "running total")]
)
@pytest.mark.parametrize("unit", [1, 0.001])
def test_values_that_are_no_counts_are_told(tmp_path, counts, sign, unit):
    path = save(tmp_path, table("time,activity", counts=np.multiply(counts, unit)))
    assert sign in epochs(path)[1].warnings[0]
    assert not epochs(path, count_column="activity")[1].warnings


@pytest.mark.parametrize("code", [32767, 9999, 65535])
@pytest.mark.parametrize("unit", [1, 1000])
def test_an_error_code_is_missing(tmp_path, code, unit):
    counts = np.array([*COUNTS[:28], code, code]) * unit
    batch, recording = epochs(save(tmp_path, table(counts=counts)))
    np.testing.assert_array_equal(batch.counts, [*counts[:28], np.nan, np.nan])
    assert str(code) in recording.warnings[0]


def test_another_constant_far_above_all_counts_is_told(tmp_path):
    _, recording = epochs(save(tmp_path, table(counts=[*COUNTS[:27], 7777, 7777, 7777])))
    assert "7777 comes 3 times" in recording.warnings[0]


def test_means_of_the_axes_do_not_hide_the_measure(tmp_path):
    text = table("time,xMean,yMean,zMean,ENMO", "{t},0.1,-0.2,0.97,{c}")
    assert not assert_is_clean(save(tmp_path, text)).warnings


@pytest.mark.parametrize(
    "row", ["{t:.19},9000000{ns:011},{x},{y},{z}", "{t:.19},16{ns:017},{x},{y},{z}"]
)
def test_a_devices_counter_does_not_beat_the_date(tmp_path, row):
    assert_samples_are_clean(save(tmp_path, raw("time,sensor time,x,y,z", row)))


def test_an_unlikely_year_is_told(tmp_path):
    path = save(
        tmp_path, table(row="{c}", counts=[f"{7e8 + 60 * n},{c}" for n, c in enumerate(COUNTS)])
    )
    assert "year 1992" in epochs(path)[1].warnings[0]


def test_a_second_time_that_disagrees_is_told(tmp_path):
    text = table("time,uploaded,counts", "{t},2024-03-09 {t:%H:%M},{c}")
    assert "(uploaded)" in assert_is_clean(save(tmp_path, text)).warnings[0]


def test_the_axes_with_gravity_are_chosen_and_the_others_told(tmp_path):
    text = raw("time,ax,ay,az,Fx,Fy,Fz", "{t},0.0{n},0.1,0.2,{x},{y},{z}")
    assert "(ax)" in assert_samples_are_clean(save(tmp_path, text)).warnings[0]


def test_what_is_only_roughly_1_g_is_told(tmp_path):
    text = raw("time,x,y,z", "{t},{x},{y},{z}", XYZ_G * np.linspace(0.2, 1.8, 600)[:, None])
    assert "no steady gravity" in samples(save(tmp_path, text))[2].warnings[0]


def interleaved(header, first, second, **options):
    lines = zip(raw("", first, **options).split("\n"), raw("", second).split("\n"), strict=True)
    return "\n".join([header, *(line for pair in lines for line in pair)])


def test_the_accelerometer_among_a_phones_sensors(tmp_path):
    text = interleaved(
        "time,kind,x,y,z", "{ms},ACC,{x},{y},{z}", "{ms}.5,GYRO,0,0.1,0", xyz=XYZ_G * G
    )
    assert not assert_samples_are_clean(save(tmp_path, text)).warnings


@pytest.mark.parametrize(("name", "what"), [("placement", "sensors"), ("Participant_ID", "people")])
def test_several_in_one_table_need_a_choice(tmp_path, name, what):
    text = interleaved(f"time,{name},x,y,z", "{ms},a,{x},{y},{z}", "{ms}.5,b,1,0,0")
    with pytest.raises(UnreadableFile, match=f"{name}.*several {what}.*--subject"):
        samples(save(tmp_path, text))
    assert not assert_samples_are_clean(save(tmp_path, text), subject="A").warnings


def test_sensors_in_turn_show_in_the_samples_whatever_their_column_is_called(tmp_path):
    text = interleaved("time,unit,x,y,z", "{ms},1,{x},{y},{z}", "{ms}.5,2,1,0,0")
    assert "--subject 2=VALUE" in samples(save(tmp_path, text))[2].warnings[0]
    assert not assert_samples_are_clean(save(tmp_path, text), subject="2=1").warnings


def test_people_in_a_row_show_in_the_times_whatever_their_column_is_called(tmp_path):
    later = [time + timedelta(days=3) for time in TIMES]
    text = table("kod,time,counts", "A7,{t},{c}") + table("", "B2,{t},{c}", later)
    assert "(kod)" in epochs(save(tmp_path, text))[1].warnings[0]
    assert_is_clean(save(tmp_path, text), subject="kod=A7")


def test_a_refusal_names_the_column_that_may_be_its_cause(tmp_path):
    text = table("Id,time,counts", "1,{t},{c}") + table("", "2,{t},{c}", counts=COUNTS[::-1])
    with pytest.raises(UnreadableFile, match=r"\(Id\) names several people"):
        epochs(save(tmp_path, text))


def test_a_change_of_rate_is_told(tmp_path):
    times_s = np.cumsum([0.02] * 1500 + [0.1] * 600)
    text = "t,x,y,z\n" + "".join(f"{time:.2f},0,0,1\n" for time in times_s)
    assert "for a while" in samples(save(tmp_path, text))[2].warnings[0]


def test_headerless_samples_slightly_out_of_order(tmp_path):
    lines = raw("", "{s} {x} {y} {z}").splitlines()
    lines[5:7], lines[40:60] = lines[6:4:-1], lines[50:60] + lines[40:50]
    start = datetime.fromtimestamp(START_S, UTC)
    assert_samples_are_clean(save(tmp_path, "\n".join(lines)), start=start)


@pytest.mark.parametrize(
    ("header", "row", "ahead_h", "zone"),
    [
        ("time,counts", "{t} EST,{c}", -5, None),
        ("time,counts", "{t} (CET),{c}", 1, None),
        ("time,counts", "{t} [Europe/Oslo],{c}", 1, "Asia/Tokyo"),
        ("time,counts", "{t} Asia/Tokyo,{c}", 9, None),
        ("time,counts", "{t} GMT -04,{c}", -4, None),
        ("time,counts", "{t} CST,{c}", 8, "Asia/Shanghai"),
        ("time,counts", "{t} CST,{c}", -6, "America/Chicago"),
        ("Time (America/New_York),counts", "{t},{c}", -5, None),
        ("timestamp_jst,counts", "{t},{c}", 9, None),
        ("time,counts,timezone", "{t},{c},Europe/Helsinki", 2, None),
        ("date,time,tz,counts", "{t:%F,%T},PST,{c}", -8, None),
        ("Time zone: UTC+05:30\ntime,counts", "{t},{c}", 5.5, None),
    ],
)
def test_a_zone_is_never_dropped(tmp_path, header, row, ahead_h, zone):
    times = [time + timedelta(hours=ahead_h) for time in TIMES]
    assert_is_clean(save(tmp_path, table(header, row, times)), timezone=zone and ZoneInfo(zone))


def test_abbreviations_tell_the_two_passes_of_an_hour_apart(tmp_path):
    start, zone = datetime(2024, 11, 3, 5, tzinfo=UTC), ZoneInfo("America/New_York")
    times = [(start + timedelta(minutes=5 * n)).astimezone(zone) for n in range(30)]
    lines = [f"{time:%F %T %Z},{count}" for time, count in zip(times, COUNTS, strict=True)]
    batch, _ = epochs(save(tmp_path, "\n".join(["time,counts", *lines])))
    assert (batch.start_s, batch.counts.tolist()) == (start.timestamp(), COUNTS)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,counts", "{t} IST,{c}"),
        ("time,counts", "{t} ET,{c}"),
        ("time (CST),counts", "{t},{c}"),
    ],
)
def test_an_ambiguous_zone_is_asked_about(tmp_path, header, row):
    with pytest.raises(UnreadableFile, match=r"(IST|ET|CST).*--timezone"):
        epochs(save(tmp_path, table(header, row)))


def test_a_zone_column_that_cannot_be_read_is_told(tmp_path):
    text = table("time,counts,utc_offset", "{t},{c},-300")
    assert "(utc_offset) was not used" in epochs(save(tmp_path, text))[1].warnings[0]


@pytest.mark.parametrize("start", [datetime(2024, 3, 4, 12, 45), datetime(2024, 3, 4, 23, 45)])
def test_twelve_hours_without_am_or_pm_are_asked_about(tmp_path, start):
    times = [start + timedelta(minutes=n) for n in range(30)]
    with pytest.raises(UnreadableFile, match="AM or PM"):
        epochs(save(tmp_path, table(row="{t:%F %I:%M},{c}", times=times)))


@pytest.mark.parametrize(
    ("gap", "is_told"),
    [("2024-03-31 02:00", True), ("2024-03-23 02:00", False), ("2024-03-31 02:20", False)],
)
def test_only_an_hour_that_clocks_did_skip_is_called_a_clock_change(tmp_path, gap, is_told):
    minutes = [*range(-15, 0), *range(60, 75)]
    times = [datetime.fromisoformat(gap) + timedelta(minutes=n) for n in minutes]
    assert bool(epochs(save(tmp_path, table(times=times)))[1].warnings) == is_told


# Each extra column has what its name says, or what a careless writer would put under that name.
ROWS = np.arange(600)
NOISE = np.random.default_rng(1).integers(0, 900, 600)
EXTRAS = {
    "count": ROWS, "index": ROWS, "sample_count": ROWS * 0 + 3000, "activity": 1 + ROWS // 7 % 4,
    "activity_type": ROWS // 9 % 3, "light": NOISE, "value2": NOISE, "steps": NOISE % 40,
    "temp": 20 + NOISE / 100, "id": ROWS * 0 + 17, "uptime_ms": 7 * 10**11 + 50 * ROWS,
    "epoch": ROWS + 1, "magnitude": NOISE / 7, "label": np.where(ROWS < 9, "sit", "walk"),
    "export date": np.full(600, "2025-01-01 10:00"), "intensity": ROWS // 5 % 4,
    "sensor_timestamp": 16 * 10**17 + 5 * 10**7 * ROWS,
}  # fmt: skip
OTHER_AXES = {
    "gyro_{}": XYZ_G[::-1] * [3, 1, 0.1], "a{}": (XYZ_G - [0, 0, 0.9]) * G, "mag{}": XYZ_G * 50,
    "{}_ankle": XYZ_G[:, ::-1], "linear acc {}": XYZ_G - [0, 0, 1], "w{}": XYZ_G[::-1] * 0.7,
}  # fmt: skip
TIME_NAMES = st.sampled_from(["time", "Timestamp", "Date Time", "zeit", "when", "t", "recorded"])
SOME_EXTRAS = st.lists(st.sampled_from(list(EXTRAS)), max_size=4, unique=True)


def outcome(read, folder, columns, data):
    """Return what was read from the columns in any order, or None if there was a message."""
    names = data.draw(st.permutations(list(columns)))
    delimiter = data.draw(st.sampled_from(",;\t"))
    rows = [names, *zip(*(map(str, columns[name]) for name in names), strict=False)]
    try:
        *values, recording = read(save(folder, "".join(delimiter.join(r) + "\n" for r in rows)))
    except UnreadableFile:
        return None
    return None if recording.warnings else values


@settings(max_examples=200)
@given(
    data=st.data(),
    time=TIME_NAMES,
    name=st.sampled_from(["counts", "Activity Counts", "vm", "ENMO", "value", "act", "wrist_cpm"]),
    extras=SOME_EXTRAS,
)
def test_counts_are_right_or_there_is_a_message(tmp_path_factory, data, time, name, extras):
    columns = {time: TIMES, name: COUNTS} | {extra: EXTRAS[extra] for extra in extras}
    if found := outcome(epochs, tmp_path_factory.getbasetemp(), columns, data):
        assert (found[0].start_s, found[0].epoch_s, found[0].counts.tolist()) == (
            START_S,
            60,
            COUNTS,
        )


@settings(max_examples=100)
@given(
    data=st.data(),
    time=TIME_NAMES,
    name=st.sampled_from(["{}", "acc_{}", "gF{}", "{}-axis", "Accel {} ", "wrist{}"]),
    per_g=st.sampled_from([1, G, 1000, 64]),
    extras=SOME_EXTRAS,
    others=st.lists(st.sampled_from(list(OTHER_AXES)), max_size=2, unique=True),
)
def test_samples_are_right_or_there_is_a_message(
    tmp_path_factory, data, time, name, per_g, extras, others
):
    columns = {time: raw("", "{t}", XYZ_G[:100]).splitlines()}
    columns |= {extra: EXTRAS[extra] for extra in extras}
    for stem, xyz in ({name: XYZ_G * per_g} | {stem: OTHER_AXES[stem] for stem in others}).items():
        columns |= {stem.format(axis): xyz[:, at] for at, axis in enumerate("xyz")}
    if found := outcome(samples, tmp_path_factory.getbasetemp(), columns, data):
        np.testing.assert_allclose(found[0], TIMES_S[:100], rtol=0, atol=1e-3)
        np.testing.assert_allclose(found[1], XYZ_G[:100], atol=1e-9)
