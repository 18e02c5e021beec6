"""A real Dask scheduler and real workers, on loopback."""

import signal
import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pytest
from distributed import Client

from edge.common.errors import BoutwatchError
from edge.common.jsontext import to_json
from edge.research.analysis import Choices
from edge.research.batch import cluster
from edge.research.cohort import Running, analyze_cohort
from ingest.files import ReadOptions
from tests.edge.research.rig import write_minutes
from tests.support import rigs
from tests.support.draws import wrist_days

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture(scope="module")
def groups(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("study"), np.random.default_rng(0)
    (folder / "0.csv").write_text("no recording\n")
    for k in range(1, 6):
        write_minutes(folder / f"{k}.csv", wrist_days(1, rng))
    rows = (f"{k}.csv,{'ab'[k % 2]}\n" for k in range(6))
    (folder / "groups.csv").write_text("file,group\n" + "".join(rows))
    return folder / "groups.csv"


@pytest.fixture
def dask():
    """Start `dask` with some arguments, for as long as the test lasts."""
    with ExitStack() as started:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
            process = subprocess.Popen(command, cwd=rigs.ROOT, stderr=subprocess.DEVNULL)
            started.enter_context(process)
            started.callback(process.kill)
            return process

        yield start


def cohort(groups, progress=None, **running):
    result = analyze_cohort(groups, ReadOptions(), Choices(), progress, Running(**running))
    return to_json(result | {"recordings": list(result["recordings"])})


def test_two_workers_give_the_local_result_also_when_one_is_killed(groups, dask, monkeypatch):
    port = rigs.free_port()
    address, scheduler = f"tcp://127.0.0.1:{port}", dask("scheduler", "--port", port)
    # With no nanny, a killed worker stays dead.
    workers = [dask("worker", address, "--no-nanny", "--nthreads", 1, "--name", k) for k in (0, 1)]
    local = cohort(groups, jobs=1)
    assert "0.csv is left out" in local
    with Client(address, timeout=90, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=90)
        assert cohort(groups, scheduler=address) == local

        named = {each["name"]: at for at, each in client.scheduler_info()["workers"].items()}
        held = []

        def kill(_):
            if not held:
                held.append(client.processing()[named[0]])
                workers[0].kill()

        workers[0].send_signal(signal.SIGSTOP)  # so that it cannot finish what it is given
        assert cohort(groups, kill, scheduler=address) == local
        assert held[0]

    workers[1].kill()
    monkeypatch.setattr(cluster, "WAIT_FOR_WORKERS_S", 0.5)
    with pytest.raises(BoutwatchError, match=f"start one with: dask worker {address}"):
        cohort(groups, scheduler=address)
    monkeypatch.undo()

    def lose_the_scheduler(*_):
        scheduler.kill()
        return {}

    monkeypatch.setattr(Client, "nthreads", lose_the_scheduler)
    monkeypatch.setattr(cluster, "CONNECT_S", 2)
    with pytest.raises(BoutwatchError, match="was lost; with --keep"):
        cohort(groups, scheduler=address)


def test_an_unreachable_scheduler_is_a_clear_error(groups, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_S", 0.2)
    for address in (f"tcp://127.0.0.1:{rigs.free_port()}", "no://127.0.0.1"):
        with pytest.raises(BoutwatchError, match="no Dask scheduler answers"):
            cohort(groups, scheduler=address)


def test_without_dask_the_flag_says_what_to_install(groups, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(BoutwatchError, match=r"pip install '\.\[cluster\]'"):
        cohort(groups, scheduler="tcp://127.0.0.1:8786")
