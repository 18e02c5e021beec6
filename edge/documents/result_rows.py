"""Results as tidy rows of single values, for the user's own statistics."""

from collections.abc import Iterable, Iterator
from typing import Any

from analytics.all_methods import METHODS, flatten
from analytics.reasons import Reasons
from edge.store.days import DayRecord

Result = dict[str, Any]
Row = dict[str, Any]
_OF_MODEL = ("log_likelihood", "bic", "weight", "status")


def measure_rows(analysis: Result) -> Iterator[Row]:
    why = Reasons(analysis["reasons"]).why
    for path, value in recording_row(analysis).items():
        yield {"measure": path, "value": value, "reason": why(path) if value is None else None}


def recording_row(analysis: Result) -> Row:
    """Return every single value of an analysis, and what each method rests on."""
    sections = ("file", "group", "covariates", *METHODS, "recording")
    origin = {key: analysis["provenance"][key] for key in ("version", "methods")}
    return flatten({k: analysis[k] for k in sections if k in analysis} | {"provenance": origin})


def day_rows(analysis: Result) -> Iterator[Row]:
    about = flatten({k: analysis[k] for k in ("file", "group", "covariates") if k in analysis})
    return (about | day for day in analysis["krane_gartiser"]["days"])


def cohort_rows(cohort: Result) -> Iterator[Row]:
    yield from map(recording_row, cohort["recordings"])
    yield from cohort["failed"]


def monitored_rows(days: Iterable[DayRecord]) -> Iterator[Row]:
    """Return the monitor's verdict on each day, and the measures that it judged."""
    for day in days:
        yield {
            "date": day.date,
            "valid": day.valid,
            "why_not_valid": day.why_not_valid,
            "worn_hours": day.worn_minutes / 60,
            "level": day.level,
            **(day.verdict or dict.fromkeys(("evidence", "limit"))),
            "threshold": day.threshold,
            **(day.measures or {}),
        }


def alert_rows(alerts: Iterable[Result]) -> Iterator[Row]:
    return map(flatten, alerts)


def parameter_rows(ranking: Result) -> Iterator[Row]:
    for name, model in ranking["models"].items():
        for parameter, value in (model["parameters"] or {None: None}).items():
            low, high = (model["intervals"] or {}).get(parameter) or (None, None)
            yield {
                "model": name,
                "parameter": parameter,
                "value": value,
                "low": low,
                "high": high,
                **{key: model[key] for key in _OF_MODEL},
                "goodness_of_fit_p": model.get("goodness_of_fit", {}).get("p"),
                **{key: ranking[key] for key in ("xmin", "n_tail", "reason")},
            }
