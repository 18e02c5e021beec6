"""One self-contained page for a recording or a cohort."""

import datetime as dt
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from analytics.papers.chapman import KINDS, PARTS
from analytics.recorded_wear import unworn_spans
from edge.documents import bases
from edge.documents.standalone import standalone_page
from edge.plots import activity, cohort, scaling
from edge.plots.figure import Figure
from edge.plots.timeline import timeline
from edge.research import look_back
from edge.research.analysis import Choices, analyze_loaded
from edge.research.blas import repeatable
from edge.research.cohort import Running, analyze_cohort
from edge.research.episodes import Episodes, read_episodes
from edge.research.loading import Loaded, load
from edge.views import wording
from edge.views.activity import Minutes
from ingest.errors import IngestError
from ingest.files import ReadOptions
from ingest.files.recording import Progress
from ingest.files.tables.user_tables import read_table
from ingest.signals import SIGNALS

Result = dict[str, Any]
_MAX_GROUP_LIST_BYTES = 2_000_000


def is_group_list(path: Path) -> bool:
    if not path.is_file() or path.stat().st_size > _MAX_GROUP_LIST_BYTES:
        return False
    try:
        read_table(path, required=("file", "group"))
    except IngestError:
        return False
    return True


def recording_report(
    path: Path,
    options: ReadOptions,
    choices: Choices,
    progress: Progress,
    events: Path | None = None,
    detector: Mapping[str, Any] | None = None,
) -> bytes:
    with repeatable():
        loaded = load(path, options, choices.days, choices.diary, progress)
        listed = read_episodes(events, options, loaded.zone) if events else Episodes([], [])
        looked_back = _look_back(loaded, listed, detector or {})
        result = analyze_loaded(loaded, options, choices)
    minutes = _longest_stretch(loaded, [_span(night) for night in result["nights"]])
    if loaded.gaps.cuts:
        result["warnings"].append("the actogram shows the longest stretch between those gaps")
    has_clock, signal = loaded.series.has_clock, SIGNALS[loaded.signal]
    unit = result["recording"]["unit"] + "/min" * signal.adds_up
    return standalone_page(
        "report_recording.html",
        name=path.name,
        has_clock=has_clock,
        signal=signal,
        actogram=activity.actogram(minutes, has_clock=has_clock, unit=unit),
        **looked_back,
        **method_figures(result),
    )


def _look_back(loaded: Loaded, listed: Episodes, detector: Mapping[str, Any]) -> Result:
    try:
        found = look_back.look_back(loaded, detector, listed.episodes)
    except look_back.CannotLookBack as reason:
        if listed.episodes:
            raise look_back.CannotLookBack(f"--events cannot be used: {reason}") from None
        return {"look_back": None, "why_no_look_back": reason}
    return {
        "look_back": found,
        "timeline": timeline(found),
        "episode_notes": listed.notes,
        "rules": look_back,
    }


def _longest_stretch(loaded: Loaded, nights: list[tuple[int, int]]) -> Minutes:
    """Return the minutes, at their real times, of the longest part that has no closed gap."""
    series, gaps = loaded.series.by_minute(), loaded.gaps
    cuts = [series.index_of(gaps.closed_s(at_s)) + 1 for at_s, _ in gaps.cuts]
    first, end = max(pairwise([0, *cuts, len(series.counts)]), key=lambda ends: ends[1] - ends[0])
    start_s = series.start_s + 60 * first
    shift_s = gaps.real_s(start_s) - start_s
    marked = loaded.series.spans_of(loaded.marked)
    unworn = [*unworn_spans(loaded.series), *marked]
    counts = np.where(series.within(marked), 0, series.counts)[first:end]
    return Minutes(
        start_s + shift_s,
        start_s + shift_s + 60 * len(counts),
        [(start_s + shift_s, counts)],
        loaded.zone,
        [(from_s + shift_s, to_s + shift_s) for from_s, to_s in unworn],
        nights,
    )


def cohort_report(
    path: Path, options: ReadOptions, choices: Choices, progress: Progress, keep: Path | None
) -> bytes:
    result = analyze_cohort(path, options, choices, progress, Running(keep=keep))
    return standalone_page(
        "report_cohort.html",
        name=path.name,
        bases=bases.in_words(result),
        people=cohort.people(result),
        result=result,
        signal=SIGNALS[result["signal"]],
        survival=[cohort.fasmer_survival(result, kind) for kind in KINDS],
        exceedance=[cohort.exceedance(result, part, kind) for part in PARTS for kind in KINDS],
        sweeps=[cohort.sweep(result, kind) for kind in KINDS],
        ensembles=[cohort.ensemble(result, key) for key in scaling.CURVES],
    )


def method_figures(result: Result) -> Result:
    """Return the figures of one analysis. One that cannot be drawn says why."""
    chapman, why = result["chapman"], result["reasons"].why
    epoch_s, swept = chapman["epoch_seconds"], chapman["threshold_sweep"] or {}

    def explained(figure: Figure, path: str) -> Figure:
        if reason := why(path):
            figure.empty = wording.sentence(f"not available: {reason}")
        return figure

    return {
        "result": result,
        "bases": bases.in_words(result),
        "fasmer": [
            explained(scaling.fasmer_survival(kind, result["fasmer"]), f"fasmer.{kind}_exponent")
            for kind in KINDS
        ],
        "bouts": [
            (
                scaling.survival(
                    f"{part}-{kind}", f"{kind.capitalize()} bouts, {part}", fit, epoch_s
                ),
                fit,
            )
            for part in PARTS
            for kind, fit in (chapman[part] or {}).items()
        ],
        "sweeps": [
            explained(
                scaling.sweep(kind, swept.get(kind), epoch_s), f"chapman.threshold_sweep.{kind}"
            )
            for kind in KINDS
        ],
        "scaling": [
            explained(scaling.scaling(key, result["maczak"]), f"maczak.{exponent}")
            for key, (_, _, exponent, _) in scaling.CURVES.items()
        ],
    }


def _span(timed: Result) -> tuple[int, int]:
    start, end = (dt.datetime.fromisoformat(timed[key]) for key in ("start", "end"))
    return int(start.timestamp()), int(end.timestamp())
