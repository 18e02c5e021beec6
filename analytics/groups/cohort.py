"""Groups of recordings compared, as plain data."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any

import numpy as np

from analytics.all_methods import flatten
from analytics.arrays import Floats
from analytics.errors import Undefined
from analytics.fits.models import MODELS
from analytics.groups import group_tests, model_selection
from analytics.papers import chapman, fasmer, maczak
from analytics.reasons import Reasons

MAX_LEVELS = 12  # a text column with more is a name or a note, not a category
INTENSITY = tuple(f"chapman.{name}" for name in chapman.INTENSITY)
_SIGNAL_SECTIONS = ("activity_signals", "acceleration_signals")
_BOUT_MEASURES = [
    f"fasmer.{name}" for name in fasmer.TABLE_1 if name != "mean_count" and "longest" not in name
]
_RELATED = (
    "rhythm.interdaily_stability",
    "rhythm.intradaily_variability",
    "fasmer.stretch_sd_percent",
    "fasmer.stretch_sample_entropy",
)
Columns = dict[str, Floats]


@dataclass(frozen=True)
class Member:
    """What the comparison needs of one recording. None of it grows with the recording's length."""

    group: str
    covariates: dict[str, str]  # as written; empty where unknown
    measures: dict[str, float | None]
    rankings: dict[tuple[str, str], Any]  # by part and kind, where there is a best model
    curves: dict[str, dict[str, Any]]  # the spectrum and DFA of each signal

    @classmethod
    def of(cls, group: str, covariates: dict[str, str], analysis: dict[str, Any]) -> "Member":
        rankings = {
            (part, kind): {"best": ranking["best"], "models": _essentials(ranking["models"])}
            for part in chapman.PARTS
            for kind, ranking in (analysis["chapman"][part] or {}).items()
            if ranking["best"]
        }
        signals = {"counts": analysis["maczak"]}
        for section in _SIGNAL_SECTIONS:
            signals |= analysis["maczak"].get(section, {})
        curves = {
            name: {
                kind: {key: np.array(curve[key], dtype=float) for key in curve}
                for kind, curve in (scaling["curves"] if scaling else {}).items()
            }
            for name, scaling in signals.items()
        }
        return cls(group, covariates, measures_of(analysis), rankings, curves)


def _essentials(models: dict[str, Any]) -> dict[str, Any]:
    kept = ("bic", "status", "parameters")
    return {name: {key: model[key] for key in kept} for name, model in models.items()}


def measures_of(analysis: dict[str, Any]) -> dict[str, float | None]:
    """Return the numbers of one recording that groups are compared on."""
    flat = {name: analysis["chapman"][name.partition(".")[2]] for name in INTENSITY}
    for section in ("fasmer", "krane_gartiser", "rhythm", "maczak"):
        flat |= flatten(analysis[section], f"{section}.")
    return {
        path: value
        for path, value in flat.items()
        # Times of day go round, so their means and variances would mislead.
        if not path.endswith(("one_over_f", "start_hour"))
        and (path.count(".") == 1 or path.endswith(("psd_beta", "dfa_beta")))
    }


def compare(members: Sequence[Member]) -> dict[str, Any]:
    """Return the groups' statistics. A null has its reason in `reasons`, under its path."""
    reasons = Reasons()
    labels = np.array([member.group for member in members], dtype=object)
    rows = [member.measures for member in members]
    paths = dict.fromkeys(path for row in rows for path in row)
    measures = {path: np.array([row.get(path) for row in rows], dtype=float) for path in paths}
    covariates, unused = _covariates(members)
    blocks = {
        "covariates": covariates,
        "activity": {
            path: measures[path] for path in INTENSITY if not np.isnan(measures[path]).all()
        },
        "group": _indicators("group", labels.tolist()),
    }
    outcomes = {path: x for path, x in measures.items() if path not in INTENSITY}
    models: dict[str, Any] = {part: {} for part in chapman.PARTS}
    for part, kind in product(chapman.PARTS, chapman.KINDS):
        path = f"chapman.{part}.{kind}"
        rankings = [member.rankings.get((part, kind)) for member in members]
        found = models[part][kind] = reasons.attempt(path, _select_models, rankings, labels)
        if found:
            traits = covariates | blocks["activity"]
            found["by_winner"] = _by_winner(rankings, traits, f"{path}.by_winner", reasons)
            parameters = _parameters(rankings, found["all"]["best"], path)
            measures, outcomes = measures | parameters, outcomes | parameters
    return {
        "groups": dict(Counter(labels)),
        "measures": {path: _across(x, labels, path, reasons) for path, x in measures.items()},
        "chapman": models,
        "maczak": _ensembles(members, reasons),
        "correlations": _correlations(measures, covariates),
        "regressions": {
            path: reasons.attempt(
                f"regressions.{path}", group_tests.hierarchical_regression, x, blocks
            )
            for path, x in outcomes.items()
        },
        "unused_covariates": unused,
        "reasons": reasons,
    }


def _split(values: Floats, labels: Any) -> Columns:
    return {name: values[labels == name] for name in dict.fromkeys(labels) if name is not None}


def _across(values: Floats, labels: Any, path: str, reasons: Reasons) -> dict[str, Any]:
    groups = _split(values, labels)
    return {
        "groups": {name: group_tests.describe(x) for name, x in groups.items()},
        **{
            test.__name__: reasons.attempt(f"measures.{path}.{test.__name__}", test, groups)
            for test in (group_tests.anova, group_tests.kruskal_wallis)
        },
    }


def _select_models(rankings: list[Any], labels: Any) -> dict[str, Any]:
    fitted = [ranking for ranking in rankings if ranking]
    if not fitted:
        raise Undefined("no recording has this fit")
    groups: dict[str, list[Any]] = {}
    for label, ranking in zip(labels, rankings, strict=True):
        if ranking:
            groups.setdefault(label, []).append(ranking)
    return {
        "all": _selection(fitted),
        "groups": {name: _selection(group) for name, group in groups.items()},
        "bayes_factors": [
            {
                "groups": list(pair),
                "log_bayes_factor": model_selection.log_bayes_factor(
                    [_log_evidence(groups[name]) for name in pair]
                ),
            }
            for pair in combinations(groups, 2)
        ],
    }


def _log_evidence(rankings: list[Any]) -> Floats:
    return np.array([[-r["models"][name]["bic"] / 2 for name in MODELS] for r in rankings])


def _selection(rankings: list[Any]) -> dict[str, Any]:
    evidence = _log_evidence(rankings)
    counts = model_selection.select(evidence).counts
    chances = model_selection.exceedance(counts)
    weights = model_selection.plausible_weights(evidence)
    models = {
        name: {
            "wins": sum(ranking["best"] == name for ranking in rankings),
            "frequency": float(counts[k] / counts.sum()),
            "exceedance": float(chances[k]),
            "parameters": _weighted([r["models"][name] for r in rankings], weights[:, k]),
        }
        for k, name in enumerate(MODELS)
    }
    return {"n": len(rankings), "best": list(MODELS)[int(chances.argmax())], "models": models}


def _weighted(fits: list[Any], weights: Floats) -> dict[str, float] | None:
    """Average by evidence. A parameter on a bound is an artefact of that bound, so it stays out."""
    weights = weights * [fit["status"] == "ok" for fit in fits]
    if not weights.any():
        return None
    return {
        name: float(np.average([fit["parameters"][name] for fit in fits], weights=weights))
        for name in fits[0]["parameters"]
    }


def _parameters(rankings: list[Any], model: str, path: str) -> Columns:
    fits = [ranking and ranking["models"][model] for ranking in rankings]
    return {
        f"{path}.{model}.{name}": np.array(
            [fit["parameters"][name] if fit and fit["status"] == "ok" else np.nan for fit in fits]
        )
        for name in MODELS[model].bounds
    }


def _by_winner(rankings: list[Any], traits: Columns, path: str, reasons: Reasons) -> dict[str, Any]:
    """Test whether people with different best models differ in each trait."""
    winners = np.array([ranking and ranking["best"] for ranking in rankings], dtype=object)
    return {
        name: reasons.attempt(f"{path}.{name}", group_tests.kruskal_wallis, _split(x, winners))
        for name, x in traits.items()
    }


def _ensembles(members: Sequence[Member], reasons: Reasons) -> dict[str, Any]:
    def of(people: Sequence[Member], path: str) -> dict[str, Any]:
        signals: dict[str, list[Any]] = {}
        for person in people:
            for name, curves in person.curves.items():
                signals.setdefault(name, []).append(curves)
        averages = {name: maczak.ensemble(curves) for name, curves in signals.items()}
        for name, average in averages.items():
            if None in average.values():
                reasons[f"maczak.{path}.{name}"] = "needs two recordings that have the curve"
        return averages

    names = dict.fromkeys(member.group for member in members)
    return {
        "all": of(members, "all"),
        "groups": {g: of([m for m in members if m.group == g], f"groups.{g}") for g in names},
    }


def _correlations(measures: Columns, covariates: Columns) -> list[dict[str, Any]]:
    """Correlate the pairs of Fasmer's Tables 2 to 4, and every measure with every covariate."""
    pairs = [*combinations(_BOUT_MEASURES, 2), *product(_BOUT_MEASURES, _RELATED)]
    columns = [(a, measures[a], b, measures[b]) for a, b in pairs]
    columns += [(*a, *b) for a, b in product(measures.items(), covariates.items())]
    found = []
    for a, x, b, y in columns:
        try:
            found.append({"between": [a, b], **group_tests.correlation(x, y)})
        except Undefined as error:
            nothing = dict.fromkeys(("n", "r", "p", "rho", "rho_p"))
            found.append({"between": [a, b], **nothing, "reason": str(error)})
    return found


def _covariates(members: Sequence[Member]) -> tuple[Columns, dict[str, str]]:
    """Return numeric columns, with indicators for categories, and why any column is unused."""
    columns: Columns = {}
    unused = {}
    for name in members[0].covariates:
        cells = [member.covariates[name] for member in members]
        numbers = [_number(cell) for cell in cells]
        text = {cell for cell, n in zip(cells, numbers, strict=True) if cell and math.isnan(n)}
        levels = set(cells) - {""}
        if len(levels) < 2:
            unused[name] = "it does not vary"
        elif not text:
            columns[name] = np.array(numbers)
        elif len(text) < len(levels) / 2:
            unused[name] = f"it holds numbers, but also {min(text)!r}"
        elif len(levels) > min(MAX_LEVELS, max(2, len(cells) / 2)):
            unused[name] = f"it holds {len(levels)} different texts, too many for categories"
        else:
            columns |= _indicators(name, cells)
    return columns, unused


def _number(cell: str) -> float:
    try:
        value = float(cell)
    except ValueError:
        return math.nan
    return value if abs(value) < 1e100 else math.nan


def _indicators(name: str, cells: list[str]) -> Columns:
    """Return a column of 0 and 1 for each level but the first."""
    levels = list(dict.fromkeys(cell for cell in cells if cell))
    return {
        f"{name}={level}": np.array([cell == level if cell else np.nan for cell in cells], float)
        for level in levels[1:]
    }
