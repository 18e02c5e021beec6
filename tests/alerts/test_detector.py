"""The step function, on daily measures drawn from a normal distribution."""

import datetime as dt
import json
from dataclasses import asdict
from importlib.resources import files

import numpy as np
import pytest

from alerts.aspects import BOUTS, COLUMNS
from alerts.detector import HISTORY_DAYS, step
from alerts.population import shipped
from alerts.verdict import LOGGED, Day, Settings
from analytics.days.daily import WHOLE_DAY, day_measures
from tests.support.recordings import synthetic_days

FIRST = dt.date(2025, 3, 3)
TYPICAL = day_measures(synthetic_days(1)[0], 20)
KEYS, COUNTS = COLUMNS[BOUTS], shipped()["counts"]
CENTRE = Day(FIRST, TYPICAL).values[: len(KEYS)]
SHORTER = COUNTS.directions["shorter_activity"]


def natural(values):
    return np.where(LOGGED[: len(KEYS)], np.exp(values), values)


def make_days(sizes, direction=SHORTER, noise=0.7, seed=0):
    """Return days that lie `sizes` times `direction` from usual."""
    rng = np.random.default_rng(seed)
    rows = rng.multivariate_normal(CENTRE, noise**2 * COUNTS.within[BOUTS], len(sizes))
    rows += np.outer(sizes, direction)
    return [
        Day(FIRST + dt.timedelta(n), TYPICAL | dict(zip(KEYS, row.tolist(), strict=True)))
        for n, row in enumerate(natural(rows))
    ]


def changed(days, measures):
    return [Day(day.date, day.measures | measures) for day in days]


def judge(days, **settings):
    """Step through the days as the monitor does, with the state passing through JSON."""
    verdicts, state = [], None
    for count in range(1, len(days) + 1):
        verdicts.append(step(Settings(**settings), days[:count][-HISTORY_DAYS:], state))
        state = json.loads(json.dumps(verdicts[-1].state, allow_nan=False))
    return verdicts


def levels(verdicts):
    return "".join(verdict.level[0] for verdict in verdicts)


def onsets(verdicts):
    return sorted({(v.shift.onset - FIRST).days for v in verdicts if v.shift})


def test_the_shipped_fit_is_for_these_measures():
    assert json.loads((files("alerts") / "population.json").read_text())["columns"] == {
        aspect: list(keys) for aspect, keys in COLUMNS.items()
    }


def test_it_learns_and_then_gives_bands_that_hold_the_usual_days():
    days = make_days([0] * 120)
    verdicts = judge(days)
    assert levels(verdicts).replace("w", "u") == "l" * 27 + "u" * 93
    inside = [
        band.low < day.measures[key] < band.high
        for day in days
        for key, band in verdicts[-1].bands.items()
        if key in KEYS
    ]
    assert 0.92 < np.mean(inside) < 0.99


@pytest.mark.parametrize(
    ("direction", "pattern", "words"),
    [
        (SHORTER, "shorter_activity", ["active exponent rose", "depression"]),
        (COUNTS.directions["longer_rest"], "longer_rest", ["rest exponent fell", "schizo"]),
        (COUNTS.directions["disorder"], "disorder", ["DFA alpha fell", "mania"]),
        (np.array(["mean_count" in key for key in KEYS]) / 2, "none", ["% higher", "none of"]),
    ],
)
def test_a_shift_is_found_dated_and_explained(direction, pattern, words):
    verdicts = judge(make_days([0] * 50 + [2] * 14, direction))
    assert 52 <= levels(verdicts).index("s") < 58
    assert onsets(verdicts) in ([49], [50])
    shift = verdicts[-1].shift
    assert (shift.pattern, shift.valid_days) == (pattern, 64 - onsets(verdicts)[0])
    for expected in [*words, "not a diagnosis", "95% interval", "minutes", "April 2025"]:
        assert expected in shift.text
    assert "." not in shift.summary[:-1]  # no measurement leaves the house
    truth = dict(zip(KEYS, natural(CENTRE + 2 * direction), strict=True))
    assert (
        sum(c.low < truth[c.measure] < c.high for c in shift.changes if c.measure in truth)
        >= len(WHOLE_DAY) - 1
    )


@pytest.mark.parametrize("size", [30, -30])
@pytest.mark.parametrize("odd_days", [1, 2])
def test_one_wild_day_or_weekend_does_not_alert(size, odd_days):
    assert "s" not in levels(judge(make_days([0] * 40 + [size] * odd_days + [0] * 30)))


def test_a_wild_day_in_the_baseline_does_not_blind_it():
    assert "s" in levels(judge(make_days([0] * 10 + [-30] + [0] * 29 + [2] * 10)))


@pytest.mark.parametrize("baseline_days", [7, 28])
@pytest.mark.parametrize(
    ("share_moving", "patterns"),
    [(0.03, {"shorter_activity", "longer_rest"}), (1.0, {"disorder", "short_nights"})],
)
def test_stillness_or_agitation_alerts_though_exponents_are_undefined(
    baseline_days, share_moving, patterns
):
    rng = np.random.default_rng(0)
    minutes = synthetic_days(baseline_days + 3 + 6)
    minutes[-6:] = (rng.random((6, 1440)) < share_moving) * rng.uniform(50, 400, (6, 1440))
    days = [Day(FIRST + dt.timedelta(n), day_measures(day, 20)) for n, day in enumerate(minutes)]
    assert days[-1].measures["active_exponent"] is None
    assert judge(days, baseline_days=baseline_days)[-1].shift.pattern in patterns


def test_weekends_do_not_alert():
    assert "s" not in levels(judge(make_days([0, 0, 0, 0, 0, 2, 2] * 20)))


ONLY_A_WATCH = pytest.mark.xfail(strict=True, reason="so slight a drift passes for slow wander")


@pytest.mark.parametrize("size", [pytest.param(1, marks=ONLY_A_WATCH), 1.5])
def test_a_drift_over_six_weeks_is_not_absorbed(size):
    days = make_days([0] * 28 + list(np.linspace(0, size, 42)) + [size] * 7)
    verdicts = judge(days)
    assert verdicts[-1].level == "shift"
    usual = verdicts[-1].bands["active_exponent"].usual
    assert usual - CENTRE[0] < SHORTER[0] / 2


def test_a_lasting_change_is_one_episode_even_beyond_the_history():
    verdicts = judge(make_days([0] * 40 + [1.5] * (HISTORY_DAYS + 60)))
    assert len(onsets(verdicts)) == 1
    assert set(levels(verdicts)[50:]) == {"s"}
    assert verdicts[-1].bands == verdicts[50].bands
    assert len(json.dumps(verdicts[-1].state)) < 1000


def test_an_episode_ends_stays_out_of_the_baseline_and_can_come_again():
    verdicts = judge(make_days([0] * 40 + [2] * 40 + [0] * 40 + [2] * 10))
    assert "s" not in levels(verdicts)[95:120]
    assert onsets(verdicts) == pytest.approx([40, 120], abs=3)
    assert verdicts[119].bands["active_exponent"].usual == pytest.approx(CENTRE[0], abs=0.05)


def test_missing_days_do_not_put_off_a_shift():
    days = make_days([0] * 40 + [2] * 10)
    sparse = [Day(FIRST + 3 * (day.date - FIRST), day.measures) for day in days]
    assert 40 < levels(judge(sparse)).index("s") <= levels(judge(days)).index("s")


def test_a_day_with_undefined_measures_is_judged_on_the_rest():
    days = make_days([0] * 40 + [2] * 10)
    days[35:] = changed(days[35:], {"rest_exponent": None, "dfa_alpha": None})
    last = judge(days)[-1]
    assert last.shift.pattern == "shorter_activity"
    assert "DFA" not in last.shift.text
    json.dumps(asdict(last), default=str, allow_nan=False)


def test_a_new_habit_of_wear_is_learnt_anew_and_then_watched():
    days = make_days([0] * 50 + [2] * 45 + [4] * 10)
    days[50:] = changed(days[50:], {"worn_q1": 0.5, "worn_q4": 0.17})
    seen = levels(judge(days))
    assert "s" not in seen[:95]
    assert set(seen[62:72]) == {"l"}
    assert seen[-1] == "s"


def test_a_short_baseline_needs_more_to_alert():
    days = make_days([0] * 60 + [1.2] * 4, noise=0.3)
    short, full = judge(days[-11:], baseline_days=7)[-1], judge(days[-32:])[-1]
    assert 0 < short.evidence < full.evidence


@pytest.mark.parametrize("method", ["scan", "page-hinkley"])
def test_asking_for_fewer_false_alerts_alerts_later(method):
    days = make_days([0] * 60 + [1.5] * 40)
    eager, wary = (
        levels(judge(days, false_alerts_per_year=rate, method=method))[60:] for rate in (2, 0.1)
    )
    assert 0 < eager.index("s") < wary.index("s")


@pytest.mark.parametrize(
    "wrong",
    [{"baseline_days": 6}, {"false_alerts_per_year": 0}, {"false_alerts_per_year": np.nan}],
)
def test_settings_out_of_range_are_refused_by_name(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        Settings(**wrong)
