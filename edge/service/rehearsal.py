"""A rehearsal: a simulated person whose shift is found, sent and answered as a real one is.

They have a record of their own, which is deleted afterwards.
"""

import asyncio
import sqlite3
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import tzinfo

from alerts.lifecycle import SHIFT
from alerts.verdict import Settings
from edge.common.errors import BoutwatchError
from edge.common.names import REHEARSAL
from edge.monitor.monitor import Monitor, Options
from edge.monitor.offline import replayed_person
from edge.service.intake import Intake
from edge.store import alerts, people
from edge.store.connection import Store
from ingest.batches import EpochBatch

Simulate = Callable[[int, int], EpochBatch]  # given the start of today, and now

LASTS_S = 23 * 3600  # so that nobody is reminded of it
_CHECK_S = 600
_DAYS_A_STEP = 4


async def rehearse(intake: Intake, simulate: Simulate, zone: tzinfo) -> str:
    """Return the id of the alert, which is about to be sent. Run one at a time."""
    person = replace(replayed_person(REHEARSAL, zone, Settings()), name="Rehearsal (simulated)")
    now_s = int(intake.clock()) // 60 * 60
    batch = await asyncio.to_thread(simulate, person.calendar.day_at(now_s).start_s, now_s)

    def begin(store: Store) -> None:
        end(store)
        people.put_person(store, person)
        monitor = Monitor(store, person, Options())
        monitor.take(
            people.ensure_source(store, REHEARSAL, "simulated", "native", "", "counts"), batch
        )
        monitor.flush()

    def send(store: Store) -> str:
        for alert in alerts.unresolved_of(store, REHEARSAL, SHIFT):
            alerts.put_alert(store, replace(alert, live_at=now_s))
            return alert.id
        raise BoutwatchError("the rehearsal's shift was not found; please report this")

    await intake.call(begin)
    await judge(intake)
    return await intake.call(send)


async def judge(intake: Intake) -> None:
    """The pipeline knows only configured people. Real data comes in between the steps."""

    def step(store: Store) -> bool:
        monitor = Monitor(store, people.get_person(store, REHEARSAL), Options())
        return all(monitor.close_next_day() for _ in range(_DAYS_A_STEP))

    while await intake.call(step):
        pass


def end(store: Store) -> None:
    store.execute("DELETE FROM people WHERE id = ?", (REHEARSAL,))


async def end_when_over(intake: Intake) -> None:
    def end_if_over(store: Store) -> None:
        newest_s = people.newest_s(store, REHEARSAL)
        if newest_s is not None and intake.clock() - newest_s >= LASTS_S:
            end(store)

    while True:
        with suppress(sqlite3.OperationalError):  # the intake reports a failing store
            await intake.call(end_if_over)
        await asyncio.sleep(_CHECK_S)
