"""A source's unfinished minute and stream state, stored so that a commit writes few pages.

Both are in the `head` of the source's row. SQLite writes only the changed pages of a row that
keeps its size, so a head is padded. State that has stopped changing moves to `stream_state`.
"""

import json
import zlib

import numpy as np

from analytics.arrays import Floats
from edge.store.connection import PAGE_BYTES, Store
from edge.store.packing import pack, unpack

State = dict[str, bytes]
OpenMinute = tuple[int, Floats]  # its start, and its epochs

# What a page holds of a head: the first is shared with the row's other columns.
_FIRST_PAGE_BYTES, _NEXT_PAGE_BYTES = PAGE_BYTES - 200, PAGE_BYTES - 4
_KEPT_ROOM_BYTES = _FIRST_PAGE_BYTES + 4 * _NEXT_PAGE_BYTES
_LASTING_S = 60
_DIGITS = 3
_STRIDE = 12  # most state is x, y, z as float32, whose like bytes compress well side by side


class Head:
    """For the store's one monitor. After a rollback, drop it."""

    def __init__(self, store: Store, source_id: int) -> None:
        self._store = store
        self._source_id = source_id
        sql = "SELECT key, value FROM stream_state WHERE source = ?"
        self._rows: State = dict(store.execute(sql, (source_id,)))
        sql = "SELECT open_s, coalesce(head, CAST('000' AS BLOB)) FROM sources WHERE id = ?"
        open_s, self._head = store.execute(sql, (source_id,)).fetchone()
        minute_end = _DIGITS + int(self._head[:_DIGITS])
        packed = self._head[_DIGITS:minute_end]
        self.minute: OpenMinute | None = (open_s, unpack(packed)) if packed else None
        self.state = self._rows | _unpack_state(self._head[minute_end:])
        self._unchanged_s: dict[str, int] = {}

    def write(self, minute: OpenMinute | None, state: State, step_s: int) -> None:
        """`step_s` is how far the stream has moved since the last call."""
        if minute is self.minute and state == self.state:
            return
        recent = self._without_settled(state, step_s)
        packed = pack(minute[1]) if minute else b""
        self._head = _padded(b"%03d" % len(packed) + packed + _pack_state(recent), self._head)
        start_s, epoch_s = (minute[0], 60 // len(minute[1])) if minute else (None, None)
        self._store.execute(
            "UPDATE sources SET head = ?, open_s = coalesce(?, open_s), "  # NULL has another size
            "open_epoch_s = coalesce(?, open_epoch_s) WHERE id = ?",
            (self._head, start_s, epoch_s, self._source_id),
        )
        self.minute, self.state = minute, state

    def _without_settled(self, state: State, step_s: int) -> State:
        """Bring the rows up to date, and return the rest of the state.

        A row costs several pages, and most state is gone within a minute. So what has stopped
        changing gets one only when it has lasted, or when there is a commit each second.
        """
        recent = {key: value for key, value in state.items() if self._rows.get(key) != value}
        settled = {key: value for key, value in recent.items() if len(value) > PAGE_BYTES}
        self._unchanged_s = {
            key: self._unchanged_s.get(key, 0) + step_s
            for key, value in recent.items()
            if self.state.get(key) == value
        }
        if _size(recent) - _size(settled) > _FIRST_PAGE_BYTES:
            for key, unchanged_s in self._unchanged_s.items():
                if step_s <= 1 or unchanged_s > _LASTING_S:
                    settled[key] = recent[key]
        for key in self._rows.keys() - state.keys():
            sql = "DELETE FROM stream_state WHERE source = ? AND key = ?"
            self._store.execute(sql, (self._source_id, key))
            del self._rows[key]
        for key, value in settled.items():
            sql = "INSERT INTO stream_state VALUES (?, ?, ?3) ON CONFLICT DO UPDATE SET value = ?3"
            self._store.execute(sql, (self._source_id, key, value))
            self._rows[key] = value
        return {key: value for key, value in recent.items() if key not in settled}


def _size(state: State) -> int:
    return sum(map(len, state.values()))


def _padded(head: bytes, before: bytes) -> bytes:
    """Fill whole pages with what stood there before."""
    wanted = max(len(head), min(len(before), _KEPT_ROOM_BYTES))
    room = wanted + (_FIRST_PAGE_BYTES - wanted) % _NEXT_PAGE_BYTES
    return (head + before[len(head) : room]).ljust(room, b"\0")


def _pack_state(state: State) -> bytes:
    """Deflate the values' sizes as a line of JSON, and then their bytes, plane by plane."""
    values = b"".join(value + bytes(-len(value) % _STRIDE) for value in state.values())
    planes = np.frombuffer(values, np.uint8).reshape(-1, 3, 4).T.tobytes()
    sizes = json.dumps({key: len(value) for key, value in state.items()}).encode()
    deflate = zlib.compressobj(level=1, wbits=-12, memLevel=6)
    return deflate.compress(sizes + b"\n" + planes) + deflate.flush()


def _unpack_state(packed: bytes) -> State:
    if not packed:
        return {}
    sizes, _, planes = zlib.decompress(packed, -12).partition(b"\n")  # it ignores the padding
    values = np.frombuffer(planes, np.uint8).reshape(4, 3, -1).T.tobytes()
    state, first = {}, 0
    for key, size in json.loads(sizes).items():
        state[key] = values[first : first + size]
        first += size + -size % _STRIDE
    return state
