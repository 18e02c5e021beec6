"""From a file to epochs, through the same count filter as live data."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, tzinfo
from pathlib import Path

import numpy as np

from analytics.arrays import Bools
from analytics.epochs import magnitude, regroup
from edge.common.errors import BoutwatchError
from edge.common.jsontext import iso_time
from ingest.batches import EpochBatch, SampleBatch
from ingest.files import ReadOptions, Recording, UnreadableFile, open_recording
from ingest.files.recording import Progress
from ingest.files.times.epoch_grid import check_length
from ingest.signals import SIGNALS

_CSV_ROWS = 20_000
_GAP_S = 0.3

_Span = tuple[float, float]


@dataclass(frozen=True)
class RecordedEpochs:
    """A whole recording at its finest epoch, which is 1 s for raw samples."""

    batch: EpochBatch
    zone: tzinfo
    warnings: list[str]
    format: str
    has_clock: bool


def epoch_batches(
    recording: Recording, progress: Progress | None = None, *, low_frequency_extension: bool = False
) -> Iterator[EpochBatch]:
    """Yield a recording's epochs in time order, never holding all of its samples."""
    stream = None
    if low_frequency_extension and recording.kind == "epochs":
        recording.findings.warn("the low-frequency extension applies to raw samples only")
    for batch in recording.batches(progress):
        if isinstance(batch, EpochBatch):
            yield batch
            continue
        if stream is None:
            from analytics.counting.stream import CountStream

            stream = CountStream(low_frequency_extension=low_frequency_extension)
        for seconds in stream.push(batch.start_s, batch.rate_hz, batch.xyz_g, batch.times_s):
            axes = np.asarray(seconds.axes, dtype=float)
            yield EpochBatch(seconds.start_s, 1, magnitude(axes), axes)


def read_epochs(
    path: Path | str,
    options: ReadOptions | None = None,
    progress: Progress | None = None,
    *,
    low_frequency_extension: bool = False,
) -> RecordedEpochs:
    recording = open_recording(path, options)
    parts = list(
        epoch_batches(recording, progress, low_frequency_extension=low_frequency_extension)
    )
    if not parts:
        raise UnreadableFile(f"{path} holds less than one whole epoch")
    return RecordedEpochs(
        joined(parts), recording.zone, recording.warnings, recording.format, recording.has_clock
    )


def joined(parts: list[EpochBatch]) -> EpochBatch:
    if len(parts) == 1:
        return parts[0]
    start_s, epoch_s = parts[0].start_s, parts[0].epoch_s
    length = (parts[-1].end_s - start_s) // epoch_s
    check_length(length)
    counts = np.full(length, np.nan)
    axes = np.full((length, 3), np.nan) if all(part.axes is not None for part in parts) else None
    worn = counts.copy() if any(part.worn is not None for part in parts) else None
    for part in parts:
        first = (part.start_s - start_s) // epoch_s
        for whole, values in ((counts, part.counts), (axes, part.axes), (worn, part.worn)):
            if whole is not None and values is not None:
                whole[first : first + len(values)] = values
    return replace(parts[0], counts=counts, axes=axes, worn=worn)


def longer_epochs(
    batches: Iterable[EpochBatch], epoch_s: int, zone: tzinfo
) -> Iterator[EpochBatch]:
    """Sum or average epochs into ones of `epoch_s`, which start on that multiple of the clock."""
    held: list[EpochBatch] = []
    offset_s = None
    for batch in batches:
        if epoch_s % batch.epoch_s:
            raise BoutwatchError(
                f"epochs of {batch.epoch_s} s cannot be summed to {epoch_s} s; "
                f"give a multiple of {batch.epoch_s}"
            )
        if epoch_s == batch.epoch_s:
            yield batch
            continue
        if offset_s is None:
            moment = datetime.fromisoformat(iso_time(batch.start_s, zone))
            offset_s = int((moment.utcoffset() or timedelta()).total_seconds())
        open_from_s = batch.start_s - (batch.start_s + offset_s) % epoch_s
        if held and held[0].start_s < open_from_s:
            done = [_between(part, part.start_s, open_from_s) for part in held]
            yield _summed(joined([part for part in done if len(part.counts)]), epoch_s, offset_s)
            held = [
                _between(part, open_from_s, part.end_s) for part in held if part.end_s > open_from_s
            ]
        held.append(batch)
    if held and offset_s is not None:
        yield _summed(joined(held), epoch_s, offset_s)


def _between(batch: EpochBatch, start_s: int, end_s: int) -> EpochBatch:
    first, end = (max(0, (time_s - batch.start_s) // batch.epoch_s) for time_s in (start_s, end_s))
    return batch.part(first, end)


def _summed(batch: EpochBatch, epoch_s: int, offset_s: int) -> EpochBatch:
    """A longer epoch is not worn if most of the parts that tell are not."""
    local_s, parts = batch.start_s + offset_s, epoch_s // batch.epoch_s
    values = batch.counts if batch.axes is None else batch.axes
    start_s, sums = regroup(local_s, batch.epoch_s, values, epoch_s)
    sums = sums if SIGNALS[batch.signal].adds_up else sums / parts
    worn = None
    if batch.worn is not None:
        group = (np.arange(len(values)) + (local_s - start_s) // batch.epoch_s) // parts
        on, off = (np.bincount(group, batch.worn == word) for word in (1, 0))
        worn = np.where(on + off > 0, on >= off, np.nan)
    counts, axes = (sums, None) if batch.axes is None else (magnitude(sums), sums)
    return replace(
        batch, start_s=start_s - offset_s, epoch_s=epoch_s, counts=counts, axes=axes, worn=worn
    )


def csv_header(batch: EpochBatch) -> str:
    """Any signal but counts is named in a column, so that the table reads back as what it is."""
    axes, worn = ",x,y,z" * (batch.axes is not None), ",worn" * (batch.worn is not None)
    return f"time,counts{axes}{worn}" + ",signal" * (batch.signal != "counts")


def csv_blocks(batch: EpochBatch, zone: tzinfo) -> Iterator[str]:
    """Yield the lines under `csv_header` of the epochs that have a value."""
    present = np.flatnonzero(~np.isnan(batch.counts))
    end = f",{batch.signal}" * (batch.signal != "counts") + "\n"
    columns = [batch.counts, *([] if batch.axes is None else batch.axes.T)]
    if batch.axes is not None and not ((batch.counts > 0) & (batch.counts < 1)).any():
        columns = [column.round(4) for column in columns]  # a magnitude has endless digits
    columns += [] if batch.worn is None else [batch.worn]
    for first in range(0, len(present), _CSV_ROWS):
        rows = present[first : first + _CSV_ROWS]
        times = [iso_time(batch.start_s + row * batch.epoch_s, zone) for row in rows.tolist()]
        texts = ([f"{value:.12g}" for value in column[rows].tolist()] for column in columns)
        lines = "".join(",".join(cells) + end for cells in zip(times, *texts, strict=True))
        yield lines.replace("nan", "")


def not_worn(batch: EpochBatch) -> Bools:
    """Mark the epochs that the device itself says were not worn."""
    return np.zeros(len(batch.counts), dtype=np.bool_) if batch.worn is None else batch.worn == 0


def describe(recording: Recording, progress: Progress | None = None) -> dict[str, object]:
    """Read a recording through, and say what it holds and how it was read."""
    batches = recording.batches(progress)
    if recording.kind == "epochs":
        runs = [batch for batch in batches if isinstance(batch, EpochBatch)]
        span_s, facts = _epoch_facts(runs, recording.axis_order)
    else:
        span_s, facts = _sample_facts(b for b in batches if isinstance(b, SampleBatch))
    start, end = (
        iso_time(at_s, recording.zone) if recording.has_clock else None for at_s in span_s
    )
    return {
        "format": recording.format,
        "kind": recording.kind,
        "signal": recording.signal,
        "start": start,
        "end": end,
        "timezone": str(recording.zone),
        "duration_seconds": round(span_s[1] - span_s[0], 3),
        **facts,
        "assumptions": recording.findings.assumptions,
        "warnings": recording.warnings,
    }


def _epoch_facts(
    runs: list[EpochBatch], axis_order: tuple[int, ...]
) -> tuple[_Span, dict[str, object]]:
    start_s, end_s, epoch_s = runs[0].start_s, runs[-1].end_s, runs[0].epoch_s
    count = (end_s - start_s) // epoch_s
    facts: dict[str, object] = {
        "count": count,
        "epoch_seconds": epoch_s,
        "missing": count - sum(int((~np.isnan(run.counts) | not_worn(run)).sum()) for run in runs),
        "not_worn": sum(int(not_worn(run).sum()) for run in runs),
    }
    if runs[0].axes is None:
        facts["sum"] = _plain(sum(np.nansum(run.counts) for run in runs))
    else:
        sums = np.sum([np.nansum(run.axes, axis=0) for run in runs if run.axes is not None], axis=0)
        facts["sum_axes"] = [_plain(sums[axis]) for axis in axis_order]
    return (start_s, end_s), facts


def _plain(total: float) -> float:
    total = round(float(total), 6) if total >= 1 else float(f"{total:.7g}")
    return int(total) if total.is_integer() else total


def _sample_facts(batches: Iterable[SampleBatch]) -> tuple[_Span, dict[str, object]]:
    first = last = None
    count, sum_g, gaps_s = 0, np.zeros(3), 0.0
    for batch in batches:
        first = first or batch
        steps_s = np.empty(0) if batch.times_s is None else np.diff(batch.times_s)
        if last:
            steps_s = np.append(steps_s, batch.start_s - last.end_s + 1 / last.rate_hz)
        gaps_s += float(
            (steps_s[steps_s > max(_GAP_S, 2 / batch.rate_hz)] - 1 / batch.rate_hz).sum()
        )
        count, sum_g, last = count + len(batch.xyz_g), sum_g + batch.xyz_g.sum(axis=0), batch
    assert first and last  # a recording without samples is refused
    return (first.start_s, last.end_s), {
        "count": count,
        "not_worn": 0,
        "rate_hz": round(first.rate_hz, 3),
        "gap_seconds": round(gaps_s, 3),
        "mean_g": (sum_g / count).round(6).tolist(),
        "has_gravity": first.has_gravity,
    }
