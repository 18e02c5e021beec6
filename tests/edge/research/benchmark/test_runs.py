import datetime as dt
import json
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from typer.testing import CliRunner

from alerts.verdict import Settings
from analytics.daily import day_measures
from edge.benchmark.runs import FIRST_DATE, ShiftAlert, judge_again, run_recording, run_stream
from edge.benchmark.scores import Outcome, score
from edge.cli.app import app
from edge.errors import BoutwatchError
from ingest.files import ReadOptions
from sim.trials import Scenario, Wearer, plan, stream
from sim.warp import disorder, lose_bursts, warp
from tests.detection.recordings import MONDAY_0400_S, cohort_days, synthetic_days

OSLO = ReadOptions(timezone=ZoneInfo("Europe/Oslo"))


def test_a_warp_of_power_one_changes_nothing():
    day = synthetic_days(1)[0]
    assert warp(day, 1, 1, np.random.default_rng(0)) == pytest.approx(day)


def test_a_warp_takes_bouts_to_the_power_and_keeps_the_mean():
    day = np.tile(np.repeat([90.0, 0], [9, 3]), 120)
    warped = warp(day, 0.5, 2, np.random.default_rng(0))
    assert warped == pytest.approx(np.tile(np.repeat([270.0, 0], [3, 9]), 120))


def test_made_shifts_are_as_large_as_the_differences_between_real_groups(shared):
    rng = np.random.default_rng(0)
    names = ["control_2", "control_13", "control_20", "depression_9", "schizophrenia_4"]
    days = np.vstack([cohort_days(shared, name)[1:13] for name in names])

    def moved(key, change):
        pairs = [
            [day_measures(d, day.mean() / 10)[key] for d in (day, change(day))] for day in days
        ]
        return np.diff(pairs).mean()

    assert moved("active_exponent", lambda d: warp(d, 0.85, 1, rng)) == pytest.approx(
        0.18, abs=0.05
    )
    assert moved("rest_exponent", lambda d: warp(d, 1, 1.25, rng)) == pytest.approx(-0.12, abs=0.05)
    assert moved("rmssd_sd", lambda d: disorder(d, 0.6, rng)) == pytest.approx(0.14, abs=0.04)


def test_a_fifth_is_lost_in_bursts():
    lost = np.isnan(lose_bursts(np.ones(100_000), 0.2, np.random.default_rng(0)))
    assert lost.mean() == pytest.approx(0.2, abs=0.005)
    assert lost.sum() / np.count_nonzero(np.diff(lost.astype(int)) == 1) > 60


def test_splices_go_from_a_control_to_each_patient_at_the_same_level():
    control = Wearer("a", "control", synthetic_days(7, 1))
    patient = Wearer("b", "depression", synthetic_days(7, 2) * 50)
    (trial,) = plan([control, patient], {"splice": 1}, seed=0)
    assert (trial.name, trial.is_stable) == ("splice_depression", False)
    before, after = np.split(trial.minutes(), [28 * 1440])
    assert after.mean() == pytest.approx(before.mean(), rel=0.3)
    assert np.array_equal(trial.minutes(), trial.minutes())


def test_the_monitor_raises_what_judging_its_days_again_does():
    minutes = stream(synthetic_days(14), Scenario(rest_power=1.4), np.random.default_rng(0))
    run = run_stream(minutes, Settings())
    assert [shift.pattern for shift in run.shifts] == ["longer_rest"]
    assert 28 + 3 <= (run.shifts[0].date - FIRST_DATE).days < 42
    assert judge_again(run.valid_days, Settings()) == run.shifts


def outcomes(stable, days, delays_by_person):
    def alerts(delays):
        return [ShiftAlert(FIRST_DATE + dt.timedelta(27 + delay), "none") for delay in delays]

    return [
        Outcome("made", "scan", person, stable, 28, days, alerts(delays))
        for person, delays in delays_by_person
    ]


def test_false_alerts_get_the_exact_poisson_interval():
    (row,) = score(outcomes(True, 365.25, [(str(n), [40]) for n in range(10)]))["stable"]
    assert row["per_year"] == 1
    assert row["interval"] == pytest.approx((0.4795, 1.8390), abs=1e-3)  # Garwood's table


def test_alerts_that_all_come_from_one_person_widen_the_interval():
    people = [("noisy", list(range(1, 11)))] + [(str(n), []) for n in range(9)]
    (row,) = score(outcomes(True, 365.25, people))["stable"]
    assert row["interval"][0] == 0
    assert row["interval"][1] >= 3


def test_misses_and_alerts_before_the_onset_are_not_finds():
    people = [("a", [4]), ("b", [6, 12]), ("c", [14]), ("d", [0]), ("e", [])]
    (row,) = score(outcomes(False, 14, people))["shifts"]
    assert (row["found"], row["median_delay_days"], row["alerted_twice"]) == (0.6, 14, 0.2)


@pytest.mark.parametrize("name", ["control_1", "control_7", "depression_2", "schizophrenia_14"])
def test_unworn_tails_and_clock_changes_raise_no_shift(shared, name):
    path = shared / "data/cohort" / name.split("_")[0] / f"{name}.csv.gz"
    run = run_recording(path, OSLO, Settings())
    assert len(run.valid_days) >= 13
    assert run.shifts == []
    assert ("not_worn" in run.notices) == (name != "schizophrenia_14")


def write_recording(path, days):
    counts = synthetic_days(days).ravel()
    rows = (f"{MONDAY_0400_S + 60 * n},{count:.0f}\n" for n, count in enumerate(counts))
    path.write_text("time,counts\n" + "".join(rows))
    return path


def invoke(*arguments):
    return CliRunner().invoke(app, ["benchmark", *map(str, arguments)], catch_exceptions=False)


def test_the_command_scores_a_users_recordings(tmp_path):
    write_recording(tmp_path / "a.csv", 8)
    write_recording(tmp_path / "b.csv", 8)
    (tmp_path / "groups.csv").write_text("file,group\na.csv,Control\nb.csv,low\n")
    done = invoke("--groups", tmp_path / "groups.csv", "--repeats", 1, "--json")
    results = json.loads(done.stdout)
    assert [row["detector"] for row in results["stable"]] == ["scan", "page-hinkley"]
    assert results["stable"][0]["person_years"] == pytest.approx(2 * 180 / 365.25)
    scenarios = {row["scenario"] for row in results["shifts"]}
    assert scenarios == {"shorter_activity", "longer_rest", "splice_low"}
    assert [row["file"] for row in results["untouched"]] == ["a.csv", "b.csv"]
    printed = invoke(tmp_path / "a.csv", "--scenario", "mania_like").stdout
    assert "mania_like" in printed
    assert "not relapses" in printed


def test_the_command_names_what_is_wrong(tmp_path):
    short = write_recording(tmp_path / "short.csv", 3)
    with pytest.raises(BoutwatchError, match="no recording has 5 days"):
        invoke(short)
    for arguments, words in [
        ([], "either recordings"),
        ([short, "--scenario", "flu"], "no scenario flu"),
        ([short, "--false-alerts-per-year", 50], "0.1 to 6"),
    ]:
        done = invoke(*arguments)
        assert done.exit_code == 2
        assert words in done.stderr
