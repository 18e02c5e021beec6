"""Evidence that the latest days differ from all the usual days before them.

Every recent day is tried as the onset. The likelihood ratios are summed over onsets (the
Shiryaev-Roberts rule) and over kinds of shift, which share the one allowance of false alerts. As
each onset is compared only with the days before it, a slow drift is not absorbed, and a short
baseline widens the limits by itself.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from alerts import nights, wander
from alerts.aspects import BOUTS, BURSTS, COLUMNS, NIGHTS, mismatch
from alerts.baseline import ODD_DAY_SDS, scores
from alerts.population import Population
from alerts.usual import Aspect, Usual
from analytics.arrays import Floats, Ints

MIN_SHIFT_DAYS = 4  # longer than a long weekend
MAX_SHIFT_DAYS = 56
MIN_CLEAR_DAYS, CLEAR_DAY_SDS = 3, 1.0
# The sizes looked for, in day-to-day SDs along a direction: a clear shift, and a slight one that
# only weeks can show.
CLEAR_SDS, SLIGHT_SDS, SLIGHT_SHARE = 1.8, 1.0, 0.03
PRIOR_SPREAD_DAYS = 20  # how sure it is that scores have an SD of 1
MISMATCH_OF_ONE_SD = 0.1  # a change of worn hours that can itself move the measures by an SD
FEWEST_ONSETS = 6
FULL_BASELINE_DAYS = 28
ODD_DAY_DISTANCE = 6.5  # over all axes; a usual day lies about 4 from the centre
ANY_DIRECTION = "any_direction"
# These kinds are a rise or fall in one measure. Those of the bouts are the population's directions.
PLAIN_KINDS = {
    NIGHTS: {
        "late_to_bed": (nights.EDGES[0], 1),
        "early_to_rise": (nights.EDGES[1], 1),
        "less_sleep": ("sleep_hours", -1),
        "weaker_rhythm": ("night_to_day", 1),
    },
    BURSTS: {
        "briefer_bursts": ("active_exponent_1s", 1),
        "longer_bursts": ("active_exponent_1s", -1),
        "longer_pauses": ("rest_exponent_1s", -1),
    },
}
SHORT_NIGHTS = ("late_to_bed", "early_to_rise", "less_sleep")


@dataclass(frozen=True, eq=False)
class Finding:
    """The evidence, and the shift that best explains it."""

    evidence: float
    kind: str
    aspect: str
    days: int  # of that aspect since the onset, today included
    axis: Floats  # turns a day's deviations into SDs along the shift


def scan(usual: Usual, open_days: int, population: Population) -> Finding | None:
    """Weigh each onset among the latest `open_days`. None means that it is too early to tell."""
    found = list(weigh_kinds(usual, open_days, population))
    if not found:
        return None
    evidence = float(np.logaddexp.reduce([0, *(finding.evidence for finding in found)]))
    return replace(max(found, key=lambda finding: finding.evidence), evidence=evidence)


def weigh_kinds(usual: Usual, open_days: int, population: Population) -> Iterator[Finding]:
    """Yield each kind of shift with its log likelihood ratio, times its share."""
    for name, aspect in usual.aspects.items():
        lengths = onset_lengths(aspect, usual, open_days)
        if not len(lengths):
            continue
        ordinals = aspect.days.ordinals
        bias = _coverage_bias(aspect.days.coverage, lengths)
        axes = _axes(name, aspect, population)
        along = standard_scores(aspect, np.array(list(axes.values())))
        steps = wander.steps(along, ordinals, lengths, bias)
        slight = steps.log_ratios(SLIGHT_SDS) + math.log(SLIGHT_SHARE)
        # Two extreme days must not carry a span of otherwise ordinary ones.
        clear = np.cumsum(along[::-1] > CLEAR_DAY_SDS, axis=0)[lengths - 1] >= MIN_CLEAR_DAYS
        if name == NIGHTS:
            start = usual.habit.night_start
            clear[:, :2] &= nights.have_not_moved(aspect.days.profiles, start, lengths)
        ratios = np.where(clear, np.logaddexp(steps.log_ratios(CLEAR_SDS), slight), -np.inf)
        by_kind = dict(zip(axes, ratios.T, strict=True))
        if name == BOUTS:
            found = _any_direction(aspect, ordinals, lengths, bias, population.between)
            by_kind[ANY_DIRECTION], axes[ANY_DIRECTION] = found
        early = population.head_start * _few_onsets(len(lengths), aspect.baseline.days)
        for kind, by_onset in by_kind.items():
            summed = float(np.logaddexp.reduce(by_onset)) + math.log(population.shares[kind])
            yield Finding(summed + early, kind, name, int(lengths[by_onset.argmax()]), axes[kind])


def _axes(name: str, aspect: Aspect, population: Population) -> dict[str, Floats]:
    directions = population.directions
    if name in PLAIN_KINDS:
        directions = {
            kind: sign * aspect.baseline.covariance[COLUMNS[name].index(measure)]
            for kind, (measure, sign) in PLAIN_KINDS[name].items()
        }
    axes = aspect.baseline.axes(np.array(list(directions.values())))
    return dict(zip(directions, axes, strict=True))


def onset_lengths(aspect: Aspect, usual: Usual, open_days: int) -> Ints:
    """Return how many of the aspect's days ago a shift may have begun."""
    since = int((aspect.days.ordinals > usual.days.ordinals[-open_days - 1]).sum())
    most = min(since, len(aspect.days) - aspect.least_days, MAX_SHIFT_DAYS)
    return np.arange(MIN_SHIFT_DAYS, most + 1)


def standard_scores(aspect: Aspect, axes: Floats) -> Floats:
    """Return the days' scores in the person's own SDs along each axis, with odd days cut back."""
    baseline = aspect.baseline
    along, shares = scores(baseline.deviations, baseline.covariance, axes)
    along *= np.sqrt(aspect.weights[:, None] / shares.clip(0.05))
    return (along / _spread(along[: baseline.days])).clip(-ODD_DAY_SDS, ODD_DAY_SDS)


def _spread(settled: Floats) -> Floats:
    """Return SDs that odd days hardly move, drawn towards 1 while the days are few."""
    prior = PRIOR_SPREAD_DAYS
    variance = math.pi / 2 * np.abs(settled).clip(max=4).mean(axis=0) ** 2
    return np.asarray(np.sqrt((len(settled) * variance + prior) / (len(settled) + prior)))


def _coverage_bias(coverage: Floats, lengths: Ints) -> Floats:
    """Return the variance to add to each step for a change in the hours of wear.

    Data lost at random averages out, but a new habit, such as charging overnight, does not.
    """
    recent, earlier = lengths[:, None], len(coverage) - lengths[:, None]
    sums, squares = (values[::-1].cumsum(axis=0) for values in (coverage, coverage**2))
    before = (sums[-1] - sums[lengths - 1]) / earlier
    variance = ((squares[-1] - squares[lengths - 1]) / earlier - before**2).clip(0)
    by_chance = 2 * np.sqrt(variance * (1 / recent + 1 / earlier))
    beyond = (np.abs(sums[lengths - 1] / recent - before) - by_chance).clip(0)
    return (mismatch(beyond) / MISMATCH_OF_ONE_SD) ** 4


def _few_onsets(onsets: int, baseline_days: int) -> float:
    """Return how far the evidence falls short because there are still few onsets to try.

    Adding about 0.4 of this back evens out the false alerts over time. More buys sensitivity in the
    first weeks, when the baseline is shortest, with false alerts in those weeks. A baseline of
    under four weeks gets only part of it, which keeps its limits wider.
    """
    most = MAX_SHIFT_DAYS - MIN_SHIFT_DAYS + 1
    return math.log(most / max(onsets, FEWEST_ONSETS)) * min(baseline_days / FULL_BASELINE_DAYS, 1)


def _any_direction(
    aspect: Aspect, ordinals: Ints, lengths: Ints, bias: Floats, between: Floats
) -> tuple[Floats, Floats]:
    """Return the log ratios for a shift as large as people differ, and its likeliest axis."""
    baseline = aspect.baseline
    whiten = np.linalg.inv(np.linalg.cholesky(baseline.covariance))
    spreads, rotation = np.linalg.eigh(whiten @ between @ whiten.T)
    axes = rotation.T @ whiten
    along = scores(baseline.deviations, baseline.covariance, axes)[0]
    along = (along * np.sqrt(aspect.weights)[:, None]).clip(-ODD_DAY_SDS, ODD_DAY_SDS)
    # A day that is odd on every axis at once is still only one day.
    distances = np.linalg.norm(along, axis=1, keepdims=True)
    along *= ODD_DAY_DISTANCE / np.maximum(distances, ODD_DAY_DISTANCE)
    found = wander.steps(along, ordinals, lengths, bias)
    sizes, variances = found.sizes.mean(axis=0), found.variances.mean(axis=0)
    gain = sizes**2 * (1 / variances - 1 / (variances + spreads)) - np.log1p(spreads / variances)
    ratios = gain.sum(axis=1) / 2
    onset = ratios.argmax()
    likely = sizes[onset] * spreads / (spreads + variances[onset])
    return ratios, likely / max(float(np.linalg.norm(likely)), 1e-9) @ axes
