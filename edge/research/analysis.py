"""From a file to the results of every method."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from datetime import tzinfo
from pathlib import Path
from typing import Any

import numpy as np

from analytics import all_methods
from analytics.arrays import true_runs
from analytics.bouts import BoutHistogram
from analytics.fits.ranking import rank_models
from analytics.papers import chapman, fasmer, maczak
from analytics.reasons import Reasons
from analytics.recorded_wear import unworn_spans
from analytics.series import Series, Spans
from edge.common.jsontext import iso_time
from edge.research.blas import repeatable
from edge.research.loading import Loaded, Samples, level_factor, load
from edge.research.provenance import provenance
from ingest.files import ReadOptions
from ingest.files.recording import Progress
from ingest.signals import SIGNALS

SPLIT_EPOCHS = (
    f"each {all_methods.SPLIT_EPOCH_S} s epoch counts as two equal minutes, so bouts, exponents "
    "and variability do not compare with those from shorter epochs"
)
_UNWORN_WARNING_SHARE = 0.1
_GAP_WARNING_PER_HOUR = 0.2
_ACTIGRAPH_FORMATS = ("actilife", "agd")
_FLAG_OF = {"rate_hz": "rate", "epoch_s": "file_epoch"}
# A reference is cited if any of these measures has a value.
_CITED_FOR = {
    "fasmer": ("fasmer.active_mean_minutes", "fasmer.rest_mean_minutes"),
    "chapman": ("chapman.threshold",),
    "scan": ("chapman.threshold",),
    "krane_gartiser": ("krane_gartiser.day_mean_count", "krane_gartiser.morning_mean_count"),
    "entropy": (
        "krane_gartiser.morning_sample_entropy",
        "krane_gartiser.evening_sample_entropy",
        "fasmer.stretch_sample_entropy",
    ),
    "maczak": ("maczak.psd_beta", "maczak.dfa_alpha"),
    "dfa": ("maczak.dfa_alpha",),
    "rhythm": ("rhythm.intradaily_variability", "rhythm.l5"),
    "counts": ("maczak.activity_signals",),
    "calibration": ("recording.calibration",),
}

Result = dict[str, Any]


@dataclass(frozen=True)
class Choices:
    days: float | None = None
    xmin: int | None = None
    bootstrap: int = 0
    diary: Path | None = None
    as_published: bool = False


def settings_of(options: ReadOptions, choices: Choices) -> Result:
    """Return every choice, and the reading options that were given, under their flags' names."""
    given = {_FLAG_OF.get(k, k): value for k, value in vars(options).items() if value is not None}
    return vars(choices) | given


def analyze_file(
    path: Path, options: ReadOptions, choices: Choices, progress: Progress | None = None
) -> Result:
    """Return `analytics.all_methods.analyze`'s result, with ISO times, warnings and provenance."""
    with repeatable():
        loaded = load(path, options, choices.days, choices.diary, progress)
        return analyze_loaded(loaded, options, choices)


def analyze_loaded(loaded: Loaded, options: ReadOptions, choices: Choices) -> Result:
    series, gaps = loaded.series, loaded.gaps
    paper_end_s = gaps.closed_s(series.start_s + 60 * fasmer.PAPER_MINUTES)
    result = _methods(series, choices, None if choices.days else paper_end_s)
    warnings = loaded.warnings + _add_wear(result["recording"], loaded, choices)
    warnings += _add_signal(result, loaded) + _add_cut_points(result, loaded, choices)
    if loaded.samples:
        unworn = series.removed if choices.as_published else unworn_spans(series)
        warnings += _add_raw_signals(result, unworn, loaded.samples)
    for span in (result["recording"], *result["nights"], *result["bases"].values()):
        span |= {key: gaps.real_s(span[key]) for key in ("start_s", "end_s")}
    for day in result["krane_gartiser"]["days"] if gaps.cuts else ():
        day["date"] = gaps.real_date(day["date"])
    result |= {"diary": loaded.diary_columns, "warnings": warnings}
    return _finished(result, loaded.zone, series.has_clock, settings_of(options, choices))


def analyze_series(series: Series, choices: Choices) -> Result:
    """Analyze counts that the monitor has judged: all but `series.removed` was worn."""
    result = _methods(replace(series, worn=[(series.start_s, series.end_s)]), choices, None)
    result["warnings"] = _doubts(result["recording"], choices)
    return _finished(result, series.zone, series.has_clock, vars(choices))


def fit_durations(bouts: BoutHistogram, xmin: int | None, bootstrap: int) -> Result:
    with repeatable():
        ranking = rank_models(bouts, xmin, bootstrap=bootstrap, curves=True)
    longest = max((*bouts.complete, *bouts.censored))
    basis = {"xmin": ranking["xmin"], "longest": longest, "n_tail": ranking["n_tail"]}
    settings = {"xmin": xmin, "bootstrap": bootstrap}
    return ranking | {"provenance": provenance(settings, {"chapman": basis}, ("chapman", "scan"))}


def _methods(series: Series, choices: Choices, published_end_s: int | None) -> Result:
    return all_methods.analyze(
        series,
        xmin=choices.xmin,
        bootstrap=choices.bootstrap,
        as_published=choices.as_published,
        published_end_s=published_end_s,
    )


def _doubts(about: Result, choices: Choices) -> list[str]:
    doubts = []
    if about["unworn_hours"] > _UNWORN_WARNING_SHARE * about["measured_hours"]:
        doubts.append(
            f"{about['unworn_hours']:.0f} of {about['measured_hours']:.0f} hours look unworn, and "
            + (
                "the papers' own rules may count them as bouts; without --as-published they do not"
                if choices.as_published
                else "are left out; --as-published follows each paper instead"
            )
        )
    if about["gaps"] > 1 + _GAP_WARNING_PER_HOUR * about["measured_hours"]:
        doubts.append(
            f"{about['gaps']} gaps cut bouts into pieces, which lowers the bout exponents"
        )
    if about["epoch_seconds"] == all_methods.SPLIT_EPOCH_S and not choices.as_published:
        doubts.append(f"{SPLIT_EPOCHS}; --as-published leaves the epochs whole")
    return doubts


def _add_wear(about: Result, loaded: Loaded, choices: Choices) -> list[str]:
    """The methods took the epochs that the device marked for gaps. Count them as not worn."""
    marked_hours = float(loaded.marked.sum() * loaded.series.epoch_s / 3600)
    about["gaps"] = len(true_runs(np.isnan(loaded.series.counts) & ~loaded.marked)[0])
    about["measured_hours"] += marked_hours
    doubts = _doubts(about, choices)  # no method keeps the marked hours, so they raise no doubt
    about["unworn_hours"] += marked_hours
    return doubts


def _add_signal(result: Result, loaded: Loaded) -> list[str]:
    signal = SIGNALS[loaded.signal]
    unit = signal.unit + " above rest" * bool(signal.rest)
    result["recording"] |= {"format": loaded.format, "signal": loaded.signal, "unit": unit}
    if result["chapman"]["threshold"] is not None:
        result["chapman"]["threshold"] /= level_factor(loaded.signal, loaded.series.epoch_s)
        result["bases"]["chapman"]["threshold"] = result["chapman"]["threshold"]
    return [signal.caveat] if signal.caveat else []


def _add_cut_points(result: Result, loaded: Loaded, choices: Choices) -> list[str]:
    """No file tells where it was worn, so even an ActiGraph's shares come with their condition."""
    is_actigraph = loaded.format in _ACTIGRAPH_FORMATS or loaded.samples is not None
    if loaded.signal != "counts" or not (is_actigraph or choices.as_published):
        reason = "its cut points are for the counts of an ActiGraph on the hip"
        reason += "; --as-published applies them all the same" * (loaded.signal == "counts")
        for key in chapman.INTENSITY:
            result["chapman"][key] = None
            result["reasons"][f"chapman.{key}"] = reason
    if result["chapman"][chapman.INTENSITY[0]] is None:
        return []
    result["bases"]["chapman"]["cut_points"] = chapman.CUT_POINTS
    return [chapman.CUT_POINTS]


def _add_raw_signals(result: Result, unworn: Spans, samples: Samples) -> list[str]:
    for span in unworn:
        first, end = (max(time_s - samples.start_s, 0) for time_s in span)
        samples.xyz_g[first:end] = np.nan
    reasons = Reasons()
    xyz_g = samples.xyz_g.reshape(-1, 3)
    result["maczak"] |= maczak.raw_scaling(xyz_g, samples.has_gravity, reasons)
    result["reasons"].adopt("maczak", reasons)
    if samples.calibration.fitted:
        result["recording"]["calibration"] = asdict(samples.calibration)
    elif samples.has_gravity:
        return ["ENMO is not calibrated, as the sensor was not still in enough orientations"]
    return []


def _finished(result: Result, zone: tzinfo, has_clock: bool, settings: Result) -> Result:
    """Give times in ISO 8601, and add the provenance."""

    def timed(span: Result) -> Result:
        return {key: iso_time(span.pop(f"{key}_s"), zone) for key in ("start", "end")} | span

    methods = {}
    for name, basis in result.pop("bases").items():
        days = (basis["end_s"] - basis["start_s"]) / 86_400
        methods[name] = timed(basis) | {"days": days}
        methods[name] |= {} if has_clock else {"start": None, "end": None}
    return result | {
        "recording": timed(result["recording"]),
        "nights": list(map(timed, result["nights"])),
        "provenance": provenance(settings, methods, _cited(result)),
    }


def _cited(result: Result) -> Iterator[str]:
    for reference, paths in _CITED_FOR.items():
        places = (path.split(".") for path in paths)
        if any(result[section].get(key) is not None for section, key in places):
            yield reference
    if any(night["source"] == "estimated" for night in result["nights"]):
        yield "nights"
