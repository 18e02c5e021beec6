"""Whether a column's values can be what its name says. No check of counts rests on their unit."""

import numpy as np

from ingest.files.recording import Findings, Floats
from ingest.signals import Signal

_FEWEST_ROWS = 20
_MOST_CLASSES = 30
_ERROR_DIGITS = (3.2767, 3.2768, 6.5535, 9.999, 9.9999, 9.99999, 2.147483647, 4.294967295)


def is_class_code(values: Floats) -> bool:
    """Codes take a few values, which either last or lie on a short ladder such as 0 to 3."""
    values = values[np.isfinite(values)]
    if len(np.unique(values[:: len(values) // 1000 + 1])) > _MOST_CLASSES:
        return False
    levels, marked = np.unique(values), values != 0
    if not 1 < len(levels) <= _MOST_CLASSES or marked.sum() < max(3 * len(levels), 12):
        return False
    lasts = (values[1:] == values[:-1])[marked[1:]].mean() > 0.5
    return bool(lasts or np.ptp(levels) < 9.5 * np.diff(levels).min())


def is_running_total(values: Floats) -> bool:
    """A counter falls only when it starts over."""
    steps = np.diff(values[np.isfinite(values)])
    rises = np.count_nonzero(steps > 0)
    return bool(rises >= _FEWEST_ROWS and np.count_nonzero(steps < 0) <= rises / 20)


def _rises_evenly(values: Floats) -> bool:
    """Row numbers do. They matter only beside a rival, which is told when columns are chosen."""
    steps = np.diff(values[np.isfinite(values)])
    return bool(np.isclose(steps, np.median(steps), atol=0).mean() > 0.9 and np.median(steps))


def check_counts(values: Floats, signal: Signal, label: str, findings: Findings) -> None:
    if signal in ("counts", "intensity") and is_class_code(values):
        findings.warn(f"{label} has few values, like a code for classes; see --count-column")
    elif is_running_total(values) and not _rises_evenly(values):
        findings.warn(f"{label} hardly ever falls, like a running total; see --count-column")


def drop_error_code(values: Floats, label: str, findings: Findings) -> None:
    """Of the highest value, ask if it is a usual code, repeats, and stands far above the rest."""
    measured = values[np.isfinite(values)]
    top = float(measured.max(initial=0))
    others = measured[measured < top]
    times = len(measured) - len(others)
    stands_out = others.any() and top > 1.5 * others.max()
    is_usual = float(f"{top:.9e}".partition("e")[0]) in _ERROR_DIGITS
    if is_usual and (stands_out or times >= 3):
        values[values == top] = np.nan
        findings.lose(times, f"epochs taken as missing, as {top:.10g} in {label} is an error code")
    elif stands_out and times >= 3 and len(np.unique(others)) >= 10:
        findings.warn(
            f"{top:.10g} comes {times:,} times in {label}, far above all else; "
            "if it is an error code, empty those cells"
        )


def met_scale(met: Floats, label: str, findings: Findings) -> float:
    """Return the factor that puts rest at about 1 MET. Fitbit writes tenths."""
    positive = met[np.isfinite(met) & (met > 0)]
    low, usual = np.percentile(positive, [10, 50]) if len(positive) else (1, 1)
    if 8 <= low <= 20 and usual >= 9 and not (positive % 1).any():
        findings.warn(f"{label} rests at {low:g}, so it was read as MET times ten (--scale)")
        return 0.1
    if low > 2 or usual < 0.7:
        findings.warn(f"{label} never rests at about 1, as MET does; see --scale and --signal")
    return 1
