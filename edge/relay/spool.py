"""Messages that wait on disk for a broker, oldest first."""

import logging
import sqlite3
import zlib
from collections.abc import Sequence
from pathlib import Path

log = logging.getLogger(__name__)

Message = tuple[str, bytes]  # topic, payload


class Spool:
    """For one thread at a time. Past `max_bytes` of messages, the oldest are given up."""

    def __init__(self, path: Path, max_bytes: int) -> None:
        path.touch(mode=0o600)
        self._db = sqlite3.connect(path, check_same_thread=False)
        self._db.execute("PRAGMA auto_vacuum = FULL")  # sent samples must not linger in the file
        self._db.execute(
            "CREATE TABLE IF NOT EXISTS spool "
            "(id INTEGER PRIMARY KEY AUTOINCREMENT, topic TEXT NOT NULL, packed BLOB NOT NULL)"
        )
        self._max_bytes = max_bytes
        self._overflowed = False

    def add(self, messages: Sequence[Message]) -> None:
        rows = [(topic, zlib.compress(payload)) for topic, payload in messages]
        with self._db:
            self._db.executemany("INSERT INTO spool (topic, packed) VALUES (?, ?)", rows)
        while self._size_bytes() > self._max_bytes and (oldest := self.oldest(100)):
            if not self._overflowed:
                log.error("the spool is full, so its oldest samples are being dropped")
            self.remove_through(oldest[-1][0])
            self._overflowed = True

    def oldest(self, count: int) -> list[tuple[int, Message]]:
        rows = self._db.execute("SELECT * FROM spool ORDER BY id LIMIT ?", (count,)).fetchall()
        self._overflowed &= bool(rows)
        return [(number, (topic, zlib.decompress(packed))) for number, topic, packed in rows]

    def remove_through(self, number: int) -> None:
        with self._db:
            self._db.execute("DELETE FROM spool WHERE id <= ?", (number,))

    def close(self) -> None:
        self._db.close()

    def _size_bytes(self) -> int:
        sql = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        return int(self._db.execute(sql).fetchone()[0])
