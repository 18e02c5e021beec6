"""Maczák's activity signals, minute by minute, from a stream of 10 Hz seconds.

The filters forget within half a minute, so a minute depends only on its own samples and the 30
seconds before. Samples wait in ten-second blocks, and the blocks are also the saved state. Of a
finished minute, only what the filters remember of it is kept, for the next.
"""

from bisect import bisect_right
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats
from analytics.counting.signals import (
    MINUTE,
    RATE_HZ,
    USUAL_PAIRING,
    WARM_UP_S,
    Levels,
    acceleration_signals,
    activity,
    filter_memory,
)
from analytics.epochs import MIN_COVERAGE

METRICS = tuple(USUAL_PAIRING)
MAX_BLOCKS = 36
MAX_DONE_SPANS = 128
MAX_LEVEL_DAYS = 32
MIN_LEVEL_MINUTES = 12 * 60
HELD_LEVEL_MINUTES = 7 * 1440  # a threshold that kept following the wearer would hide a change

_BLOCK_S = 10
_BLOCKS_A_MINUTE, _WARM_UP_BLOCKS = 60 // _BLOCK_S, WARM_UP_S // _BLOCK_S
_PATIENCE_BLOCKS = 6  # of other data, before a minute with holes is given as it is
_SAMPLE = np.dtype("<f4")
_NO_SECOND = np.full(RATE_HZ * 3, np.nan, _SAMPLE).tobytes()
_SECOND_BYTES = len(_NO_SECOND)
_NO_BLOCK = _NO_SECOND * _BLOCK_S


class Minute(NamedTuple):
    start_s: int
    values: tuple[float, ...]


class MetricStream:
    """One sensor's activity signals: by default the seven METRICS, in that order.

    Each minute is given once: with its last second, or, if it has holes but 48 seconds or more,
    after another minute of data. Seconds may come in any order, and repeats are ignored.
    ZCM and TAT are NaN until earlier UTC days hold MIN_LEVEL_MINUTES, from which they take their
    threshold.
    """

    def __init__(
        self, state: dict[str, bytes] | None = None, names: Iterable[str] = USUAL_PAIRING.values()
    ) -> None:
        self._names = tuple(names)
        self._levels = Levels(self._names)
        saved = state or {}
        self._blocks = _numbered("block ", saved)
        self._memories = _numbered("memory ", saved)  # by the minute that they warm up
        self._tallies = _numbered("day ", saved)
        # Blocks as they came. One that has gone into a memory keeps its place, to expire with it.
        self._order: list[int] = np.frombuffer(saved.get("order", b""), "<i8").tolist()
        # Spans of finished minutes: first, end, first, end ...
        self._done: list[int] = np.frombuffer(saved.get("done", b""), "<i8").tolist()

    def state(self) -> dict[str, bytes]:
        """Return all that a new stream needs to carry on. A second changes one block of 1.2 kB."""
        return {
            "order": np.array(self._order, "<i8").tobytes(),
            "done": np.array(self._done, "<i8").tobytes(),
            **{f"block {block}": data for block, data in self._blocks.items()},
            **{f"memory {minute}": data for minute, data in self._memories.items()},
            **{f"day {day}": data for day, data in self._tallies.items()},
        }

    def push(self, start_s: int, xyz_g: Floats) -> list[Minute]:
        """Take whole seconds of finite samples, shape (n, 10, 3). Return the finished minutes."""
        data = xyz_g.astype(_SAMPLE).tobytes()
        seconds = [data[at : at + _SECOND_BYTES] for at in range(0, len(data), _SECOND_BYTES)]
        finished: list[Minute] = []
        taken = 0
        while taken < len(seconds):
            block, place = divmod(start_s + taken, _BLOCK_S)
            finished += self._add(block, place, seconds[taken : taken + _BLOCK_S - place])
            taken += _BLOCK_S - place
        return finished

    def flush(self) -> list[Minute]:
        """At the end of a recording, return the minutes that still wait for a few seconds."""
        return self._finish_usable(self._order)

    def _add(self, block: int, place: int, seconds: list[bytes]) -> list[Minute]:
        minute = block // _BLOCKS_A_MINUTE
        finished: list[Minute] = []
        if self._is_done(minute):
            return finished
        if block not in self._blocks:
            # What it ends the wait for sees its first second only, however the seconds are cut.
            self._blocks[block] = _filled(_NO_BLOCK, place, seconds[:1])
            self._order.append(block)
            recent = {near // _BLOCKS_A_MINUTE for near in self._order[-_PATIENCE_BLOCKS:]}
            waiting = [old for old in self._order if old // _BLOCKS_A_MINUTE not in recent]
            finished += self._finish_usable(waiting)
            if len(self._order) > MAX_BLOCKS:
                self._keep(self._order[-MAX_BLOCKS:])
            if self._is_done(minute):  # it lay in a gap that has just been given up
                return finished
        self._blocks[block] = _filled(self._blocks[block], place, seconds)
        if all(map(self._blocks.get, _blocks_of(minute))) and self._seconds_held(minute) == 60:
            finished.append(self._finish(minute))
        return finished

    def _finish_usable(self, blocks: list[int]) -> list[Minute]:
        return [
            self._finish(minute)
            for minute in sorted({block // _BLOCKS_A_MINUTE for block in blocks})
            if not self._is_done(minute) and self._seconds_held(minute) >= 60 * MIN_COVERAGE
        ]

    def _seconds_held(self, minute: int) -> int:
        return 60 - self._joined(_blocks_of(minute)).count(_NO_SECOND)

    def _joined(self, blocks: range) -> bytes:
        return b"".join([self._blocks.get(block, _NO_BLOCK) for block in blocks])

    def _samples(self, blocks: range) -> Floats:
        return np.frombuffer(self._joined(blocks), _SAMPLE).astype(float).reshape(-1, 3)

    def _memory_for(self, minute: int) -> Floats | None:
        if minute in self._memories:
            return np.frombuffer(self._memories[minute], "<f8").reshape(4, -1)
        return filter_memory(self._samples(_warm_up_of(minute)))

    def _finish(self, minute: int) -> Minute:
        found = acceleration_signals(self._samples(_blocks_of(minute)), self._memory_for(minute))
        signals = {name: x[None] for name, x in found.items()}
        day = minute // 1440
        levels = self._levels_before(day)
        values = tuple(float(activity(name, signals, levels)[0]) for name in self._names)
        if _minutes_in(self._tallied()) < HELD_LEVEL_MINUTES:
            self._tally(day, self._levels.tally(signals))
        self._mark_done(minute)
        if (memory := self._memory_for(minute + 1)) is not None:
            self._memories[minute + 1] = memory.astype("<f8").tobytes()
        for block in _blocks_of(minute):
            self._blocks.pop(block, None)
        self._keep([block for block in self._order if self._is_needed(block)])
        return Minute(minute * 60, values)

    def _tallied(self, before: float = np.inf) -> Floats:
        days = [self._tallies[day] for day in sorted(self._tallies) if day < before]
        return np.frombuffer(b"".join(days), "<f8").reshape(len(days), len(self._levels.signals), 4)

    def _levels_before(self, day: int) -> dict[str, float]:
        earlier = self._tallied(day)
        if _minutes_in(earlier) < MIN_LEVEL_MINUTES:
            return {}
        return self._levels.of(Levels.merge(earlier))

    def _tally(self, day: int, tally: Floats) -> None:
        if day in self._tallies:
            tally = Levels.merge((np.frombuffer(self._tallies[day], "<f8").reshape(-1, 4), tally))
        self._tallies[day] = tally.astype("<f8").tobytes()
        if len(self._tallies) > MAX_LEVEL_DAYS:  # the two oldest days become one
            oldest, following = sorted(self._tallies)[:2]
            self._tally(following, np.frombuffer(self._tallies.pop(oldest), "<f8").reshape(-1, 4))

    def _is_needed(self, block: int) -> bool:
        minutes = block // _BLOCKS_A_MINUTE, (block + _WARM_UP_BLOCKS) // _BLOCKS_A_MINUTE
        return not all(map(self._is_done, minutes))

    def _keep(self, blocks: list[int]) -> None:
        self._order = blocks
        self._blocks = {block: self._blocks[block] for block in blocks if block in self._blocks}
        self._memories = {
            minute: memory
            for minute, memory in self._memories.items()
            if any(block in blocks for block in _warm_up_of(minute))
        }

    def _is_done(self, minute: int) -> bool:
        return bool(bisect_right(self._done, minute) % 2)

    def _mark_done(self, minute: int) -> None:
        edges = sorted({*self._done} ^ {minute, minute + 1})
        if len(edges) > 2 * MAX_DONE_SPANS:  # give up waiting for the shortest gap
            gap = min(range(1, len(edges) - 1, 2), key=lambda at: edges[at + 1] - edges[at])
            del edges[gap : gap + 2]
        self._done = edges


def _numbered(prefix: str, state: dict[str, bytes]) -> dict[int, bytes]:
    return {int(key[len(prefix) :]): data for key, data in state.items() if key.startswith(prefix)}


def _blocks_of(minute: int) -> range:
    return range(minute * _BLOCKS_A_MINUTE, (minute + 1) * _BLOCKS_A_MINUTE)


def _warm_up_of(minute: int) -> range:
    return range(minute * _BLOCKS_A_MINUTE - _WARM_UP_BLOCKS, minute * _BLOCKS_A_MINUTE)


def _filled(block: bytes, place: int, seconds: list[bytes]) -> bytes:
    """Return the block with those of the seconds that it lacks, from `place` on."""
    filled = bytearray(block)
    for index, second in enumerate(seconds, place):
        at = index * _SECOND_BYTES
        if block.startswith(_NO_SECOND, at):
            filled[at : at + _SECOND_BYTES] = second
    return bytes(filled)


def _minutes_in(tallies: Floats) -> float:
    return float(tallies[:, :1, 0].sum()) / MINUTE
