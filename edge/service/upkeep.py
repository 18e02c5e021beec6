"""Work that follows the stored epochs: closing days and refitting windows."""

import asyncio
import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, TypeVar

from edge.monitor.refit import fit_window
from edge.service.intake import Intake
from edge.service.pipeline import Pipeline

log = logging.getLogger(__name__)

POLL_S = 1.0  # also finds what other processes changed, such as days left out
REFIT_TIMEOUT_S = 120.0

T = TypeVar("T")


async def close_days(intake: Intake, pipeline: Pipeline) -> None:
    """One day at a time, so that commits of new data come in between."""
    while True:
        if not await intake.until_stored(pipeline.close_a_day):
            await asyncio.sleep(POLL_S)


async def refit_windows(intake: Intake, pipeline: Pipeline) -> None:
    running: dict[str, Future[dict[str, Any]]] = {}
    while True:
        snapshot = await intake.until_stored(pipeline.next_snapshot)
        if snapshot is None:
            await asyncio.sleep(POLL_S)
            continue
        person_id = snapshot.person.id
        if person_id in running and not running[person_id].done():
            continue  # a thread cannot be ended, so a hung fit gets no second one beside it
        fit = partial(fit_window, snapshot, rank_models=True)
        running[person_id] = on_daemon_thread(fit, "refit")
        outcome: dict[str, Any] | str
        try:
            async with asyncio.timeout(REFIT_TIMEOUT_S):
                outcome = await asyncio.wrap_future(running[person_id])
        except TimeoutError:
            outcome = f"a refit did not finish in {REFIT_TIMEOUT_S:g} s"
            log.error("%s: %s", person_id, outcome)
        except Exception as error:
            outcome = f"a refit failed ({type(error).__name__})"
            log.exception("%s: %s", person_id, outcome)
        await intake.until_stored(pipeline.finish_refit, snapshot, outcome)


def on_daemon_thread(work: Callable[[], T], name: str) -> Future[T]:
    """Unlike an executor's thread, it does not hold up the exit."""
    future: Future[T] = Future()
    future.set_running_or_notify_cancel()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, name=name, daemon=True).start()
    return future
