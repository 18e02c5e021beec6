"""From a file to the results of every method."""

from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path
from typing import Any

import numpy as np

from analytics import all_methods
from analytics.arrays import true_runs
from analytics.papers import chapman, fasmer, maczak
from analytics.reasons import Reasons
from analytics.series import Series
from edge.common.jsontext import iso_time
from edge.research.loading import Loaded, Samples, level_factor, load
from ingest.files import ReadOptions
from ingest.files.recording import Progress
from ingest.signals import SIGNALS

_UNWORN_WARNING_SHARE = 0.1
_GAP_WARNING_PER_HOUR = 0.2

Result = dict[str, Any]


@dataclass(frozen=True)
class Choices:
    days: float | None = None
    xmin: int | None = None
    bootstrap: int = 0
    diary: Path | None = None


def analyze_file(
    path: Path, options: ReadOptions, choices: Choices, progress: Progress | None = None
) -> Result:
    """Return `analytics.all_methods.analyze`'s result, with ISO times, and warnings."""
    return analyze_loaded(load(path, options, choices.days, choices.diary, progress), choices)


def analyze_loaded(loaded: Loaded, choices: Choices) -> Result:
    series, gaps = loaded.series, loaded.gaps
    paper_end_s = gaps.closed_s(series.start_s + 60 * fasmer.PAPER_MINUTES)
    result = _methods(series, choices, (paper_end_s - series.start_s) // 60)
    warnings = loaded.warnings + _add_wear(result["recording"], loaded)
    warnings += _add_signal(result, loaded)
    if loaded.samples:
        _add_raw_signals(result, series, loaded.samples)
    for span in (result["recording"], *result["nights"]):
        span |= {key: gaps.real_s(span[key]) for key in ("start_s", "end_s")}
    for day in result["krane_gartiser"]["days"] if gaps.cuts else ():
        day["date"] = gaps.real_date(day["date"])
    return _with_iso_times(result, loaded.zone) | {
        "diary": loaded.diary_columns,
        "warnings": warnings,
    }


def analyze_series(series: Series, choices: Choices) -> Result:
    """Analyze counts that are already in memory, all of them."""
    result = _methods(series, choices, fasmer.PAPER_MINUTES)
    return _with_iso_times(result, series.zone) | {"warnings": _doubts(result["recording"])}


def _methods(series: Series, choices: Choices, paper_minutes: int) -> Result:
    return all_methods.analyze(
        series,
        xmin=choices.xmin,
        bootstrap=choices.bootstrap,
        fasmer_minutes=None if choices.days else paper_minutes,
    )


def _doubts(about: Result) -> list[str]:
    doubts = []
    if about["unworn_hours"] > _UNWORN_WARNING_SHARE * about["measured_hours"]:
        doubts.append(
            f"{about['unworn_hours']:.0f} of {about['measured_hours']:.0f} hours look unworn, and "
            "the papers' own rules may keep them; leave them out with --days or a diary"
        )
    if about["gaps"] > 1 + _GAP_WARNING_PER_HOUR * about["measured_hours"]:
        doubts.append(
            f"{about['gaps']} gaps cut bouts into pieces, which lowers the bout exponents"
        )
    return doubts


def _add_wear(about: Result, loaded: Loaded) -> list[str]:
    """The methods took the epochs that the device marked for gaps. Count them as not worn."""
    marked_hours = float(loaded.marked.sum() * loaded.series.epoch_s / 3600)
    about["gaps"] = len(true_runs(np.isnan(loaded.series.counts) & ~loaded.marked)[0])
    about["measured_hours"] += marked_hours
    doubts = _doubts(about)  # no method keeps the marked hours, so they raise no doubt
    about["unworn_hours"] += marked_hours
    return doubts


def _add_signal(result: Result, loaded: Loaded) -> list[str]:
    signal = SIGNALS[loaded.signal]
    unit = signal.unit + " above rest" * bool(signal.rest)
    result["recording"] |= {"format": loaded.format, "signal": loaded.signal, "unit": unit}
    if result["chapman"]["threshold"] is not None:
        result["chapman"]["threshold"] /= level_factor(loaded.signal, loaded.series.epoch_s)
    for key in chapman.INTENSITY if loaded.signal != "counts" else ():
        result["chapman"][key] = None
        result["reasons"][f"chapman.{key}"] = "its cut points are for counts"
    return [signal.caveat] if signal.caveat else []


def _with_iso_times(result: Result, zone: tzinfo) -> Result:
    def timed(span: Result) -> Result:
        return {key: iso_time(span.pop(f"{key}_s"), zone) for key in ("start", "end")} | span

    nights = list(map(timed, result["nights"]))
    return result | {"recording": timed(result["recording"]), "nights": nights}


def _add_raw_signals(result: Result, series: Series, samples: Samples) -> None:
    for span in series.removed:
        first, end = (max(time_s - samples.start_s, 0) for time_s in span)
        samples.xyz_g[first:end] = np.nan
    reasons = Reasons()
    xyz_g = samples.xyz_g.reshape(-1, 3)
    result["maczak"] |= maczak.raw_scaling(xyz_g, samples.has_gravity, reasons)
    result["reasons"].adopt("maczak", reasons)
