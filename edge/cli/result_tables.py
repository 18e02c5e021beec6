"""The results of `analyze`, `fit` and `cohort`, as tables and as CSV."""

import sys
from collections.abc import Iterable, Sequence
from typing import Any

from edge.cli.output import print_table
from edge.common.csvtext import csv_line

Result = dict[str, Any]
_TITLES = {
    "fasmer": "Fasmer 2016: periods above and below 10% of the mean",
    "krane_gartiser": "Krane-Gartiser 2014: means over the days",
    "rhythm": "Daily rhythm",
    "maczak": "Maczák 2024: 1/f scaling",
    "chapman": "Chapman 2017: bouts above and below the mean non-zero count",
}
_KINDS = ("active", "rest")
_PARTS = ("pooled", "wake", "sleep")
_MOST_CORRELATIONS = 15


def analysis_tables(result: Result) -> None:
    about, why = result["recording"], result["reasons"].why
    print(
        f"{about['start']} to {about['end']}: {about['measured_hours']:.1f} hours "
        f"in epochs of {about['epoch_seconds']} s, of which {about['unworn_hours']:.1f} look unworn"
    )
    print(f"Signal: {about['signal']}; values are in {about['unit']}")
    for columns in result["diary"]:
        print(f"In the diary, {columns}")
    for section, title in _TITLES.items():
        rows = [
            (key, value, why(f"{section}.{key}") if value is None else "")
            for key, value in result[section].items()
            if not isinstance(value, dict | list)
        ]
        _table(title, ("measure", "value", ""), rows)
    for part in _PARTS:
        for kind, ranking in (result["chapman"][part] or {}).items():
            print()
            ranking_table(f"{part.capitalize()} {kind} bouts", ranking)
    _sweep_tables(result["chapman"]["threshold_sweep"] or {})
    for section in ("activity_signals", "acceleration_signals"):
        _signal_table(section, result)
    nights = [(night["start"], night["end"], night["source"]) for night in result["nights"]]
    _table("Nights", ("from", "to", "source"), nights)


def ranking_table(title: str, ranking: Result) -> None:
    if ranking["reason"]:
        print(f"{title}: no fit ({ranking['reason']})")
        return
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
    independent = ranking["intervals_from"]
    print(
        f"{title}: {ranking['n_tail']} of {ranking['n']} from xmin {ranking['xmin']}, "
        f"{ranking['n_censored']} censored; intervals take {independent} as independent"
    )
    print_table("", ("model", "ΔBIC", "weight", "parameters [95%]"), rows)
    if scan := ranking["scan"]:
        print(f"scan: xmin {scan['xmin']}, alpha {scan['alpha']:.2f}, KS distance {scan['ks']:.4f}")


def cohort_tables(result: Result) -> None:
    groups = list(result["groups"])
    print(", ".join(f"{name}: {n} recordings" for name, n in result["groups"].items()))
    print(f"Signal: {result['signal']}; values are in {result['unit']}")
    header = ("measure", *groups, "ANOVA p", "Kruskal-Wallis p", "Bonferroni p < 0.05")
    for section, title in _TITLES.items():
        rows = [
            (path.removeprefix(f"{section}."), *_comparison(found, groups))
            for path, found in result["measures"].items()
            if path.startswith(f"{section}.")
        ]
        _table(f"{title} (mean ± SD)", header, rows)
    for part in _PARTS:
        for kind, found in result["chapman"][part].items():
            if found:
                _selection_table(f"{part.capitalize()} {kind} bouts", found)
            else:
                print(f"\n{part.capitalize()} {kind} bouts: no recording has this fit")
    ensembles = [
        (name, each["counts"]["n"], each["counts"]["psd_beta"], each["counts"]["dfa_alpha"])
        for name, each in result["maczak"]["groups"].items()
    ]
    _table("Ensemble averages", ("group", "n", "psd_beta", "dfa_alpha"), ensembles)
    _covariate_tables(result)


def analysis_csv(result: Result) -> None:
    from analytics.all_methods import flatten

    values = flatten({section: result[section] for section in ("recording", *_TITLES)})
    rows = [(k, v, result["reasons"].why(k) if v is None else None) for k, v in values.items()]
    _write_csv(("measure", "value", "reason"), rows)


def ranking_csv(ranking: Result) -> None:
    shared = ("log_likelihood", "bic", "weight", "status")
    rows = [
        (
            *(name, parameter, value, *(model["intervals"] or {}).get(parameter, (None, None))),
            *(model[key] for key in shared),
            model.get("goodness_of_fit", {}).get("p"),
            *(ranking[key] for key in ("xmin", "n_tail", "reason")),
        )
        for name, model in ranking["models"].items()
        for parameter, value in (model["parameters"] or {None: None}).items()
    ]
    header = ("model", "parameter", "value", "low", "high", *shared)
    _write_csv((*header, "goodness_of_fit_p", "xmin", "n_tail", "reason"), rows)


def cohort_csv(result: Result) -> None:
    """Write a row for each recording, for the user's own statistics."""
    from analytics.all_methods import flatten

    kept = ("file", "group", "covariates", *_TITLES)
    rows = [flatten({key: recording[key] for key in kept}) for recording in result["recordings"]]
    rows += result["failed"]
    header = list(dict.fromkeys(key for row in rows for key in row))
    _write_csv(header, ([row.get(key) for key in header] for row in rows))


def _write_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    sys.stdout.writelines(map(csv_line, (header, *rows)))


def _table(title: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    if rows:
        print(f"\n{title}")
        print_table("", header, rows)


def _parameters(model: Result, between: str = ", ") -> str:
    spans = {k: f" [{a:.3g}, {b:.3g}]" for k, (a, b) in (model.get("intervals") or {}).items()}
    values = (model["parameters"] or {}).items()
    return between.join(f"{name} {value:.4g}{spans.get(name, '')}" for name, value in values)


def _notes(model: Result) -> list[str]:
    notes = [f"on a bound: {', '.join(model['on_bound'])}"] if model["on_bound"] else []
    if model["status"] == "not_converged":
        notes.append("did not converge")
    if test := model.get("goodness_of_fit"):
        notes.append(f"goodness of fit p {test['p']:.3f}")
    return notes


def _sweep_tables(sweep: Result) -> None:
    for kind in _KINDS:
        if found := sweep.get(kind):
            rows = [
                (step["factor"], step["n_tail"], _parameters(step), step["status"])
                for step in found["steps"]
            ]
            title = f"Threshold sweep, {sweep['part']} {kind} bouts: {found['model']}"
            _table(title, ("times the threshold", "bouts", "parameters", "fit"), rows)


def _signal_table(section: str, result: Result) -> None:
    keys = ("psd_beta", "psd_r_squared", "dfa_beta", "dfa_r_squared")
    rows = [
        (
            name,
            *((scaling or {}).get(key) for key in keys),
            result["reasons"].why(f"maczak.{section}.{name}.psd_beta") or "",
        )
        for name, scaling in result["maczak"].get(section, {}).items()
    ]
    _table(f"Maczák's {section.replace('_', ' ')}", ("signal", *keys, ""), rows)


def _comparison(found: Result, groups: Sequence[str]) -> list[object]:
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


def _selection_table(title: str, found: Result) -> None:
    selections = [found["all"], *found["groups"].values()]
    rows = [
        (
            name,
            *(f"{(m := s['models'][name])['exceedance']:.3f} ({m['wins']})" for s in selections),
            _parameters(model),
        )
        for name, model in found["all"]["models"].items()
    ]
    header = ("model", "all", *found["groups"], "weighted parameters, all")
    _table(f"{title}: exceedance probability (people it fits best)", header, rows)
    for factor in found["bayes_factors"]:
        a, b = factor["groups"]
        print(f"log Bayes factor that {a} and {b} differ: {factor['log_bayes_factor']:.1f}")
    for trait, test in found["by_winner"].items():
        if test:
            print(f"{trait} by best model: Kruskal-Wallis p {_p(test['p'])}")


def _covariate_tables(result: Result) -> None:
    found = sorted((c for c in result["correlations"] if c["n"]), key=lambda c: -abs(c["r"]))
    rows = [(*c["between"], c["n"], round(c["r"], 3), _p(c["p"])) for c in found]
    title = "The strongest correlations (p uncorrected; --json has all)"
    _table(title, ("between", "and", "n", "r", "p"), rows[:_MOST_CORRELATIONS])
    steps = [
        (path, fit["n"], step["block"], round(step["r_squared_change"], 3), _p(step["p"]))
        for path, fit in result["regressions"].items()
        if fit and path.startswith("chapman.pooled")
        for step in fit["steps"]
    ]
    title = "Hierarchical regressions of the best models' parameters (--json has every measure)"
    _table(title, ("outcome", "n", "block added", "R² change", "p"), steps)
