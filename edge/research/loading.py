"""From a file to the series that the methods take."""

import math
from dataclasses import dataclass, replace
from datetime import UTC, date, tzinfo
from pathlib import Path
from typing import Any

import numpy as np

from analytics.arrays import Bools, Floats
from analytics.counting.signals import RATE_HZ
from analytics.epochs import magnitude
from analytics.series import Series, Spans
from edge.common.jsontext import iso_time
from edge.research.epoching import joined, not_worn
from edge.research.gaps import DAY_S, ClosedGaps
from ingest.batches import EpochBatch
from ingest.calibration import Calibration, LiveCalibration
from ingest.files import ReadOptions, Recording, UnreadableFile, open_recording
from ingest.files.diary import read_diary
from ingest.files.recording import Progress
from ingest.files.tables.timed_table import NO_LOCAL_TIME
from ingest.signals import SIGNALS, Signal

MAX_DAYS = 3660
MAX_RAW_DAYS = 14  # for Maczák's signals, whose samples are held in memory: 10 MB a day
MAX_EPOCHS_PER_MEASURED = 200  # holds beyond _ANY_SHARE_EPOCHS
_ANY_SHARE_EPOCHS = 2_000_000

_Tenths = list[tuple[int, Floats]]


@dataclass(frozen=True)
class Samples:
    """Whole minutes at 10 Hz, shape (seconds, 10, 3), with `calibration` applied."""

    start_s: int
    xyz_g: Floats
    has_gravity: bool
    calibration: Calibration


@dataclass(frozen=True)
class Loaded:
    """`series` and `samples` lie on the timeline of `gaps`, and `zone` is the real one.

    In `series` rest is zero, and the epochs that the device `marked` as not worn have no value.
    `parts` are the epochs as they were read.
    """

    parts: list[EpochBatch]
    series: Series
    marked: Bools
    samples: Samples | None
    gaps: ClosedGaps
    zone: tzinfo
    format: str
    signal: Signal
    warnings: list[str]
    diary_columns: list[str]


def load(
    path: Path,
    options: ReadOptions,
    days: float | None = None,
    diary: Path | None = None,
    progress: Progress | None = None,
) -> Loaded:
    source = open_recording(path, options, progress)
    span_s = round(days * DAY_S) if days else math.inf
    read, tenths, has_gravity = _read(source, span_s, progress)
    if not (parts := read):
        raise UnreadableFile(f"{path} has no whole epoch to analyze")
    warnings, gaps = list(source.warnings), ClosedGaps(parts, source.zone)
    if NO_LOCAL_TIME in source.findings.assumptions and source.zone is UTC and not options.start:
        warnings.append(NO_LOCAL_TIME)
    if gaps.cuts:
        warnings.append(
            f"{gaps.taken_s // DAY_S:,} days without data were passed over, "
            "so the spectrum and DFA span a shorter gap"
        )
    if tenths and parts[-1].end_s - parts[0].start_s > MAX_RAW_DAYS * DAY_S:
        warnings.append(f"Maczák's raw signals cover the first {MAX_RAW_DAYS} days only")
    parts = [replace(part, start_s=gaps.closed_s(part.start_s)) for part in parts]
    _check_span(parts, path)
    batch = _with_wear_from_values(joined(parts))
    series = _series(batch, gaps if gaps.cuts else source.zone, source.has_clock)
    diary_columns: list[str] = []
    if diary:
        first_day = date.fromisoformat(iso_time(series.start_s, source.zone)[:10])
        logged = read_diary(diary, diary_options(options), source.zone, first_day)
        warnings, diary_columns = warnings + logged.warnings, logged.assumptions
        in_bed, removed = _closed(logged.in_bed, gaps), _closed(logged.removed, gaps)
        if not any(a < series.end_s and b > series.start_s for a, b in (*in_bed, *removed)):
            warnings.append(f"no night or removal in {diary} falls within the recording")
        series = replace(series, in_bed=in_bed, removed=removed)
    samples = _samples(tenths, gaps, series.end_s, has_gravity) if tenths else None
    marked = not_worn(batch)
    return Loaded(
        read,
        series,
        marked,
        samples,
        gaps,
        source.zone,
        source.format,
        batch.signal,
        warnings,
        diary_columns,
    )


def diary_options(options: ReadOptions) -> ReadOptions:
    """Return those of a recording's options that also hold for its diary."""
    return ReadOptions(
        date_order=options.date_order, encoding=options.encoding, subject=options.subject
    )


def level_factor(signal: Signal, epoch_s: int) -> float:
    """Return what makes a level's epochs add up to its mean over a minute."""
    return 1 if SIGNALS[signal].adds_up else epoch_s / 60


def _read(
    source: Recording, span_s: float, progress: Progress | None
) -> tuple[list[EpochBatch], _Tenths, bool]:
    """Turn samples into counts and into 10 Hz in one pass, and stop reading after `span_s`."""
    parts: list[EpochBatch] = []
    tenths: _Tenths = []
    stream, has_gravity = None, True
    for batch in source.batches(progress):
        if parts and batch.start_s > parts[0].start_s + span_s + 1:
            break
        if isinstance(batch, EpochBatch):
            parts.append(batch)
            continue
        if stream is None:
            from analytics.counting.stream import CountStream

            stream = CountStream()
        has_gravity &= batch.has_gravity
        for seconds in stream.push(batch.start_s, batch.rate_hz, batch.xyz_g, batch.times_s):
            axes = np.asarray(seconds.axes, dtype=float)
            parts.append(EpochBatch(seconds.start_s, 1, magnitude(axes), axes))
            if seconds.start_s < parts[0].start_s + MAX_RAW_DAYS * DAY_S:
                tenths.append((seconds.start_s, seconds.at_10_hz().astype(np.float32)))
    end_s = parts[0].start_s + span_s if parts else 0
    lengths = (min(len(part.counts), (end_s - part.start_s) / part.epoch_s) for part in parts)
    kept = [part.part(0, int(n)) for part, n in zip(parts, lengths, strict=True) if n >= 1]
    return kept, tenths, has_gravity


def _check_span(parts: list[EpochBatch], path: Path) -> None:
    span_s = parts[-1].end_s - parts[0].start_s
    if span_s > MAX_DAYS * DAY_S:
        raise UnreadableFile(f"{path} spans over {MAX_DAYS} days; choose its start with --days")
    measured = sum(np.count_nonzero(~np.isnan(part.counts)) for part in parts)
    if span_s / parts[0].epoch_s > max(_ANY_SHARE_EPOCHS, MAX_EPOCHS_PER_MEASURED * measured):
        raise UnreadableFile(
            f"{path} has data for under 1/{MAX_EPOCHS_PER_MEASURED} of its time; choose its start "
            "with --days, or give it longer epochs with `boutwatch epochs`"
        )


def _with_wear_from_values(batch: EpochBatch) -> EpochBatch:
    """Far below its resting level, a signal is the device's way of saying that it is off."""
    off = batch.counts < SIGNALS[batch.signal].off_below
    if not off.any():
        return batch
    return replace(batch, worn=np.where(off, 0, np.nan if batch.worn is None else batch.worn))


def _series(batch: EpochBatch, zone: tzinfo, has_clock: bool) -> Series:
    counts, axes, signal = batch.counts, batch.axes, SIGNALS[batch.signal]
    if not signal.adds_up:
        counts, axes = signal.above_rest(counts) * level_factor(batch.signal, batch.epoch_s), None
    series = Series(
        batch.start_s, batch.epoch_s, counts, axes, zone, has_clock, shows_sleep=signal.shows_sleep
    )
    if batch.worn is None:
        return series
    series = series.without(series.spans_of(not_worn(batch)))
    return replace(series, worn=series.spans_of(batch.worn == 1))


def _closed(spans: list[tuple[float, float]], gaps: ClosedGaps) -> Spans:
    closed = [(gaps.closed_s(int(start)), gaps.closed_s(int(end))) for start, end in spans]
    return [(start_s, end_s) for start_s, end_s in closed if start_s < end_s]


def _samples(tenths: _Tenths, gaps: ClosedGaps, end_s: int, has_gravity: bool) -> Samples:
    first_s = tenths[0][0] - tenths[0][0] % 60
    end_s = min(end_s, gaps.closed_s(first_s + MAX_RAW_DAYS * DAY_S))
    shape = (math.ceil((end_s - first_s) / 60) * 60, RATE_HZ, 3)
    xyz_g: Any = np.full(shape, np.nan, np.float32)
    calibration = _calibration(tenths) if has_gravity else Calibration()
    for start_s, values in tenths:
        at_s = gaps.closed_s(start_s)
        kept = values[: max(end_s - at_s, 0)]
        xyz_g[at_s - first_s :][: len(kept)] = calibration.apply(kept)
    return Samples(first_s, xyz_g, has_gravity, calibration)


def _calibration(tenths: _Tenths) -> Calibration:
    """Find the fit that the monitor would. Here it can also correct the samples that led to it."""
    live = LiveCalibration({})
    for start_s, values in tenths:
        if live.fit.fitted:
            break
        live.correct(start_s, values.astype(np.float64))
    return live.fit
