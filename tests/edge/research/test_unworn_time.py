"""Unworn time is never a bout, and `analyze` sees a recording as the monitor does."""

import gzip
import json
from dataclasses import replace

import numpy as np
import pytest

from analytics import all_methods
from analytics.recorded_wear import unworn_spans
from analytics.series import Series
from edge.research.analysis import Choices, analyze_file
from edge.research.epoching import read_epochs
from edge.research.loading import load
from ingest.files import ReadOptions
from tests.edge.research.rig import run, write_minutes
from tests.support.draws import wrist_days

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
QUICK = Choices(xmin=10**6)  # no bout is long enough to be fitted
DAY = 1440


@pytest.mark.parametrize(
    ("name", "first", "logged"),
    [
        ("control_2", 3 * DAY, False),
        ("control_2", 3 * DAY + 700, True),
        ("control_2", 0, True),
        ("control_17", 7 * DAY, False),
    ],
)
def test_three_days_of_zeros_are_as_three_days_left_out(shared, tmp_path, name, first, logged):
    with gzip.open(shared / f"data/cohort/control/{name}.csv.gz", "rt") as file:
        header, *rows = file.readlines()[: 1 + 10 * DAY]
    before, off, after = rows[:first], rows[first:][: 3 * DAY], rows[first + 3 * DAY :]
    diary = tmp_path / "diary.csv" if logged else None
    if diary:
        diary.write_text(f"type,start,end\nnowear,{off[0][:19]},{after[0][:19]}\n")

    def measures(middle, diary):
        (tmp_path / "a.csv").write_text("".join([header, *before, *middle, *after]))
        result = analyze_file(tmp_path / "a.csv", ReadOptions(), Choices(xmin=3, diary=diary))
        return all_methods.flatten({method: result[method] for method in all_methods.METHODS})

    with_zeros = measures([row.rpartition(",")[0] + ",0\n" for row in off], diary)
    left_out = measures([], None)
    for key in ("rhythm.interdaily_stability", "rhythm.intradaily_variability"):
        left_out[key] = pytest.approx(left_out[key], rel=1e-12)  # sums in another order
    assert with_zeros == left_out
    assert with_zeros["fasmer.rest_longest_minutes"] < 300


def test_a_real_removal_of_65_hours_is_no_bout_unless_as_published(shared, tmp_path):
    minutes = read_epochs(shared / "data/long/actilife_8d_1s.csv.xz").batch
    minutes = Series(minutes.start_s, 1, minutes.counts, minutes.axes).by_minute()
    path = write_minutes(tmp_path / "a.csv", minutes.counts[:-1])
    off = max(minutes.spans_of(minutes.counts == 0), key=np.ptp)
    times = np.datetime64("2026-01-05", "s") + (np.array(off) - minutes.start_s)
    (tmp_path / "diary.csv").write_text("type,start,end\nnowear,{},{}\n".format(*times))
    for diary in (None, tmp_path / "diary.csv"):
        result = analyze_file(path, ReadOptions(), replace(QUICK, diary=diary))
        assert result["recording"]["unworn_hours"] > 65
        assert result["fasmer"]["rest_mean_minutes"] == pytest.approx(13, abs=1)
        assert result["fasmer"]["active_longest_minutes"] < DAY
    published = analyze_file(path, ReadOptions(), replace(QUICK, diary=diary, as_published=True))
    assert published["fasmer"]["active_longest_minutes"] > 2 * DAY
    assert "may count them as bouts" in published["warnings"][0]


def test_as_published_stops_at_twelve_days_and_says_so(tmp_path):
    path = write_minutes(tmp_path / "a.csv", wrist_days(13, np.random.default_rng(0)))
    for as_published, days in ((False, 13), (True, 12)):
        result = analyze_file(path, ReadOptions(), replace(QUICK, as_published=as_published))
        spans = result["provenance"]["methods"]
        assert (spans["fasmer"]["days"], spans["chapman"]["days"]) == (days, 13)
        assert spans["fasmer"]["end"] == f"2026-01-{5 + days}T00:00:00+00:00"
        # A table of counts may be from any device, and from anywhere on the body.
        assert (result["chapman"]["sedentary_percent"] is not None) == as_published
        assert "ActiGraph on the hip" in str(result["warnings"] or result["reasons"])


def test_the_devices_word_stands_over_stillness():
    minutes = wrist_days(2, np.random.default_rng(0))
    minutes[600:1000] = 0
    assert unworn_spans(Series(0, 60, minutes))
    assert unworn_spans(Series(0, 60, minutes, worn=[(0, 2 * 86_400)])) == []


def test_seconds_in_a_patchy_minute_amid_non_wear_are_not_worn():
    seconds = np.zeros(8 * 3600)
    seconds[7200:7230] = np.nan
    assert unworn_spans(Series(0, 1, seconds)) == [(0, 8 * 3600)]


def test_analyze_and_replay_agree_on_epochs_of_120_s(tmp_path):
    counts = wrist_days(8, np.random.default_rng(0)).reshape(-1, 2).sum(axis=1)[: 7 * 720]
    times = np.datetime64("2026-01-05T04:00") + 2 * np.arange(len(counts))
    path, db = tmp_path / "a.csv", tmp_path / "a.db"
    path.write_text("time,counts\n" + "".join(map("{},{:.0f}\n".format, times, counts)))
    run("replay", path, "--db", db)
    window = json.loads(run("status", "--db", db, "--json"))["people"][0]["fit"]
    result = analyze_file(path, ReadOptions(), QUICK)
    assert "two equal minutes" in result["warnings"][0]
    assert result["provenance"]["methods"]["fasmer"]["threshold"] == pytest.approx(
        window["threshold"]
    )
    assert result["maczak"]["dfa_alpha"] == pytest.approx(window["dfa"])
    assert result["maczak"]["psd_beta"] == pytest.approx(window["beta"])
    for kind in ("active", "rest"):  # the monitor censors the bouts at the two ends
        assert result["fasmer"][f"{kind}_exponent"] == pytest.approx(
            window[f"fasmer_{kind}"], abs=0.02
        )


def test_enmo_is_calibrated_from_the_first_sample(tmp_path):
    rng = np.random.default_rng(0)
    poses = rng.normal(size=(32, 3))
    true_g = (poses / np.linalg.norm(poses, axis=1, keepdims=True)).repeat(600, axis=0)
    read_g = (true_g + rng.normal(0, 0.002, true_g.shape) - (0.05, -0.03, 0.04)) / 0.96
    np.savetxt(tmp_path / "raw.csv", read_g, "%.4f", ",", header="x,y,z", comments="")
    samples = load(tmp_path / "raw.csv", ReadOptions(rate_hz=10)).samples
    assert samples.calibration.gain == pytest.approx([0.96] * 3, abs=0.005)

    def enmo_g(xyz_g):
        return np.nanmean(np.maximum(np.linalg.norm(xyz_g, axis=-1) - 1, 0))

    assert enmo_g(read_g) > 0.04
    assert enmo_g(samples.xyz_g[:300]) < 0.003
