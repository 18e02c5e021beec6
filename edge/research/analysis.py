"""From a file to the results of every method."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from analytics import all_methods
from analytics.arrays import Floats
from analytics.bouts import BoutHistogram
from analytics.counting.signals import RATE_HZ
from analytics.epochs import magnitude
from analytics.papers import fasmer, maczak
from analytics.reasons import Reasons
from analytics.series import Series
from edge.common.errors import BoutwatchError
from edge.common.jsontext import iso_time
from ingest.batches import EpochBatch
from ingest.files import ReadOptions, Recording, UnreadableFile, open_recording
from ingest.files.cells import to_number
from ingest.files.containers.text import read_text
from ingest.files.diary import read_diary
from ingest.files.recording import Progress
from ingest.files.tables.timed_table import NO_LOCAL_TIME
from ingest.files.times.epoch_grid import MAX_EPOCHS

MAX_DAYS = 3660
MAX_RAW_DAYS = 14  # for Maczák's signals, whose samples are held in memory: 10 MB a day
MAX_DURATION = 10**9
MAX_DISTINCT_DURATIONS = 20_000
_UNWORN_WARNING_SHARE = 0.1
_GAP_WARNING_PER_HOUR = 0.2
_COMMENT = re.compile(r"(?!^#(N/A|NV|[A-Z/0]+[!?])\W*$)#.*")  # a spreadsheet's error is none


@dataclass(frozen=True)
class Choices:
    days: float | None = None
    xmin: int | None = None
    bootstrap: int = 0
    diary: Path | None = None


@dataclass(frozen=True)
class _Samples:
    """Whole minutes at 10 Hz, shape (seconds, 10, 3)."""

    start_s: int
    xyz_g: Floats
    has_gravity: bool


def analyze_file(
    path: Path, options: ReadOptions, choices: Choices, progress: Progress | None = None
) -> dict[str, Any]:
    """Return `analytics.recording.analyze`'s result, with ISO times, and warnings."""
    source = open_recording(path, options)
    span_s = round(choices.days * 86_400) if choices.days else math.inf
    read = _read_raw if source.kind == "raw" else _read_epochs
    series, samples = read(source, span_s, progress)
    if series is None:
        raise UnreadableFile(f"{path} has no whole epoch to analyze")
    if series.end_s - series.start_s > MAX_DAYS * 86_400:
        raise UnreadableFile(f"{path} spans over {MAX_DAYS} days; choose its start with --days")
    series = replace(series, zone=source.zone, has_clock=source.has_clock)
    warnings = list(source.warnings)
    if NO_LOCAL_TIME in source.findings.assumptions and source.zone is UTC and not options.start:
        warnings.append(NO_LOCAL_TIME)
    if choices.diary:
        series = _with_diary(series, choices.diary, options, warnings)
    result = analyze_series(series, choices)
    if samples:
        _add_raw_signals(result, series, samples)
        if series.end_s - samples.start_s > MAX_RAW_DAYS * 86_400:
            warnings.append(f"Maczák's raw signals cover the first {MAX_RAW_DAYS} days only")
    result["recording"]["format"] = source.format
    result["warnings"] = warnings + result["warnings"]
    return result


def analyze_series(series: Series, choices: Choices) -> dict[str, Any]:
    """Analyze counts that are already in memory, all of them."""
    result = all_methods.analyze(
        series,
        xmin=choices.xmin,
        bootstrap=choices.bootstrap,
        fasmer_minutes=None if choices.days else fasmer.PAPER_MINUTES,
    )
    about = result["recording"] = _with_iso_times(result["recording"], series.zone)
    result["nights"] = [_with_iso_times(night, series.zone) for night in result["nights"]]
    result["warnings"] = []
    if about["unworn_hours"] > _UNWORN_WARNING_SHARE * about["measured_hours"]:
        result["warnings"].append(
            f"{about['unworn_hours']:.0f} of {about['measured_hours']:.0f} hours look unworn, and "
            "the papers' own rules may keep them; leave them out with --days or a diary"
        )
    if about["gaps"] > 1 + _GAP_WARNING_PER_HOUR * about["measured_hours"]:
        result["warnings"].append(
            f"{about['gaps']} gaps cut bouts into pieces, which lowers the bout exponents"
        )
    return result


def read_durations(path: Path) -> BoutHistogram:
    """Read whole numbers, one a line. A plus sign after one marks a censored bout."""
    histogram = BoutHistogram()
    lines = [_COMMENT.sub("", line).strip().strip('",;\t') for line in read_text(path).split("\n")]
    titles = sum(1 for _ in takewhile(lambda line: not line or _is_heading(line), lines))
    written = Counter(filter(None, lines[titles:]))
    # Among numbers without a mark, 1.000 is a thousand.
    is_grouped = any(text.isdecimal() for text in written)
    for text, bouts in written.items():
        duration = _duration(text.removesuffix("+"), is_grouped)
        if duration is None:
            raise BoutwatchError(
                f"{path}, line {lines.index(text, titles) + 1}: {text[:20]!r} is not a whole "
                f"number from 1 to {MAX_DURATION:,}"
            )
        (histogram.censored if text.endswith("+") else histogram.complete)[duration] += bouts
    if not histogram.total():
        raise BoutwatchError(f"{path} holds no durations")
    if len(histogram.complete) + len(histogram.censored) > MAX_DISTINCT_DURATIONS:
        raise BoutwatchError(
            f"{path} has over {MAX_DISTINCT_DURATIONS:,} different durations; use a coarser unit"
        )
    return histogram


def _duration(text: str, is_grouped: bool) -> int | None:
    thousands = re.fullmatch(r"[1-9]\d{0,2}([.,])\d{3}", text) if is_grouped else None
    value = to_number(text[:80], thousands[1] if thousands else "")
    return int(value) if 1 <= value <= MAX_DURATION and value.is_integer() else None


def _is_heading(text: str) -> bool:
    is_value = math.isnan(to_number(text[:80])) or text.lower() == "inf"
    return bool(re.match(r"[^\W\d]", text)) and not is_value


def _with_iso_times(span: dict[str, Any], zone: tzinfo) -> dict[str, Any]:
    times = {key: iso_time(span.pop(f"{key}_s"), zone) for key in ("start", "end")}
    return times | span


def diary_options(options: ReadOptions) -> ReadOptions:
    """Return those of a recording's options that also hold for its diary."""
    return ReadOptions(date_order=options.date_order, encoding=options.encoding)


def _with_diary(series: Series, path: Path, options: ReadOptions, warnings: list[str]) -> Series:
    diary = read_diary(path, diary_options(options), series.zone)
    warnings += diary.warnings
    in_bed, removed = (
        [(int(start), int(end)) for start, end in spans] for spans in (diary.in_bed, diary.removed)
    )
    if not any(start < series.end_s and end > series.start_s for start, end in in_bed + removed):
        warnings.append(f"no night or removal in {path} falls within the recording")
    return replace(series, in_bed=in_bed, removed=removed)


def _read_epochs(
    source: Recording, span_s: float, progress: Progress | None
) -> tuple[Series | None, None]:
    (batch,) = (each for each in source.batches(progress) if isinstance(each, EpochBatch))
    kept = int(min(len(batch.counts), span_s / batch.epoch_s))
    axes = None if batch.axes is None else batch.axes[:kept]
    return Series(batch.start_s, batch.epoch_s, batch.counts[:kept], axes) if kept else None, None


def _read_raw(
    source: Recording, span_s: float, progress: Progress | None
) -> tuple[Series | None, _Samples | None]:
    """Turn samples into counts and into 10 Hz in one pass, and stop reading after `span_s`."""
    from analytics.counting.stream import CountStream

    stream = CountStream()
    counts: list[tuple[int, Floats]] = []
    tenths: list[tuple[int, Floats]] = []
    has_gravity = True
    for batch in source.batches(progress):
        if isinstance(batch, EpochBatch):
            continue
        if counts and batch.start_s > counts[0][0] + span_s + 1:
            break
        has_gravity &= batch.has_gravity
        for seconds in stream.push(batch.start_s, batch.rate_hz, batch.xyz_g, batch.times_s):
            counts.append((seconds.start_s, seconds.axes))
            if seconds.start_s < counts[0][0] + MAX_RAW_DAYS * 86_400:
                tenths.append((seconds.start_s, seconds.at_10_hz().astype(np.float32)))
    if not counts:
        return None, None
    start_s = counts[0][0]
    end_s = int(min(counts[-1][0] + len(counts[-1][1]), start_s + span_s))
    if end_s - start_s > MAX_EPOCHS:
        raise UnreadableFile(f"the recording spans more than the limit of {MAX_EPOCHS:,} seconds")
    axes = _laid_out(counts, start_s, end_s, np.full((end_s - start_s, 3), np.nan))
    first_s = start_s - start_s % 60
    last_s = min(end_s, first_s + MAX_RAW_DAYS * 86_400)
    empty = np.full((math.ceil((last_s - first_s) / 60) * 60, RATE_HZ, 3), np.nan, np.float32)
    samples = _Samples(first_s, _laid_out(tenths, first_s, last_s, empty), has_gravity)
    return Series(start_s, 1, magnitude(axes), axes), samples


def _laid_out(parts: Iterable[tuple[int, Floats]], start_s: int, end_s: int, into: Any) -> Any:
    """Copy runs of seconds to their places in `into`, as far as `end_s`."""
    for first_s, values in parts:
        kept = values[: max(end_s - first_s, 0)]
        into[first_s - start_s :][: len(kept)] = kept
    return into


def _add_raw_signals(result: dict[str, Any], series: Series, samples: _Samples) -> None:
    for span in series.removed:
        first, end = (max(time_s - samples.start_s, 0) for time_s in span)
        samples.xyz_g[first:end] = np.nan
    reasons = Reasons()
    xyz_g = samples.xyz_g.reshape(-1, 3)
    result["maczak"] |= maczak.raw_scaling(xyz_g, samples.has_gravity, reasons)
    result["reasons"].adopt("maczak", reasons)
