"""Pausing a person's monitoring. It goes by the data's own times, however late that arrives."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from alerts.lifecycle import Finding
from edge.common.errors import BoutwatchError
from edge.monitor.alert_log import Cause
from edge.store import alerts, pauses
from edge.store.connection import Store
from edge.store.pauses import Pause
from ingest.batches import Batch, EpochBatch, SampleBatch, ToStore

PAUSED = "paused"  # the kind of its notice
MAX_PAUSE_HOURS = 24 * 366
MAX_PAUSES_A_DAY = 50  # each is sent to the carers


class PauseRefused(BoutwatchError):
    pass


def pause(store: Store, person_id: str, now_s: float, hours: float | None, by: str) -> None:
    """Pause from now, for `hours` or until resumed, and tell the carers."""
    if hours is not None and not 0 < hours <= MAX_PAUSE_HOURS:
        raise PauseRefused(f"a pause must be above 0 and at most {MAX_PAUSE_HOURS} hours")
    start_s = int(now_s)
    with store.transaction():
        if len(pauses.pauses_of(store, person_id, start_s - 86_400)) >= MAX_PAUSES_A_DAY:
            raise PauseRefused(f"monitoring can be paused {MAX_PAUSES_A_DAY} times a day")
        pauses.end_pause(store, person_id, start_s, by)  # a new length replaces the old
        end_s = None if hours is None else start_s + math.ceil(hours * 3600)
        pauses.add_pause(store, person_id, start_s, end_s, by)
        summary = "Monitoring is paused. Nothing is stored, so no change can be found meanwhile."
        length = "until it is resumed" if hours is None else f"for {hours:g} h"
        finding = Finding(summary, f"{summary} It was paused by {by}, {length}.")
        Cause(store, person_id, PAUSED, live=True).holds(finding, start_s)


def resume(store: Store, person_id: str, now_s: float, by: str) -> None:
    with store.transaction():
        pauses.end_pause(store, person_id, int(now_s), by)
        end_notices(store, int(now_s))


def end_notices(store: Store, now_s: int) -> None:
    """Resolve the notice of each pause that is over."""
    for alert in alerts.unresolved(store):
        if alert.kind == PAUSED and not pauses.current(store, alert.person or "", now_s):
            at_s = max(now_s, alert.last_seen_at)
            Cause(store, alert.person, PAUSED, live=True).ended(at_s, "The pause is over.")


def outside_pauses(
    paused: Sequence[Pause], readings: Iterable[ToStore], arrival_s: float = 0
) -> list[ToStore]:
    """Cut out each sample and epoch that a pause touches. Other readings go by `arrival_s`."""
    kept: list[ToStore] = []
    for reading in readings:
        if isinstance(reading, SampleBatch | EpochBatch):
            kept += unpaused_parts(paused, reading)
        elif not any(each.covers(arrival_s) for each in paused):
            kept.append(reading)
    return kept


def unpaused_parts(paused: Sequence[Pause], batch: Batch) -> list[Batch]:
    touching = [each for each in paused if each.overlaps(batch.start_s, batch.end_s)]
    if not touching:
        return [batch]
    if isinstance(batch, SampleBatch):
        starts_s = batch.sample_times_s()
        ends_s = np.nextafter(starts_s, math.inf)
    else:
        starts_s = batch.start_s + batch.epoch_s * np.arange(len(batch.counts), dtype=float)
        ends_s = starts_s + batch.epoch_s
    is_kept = np.ones(len(starts_s), bool)
    for each in touching:
        is_kept &= (ends_s <= each.start_s) | (starts_s >= (each.end_s or math.inf))
    edges = np.flatnonzero(np.diff(is_kept, prepend=False, append=False))
    return [batch.part(first, end) for first, end in edges.reshape(-1, 2).tolist()]
