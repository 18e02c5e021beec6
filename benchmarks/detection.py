"""Score the detector through the real monitor, each person with a fit made on other people.

    python benchmarks/detection.py GROUPS.csv --timezone Europe/Oslo

`boutwatch benchmark` runs the same trials with the shipped fit.
"""

from dataclasses import replace
from itertools import product

from detection_fit import fit, gather, read_wearers

from alerts.verdict import Settings
from edge.cli.benchmark import describe_untouched, run_trial
from edge.common.jsontext import to_json
from edge.research.benchmark.runs import judge_again, run_recording
from edge.research.benchmark.scores import Outcome, score
from sim.trials import SCENARIOS, plan

FOLDS = 2
SEED = 0
ASKED_PER_YEAR = (0.5, 1, 4)
REPEATS = {
    "stable": 3,
    "shorter_activity": 5,
    "longer_rest": 2,
    "splice": 3,
    "lost_data_and_weekends": 1,
    "mania_like": 1,
    "gradual_onset": 1,
    "lost_data": 1,
    "weekends": 1,
    "shorter_and_less_activity": 1,
    "shorter_activity_late": 1,
    "shorter_activity_lost_data": 1,
    "lasting_change": 1,
    "non_wear": 1,
    "nights_off": 1,
    "dropouts": 1,
}


def held_out(wearers, material):
    """Return each fold's wearers, with settings fitted on all the other wearers."""
    in_order = sorted(wearers, key=lambda wearer: wearer.group)
    folds = [in_order[first::FOLDS] for first in range(FOLDS)]
    return [
        (fold, Settings(population=fit([material[w] for w in wearers if w not in fold])))
        for fold in folds
    ]


def report(folds, listed, options):
    untouched = {
        wearer.name: run_recording(listed[wearer.name][0], options, settings)
        for fold, settings in folds
        for wearer in fold
    }
    print(to_json({"untouched": describe_untouched(untouched)}), flush=True)
    for name, repeats in REPEATS.items():
        outcomes = []
        for fold, settings in folds:
            rates = ASKED_PER_YEAR if name == "stable" else ()
            others = {f"scan, asked {r}": replace(settings, false_alerts_per_year=r) for r in rates}
            for trial in plan(fold, {name: repeats}, SEED):
                outcomes += run_trial(trial, settings, others)
        print_rows(outcomes)


def report_rare_alerts(folds, material):
    """Count again at the low rates, on the streams that only the other fold's fit has used."""
    outcomes = []
    watched = (True, SCENARIOS["stable"].onset_day, SCENARIOS["stable"].days)
    for fold, settings in folds:
        for wearer, rate in product(fold, (0.5, settings.false_alerts_per_year)):
            for days in material[wearer].streams["stable"]:
                shifts = judge_again(days, replace(settings, false_alerts_per_year=rate))
                about = ("stable, further streams", f"scan, asked {rate}", wearer.name)
                outcomes.append(Outcome(*about, *watched, shifts))
    print_rows(outcomes)


def print_rows(outcomes):
    for rows in score(outcomes).values():
        for row in rows:
            print(to_json(row), flush=True)


if __name__ == "__main__":
    wearers, listed, options = read_wearers(__doc__)
    material = {wearer: gather(wearer) for wearer in wearers}
    folds = held_out(wearers, material)
    report(folds, listed, options)
    report_rare_alerts(folds, material)
