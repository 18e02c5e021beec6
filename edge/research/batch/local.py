"""Jobs on this machine's cores."""

import multiprocessing
import os
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from types import ModuleType

from edge.research.batch.jobs import KILLED, Failure, Job, Outcome, work


def run_here(jobs: dict[int, Job], workers: int | None) -> Iterator[tuple[int, Outcome]]:
    workers = min(workers or os.cpu_count() or 1, len(jobs))
    if workers <= 1:
        yield from ((index, work(job)) for index, job in jobs.items())
        return
    # A worker that is killed, as for want of memory, takes its pool down. Give the jobs that were
    # left a new one, and once that brings nothing, a pool each to find the one at fault.
    left = dict(jobs)
    while left:
        before = len(left)
        yield from _in_pool(left, workers)
        if len(left) == before:
            index = min(left)
            alone = list(_in_pool({index: left.pop(index)}, 1))
            yield alone[0] if alone else (index, Failure(KILLED))


def _in_pool(left: dict[int, Job], workers: int) -> Iterator[tuple[int, Outcome]]:
    """Yield outcomes as they come, and take their jobs out of `left`."""
    pool = ProcessPoolExecutor(workers, mp_context=multiprocessing.get_context("spawn"))
    try:
        with _no_main_module():
            futures = {pool.submit(work, job): index for index, job in left.items()}
        for future in as_completed(futures):
            outcome, index = future.result(), futures.pop(future)  # a future holds on to its result
            del left[index]
            yield index, outcome
    except BrokenProcessPool:
        return
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _no_main_module() -> Iterator[None]:
    """A new worker first runs the user's script again, which would start the cohort once more."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main
