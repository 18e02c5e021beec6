"""The papers' tests of groups and covariates. NaN is a missing value; p-values are two-sided."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
from scipy import stats

from analytics.arrays import Floats
from analytics.errors import Undefined


def describe(values: Floats) -> dict[str, Any]:
    known = values[~np.isnan(values)]
    sd = float(known.std(ddof=1)) if len(known) > 1 else None
    return {
        "n": len(known),
        "mean": float(known.mean()) if len(known) else None,
        "sd": sd,
        "standard_error": None if sd is None else sd / len(known) ** 0.5,
    }


def anova(groups: Mapping[str, Floats]) -> dict[str, Any]:
    """One-way ANOVA. Bonferroni pairs use the variance pooled over all groups, as SPSS does."""
    known = _comparable(groups)
    if all(np.ptp(values) == 0 for values in known.values()):
        raise Undefined("nothing varies within the groups")
    df = sum(map(len, known.values())) - len(known)
    variance = sum(values.var() * len(values) for values in known.values()) / df
    names = list(combinations(known, 2))
    pairs = []
    for a, b in names:
        difference = float(known[a].mean() - known[b].mean())
        t = difference / np.sqrt(variance * (1 / len(known[a]) + 1 / len(known[b])))
        p = min(1.0, len(names) * 2 * float(stats.t.sf(abs(t), df)))
        pairs.append({"groups": [a, b], "difference": difference, "p": p})
    f, p = stats.f_oneway(*known.values())
    return {"f": float(f), "df": [len(known) - 1, df], "p": float(p), "bonferroni": pairs}


def kruskal_wallis(groups: Mapping[str, Floats]) -> dict[str, Any]:
    """Kruskal-Wallis, and Mann-Whitney for each pair with its p uncorrected."""
    known = _comparable(groups)
    pairs = []
    for a, b in combinations(known, 2):
        tied = np.ptp(np.concatenate((known[a], known[b]))) == 0
        u, p = (
            (len(known[a]) * len(known[b]) / 2, 1)
            if tied
            else stats.mannwhitneyu(known[a], known[b])
        )
        pairs.append({"groups": [a, b], "u": float(u), "p": float(p)})
    h, p = stats.kruskal(*known.values())
    return {"h": float(h), "p": float(p), "mann_whitney": pairs}


def correlation(x: Floats, y: Floats) -> dict[str, Any]:
    """Pearson's r and Spearman's rho."""
    both = ~np.isnan(x + y)
    x, y = x[both], y[both]
    if len(x) < 3 or np.ptp(x) == 0 or np.ptp(y) == 0:
        raise Undefined("needs three people with values that vary")
    (r, p), (rho, rho_p) = stats.pearsonr(x, y), stats.spearmanr(x, y)
    return {"n": len(x), "r": float(r), "p": float(p), "rho": float(rho), "rho_p": float(rho_p)}


def hierarchical_regression(
    outcome: Floats, blocks: Mapping[str, Mapping[str, Floats]]
) -> dict[str, Any]:
    """Add blocks of predictors one by one, and test what each adds to R squared.

    Every step uses the same people: those with no value missing. A predictor that those before it
    determine is left out and named.
    """
    columns = {name: x for block in blocks.values() for name, x in block.items()}
    complete = ~np.isnan(np.sum([outcome, *columns.values()], axis=0))
    y = outcome[complete]
    if len(y) < 3 or np.ptp(y) == 0:
        raise Undefined("needs three people with every value, and an outcome that varies")
    y = y - y.mean()
    design: dict[str, Floats] = {}
    steps: list[dict[str, Any]] = []
    for label, block in blocks.items():
        held = len(design)
        for name in block:
            x = columns[name][complete]
            if np.ptp(x) > 0 and _is_new(x - x.mean(), design):
                design[name] = x - x.mean()
        if len(design) > held:
            before = steps[-1]["r_squared"] if steps else 0.0
            steps.append({"block": label, **_step(y, design, len(design) - held, before)})
    if not steps:
        raise Undefined("no predictor varies")
    return {"n": len(y), "steps": steps, "left_out": [c for c in columns if c not in design]}


def _is_new(x: Floats, design: dict[str, Floats]) -> bool:
    matrix = np.column_stack((*design.values(), x))
    return bool(np.linalg.matrix_rank(matrix / matrix.std(axis=0), rtol=1e-8) > len(design))


def _step(y: Floats, design: dict[str, Floats], added: int, before: float) -> dict[str, Any]:
    df = len(y) - len(design) - 1
    matrix = np.column_stack(list(design.values()))
    scales = matrix.std(axis=0)
    inverse = np.linalg.pinv(matrix / scales) / scales[:, None]
    slopes = inverse @ y
    unexplained = float(np.sum((y - matrix @ slopes) ** 2) / (y @ y))
    if df < 1 or unexplained < 1e-12:
        raise Undefined("the predictors leave nothing unexplained: too few people for them")
    errors = np.sqrt(unexplained * (y @ y) / df * np.sum(inverse**2, axis=1))
    change = max(1 - unexplained - before, 0.0)
    f = change / added / (unexplained / df)
    return {
        "r_squared": 1 - unexplained,
        "r_squared_change": change,
        "f_change": f,
        "df": [added, df],
        "p": float(stats.f.sf(f, added, df)),
        "coefficients": {
            name: {"b": b, "standard_error": error, "p": float(2 * stats.t.sf(abs(b / error), df))}
            for name, b, error in zip(design, slopes.tolist(), errors.tolist(), strict=True)
        },
    }


def _comparable(groups: Mapping[str, Floats]) -> dict[str, Floats]:
    known = {name: x[~np.isnan(x)] for name, x in groups.items() if np.sum(~np.isnan(x)) > 1}
    if len(known) < 2:
        raise Undefined("needs two groups with two values each")
    if np.ptp(np.concatenate(list(known.values()))) == 0:
        raise Undefined("every value is the same")
    return known
