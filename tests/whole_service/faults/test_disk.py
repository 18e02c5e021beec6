"""Does a locked, full, damaged or contested store lose anything?"""

import resource
import signal
import sqlite3
from contextlib import closing, contextmanager

import pytest

from edge.common.errors import StoreError
from edge.store.connection import Store
from tests.support.rigs import boutwatch
from tests.support.service import Service, publish, query, stored_results
from tests.whole_service.faults.rig import minutes


@contextmanager
def locked(service):
    with closing(sqlite3.connect(service.db, timeout=30)) as other:
        other.execute("BEGIN IMMEDIATE")
        yield "holds the lock"


@contextmanager
def full(service):
    """The kernel refuses to let the service's files grow, as on a full disk, without root."""
    pid, unlimited = service.process.pid, resource.RLIM_INFINITY
    size = service.db.with_name("store.db-wal").stat().st_size
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (size, unlimited))
    yield "free space"
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))


@pytest.mark.parametrize("fault", [locked, full])
def test_acknowledgements_stop_and_work_resumes(mosquitto, tmp_path, fault):
    with Service(tmp_path, mosquitto.url) as service:
        publish(mosquitto.url, minutes(0, 10))
        service.wait_for(lambda: service.minutes() == 10)
        with fault(service) as explanation:
            publish(mosquitto.url, minutes(10, 60))
            service.wait_for(lambda: not service.is_healthy())
            assert explanation in service.log.read_text()
            assert service.post(minutes(99, 100)[0])[0] == 503
            assert service.minutes() == 10
        service.wait_for(lambda: service.minutes() == 60 and service.is_healthy())


def test_what_could_not_be_stored_was_not_acknowledged(mosquitto, tmp_path):
    with Service(tmp_path, mosquitto.url) as service:
        with full(service):
            publish(mosquitto.url, minutes(0, 50))
            service.wait_for(lambda: not service.is_healthy())
            service.process.send_signal(signal.SIGSTOP)
        service.kill()
        assert service.minutes() == 0
        service.start()
        service.wait_for(lambda: service.minutes() == 50)


def test_a_second_service_on_the_same_store_is_refused(tmp_path):
    with Service(tmp_path) as service:
        assert "already running" in boutwatch("run", "--config", service.config, status=1).stderr
        assert service.post(minutes(0, 1)[0])[0] == 200


@pytest.mark.parametrize("offset", [0, 0.5])
def test_a_damaged_store_is_named_and_left_alone(tmp_path, offset):
    service = Service(tmp_path)
    Store(service.db, create=True).close()
    content = bytearray(service.db.read_bytes())
    first = int(len(content) * offset) // 4096 * 4096
    content[first : first + 8192] = b"\xaa" * 8192
    service.db.write_bytes(content)
    error = boutwatch("run", "--config", service.config, status=1, timeout=60).stderr
    assert f"{service.db} is damaged" in error
    assert service.db.read_bytes() == content


def test_a_newer_store_and_a_foreign_database_are_refused(tmp_path):
    Store(tmp_path / "new.db", create=True).close()
    query(tmp_path / "new.db", "PRAGMA user_version = 2000")
    query(tmp_path / "other.db", "CREATE TABLE recipes (name)")
    for name, message in (("new.db", "newer boutwatch"), ("other.db", "not a boutwatch store")):
        before = (tmp_path / name).read_bytes()
        with pytest.raises(StoreError, match=message):
            Store(tmp_path / name, create=True)
        assert (tmp_path / name).read_bytes() == before


def test_backup_while_running_and_restore_over_a_damaged_store(tmp_path):
    copy = tmp_path / "copy.db"
    with Service(tmp_path / "gateway") as service:
        where = ["--config", service.config]
        for message in minutes(0, 20):
            assert service.post(message)[0] == 200
        boutwatch("backup", copy, *where)
        saved = stored_results(service.db)
        assert "left alone" in boutwatch("backup", copy, *where, status=1).stderr
        assert "already running" in boutwatch("restore", copy, *where, status=1).stderr
        service.post(minutes(20, 21)[0])
        service.kill()  # leaves a write-ahead log, which must not be applied to the restored store
        service.db.write_bytes(b"ruined" * 1000)
        error = boutwatch("restore", service.config, *where, status=1).stderr
        assert f"{service.config} is damaged" in error

        boutwatch("restore", copy, *where)
        assert stored_results(service.db) == saved
        assert service.db.with_name("store.db.before-restore-1").read_bytes() == b"ruined" * 1000
        service.start()
        assert service.post(minutes(30, 31)[0])[0] == 200
    assert service.minutes() == 21
    assert copy.stat().st_mode & 0o077 == 0
