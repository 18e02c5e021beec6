"""The results of `analyze`, `fit` and `cohort` as tables, for a terminal or a notebook."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from analytics.papers.chapman import KINDS, PARTS
from analytics.reasons import Reasons
from edge.documents import bases
from edge.views import wording

Result = dict[str, Any]
_PAPERS = {
    "fasmer": ("Fasmer 2016", "active and rest bouts"),
    "chapman": ("Chapman 2017", "models of bout length"),
    "maczak": ("Maczák 2024", "1/f scaling"),
    "krane_gartiser": ("Krane-Gartiser 2014", "means over the days"),
    "rhythm": ("Daily rhythm", "by the hour"),
}
_SUMMARY = {
    "fasmer": ("active_mean_minutes", "rest_mean_minutes", "active_exponent", "rest_exponent"),
    "chapman": (),
    "maczak": ("psd_beta", "dfa_alpha"),
    "krane_gartiser": ("day_sd_percent", "day_rmssd_sd"),
    "rhythm": ("interdaily_stability", "intradaily_variability", "relative_amplitude"),
}
_MOST_CORRELATIONS = 15


@dataclass(frozen=True)
class Table:
    """`basis` goes under the title, and `notes` under the rows."""

    title: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[object]] = ()
    basis: str = ""
    notes: Sequence[str] = ()


def analysis_summary(result: Result) -> Iterator[Table]:
    why, basis = Reasons(result["reasons"]).why, bases.in_words(result)
    rows: list[Sequence[object]] = []
    for method, keys in _SUMMARY.items():
        values = [
            (wording.label(key), _or(result[method][key], why(f"{method}.{key}"))) for key in keys
        ]
        for at, value in enumerate(values or _best_models(result["chapman"])):
            rows.append(("" if at else _PAPERS[method][0], *value))
    notes = [f"{_PAPERS[method][0]}: {basis[method]}" for method in _SUMMARY]
    yield _recording(result)
    yield Table("", ("method", "measure", "value"), rows)
    yield Table("What each method rests on", notes=notes)


def analysis_tables(result: Result) -> Iterator[Table]:
    why, basis = Reasons(result["reasons"]).why, bases.in_words(result)
    yield _recording(result)
    for method in _PAPERS:
        rows = [
            (key, value, why(f"{method}.{key}") if value is None else "")
            for key, value in result[method].items()
            if not isinstance(value, dict | list)
        ]
        title, header = ": ".join(_PAPERS[method]), ("measure", "value", "")
        yield Table(title, header, rows, basis[method], _conditions(result, method))
    for part in PARTS:
        for kind, ranking in (result["chapman"][part] or {}).items():
            yield ranking_table(f"{part.capitalize()} {kind} bouts", ranking, basis["chapman"])
    yield from _sweep_tables(result["chapman"]["threshold_sweep"] or {}, basis["chapman"])
    for section in ("activity_signals", "acceleration_signals"):
        if section in result["maczak"]:
            yield _signal_table(section, result, basis["maczak"])
    if nights := [(night["start"], night["end"], night["source"]) for night in result["nights"]]:
        yield Table("Nights", ("from", "to", "source"), nights)
    yield references(result)


def ranking_table(title: str, ranking: Result, basis: str = "") -> Table:
    if ranking["reason"]:
        return Table(f"{title}: no fit ({ranking['reason']})")
    models = sorted(ranking["models"].items(), key=lambda item: item[1]["bic"])
    rows = [
        (
            name,
            round(m["bic"] - models[0][1]["bic"], 1),
            f"{m['weight']:.3f}",
            "\n".join((_parameters(m, "\n"), *_notes(m))),
        )
        for name, m in models
    ]
    title += (
        f": {ranking['n_tail']} of {ranking['n']} from xmin {ranking['xmin']}, "
        f"{ranking['n_censored']} censored; "
        f"intervals take {ranking['intervals_from']} as independent"
    )
    scan = "scan: xmin {xmin}, alpha {alpha:.2f}, KS distance {ks:.4f}"
    notes = [scan.format(**ranking["scan"])] if ranking["scan"] else []
    return Table(title, ("model", "ΔBIC", "weight", "parameters [95%]"), rows, basis, notes)


def cohort_summary(result: Result) -> Iterator[Table]:
    yield _groups(result)
    for method, keys in _SUMMARY.items():
        if keys:
            yield _comparisons(result, method, [f"{method}.{key}" for key in keys])
    yield from _selection_tables(result, ["pooled"])


def cohort_tables(result: Result) -> Iterator[Table]:
    yield _groups(result)
    for method in _PAPERS:
        paths = [path for path in result["measures"] if path.startswith(f"{method}.")]
        yield _comparisons(result, method, paths)
    yield from _selection_tables(result, PARTS)
    rows = [
        (name, each["counts"]["n"], each["counts"]["psd_beta"], each["counts"]["dfa_alpha"])
        for name, each in result["maczak"]["groups"].items()
    ]
    header = ("group", "n", "psd_beta", "dfa_alpha")
    yield Table("Ensemble averages", header, rows, bases.in_words(result)["maczak"])
    yield from (table for table in _covariate_tables(result) if table.rows)
    yield references(result)


def references(result: Result) -> Table:
    origin = result["provenance"]
    cited = [f"{each['citation']}. doi:{each['doi']}" for each in origin["references"]]
    return Table(f"Made by boutwatch {origin['version']}, with these methods", notes=cited)


def _recording(result: Result) -> Table:
    about = result["recording"]
    has_clock = result["provenance"]["methods"]["rhythm"]["start"]
    return Table(
        f"{about['start']} to {about['end']}: "
        * bool(has_clock)
        + f"{about['measured_hours']:.1f} hours in epochs of {about['epoch_seconds']} s, "
        f"of which {about['unworn_hours']:.1f} look unworn",
        notes=[_signal(about), *(f"In the diary, {columns}" for columns in result["diary"])],
    )


def _groups(result: Result) -> Table:
    sizes = ", ".join(f"{name}: {n} recordings" for name, n in result["groups"].items())
    return Table(sizes, notes=[_signal(result)])


def _signal(about: Result) -> str:
    return f"Signal: {about['signal']}; values are in {about['unit']}"


def _or(value: object, reason: str | None) -> object:
    return f"none: {reason}" if value is None else value


def _conditions(result: Result, method: str) -> list[str]:
    cut_points = result["provenance"]["methods"][method].get("cut_points")
    return [wording.sentence(cut_points)] if cut_points else []


def _best_models(chapman: Result) -> Iterator[tuple[str, object]]:
    part = "pooled" if chapman["pooled"] else "wake"
    for kind, fit in chapman[part].items():
        best = fit["best"] and f"{wording.model_name(fit['best'])}, from xmin {fit['xmin']}"
        yield f"Best model, {part} {kind} bouts", _or(best, fit["reason"])


def _parameters(model: Result, between: str = ", ") -> str:
    def interval(name: str) -> str:
        if span := (model.get("intervals") or {}).get(name):
            return f" [{span[0]:.3g}, {span[1]:.3g}]"
        return " [not determined]" if "intervals" in model and model["status"] == "ok" else ""

    values = (model["parameters"] or {}).items()
    return between.join(f"{name} {value:.4g}{interval(name)}" for name, value in values)


def _notes(model: Result) -> list[str]:
    notes = [f"on a bound: {', '.join(model['on_bound'])}"] if model["on_bound"] else []
    if model["status"] == "not_converged":
        notes.append("did not converge")
    if test := model.get("goodness_of_fit"):
        notes.append(f"goodness of fit p {test['p']:.3f}")
    return notes


def _sweep_tables(sweep: Result, basis: str) -> Iterator[Table]:
    for kind in KINDS:
        if found := sweep.get(kind):
            rows = [
                (step["factor"], step["n_tail"], _parameters(step), step["status"])
                for step in found["steps"]
            ]
            title = f"Threshold sweep, {sweep['part']} {kind} bouts: {found['model']}"
            yield Table(title, ("times the threshold", "bouts", "parameters", "fit"), rows, basis)


def _signal_table(section: str, result: Result, basis: str) -> Table:
    keys = ("psd_beta", "psd_r_squared", "dfa_beta", "dfa_r_squared")
    why = Reasons(result["reasons"]).why
    rows = [
        (
            name,
            *((scaling or {}).get(key) for key in keys),
            why(f"maczak.{section}.{name}.psd_beta") or "",
        )
        for name, scaling in result["maczak"][section].items()
    ]
    return Table(f"Maczák's {section.replace('_', ' ')}", ("signal", *keys, ""), rows, basis)


def _comparisons(result: Result, method: str, paths: Sequence[str]) -> Table:
    groups = list(result["groups"])
    return Table(
        f"{': '.join(_PAPERS[method])} (mean ± SD)",
        ("measure", *groups, "ANOVA p", "Kruskal-Wallis p", "Bonferroni p < 0.05"),
        [(p.removeprefix(f"{method}."), *_compared(result["measures"][p], groups)) for p in paths],
        bases.in_words(result)[method],
        _conditions(result, method),
    )


def _compared(found: Result, groups: Sequence[str]) -> list[object]:
    def spread(summary: Result) -> str | None:
        if summary["mean"] is None:
            return None
        return f"{summary['mean']:.4g}" + (f" ± {summary['sd']:.3g}" if summary["sd"] else "")

    anova, ranks = found["anova"] or {}, found["kruskal_wallis"] or {}
    pairs = [
        (" > " if pair["difference"] > 0 else " < ").join(pair["groups"])
        for pair in anova.get("bonferroni", ())
        if pair["p"] < 0.05
    ]
    summaries = [spread(found["groups"][name]) for name in groups]
    return [*summaries, _p(anova.get("p")), _p(ranks.get("p")), ", ".join(pairs)]


def _p(p: float | None) -> str | None:
    if p is None:
        return None
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def _selection_tables(result: Result, parts: Sequence[str]) -> Iterator[Table]:
    for part, kind in product(parts, KINDS):
        title = f"{part.capitalize()} {kind} bouts"
        if found := result["chapman"][part][kind]:
            yield _selection_table(title, found, bases.in_words(result)["chapman"])
        else:
            yield Table(f"{title}: no recording has this fit")


def _selection_table(title: str, found: Result, basis: str) -> Table:
    selections = [found["all"], *found["groups"].values()]
    rows = [
        (
            name,
            *(f"{(m := s['models'][name])['exceedance']:.3f} ({m['wins']})" for s in selections),
            _parameters(model),
        )
        for name, model in found["all"]["models"].items()
    ]
    notes = [
        f"log Bayes factor that {' and '.join(each['groups'])} differ: "
        f"{each['log_bayes_factor']:.1f}"
        for each in found["bayes_factors"]
    ]
    notes += [
        f"{trait} by best model: Kruskal-Wallis p {_p(test['p'])}"
        for trait, test in found["by_winner"].items()
        if test
    ]
    header = ("model", "all", *found["groups"], "weighted parameters, all")
    title += ": exceedance probability (people it fits best)"
    return Table(title, header, rows, basis, notes)


def _covariate_tables(result: Result) -> Iterator[Table]:
    basis = "Each measure rests on the span and threshold given with its table above."
    found = sorted((c for c in result["correlations"] if c["n"]), key=lambda c: -abs(c["r"]))
    rows = [(*c["between"], c["n"], round(c["r"], 3), _p(c["p"])) for c in found]
    title = "The strongest correlations (p uncorrected; --json has all)"
    yield Table(title, ("between", "and", "n", "r", "p"), rows[:_MOST_CORRELATIONS], basis)
    steps = [
        (path, fit["n"], step["block"], round(step["r_squared_change"], 3), _p(step["p"]))
        for path, fit in result["regressions"].items()
        if fit and path.startswith("chapman.pooled")
        for step in fit["steps"]
    ]
    title = "Hierarchical regressions of the best models' parameters (--json has every measure)"
    yield Table(title, ("outcome", "n", "block added", "R² change", "p"), steps, basis)
