"""The span and threshold that a method's numbers rest on, in words."""

from typing import Any

from edge.views import wording
from ingest.signals import SIGNALS

Result = dict[str, Any]
_THRESHOLDS = {
    "fasmer": ("from", "a tenth of the mean"),
    "chapman": ("above", "the mean of the non-zero values"),
}


def in_words(result: Result) -> dict[str, str]:
    """Return a sentence for each method of one analysis or of a cohort."""
    about = result.get("recording", result)
    return {
        method: wording.sentence("; ".join(_clauses(method, basis, about)))
        for method, basis in result["provenance"]["methods"].items()
    }


def _clauses(method: str, basis: Result, about: Result) -> list[str]:
    span = f"{_amount(basis['hours'])} hours within {_amount(basis['days'])} days"
    if isinstance(basis["hours"], list):
        span += " of each recording"
    elif basis["start"]:
        span += f", {moment(basis['start'])} to {moment(basis['end'])}"
    clauses = [span, basis["non_wear"]]
    if basis.get("threshold") is not None:
        side, rule = _THRESHOLDS[method]
        unit = about.get("unit", "")  # a store's days come without one
        if unit and SIGNALS[about["signal"]].adds_up:
            unit += " a minute" if method == "fasmer" else " an epoch"
        level = f"{_amount(basis['threshold'])} {unit}".strip()
        clauses.append(f"active {side} {level}, {rule}")
    return clauses


def moment(iso: str) -> str:
    return f"{iso[:10]} {iso[11:16]}"


def _amount(value: float | list[float]) -> str:
    ends = value if isinstance(value, list) else [value]
    texts = (f"{end:,.0f}" if end >= 100 else f"{end:.3g}" for end in ends)
    return " to ".join(dict.fromkeys(texts))
