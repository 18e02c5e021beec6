"""One source's batches into stored epochs. What is stored first stands, so repeats do nothing."""

import numpy as np

from analytics.arrays import Floats
from analytics.epochs import magnitude, sum_parts
from edge.monitor.raw import RawStream
from edge.store import epochs, people
from edge.store.connection import Store
from edge.store.head import Head
from ingest.batches import Batch, EpochBatch, SampleBatch
from ingest.limits import check_epoch_length
from ingest.signals import SIGNALS


class Recorder:
    """Use it inside a transaction, and `flush` before the commit. After a rollback, drop it."""

    def __init__(self, store: Store, source: people.Source) -> None:
        self._store = store
        self._source_id = source.id
        self.newest_s = source.newest_s
        self.waiting_s = source.waiting_s  # the monitor's note, which commits with the epochs
        self._stored_marks = (self.newest_s, self.waiting_s)
        self._head = Head(store, source.id)
        self._open = self._head.minute  # the one that the newest epoch has not finished
        self._raw: RawStream | None = None
        self._reads_metrics = source.metric != source.signal
        self._adds_up = SIGNALS[source.signal].adds_up
        self._changed_s: int | None = None

    def take(self, batch: Batch) -> int | None:
        """Return the earliest minute that the batch changed."""
        self._changed_s = None
        if isinstance(batch, SampleBatch):
            self._take_samples(batch)
        else:
            self._take_epochs(batch)
            self._take_wear(batch)
        return self._changed_s

    def flush(self) -> None:
        state = self._raw.state() if self._raw else self._head.state
        self._head.write(self._open, state, (self.newest_s or 0) - (self._stored_marks[0] or 0))
        if (marks := (self.newest_s, self.waiting_s)) != self._stored_marks:
            people.set_newest(self._store, self._source_id, *marks)
            self._stored_marks = marks

    def _take_samples(self, batch: SampleBatch) -> None:
        self._raw = self._raw or RawStream(self._head.state)
        seconds, minutes = self._raw.push(batch)
        for part in seconds:
            self._store_short(part.start_s, 1, part.axes, supersede=part.mended)
        for start_s, metrics in minutes:
            added = epochs.add_metrics(self._store, self._source_id, start_s, metrics)
            if added and self._reads_metrics:
                self._note_change(start_s)

    def _take_epochs(self, batch: EpochBatch) -> None:
        check_epoch_length(batch.epoch_s)
        channels = batch.counts[:, None] if batch.axes is None else batch.axes
        measured = np.flatnonzero(~np.isnan(channels).any(axis=1))
        if not len(measured):
            return
        channels = channels[: measured[-1] + 1]
        start_s = on_grid(batch.start_s, min(batch.epoch_s, 60))
        if batch.epoch_s < 60:
            # As precise as the store, so that it does not matter whether they were read back.
            self._store_short(start_s, batch.epoch_s, channels.astype(np.float32).astype(float))
            return
        spread = batch.epoch_s // 60
        counts = np.repeat(magnitude(channels) / (spread if self._adds_up else 1), spread)
        if epochs.add_minutes(self._store, self._source_id, start_s, counts):
            self._note_change(start_s)
        self._advance(start_s + 60 * len(counts))

    def _take_wear(self, batch: EpochBatch) -> None:
        """A minute is not worn if any of its epochs is not."""
        if batch.worn is None or np.isnan(batch.worn).all():
            return
        step_s = min(batch.epoch_s, 60)
        worn = np.repeat(batch.worn, batch.epoch_s // step_s)
        told = np.flatnonzero(~np.isnan(worn))
        starts_s = on_grid(batch.start_s, step_s) + step_s * told
        minutes_s, firsts = np.unique(starts_s // 60 * 60, return_index=True)
        rows = zip(
            minutes_s.tolist(), np.minimum.reduceat(worn[told], firsts).tolist(), strict=True
        )
        if epochs.add_wear(self._store, self._source_id, rows):
            self._note_change(int(minutes_s[0]))
        if (off_s := starts_s[worn[told] == 0]).size:  # such epochs may have no value
            self._advance(int(off_s[-1]) + step_s)

    def _store_short(
        self, start_s: int, epoch_s: int, channels: Floats, *, supersede: bool = False
    ) -> None:
        first_s, end_s = start_s - start_s % 60, start_s + len(channels) * epoch_s
        new = np.full((-((first_s - end_s) // 60), 60 // epoch_s, channels.shape[1]), np.nan)
        new.reshape(-1, channels.shape[1])[(start_s - first_s) // epoch_s :][: len(channels)] = (
            channels
        )
        stored = epochs.read_short(self._store, self._source_id, first_s, end_s, only_closed=True)
        stored.update([self._open] if self._open else ())
        changed = {}
        for minute_s, minute in zip(range(first_s, end_s, 60), new, strict=True):
            merged = _merged(stored.get(minute_s), minute, supersede=supersede)
            if merged is not None:
                changed[minute_s] = merged
        if changed:
            self._note_change(min(changed))
        self._advance(end_s, changed)

    def _advance(self, end_s: int, changed: dict[int, Floats] | None = None) -> None:
        """Store and sum the minutes that the newest epoch has reached the end of."""
        self.newest_s = newest_s = end_s if self.newest_s is None else max(self.newest_s, end_s)
        due = dict([self._open] if self._open else ()) | (changed or {})
        open_s = newest_s - newest_s % 60
        self._open = (open_s, due.pop(open_s)) if open_s in due else None
        if not due:
            return
        epochs.write_short(self._store, self._source_id, due)
        sums = [
            (
                minute_s,
                float(magnitude(sum_parts(minute[None]))[0])
                / (1 if self._adds_up else len(minute)),
            )
            for minute_s, minute in due.items()
        ]
        if measured := [minute for minute in sums if not np.isnan(minute[1])]:
            epochs.set_minutes(self._store, self._source_id, measured)
            self._note_change(min(measured)[0])

    def _note_change(self, minute_s: int) -> None:
        self._changed_s = minute_s if self._changed_s is None else min(self._changed_s, minute_s)


def on_grid(start_s: int, step_s: int) -> int:
    """Move a start back to the grid, unless it is only a little early for the next step.

    A sender that aims at the grid wobbles around it, and would otherwise fill some epochs twice.
    """
    return (start_s + step_s // 10) // step_s * step_s


def _merged(stored: Floats | None, new: Floats, *, supersede: bool) -> Floats | None:
    """Return a minute with the new epochs in it, or None if they add nothing."""
    taken = ~np.isnan(new)
    if stored is None:
        return new if taken.any() else None
    if stored.shape != new.shape:
        return None
    taken &= stored != new if supersede else np.isnan(stored)
    return np.where(taken, new, stored) if taken.any() else None
