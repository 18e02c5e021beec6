import json
from dataclasses import replace

import numpy as np
import pytest

from analytics.all_methods import analyze, flatten
from analytics.series import Series
from tests.support.draws import wrist_days

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
HOUR_S = 3600


@pytest.fixture(scope="module")
def week():
    rng = np.random.default_rng(0)
    minutes = wrist_days(7, rng)
    minutes[rng.random(len(minutes)) < 0.01] = 600  # turns in bed that pass Chapman's threshold
    return Series(0, 60, minutes)


def unexplained(result):
    """Return the nulls that have no reason. The parts of a model's fit have its `status`."""
    json.dumps(result, allow_nan=False)
    values = flatten(
        {key: value for key, value in result.items() if key not in ("reasons", "bases")}
    )
    return [
        path
        for path, value in values.items()
        if value is None
        and not result["reasons"].why(path)
        and not path.endswith("reason")
        and ".intervals" not in path
    ]


def test_a_week_gives_every_method(week):
    result = analyze(week, xmin=1)
    assert unexplained(result) == []
    assert result["chapman"]["wake_hours"] == pytest.approx(7 * 16, abs=4)
    assert result["chapman"]["pooled"]["rest"]["intervals_from"] == "days"
    assert result["chapman"]["sleep"]["rest"]["best"]
    assert None not in result["fasmer"].values()
    assert None not in result["rhythm"].values()
    steps = result["chapman"]["threshold_sweep"]["active"]["steps"]
    pooled = result["chapman"]["pooled"]["active"]
    assert [step["factor"] for step in steps[::5]] == [0.5, 1, 1.5]
    assert steps[5]["parameters"] == pytest.approx(
        pooled["models"][pooled["best"]]["parameters"], rel=1e-3
    )
    assert steps[0]["n_tail"] != steps[10]["n_tail"]


@pytest.mark.parametrize(
    ("counts", "epoch_s"),
    [
        (np.zeros(5000), 60),
        (np.full(5000, 50.0), 60),
        (np.full(5000, np.nan), 60),
        (np.repeat([0, 500.0, 0], 2000), 60),
        (np.array([5.0]), 1),
        (np.arange(30.0), 60),
        (np.arange(500.0) % 9, 900),
        (np.arange(30.0) % 9, 86_400),
    ],
    ids=["zeros", "constant", "missing", "one bout", "one epoch", "short", "coarse", "daily"],
)
def test_bad_input_gives_nulls_with_reasons(counts, epoch_s):
    result = analyze(Series(0, epoch_s, counts))
    assert unexplained(result) == []
    assert result["fasmer"]["active_exponent"] is None
    assert result["chapman"]["pooled"]["active"]["best"] is None
    assert result["krane_gartiser"]["morning_sample_entropy"] is None


def test_two_minute_epochs_as_published_give_only_what_they_can(week):
    result = analyze(Series(0, 120, week.counts.reshape(-1, 2).sum(axis=1)), as_published=True)
    assert "120 s" in result["reasons"]["fasmer.active_exponent"]
    assert result["maczak"]["psd_beta"] > 0.5
    assert result["rhythm"]["m10"] == pytest.approx(300, rel=0.15)


def test_no_time_of_day_is_made_up(week):
    result = analyze(Series(0, 60, week.counts[:2000], has_clock=False))
    assert unexplained(result) == []
    assert (
        result["krane_gartiser"]["morning_mean_count"] is result["rhythm"]["l5_start_hour"] is None
    )


def test_a_diary_comes_before_the_estimate(week):
    result = analyze(replace(week, in_bed=[(22 * HOUR_S, 33 * HOUR_S)]))
    sources = [(night["start_s"] // HOUR_S, night["source"]) for night in result["nights"]]
    assert sources[:2] == [(0, "estimated"), (22, "diary")]
    assert len(sources) == 7


def test_with_too_little_sleep_in_the_diary_only_wake_is_analysed(week):
    in_bed = [((24 * day + 1) * HOUR_S, (24 * day + 5) * HOUR_S) for day in range(7)]
    result = analyze(replace(week, in_bed=in_bed))
    assert result["chapman"]["pooled"] is result["chapman"]["sleep"] is None
    assert result["chapman"]["wake"]["rest"]["best"]
    assert "3 times" in result["reasons"]["chapman.pooled"]


@pytest.mark.parametrize("idle", [0, 900])
def test_hourly_epochs_are_worn_and_tell_no_sleep(idle):
    hours = np.tile(
        [60.0, 60, 60, 60, 61] + [500] * 4 + [5000, 7000] * 5 + [500, 600] * 2 + [500], 7
    )
    hours[-24:] = idle
    result = analyze(Series(0, 3600, hours))
    assert result["recording"]["unworn_hours"] == 24
    assert result["rhythm"]["relative_amplitude"] == pytest.approx((6000 - 60.2) / (6000 + 60.2))
    assert result["chapman"]["sleep_hours"] is None
    assert "600 s" in result["reasons"]["chapman.sleep_hours"]
