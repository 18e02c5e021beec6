"""Maczák's activity signals, minute by minute, from a stream of 10 Hz seconds.

The filters forget within half a minute, so a minute depends only on its own samples and the 30
seconds before. Samples wait in ten-second blocks, and the blocks are also the saved state.
"""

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
    activity,
    by_minute,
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
        self._blocks = {int(key[6:]): data for key, data in saved.items() if key[:6] == "block "}
        self._tallies = {int(key[4:]): data for key, data in saved.items() if key[:4] == "day "}
        self._order: list[int] = np.frombuffer(saved.get("order", b""), "<i8").tolist()
        self._done = np.frombuffer(saved.get("done", b""), "<i8")  # first, end, first, end ...

    def state(self) -> dict[str, bytes]:
        """Return all that a new stream needs to carry on. A second changes one block of 1.2 kB."""
        return {
            "order": np.array(self._order, "<i8").tobytes(),
            "done": self._done.tobytes(),
            **{f"block {block}": data for block, data in self._blocks.items()},
            **{f"day {day}": data for day, data in self._tallies.items()},
        }

    def push(self, start_s: int, xyz_g: Floats) -> list[Minute]:
        """Take whole seconds of finite samples, shape (n, 10, 3). Return the finished minutes."""
        data = xyz_g.astype(_SAMPLE).tobytes()
        finished: list[Minute] = []
        for second, first in enumerate(range(0, len(data), _SECOND_BYTES), start_s):
            self._add(second, data[first : first + _SECOND_BYTES], finished)
        return finished

    def flush(self) -> list[Minute]:
        """At the end of a recording, return the minutes that still wait for a few seconds."""
        return self._finish_usable(self._order)

    def _add(self, second: int, samples: bytes, finished: list[Minute]) -> None:
        minute, (block, place) = second // 60, divmod(second, _BLOCK_S)
        held = self._blocks.get(block, _NO_BLOCK)
        first, end = place * _SECOND_BYTES, (place + 1) * _SECOND_BYTES
        if held[first:end] != _NO_SECOND or self._is_done(minute):
            return
        self._blocks[block] = held[:first] + samples + held[end:]
        if held is _NO_BLOCK:
            self._order.append(block)
            recent = {near // _BLOCKS_A_MINUTE for near in self._order[-_PATIENCE_BLOCKS:]}
            waiting = [old for old in self._order if old // _BLOCKS_A_MINUTE not in recent]
            finished += self._finish_usable(waiting)
            self._keep(self._order[-MAX_BLOCKS:])
        if _NO_SECOND not in self._blocks[block] and self._seconds_held(minute) == 60:
            finished.append(self._finish(minute))

    def _finish_usable(self, blocks: list[int]) -> list[Minute]:
        return [
            self._finish(minute)
            for minute in sorted({block // _BLOCKS_A_MINUTE for block in blocks})
            if not self._is_done(minute) and self._seconds_held(minute) >= 60 * MIN_COVERAGE
        ]

    def _seconds_held(self, minute: int) -> int:
        return 60 - self._joined(minute, 0).count(_NO_SECOND)

    def _joined(self, minute: int, blocks_before: int) -> bytes:
        first = minute * _BLOCKS_A_MINUTE
        wanted = range(first - blocks_before, first + _BLOCKS_A_MINUTE)
        return b"".join([self._blocks.get(block, _NO_BLOCK) for block in wanted])

    def _finish(self, minute: int) -> Minute:
        samples = np.frombuffer(self._joined(minute, _WARM_UP_BLOCKS), _SAMPLE)
        signals = by_minute(samples.astype(float).reshape(-1, 3))
        day = minute // 1440
        levels = self._levels_before(day)
        values = tuple(float(activity(name, signals, levels)[0]) for name in self._names)
        if _minutes_in(self._tallied()) < HELD_LEVEL_MINUTES:
            self._tally(day, self._levels.tally(signals))
        self._mark_done(minute)
        self._keep([block for block in self._order if self._is_needed(block)])
        return Minute(minute * 60, values)

    def _tallied(self, before: float = np.inf) -> list[Floats]:
        days = sorted(day for day in self._tallies if day < before)
        return [np.frombuffer(self._tallies[day], "<f8").reshape(-1, 4) for day in days]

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
        self._order, self._blocks = blocks, {block: self._blocks[block] for block in blocks}

    def _is_done(self, minute: int) -> bool:
        return bool(self._done.searchsorted(minute, "right") % 2)

    def _mark_done(self, minute: int) -> None:
        edges = np.setxor1d(self._done, (minute, minute + 1)).astype("<i8")
        if len(edges) > 2 * MAX_DONE_SPANS:  # give up waiting for the shortest gap
            gap = 2 * int((edges[2::2] - edges[1:-1:2]).argmin()) + 1
            edges = np.delete(edges, (gap, gap + 1))
        self._done = edges


def _minutes_in(tallies: list[Floats]) -> float:
    return sum(float(tally[:1, 0].sum()) for tally in tallies) / MINUTE
