"""From a file to epochs, through the same count filter as live data."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from pathlib import Path

import numpy as np

from analytics.arrays import Floats
from analytics.epochs import magnitude, regroup
from edge.common.errors import BoutwatchError
from edge.common.jsontext import iso_time
from ingest.batches import EpochBatch, SampleBatch
from ingest.files import ReadOptions, Recording, UnreadableFile, open_recording
from ingest.files.recording import Progress
from ingest.files.times.epoch_grid import check_length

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
        _joined(parts), recording.zone, recording.warnings, recording.format, recording.has_clock
    )


def _joined(parts: list[EpochBatch]) -> EpochBatch:
    if len(parts) == 1:
        return parts[0]
    start_s, epoch_s = parts[0].start_s, parts[0].epoch_s
    length = (parts[-1].end_s - start_s) // epoch_s
    check_length(length)
    counts = np.full(length, np.nan)
    axes = np.full((length, 3), np.nan) if all(part.axes is not None for part in parts) else None
    for part in parts:
        first = (part.start_s - start_s) // epoch_s
        counts[first : first + len(part.counts)] = part.counts
        if axes is not None:
            axes[first : first + len(part.counts)] = part.axes
    return EpochBatch(start_s, epoch_s, counts, axes)


def longer_epochs(
    batches: Iterable[EpochBatch], epoch_s: int, zone: tzinfo
) -> Iterator[EpochBatch]:
    """Sum a stream of epochs into ones of `epoch_s`, which start on that multiple of the clock."""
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
            yield _summed(_joined([part for part in done if len(part.counts)]), epoch_s, offset_s)
            held = [
                _between(part, open_from_s, part.end_s) for part in held if part.end_s > open_from_s
            ]
        held.append(batch)
    if held and offset_s is not None:
        yield _summed(_joined(held), epoch_s, offset_s)


def _between(batch: EpochBatch, start_s: int, end_s: int) -> EpochBatch:
    first, end = (max(0, (time_s - batch.start_s) // batch.epoch_s) for time_s in (start_s, end_s))
    axes = None if batch.axes is None else batch.axes[first:end]
    return EpochBatch(
        batch.start_s + first * batch.epoch_s, batch.epoch_s, batch.counts[first:end], axes
    )


def _summed(batch: EpochBatch, epoch_s: int, offset_s: int) -> EpochBatch:
    values = batch.counts if batch.axes is None else batch.axes
    start_s, sums = regroup(batch.start_s + offset_s, batch.epoch_s, values, epoch_s)
    if batch.axes is None:
        return EpochBatch(start_s - offset_s, epoch_s, sums)
    return EpochBatch(start_s - offset_s, epoch_s, magnitude(sums), sums)


def csv_blocks(batch: EpochBatch, zone: tzinfo) -> Iterator[str]:
    """Yield the lines `time,counts[,x,y,z]` of the epochs that are not missing."""
    measured = np.flatnonzero(~np.isnan(batch.counts))
    for first in range(0, len(measured), _CSV_ROWS):
        rows = measured[first : first + _CSV_ROWS]
        columns = [batch.counts[rows], *([] if batch.axes is None else batch.axes[rows].T)]
        times = [iso_time(batch.start_s + row * batch.epoch_s, zone) for row in rows.tolist()]
        texts = ([f"{value:.12g}" for value in column.round(4).tolist()] for column in columns)
        yield "".join(",".join(cells) + "\n" for cells in zip(times, *texts, strict=True))


def describe(recording: Recording, progress: Progress | None = None) -> dict[str, object]:
    """Read a recording through, and say what it holds and how it was read."""
    batches = recording.batches(progress)
    if recording.kind == "epochs":
        whole = _joined([batch for batch in batches if isinstance(batch, EpochBatch)])
        span_s, facts = _epoch_facts(whole, recording.axis_order)
    else:
        span_s, facts = _sample_facts(b for b in batches if isinstance(b, SampleBatch))
    start, end = (
        iso_time(at_s, recording.zone) if recording.has_clock else None for at_s in span_s
    )
    return {
        "format": recording.format,
        "kind": recording.kind,
        "start": start,
        "end": end,
        "timezone": str(recording.zone),
        "duration_seconds": round(span_s[1] - span_s[0], 3),
        **facts,
        "assumptions": recording.findings.assumptions,
        "warnings": recording.warnings,
    }


def _epoch_facts(batch: EpochBatch, axis_order: tuple[int, ...]) -> tuple[_Span, dict[str, object]]:
    facts: dict[str, object] = {
        "count": len(batch.counts),
        "epoch_seconds": batch.epoch_s,
        "missing": int(np.isnan(batch.counts).sum()),
    }
    if batch.axes is None:
        facts["sum"] = _plain_sum(batch.counts)
    else:
        facts["sum_axes"] = [_plain_sum(batch.axes[:, axis]) for axis in axis_order]
    return (batch.start_s, batch.end_s), facts


def _plain_sum(counts: Floats) -> float:
    total = round(float(np.nansum(counts)), 6)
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
        "rate_hz": round(first.rate_hz, 3),
        "gap_seconds": round(gaps_s, 3),
        "mean_g": (sum_g / count).round(6).tolist(),
        "has_gravity": first.has_gravity,
    }
