"""Checking, copying and restoring a store. None of it ever writes over a store."""

import itertools
import os
import shutil
import sqlite3
import tempfile
import time
from contextlib import closing
from pathlib import Path

from edge.common.errors import StoreError
from edge.store.connection import Store, describe_failure, sole_monitor

_COMPANIONS = ("", "-wal", "-shm")


def check_whole(store: Store, budget_s: float = float("inf")) -> None:
    """Raise StoreError if the store is damaged, as far as can be seen within the time."""
    deadline = time.monotonic() + budget_s
    store.connection.set_progress_handler(lambda: time.monotonic() > deadline, 10_000)
    try:
        if store.value("PRAGMA quick_check(1)") != "ok":
            raise sqlite3.DatabaseError("its pages are inconsistent")
    except sqlite3.DatabaseError as error:
        if getattr(error, "sqlite_errorname", "") != "SQLITE_INTERRUPT":
            raise StoreError(describe_failure(error, store.path)) from error
    finally:
        store.connection.set_progress_handler(None, 0)


def back_up(path: Path, target: Path) -> None:
    """Copy the store as it is at one moment. A running service is not held up."""
    if target.exists():
        raise StoreError(f"{target} exists and was left alone; name a new file")
    if not target.parent.is_dir():
        raise StoreError(f"there is no folder {target.parent}")
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".boutwatch-") as folder:
        copy = Path(folder) / target.name
        copy.touch(mode=0o600)
        with Store(path) as store, closing(sqlite3.connect(copy)) as connection:
            check_whole(store)
            store.connection.backup(connection)
        _settle_at(copy, target)


def restore(backup: Path, path: Path) -> Path | None:
    """Put a backup in the store's place. Returns where the store that was there has been moved."""
    path = path.resolve()
    with sole_monitor(path), tempfile.TemporaryDirectory(dir=path.parent) as folder:
        # Opening a store writes beside it, and the backup may be on a read-only disk.
        given, copy = Path(folder) / "given", Path(folder) / "checked"
        shutil.copyfile(backup, given)
        if Path(f"{backup}-wal").exists():
            shutil.copyfile(f"{backup}-wal", f"{given}-wal")
        try:
            back_up(given, copy)
        except StoreError as error:
            raise StoreError(str(error).replace(str(given), str(backup))) from error
        if not any(Path(f"{path}{suffix}").exists() for suffix in _COMPANIONS):
            _settle_at(copy, path)
            return None
        names = (Path(f"{path}.before-restore-{number}") for number in itertools.count(1))
        aside = next(name for name in names if not name.exists())
        for suffix in _COMPANIONS:
            if Path(f"{path}{suffix}").exists():
                shutil.move(f"{path}{suffix}", f"{aside}{suffix}")
        _settle_at(copy, path)
        return aside


def _settle_at(copy: Path, target: Path) -> None:
    """Rename a finished file, so that it is whole under its name or not there, power cut or not."""
    copy.rename(target)
    descriptor = os.open(target.parent, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
