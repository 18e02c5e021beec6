"""Arrays and pandas objects give what the same data does in a file."""

from collections import Counter
from datetime import timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import boutwatch
from tests.support.draws import wrist_days

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
START, OSLO = "2026-03-28T12:00", "Europe/Oslo"  # the clocks go forward that night
COUNTS = wrist_days(1, np.random.default_rng(0)) / 8
COUNTS[700:705] = np.nan
TIMES_S = 1_774_695_600 + 60 * np.arange(len(COUNTS))


def analyzed(recording, **reading):
    result = boutwatch.analyze(recording, xmin=10**6, **reading)
    return {key: result[key] for key in ("recording", "fasmer", "krane_gartiser", "maczak")}


@pytest.fixture(scope="module")
def from_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("inputs") / "a.csv"
    path.write_text("time,counts\n" + "".join(map("{},{}\n".format, TIMES_S, COUNTS)))
    found = analyzed(path, timezone=OSLO)
    assert found["recording"]["end"] == "2026-03-29T13:00:00+02:00"
    assert found["fasmer"]["mean_count"] == pytest.approx(np.nanmean(COUNTS))
    return found


@pytest.fixture
def series(pandas):
    return pandas.Series(COUNTS, pandas.date_range(START, periods=1440, freq="min", tz=OSLO))


def test_arrays(from_file):
    masked = np.ma.array(np.nan_to_num(COUNTS), mask=np.isnan(COUNTS))
    listed = [None if np.isnan(x) else x for x in COUNTS]
    for data in (COUNTS, COUNTS[:, None], masked, listed):
        reading = {"epoch": timedelta(minutes=1), "start": START, "timezone": ZoneInfo(OSLO)}
        assert analyzed(data, **reading) == from_file


def test_series_and_frames(pandas, series, from_file):
    frame = series.rename("activity").rename_axis("timestamp").reset_index()
    for data in (series, series.dropna(), series.astype("Float64"), frame, frame.dropna()):
        assert analyzed(data) == from_file
    for data in (series.tz_localize(None), series.tz_convert("UTC"), series.set_axis(TIMES_S)):
        assert analyzed(data, timezone=OSLO) == from_file
    assert analyzed(series.tz_convert(f"dateutil/{OSLO}")) == from_file
    elapsed = series.set_axis(series.index - series.index[0])
    assert analyzed(elapsed, start=START, timezone=OSLO) == from_file
    assert analyzed(frame.activity, epoch=60, start=series.index[0], timezone=OSLO) == from_file
    assert analyzed(series.round().rename("steps"))["recording"]["signal"] == "steps"


def test_what_pandas_has_lost_is_not_guessed(pandas, series):
    with pytest.raises(ValueError, match="skips rows"):
        analyzed(series.reset_index(drop=True).dropna(), epoch=60)
    summer_time = pytest.importorskip("dateutil.tz").tzstr("CET-1CEST")
    with pytest.raises(ValueError, match="has no name"):
        analyzed(series, timezone=summer_time)
    with pytest.raises(ValueError, match="one person's"):
        analyzed(pandas.concat({"a": series, "b": series}))


def test_rows_of_three_axes_are_samples():
    xyz_g = np.tile([0.0, 0, 1], (30 * 120, 1))
    assert analyzed(xyz_g, rate=30)["fasmer"]["mean_count"] == 0
    xyz_g[:, 0] = 0.5 * np.sin(2 * np.pi * np.arange(len(xyz_g)) / 30)
    assert analyzed(xyz_g, rate=30)["fasmer"]["mean_count"] > 1000


def test_a_cohort_as_a_frame_starts_from_the_working_folder(pandas, series, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    series.rename("counts").to_csv("a.csv", index_label="time")
    table = pandas.DataFrame({"file": ["a.csv", "lost.csv"], "group": "g", "age": [30, None]})
    rows = pandas.DataFrame(boutwatch.cohort(table.set_index("file"), jobs=1, xmin=10**6).rows())
    assert list(rows["file"]) == ["a.csv", "lost.csv"]
    assert rows["fasmer.mean_count"][0] == pytest.approx(np.nanmean(COUNTS))
    assert "no such file" in rows["error"][1]
    with pytest.raises(boutwatch.Error, match=r"^the table.*file, group"):
        boutwatch.cohort(table.drop(columns="group"))


def test_censored_durations_are_those_of_a_file(tmp_path):
    durations = 1 + 60 // np.arange(1, 60)
    lines = (f"{x}{'+' * (x == 4)}\n" for x in durations.tolist())
    (tmp_path / "a.txt").write_text("".join(lines))
    found = boutwatch.fit(durations, censored=durations == 4, xmin=2)
    assert found == boutwatch.fit(tmp_path / "a.txt", xmin=2)
    assert found["n_censored"] == 5


@pytest.mark.parametrize(
    ("function", "data", "keywords", "error", "message"),
    [
        ("analyze", COUNTS, {}, ValueError, "needs epoch="),
        ("analyze", np.ones((9, 2)), {"epoch": 60}, ValueError, "shape"),
        ("analyze", COUNTS, {"tz": OSLO}, TypeError, "timezone"),
        ("analyze", COUNTS, {"timezone": "Oslo"}, ValueError, "no time zone"),
        ("analyze", COUNTS, {"epoch": 60, "days": -1}, ValueError, "days must be"),
        ("analyze", "lost.csv", {}, boutwatch.Error, "lost.csv"),
        ("fit", [1, 2.5], {}, boutwatch.Error, "2.5 is not a whole"),
        ("fit", [], {}, boutwatch.Error, "no durations"),
        ("fit", Counter({1: 50, 2: 9}), {}, TypeError, "each bout"),
        ("fit", [1, 2], {"censored": [np.nan, 1]}, ValueError, "truth values"),
        ("cohort", "a.csv", {"jobs": 2, "scheduler": "x"}, ValueError, "not both"),
        ("replay", COUNTS, {"epoch": 60, "baseline_days": 7.5}, ValueError, "whole number"),
    ],
)
def test_a_wrong_argument_is_named(function, data, keywords, error, message):
    with pytest.raises(error, match=message):
        getattr(boutwatch, function)(data, **keywords)
