"""Score the detector through the real monitor, each person with a fit made on other people.

    python -m benchmarks.detection GROUPS.csv LIVES --timezone Europe/Oslo

The inputs are those of detection_fit.py. `boutwatch benchmark` runs the same trials with the
shipped fit.
"""

from dataclasses import replace
from functools import partial

from alerts.verdict import Settings
from benchmarks.detection_fit import fit, gather_all, in_parallel, input_parser, read_inputs
from edge.cli.benchmark import describe_untouched, run_life, run_trial
from edge.common.jsontext import to_json
from edge.research.benchmark.runs import judge_again, run_recording
from edge.research.benchmark.scores import score, score_lives
from sim.lives import LIVED_SCENARIOS
from sim.trials import plan

FOLDS = 2
SEED = 0
ASKED_PER_YEAR = (0.5, 1, 4)
REPEATS = {
    "stable": 3,
    "shorter_activity": 3,
    "longer_rest": 2,
    "short_nights": 3,
    "shorter_activity_lost_data": 3,
    "reversed_days": 1,
    "later_nights": 1,
    "shorter_activity_unscaled": 1,
    "longer_rest_unscaled": 1,
    "mania_like": 1,
    "splice": 1,
    "shorter_activity_late": 1,
    "gradual_onset": 1,
    "lost_data_and_weekends": 1,
    "slow_wander": 1,
    "nights_off": 1,
}
ALSO_WITH_PAGE_HINKLEY = ("stable", "shorter_activity", "longer_rest")


def held_out(people):
    """Return for each person the settings that were fitted on the other half of the people."""
    in_order = sorted(people, key=lambda each: (each.signal, each.group))
    names = list(dict.fromkeys(each.person for each in in_order))
    settings = {}
    for fold in (names[first::FOLDS] for first in range(FOLDS)):
        fitted = Settings(populations=fit([each for each in people if each.person not in fold]))
        settings |= dict.fromkeys(fold, fitted)
    return settings


def one_life(settings, named):
    name, recorded = named
    own = settings[name.rpartition("_")[0]]
    life = run_life(name, recorded, own, LIVED_SCENARIOS, SEED)
    asked = {
        rate: judge_again(
            life.run.valid_days, replace(own, false_alerts_per_year=rate), life.run.signal
        )
        for rate in ASKED_PER_YEAR
    }
    return life, asked


def report_lives(settings, recordings):
    lives, asked = zip(*in_parallel(partial(one_life, settings), recordings.items()), strict=True)
    for row in score_lives(dict(zip(recordings, lives, strict=True))):
        print(to_json(row), flush=True)
    years = sum(life.watched_days for life in lives) / 365.25
    rates = {rate: sum(len(own[rate]) for own in asked) / years for rate in ASKED_PER_YEAR}
    print(to_json({"lives, pooled, by the rate asked for": rates}), flush=True)


def one_trial(settings, trial):
    own, others = settings[trial.wearer.name], {}
    if trial.name == "stable":
        others = {f"scan, asked {r}": replace(own, false_alerts_per_year=r) for r in ASKED_PER_YEAR}
    if trial.name in ALSO_WITH_PAGE_HINKLEY and trial.seed[1] == 0:
        others["page-hinkley"] = replace(own, method="page-hinkley")
    return run_trial(trial, own, others)


def report_streams(settings, wearers, recordings):
    runs = {name: run_recording(recorded, settings[name]) for name, recorded in recordings.items()}
    print(to_json({"untouched": describe_untouched(runs)}), flush=True)
    for name, repeats in REPEATS.items():
        outcomes = in_parallel(partial(one_trial, settings), plan(wearers, {name: repeats}, SEED))
        for rows in score([outcome for own in outcomes for outcome in own]).values():
            for row in rows:
                print(to_json(row), flush=True)


if __name__ == "__main__":
    parser = input_parser(__doc__)
    parser.add_argument("--only", choices=("lives", "streams"), help="score one half")
    arguments = parser.parse_args()
    wearers, recordings, lives = read_inputs(arguments)
    settings = held_out(gather_all(wearers, lives))
    if arguments.only != "streams":
        report_lives(settings, lives)
    if arguments.only != "lives":
        report_streams(settings, wearers, recordings)
