"""The monitor outside the service: replay, and settling a store that no service holds."""

import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from datetime import tzinfo

from alerts.verdict import Settings
from edge.common.calendar import DEFAULT_DAY_START_MINUTE, DEFAULT_WINDOW_DAYS, zone_name
from edge.common.errors import StoreError
from edge.monitor.monitor import Monitor, Options
from edge.monitor.pausing import unpaused_parts
from edge.monitor.refit import fit_window
from edge.store import days, pauses, people
from edge.store.connection import Store, sole_monitor
from edge.store.people import Person
from ingest.batches import Batch, EpochBatch

_COMMIT_EVERY_S = 0.25


def replayed_person(person_id: str, zone: tzinfo, settings: Settings) -> Person:
    return Person(
        id=person_id,
        name=None,
        timezone=zone_name(zone),
        day_start_minute=DEFAULT_DAY_START_MINUTE,
        window_days=DEFAULT_WINDOW_DAYS,
        baseline_days=settings.baseline_days,
        false_alerts_per_year=settings.false_alerts_per_year,
        method=settings.method,
    )


def replay(
    store: Store,
    person: Person,
    batches: Iterable[Batch],
    *,
    alerts_only: bool = False,
    detector: Settings | None = None,
    device: tuple[str, str] = ("replay", "replay"),
) -> None:
    """Put batches from a device (id, kind) through the monitor. Nobody is notified."""
    with store.transaction():
        people.put_person(store, person)
    monitor = Monitor(store, person, Options(alerts_only=alerts_only, detector=detector))
    for batch in batches:
        with store.transaction():
            signal = batch.signal if isinstance(batch, EpochBatch) else "counts"
            source = people.ensure_source(store, person.id, *device, "", signal)
            for part in unpaused_parts(pauses.pauses_of(store, person.id), batch):
                monitor.take(source, part)
            monitor.flush()
            while monitor.close_next_day():
                pass
    _settle(store, monitor, refit=not alerts_only)


def settle_if_idle(
    store: Store, person_id: str, on_step: Callable[[], object] = lambda: None
) -> None:
    """Bring a person's imports and days up to date, unless a running service is about to."""
    with ExitStack() as held:
        if store.path is not None:
            try:
                held.enter_context(sole_monitor(store.path))
            except StoreError:
                return
        monitor = Monitor(store, people.get_person(store, person_id), Options())
        _settle(store, monitor, refit=True, on_step=on_step)


def _settle(
    store: Store, monitor: Monitor, *, refit: bool, on_step: Callable[[], object] = lambda: None
) -> None:
    has_more = True
    while has_more:
        with store.transaction():
            commit_s = time.monotonic() + _COMMIT_EVERY_S
            while has_more and time.monotonic() < commit_s:
                has_more = monitor.take_queued() or monitor.close_next_day()
        on_step()
    if refit and (snapshot := monitor.refit_due()):
        fit = fit_window(snapshot, rank_models=True)
        with store.transaction():
            days.put_refit(store, monitor.person.id, snapshot.end_s, fit)
