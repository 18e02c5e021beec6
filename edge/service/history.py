"""A recording, read whole and checked before any of it reaches the store."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from operator import attrgetter
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from analytics.arrays import Bools
from edge.common.calendar import DAY_S
from edge.common.jsontext import iso_time
from edge.monitor.pausing import outside_pauses
from edge.monitor.recorder import on_grid
from edge.research.epoching import epoch_batches
from edge.store import epochs, import_queue, people
from edge.store.connection import Store
from edge.store.import_queue import Piece
from edge.store.pauses import pauses_of
from edge.store.people import Source
from ingest.batches import EpochBatch
from ingest.files import ReadOptions, Recording, UnreadableFile, open_recording
from ingest.files.recording import Progress, naming
from ingest.limits import EARLIEST_S, EPOCH_LENGTHS_S, MAX_AHEAD_S
from ingest.pieces import PIECE_MINUTES
from ingest.signals import SIGNALS

MAX_PACKED_BYTES = 128 << 20  # months of seconds, or decades of minutes
_FRESH_FOR_S, _LEAST_FILLER_S = 3 * DAY_S, 1800


@dataclass(frozen=True)
class History:
    """`source` is where it belongs, which may not be in the store yet. `pieces` are the news."""

    source: Source
    zone: tzinfo
    format: str
    start_s: int
    end_s: int
    minutes: int
    new_minutes: int
    pieces: list[Piece]
    assumptions: list[str]
    warnings: list[str]


def read_history(
    path: Path,
    options: ReadOptions,
    device: Source,
    store_path: Path,
    now_s: float,
    progress: Progress | None = None,
    *,
    news_s: float = 0,
) -> History:
    """Read a file for a device as it is configured. All but its last `news_s` is the past."""
    recording = open_recording(path, replace(options, usual_signal=device.signal), progress)
    with naming(path):
        source = _source_for(recording, device)
    _warn_of_other_zone(recording, options.usual_zone, now_s)
    start_s, end_s, measured_s, new_s, size = None, 0, 0, 0, 0
    news: list[tuple[Piece, int]] = []
    with Store(store_path if store_path.is_file() else None) as store:
        source_id = _stored_id(store, source)
        doubted_until_s = people.judged_from_s(store, source.person) or EARLIEST_S
        for part in _parts(path, recording, now_s, progress):
            start_s, end_s = part.start_s if start_s is None else start_s, part.end_s
            measured_s += part.epoch_s * int(np.count_nonzero(~np.isnan(part.counts)))
            for kept in outside_pauses(pauses_of(store, source.person), [part]):
                assert isinstance(kept, EpochBatch)
                is_new, has_news = _compared(store, source_id, kept)
                new_s += kept.epoch_s * int(is_new.sum())
                if has_news or kept.start_s < doubted_until_s:
                    news.append((import_queue.as_piece(kept), kept.end_s))
                    size += len(news[-1][0].packed)
            if size > MAX_PACKED_BYTES:
                raise UnreadableFile(
                    f"{path}: its epochs are past the limit of {MAX_PACKED_BYTES >> 20} MiB; "
                    "import it in parts"
                )
    if damage := recording.findings.damage:
        raise UnreadableFile(
            f"{path}: {damage}. Get a whole copy, or save what is left with `boutwatch epochs`"
        )
    if start_s is None:
        raise UnreadableFile(f"{path}: it holds no whole epoch up to the present")
    pieces = [piece._replace(is_past=until_s <= end_s - news_s) for piece, until_s in news]
    return History(
        source,
        recording.zone,
        recording.format,
        start_s,
        end_s,
        measured_s // 60,
        new_s // 60,
        pieces,
        recording.findings.assumptions,
        recording.warnings,
    )


def hand_over(store: Store, history: History) -> None:
    """Queue all of it for the monitor, or none."""
    like = history.source
    with store.transaction():
        people.get_person(store, like.person)
        source = people.ensure_source(
            store, like.person, like.device, like.kind, like.site, like.metric
        )
        import_queue.put(store, source.id, history.pieces)


def _stored_id(store: Store, like: Source) -> int:
    key = attrgetter("device", "kind", "site", "metric")
    return next((s.id for s in people.sources_of(store, like.person) if key(s) == key(like)), 0)


def _source_for(recording: Recording, device: Source) -> Source:
    """Values that do not compare with the device's own must not share their baseline."""
    if not recording.has_clock:
        raise UnreadableFile("it tells no date; give --start")
    if not device.metric:  # nothing is known of it
        return replace(device, metric=recording.signal)
    if device.kind == "gadgetbridge" and recording.model:
        return replace(device, kind=f"{device.kind} {recording.model}", metric=recording.signal)
    apart = f"so it has a baseline of its own, which does not serve for {device.device}'s live data"
    if recording.signal != device.signal:
        fix = f'; if that is the same, set signal = "{recording.signal}"' * (
            device.kind == "native"
        )
        holds = SIGNALS[recording.signal].name_and_unit
        recording.findings.warn(f"it holds {holds}, not {device.signal}, {apart}{fix}")
        return replace(device, metric=recording.signal)
    if device.metric != device.signal:
        recording.findings.warn(f"it is imported as counts, not as {device.metric}, {apart}")
        return replace(device, metric=device.signal)
    if device.kind != "native" and recording.kind == "epochs" and recording.format != "table":
        recording.findings.warn(f"its counts are not those of a {device.kind} device, {apart}")
        return replace(device, kind=recording.format)
    return device


def _warn_of_other_zone(recording: Recording, own: tzinfo | None, now_s: float) -> None:
    if own and isinstance(named := recording.zone, ZoneInfo):
        offsets = {datetime.fromtimestamp(now_s, zone).utcoffset() for zone in (own, named)}
        if len(offsets) > 1:
            recording.findings.warn(
                f"its time zone is {named}, but days and nights go by the person's, which is {own}"
            )


def _checked(batch: EpochBatch, recording: Recording, now_s: float) -> EpochBatch:
    """Return it without what lies ahead, which would close days early and keep real data out."""
    if batch.epoch_s not in EPOCH_LENGTHS_S:
        raise UnreadableFile(
            f"its epochs of {batch.epoch_s} s are too coarse for bouts, or do not divide a minute"
        )
    if batch.start_s < EARLIEST_S:
        raise UnreadableFile("it starts before 1900; give --start")
    if recording.filler_s >= _LEAST_FILLER_S and batch.end_s > now_s - _FRESH_FOR_S:
        # What is stored first stands, so filler would keep the next export's real minutes out.
        recording.findings.assume("the rest at its end may be filler, and waits for a later export")
        batch = batch.part(0, max(0, len(batch.counts) - recording.filler_s // batch.epoch_s))
    if batch.end_s <= now_s + MAX_AHEAD_S:
        return batch
    if batch.end_s > now_s + 2 * DAY_S:
        raise UnreadableFile(
            f"it runs to {iso_time(batch.end_s, recording.zone)}, which is still to come; "
            "check this computer's clock, or see --date-order and --start"
        )
    recording.findings.warn("its end lies in the future and was left out; see --timezone")
    return batch.part(0, max(0, int(now_s - batch.start_s) // batch.epoch_s))


def _parts(
    path: Path, recording: Recording, now_s: float, progress: Progress | None
) -> Iterator[EpochBatch]:
    """Yield its epochs in parts that are each quick to store."""
    for batch in epoch_batches(recording, progress if recording.kind == "raw" else None):
        with naming(path):
            batch = _checked(batch, recording, now_s)
        size = PIECE_MINUTES * 60 // batch.epoch_s
        for first in range(0, len(batch.counts), size):
            if _is_told(part := batch.part(first, first + size)).any():
                yield part


def _is_told(batch: EpochBatch) -> Bools:
    told: Bools = ~np.isnan(batch.counts)
    return told if batch.worn is None else told | ~np.isnan(batch.worn)


def _compared(store: Store, source_id: int, batch: EpochBatch) -> tuple[Bools, bool]:
    """Return the epochs whose minute is new, and whether the batch could add anything at all.

    That spares the monitor the years that each new export repeats.
    """
    starts_s = on_grid(batch.start_s, min(batch.epoch_s, 60)) + batch.epoch_s * np.arange(
        len(batch.counts)
    )
    first_s = int(starts_s[0]) // 60 * 60
    minutes = (starts_s - first_s) // 60
    values, worn = epochs.read_minutes_and_wear(
        store, source_id, first_s, first_s + 60 * (int(minutes[-1]) + 1)
    )
    is_new: Bools = np.isnan(values[minutes]) & ~np.isnan(batch.counts)
    has_word = batch.worn is not None and (batch.worn < np.nan_to_num(worn[minutes], nan=2)).any()
    has_news = bool(is_new.any() or has_word)
    if has_news and batch.epoch_s < 60:  # a minute with too few of its epochs has no sum
        begun_s = list(epochs.read_short(store, source_id, first_s, batch.end_s))
        is_new &= ~np.isin(first_s + 60 * minutes, begun_s)
    return is_new, has_news
