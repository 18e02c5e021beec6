"""An SQLite file from outside: opened to read only, and with a limit on the work it can cause."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import count

from ingest.files.containers.source import Source

_MAX_STEPS_PER_BYTE = 20  # of SQLite's engine; a real file takes a few
_STEPS_PER_CHECK = 10_000


def is_database(source: Source) -> bool:
    return source.head.startswith(b"SQLite format 3\0")


def is_cut_off(source: Source) -> bool:
    """Tell whether it is shorter than its header says."""
    page_bytes, pages = (int.from_bytes(source.head[a:b]) for a, b in ((16, 18), (28, 32)))
    return source.path().stat().st_size < pages * (65_536 if page_bytes == 1 else page_bytes)


def is_torn(connection: sqlite3.Connection, table: str) -> bool:
    """Tell whether a table's pages are damaged. SQLite 3.40 also complains of some sound rows."""
    found = connection.execute(f"PRAGMA quick_check({table})").fetchone()
    return str(found[0]).startswith("*** in database")


@contextmanager
def opened(source: Source) -> Iterator[sqlite3.Connection]:
    path = source.path().resolve()
    with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as database:
        checks, most = count(), _MAX_STEPS_PER_BYTE * path.stat().st_size / _STEPS_PER_CHECK
        database.set_progress_handler(lambda: next(checks) > most, _STEPS_PER_CHECK)
        database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, 1 << 20)
        # Lets SQLite open a file that is shorter than its header says. Nothing is written.
        database.execute("PRAGMA writable_schema = ON")
        yield database
