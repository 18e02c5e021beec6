"""Opening the store, transactions, and the lock that keeps a second monitor out."""

import fcntl
import os
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from edge.common.errors import StoreError
from edge.store import schema

Parameters = Sequence[Any] | Mapping[str, Any]
PAGE_BYTES = 2048  # a commit writes whole pages; this is half the usual size
_LOCK_WAIT_S = 5
_LEAST_LOG_PAGES, _LOG_PAGES_A_DEVICE = 1000, 192
_LEAST_LOG_LIMIT_BYTES = 16 << 20


class Store:
    """One connection, for use by one thread at a time. Make changes inside `transaction()`."""

    def __init__(self, path: Path | None, *, create: bool = False) -> None:
        """Open the store at `path` and bring it up to date. None gives an empty one in memory."""
        self.path = path
        if path is not None and not path.is_file():
            if not create:
                raise StoreError(f"there is no store at {path}; check --db or [store] path")
            path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            path.touch(mode=0o600)
        self.connection = sqlite3.connect(
            path or ":memory:", timeout=_LOCK_WAIT_S, isolation_level=None, check_same_thread=False
        )
        try:
            self._prepare(may_be_empty=create or path is None)
        except BaseException as error:
            self.close()
            if isinstance(error, sqlite3.Error):
                raise StoreError(describe_failure(error, path)) from error
            raise

    def _prepare(self, *, may_be_empty: bool) -> None:
        version = self.value("PRAGMA user_version")
        ours = self.value("PRAGMA application_id") == schema.APPLICATION_ID
        tables = "SELECT count(*) FROM sqlite_master WHERE tbl_name != '_sqlite_migrations'"
        if not ours and (self.value(tables) or not may_be_empty):
            raise StoreError(f"{self.path} is not a boutwatch store; it was left untouched")
        if version > schema.VERSION:
            raise StoreError(
                f"{self.path} was written by a newer boutwatch (store version {version}, "
                f"this one reads up to {schema.VERSION}); upgrade boutwatch"
            )
        if version < schema.VERSION:
            self.execute(f"PRAGMA page_size = {PAGE_BYTES}")
            schema.upgrade(self.connection)
        self.execute("PRAGMA foreign_keys = ON")
        self.execute("PRAGMA synchronous = FULL")  # acknowledged must survive a power cut
        self.execute("PRAGMA secure_delete = FAST")  # Debian's default writes each freed page
        self.execute(f"PRAGMA journal_size_limit = {_LEAST_LOG_LIMIT_BYTES}")

    def tune_for_service(self, devices: int) -> None:
        """The log holds some thirty commits, as emptying it writes their pages once more."""
        pages = max(_LEAST_LOG_PAGES, devices * _LOG_PAGES_A_DEVICE)
        limit_bytes = max(2 * pages * PAGE_BYTES, _LEAST_LOG_LIMIT_BYTES)
        self.execute(f"PRAGMA wal_autocheckpoint = {pages}")
        self.execute(f"PRAGMA journal_size_limit = {limit_bytes}")
        self.execute(f"PRAGMA cache_size = -{256 + 16 * devices}")  # KiB

    def execute(self, sql: str, parameters: Parameters = ()) -> sqlite3.Cursor:
        return self.connection.execute(sql, parameters)

    def execute_many(self, sql: str, rows: Iterable[Parameters]) -> int:
        """Return the number of rows changed."""
        return self.connection.executemany(sql, rows).rowcount

    def rows(self, sql: str, parameters: Parameters = ()) -> list[dict[str, Any]]:
        cursor = self.execute(sql, parameters)
        names = [column[0] for column in cursor.description]
        return [dict(zip(names, row, strict=True)) for row in cursor]

    def value(self, sql: str, parameters: Parameters = ()) -> Any:
        """Return the first column of the first row, or None if there is no row."""
        row = self.execute(sql, parameters).fetchone()
        return row[0] if row else None

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Commit all of the block or none. Inside another transaction, it is part of that one."""
        if self.connection.in_transaction:
            yield
            return
        self.execute("BEGIN IMMEDIATE")
        try:
            yield
            self.connection.commit()
        finally:
            self.connection.rollback()

    def close(self) -> None:
        self.connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def is_damage(error: BaseException) -> bool:
    return type(error) is sqlite3.DatabaseError  # its subclasses are all other failures


def describe_failure(error: sqlite3.Error, path: Path | None = None) -> str:
    store = f"the store {path}" if path else "the store"
    name = getattr(error, "sqlite_errorname", "")
    if is_damage(error):
        return (
            f"{store} is damaged or is no database ({error}); it was left as it is. "
            "Restore a backup with `boutwatch restore`"
        )
    if name.startswith("SQLITE_BUSY"):
        return f"another program holds the lock on {store}; close that program"
    if name.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
        return f"{store} cannot be written ({error}); check the disk and its free space"
    return f"{store} cannot be used: {error}"


@contextmanager
def sole_monitor(path: Path) -> Iterator[None]:
    """Hold the store for one monitor. Others may still read it and answer alerts."""
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
    descriptor = os.open(f"{path}.lock", os.O_CREAT | os.O_RDWR, 0o600)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise StoreError(
                f"another boutwatch is already running on the store {path}; "
                "stop it or use another store"
            ) from None
        yield
    finally:
        os.close(descriptor)
