import gzip
import lzma
from datetime import datetime
from typing import get_args
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from analytics.bouts import classify, count_bouts
from analytics.counting.stream import CountStream
from analytics.days.wear import not_worn
from analytics.papers import fasmer
from analytics.scaling.dfa import dfa_alpha
from edge.cli.simulate import Scenario, commands
from sim.minutes import SCENARIOS
from sim.people import SyntheticPerson

DAY_S = 86400
START_S = 1420430400  # 04:00 UTC


def daily(person, days):
    """Rows of active exponent, rest exponent, DFA alpha, RMSSD/SD and log mean count."""
    minutes = person.epochs(START_S, START_S + days * DAY_S).counts.reshape(-1, 1440)
    threshold = fasmer.threshold(minutes[:28].ravel())
    rows = []
    for day in minutes:
        active, rest = count_bouts(classify(day, threshold, inclusive=True))
        rows.append(
            [
                fasmer.survival_exponent(active, fasmer.ACTIVE_MAX_MINUTES),
                fasmer.survival_exponent(rest, fasmer.REST_MAX_MINUTES),
                dfa_alpha(day, 60),
                np.sqrt(np.mean(np.diff(day) ** 2)) / day.std(),
                np.log(day.mean()),
            ]
        )
    return np.array(rows)


def test_stable_people_are_as_regular_and_as_variable_as_real_ones():
    people = np.array([daily(SyntheticPerson(seed), 28) for seed in range(100, 112)])
    # Healthy controls of Fasmer 2016, and the day-to-day SD of that study's recordings.
    assert people.mean(axis=(0, 1))[:4] == pytest.approx([0.735, 0.822, 1.02, 0.71], abs=0.08)
    within = people.std(axis=1, ddof=1).mean(axis=0)
    assert within == pytest.approx([0.17, 0.14, 0.06, 0.07, 0.28], rel=0.3)


@pytest.mark.parametrize(
    ("scenario", "column", "real_difference"),
    [("depression-like", 0, 0.21), ("schizophrenia-like", 1, -0.07), ("mania-like", 3, 0.14)],
)
def test_a_scenario_moves_its_measure_as_the_illness_does(scenario, column, real_difference):
    people = [SyntheticPerson(seed, scenario, START_S + 28 * DAY_S) for seed in range(100, 108)]
    values = np.array([daily(person, 56)[:, column] for person in people])
    assert 0.5 < (values[:, 28:].mean() - values[:, :28].mean()) / real_difference < 2


def test_strength_scales_the_change():
    people = [SyntheticPerson(1, "depression-like", strength=size) for size in (0, 1, 2)]
    none, usual, double = (p.epochs(START_S, START_S + 7 * DAY_S).counts for p in people)
    assert np.array_equal(none, SyntheticPerson(1).epochs(START_S, START_S + 7 * DAY_S).counts)
    assert double.mean() < usual.mean() < none.mean()


def test_a_gradual_change_starts_at_the_onset_and_is_whole_after_the_ramp():
    onset_s = START_S + 2 * DAY_S
    stable, sudden, gradual = (
        person.epochs(START_S, START_S + 14 * DAY_S).counts.reshape(-1, 1440)
        for person in (
            SyntheticPerson(1),
            SyntheticPerson(1, "depression-like", onset_s),
            SyntheticPerson(1, "depression-like", onset_s, ramp_days=10),
        )
    )
    assert np.array_equal(gradual[:2], stable[:2])
    assert sudden[2:12].mean() < gradual[2:12].mean() < stable[2:12].mean()
    assert np.array_equal(gradual[12:], sudden[12:])


@given(cut_s=st.integers(0, 3 * DAY_S), epoch_s=st.sampled_from([1, 60]))
def test_epochs_do_not_depend_on_the_cut_even_over_a_clock_change(cut_s, epoch_s):
    person = SyntheticPerson(3, zone=ZoneInfo("Europe/Oslo"))
    start_s = int(datetime.fromisoformat("2015-03-27T12:00+00:00").timestamp())
    whole = person.epochs(start_s, start_s + 3 * DAY_S, epoch_s)
    first = person.epochs(start_s, start_s + cut_s, epoch_s)
    second = person.epochs(start_s + cut_s, start_s + 3 * DAY_S, epoch_s)
    assert (first.end_s, second.end_s) == (second.start_s, start_s + 3 * DAY_S)
    assert np.array_equal(np.concatenate([first.counts, second.counts]), whole.counts)


@given(cut_s=st.integers(0, 200))
def test_samples_do_not_depend_on_the_cut(cut_s):
    person, start_s = SyntheticPerson(3), START_S - 77
    parts = [(start_s, start_s + cut_s), (start_s + cut_s, start_s + 200)]
    joined = np.concatenate([person.samples(*part, 25).xyz_g for part in parts])
    assert joined.shape == (200 * 25, 3)
    assert np.array_equal(joined, person.samples(start_s, start_s + 200, 25).xyz_g)


def test_seconds_are_whole_counts_that_sum_to_the_minutes():
    person = SyntheticPerson(5)
    seconds = person.epochs(START_S, START_S + 2 * DAY_S, 1).counts
    assert seconds.min() == 0
    assert np.array_equal(seconds, seconds.round())
    minutes = person.epochs(START_S, START_S + 2 * DAY_S).counts
    assert np.array_equal(seconds.reshape(-1, 60).sum(axis=1), minutes)


@pytest.mark.parametrize("rate_hz", [25, 30, 50])
def test_samples_give_the_same_minutes_through_the_count_filter(rate_hz):
    person, end_s = SyntheticPerson(7), START_S + 8 * 3600
    samples = person.samples(START_S, end_s + 5, rate_hz)
    axes = np.concatenate([s.axes for s in CountStream().push(START_S, rate_hz, samples.xyz_g)])
    counted = np.linalg.norm(axes[: 8 * 3600].reshape(-1, 60, 3).sum(axis=1), axis=1)
    wanted = person.epochs(START_S, end_s).counts
    threshold = fasmer.threshold(wanted)
    assert counted.sum() == pytest.approx(wanted.sum(), rel=0.03)
    assert np.mean((counted >= threshold) == (wanted >= threshold)) > 0.97


def test_synthetic_sleep_counts_as_wear():
    minutes = SyntheticPerson(9).epochs(START_S, START_S + 60 * DAY_S).counts
    assert not_worn(minutes).mean() < 0.005


def simulate(*arguments):
    return CliRunner().invoke(commands, list(map(str, arguments)))


def test_the_command_offers_every_scenario():
    assert set(get_args(Scenario)) == set(SCENARIOS)


@pytest.mark.parametrize(("suffix", "opener"), [("", open), (".gz", gzip.open), (".xz", lzma.open)])
def test_the_file_holds_the_person(tmp_path, suffix, opener):
    path = tmp_path / f"made.csv{suffix}"
    assert simulate("stable", "--days", 2, "--seed", 4, "--out", path).exit_code == 0
    with opener(path, "rt") as file:
        header, *rows = [line.strip().split(",") for line in file]
    assert (header, rows[0][0]) == (["time", "counts"], "2015-01-05T04:00:00+00:00")
    wanted = SyntheticPerson(4).epochs(START_S, START_S + 2 * DAY_S).counts
    assert [int(row[1]) for row in rows] == wanted.tolist()


@pytest.mark.parametrize(
    "wrong",
    [
        "--epoch 5",
        "--epoch 1 --rate 30",
        "--onset-day 60",
        "--start soon",
        "--strength nan",
        "--timezone ../Mars",
    ],
)
def test_wrong_usage_writes_nothing(tmp_path, wrong):
    assert simulate("mania-like", "--out", tmp_path / "x.csv", *wrong.split()).exit_code == 2
    assert not list(tmp_path.iterdir())
