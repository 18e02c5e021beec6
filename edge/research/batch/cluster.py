"""Jobs on a Dask cluster."""

import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from typing import Any

from edge.common.errors import BoutwatchError
from edge.research.batch.jobs import KILLED, Failure, Job, Outcome, work

CONNECT_S = 4
WAIT_FOR_WORKERS_S = 60  # time enough to start them, or for a lost one to come back
_JOBS_PER_THREAD = 2
_POLL_S = 0.2


def run_on_cluster(jobs: dict[int, Job], address: str) -> Iterator[tuple[int, Outcome]]:
    """Dask gives a lost worker's jobs to the others, and gives up on one that is lost too often.

    That may be a job which only waited beside the one at fault, so each is tried once more, alone.
    """
    with _connect(address) as client:
        try:
            suspects = {}
            for index, outcome in _outcomes(client, jobs):
                if outcome is None:
                    suspects[index] = jobs[index]
                else:
                    yield index, outcome
            for index, job in suspects.items():
                ((_, outcome),) = _outcomes(client, {index: job})
                yield index, outcome or Failure(KILLED)
        except (OSError, CancelledError) as error:
            raise BoutwatchError(
                f"the Dask scheduler at {address} was lost; with --keep, a stopped run resumes"
            ) from error


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise BoutwatchError(
            "--scheduler needs Dask. In boutwatch's source folder, install the extra with: "
            "pip install '.[cluster]'"
        ) from None
    dask: Any = distributed
    try:
        return dask.Client(address, timeout=CONNECT_S, set_as_default=False)
    except Exception as error:  # Dask raises many kinds, by what the address is and what answers
        raise BoutwatchError(
            f"no Dask scheduler answers at {address} ({error}). Give the address that "
            "`dask scheduler` prints, like tcp://127.0.0.1:8786"
        ) from None


def _outcomes(client: Any, jobs: dict[int, Job]) -> Iterator[tuple[int, Outcome | None]]:
    """Keep the workers just busy, so that results do not pile up. None is a job given up on."""
    from distributed import KilledWorker

    waiting = list(reversed(jobs))
    running: dict[int, Any] = {}
    had_workers_s = time.monotonic()
    while waiting or running:
        if client.status != "running":
            raise ConnectionError
        if threads := sum(client.nthreads().values()):
            had_workers_s = time.monotonic()
        elif time.monotonic() - had_workers_s > WAIT_FOR_WORKERS_S:
            raise BoutwatchError(
                f"the Dask scheduler has had no worker for {WAIT_FOR_WORKERS_S} s; "
                f"start one with: dask worker {client.scheduler.address}"
            )
        while waiting and len(running) < _JOBS_PER_THREAD * threads:
            index = waiting.pop()
            running[index] = client.submit(work, jobs[index], pure=False)
        done = [index for index, future in running.items() if future.done()]
        for index in done:
            try:
                outcome = running[index].result(timeout=CONNECT_S)
            except TimeoutError:
                continue  # its worker was lost with the result, which is being made again
            except KilledWorker:
                outcome = None
            except (OSError, CancelledError):
                raise
            except Exception as error:  # `work` raises nothing, so it was never called
                raise BoutwatchError(
                    "the cluster could not start the work; its scheduler and workers need this "
                    f"version of boutwatch ({type(error).__name__}: {error})"
                ) from None
            del running[index]
            yield index, outcome
        if not done:
            time.sleep(_POLL_S)
