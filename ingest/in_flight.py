"""Notices when an MQTT broker sends no more until it has acknowledgements.

A broker lets only so many messages be in flight, and does not say how many. On 3.1.1 that is often
20, and on MQTT 5 it may be far fewer than we asked for. What shows is that its messages stop, each
time at the same number.
"""

import asyncio
import math
from collections.abc import Callable

_FEWEST_SUSPECTED, _MOST_IN_SMALL_WINDOW = 10, 128
_FIRST_PATIENCE_S = 2.0


class InFlight:
    """Counts one connection's unacknowledged messages, on the event loop."""

    def __init__(self, on_stall: Callable[[], object]) -> None:
        self._on_stall = on_stall
        self._loop = asyncio.get_running_loop()
        self._timer: asyncio.TimerHandle | None = None
        self._count = 0
        self._count_before = 0  # when the last acknowledgements began
        self._is_rising = False
        self._latest_s = self._loop.time()
        self._longest_silence_s = 0.0

    @property
    def has_room(self) -> bool:
        """Whether a pause in reading is unlikely to hold the broker up."""
        return not 0 < self._count <= _MOST_IN_SMALL_WINDOW

    def note_message(self) -> None:
        now_s = self._loop.time()
        self._count, self._is_rising = self._count + 1, True
        self._longest_silence_s = max(self._longest_silence_s, now_s - self._latest_s)
        self._latest_s = now_s
        self._set_timer()

    def note_acknowledgement(self) -> None:
        if self._is_rising:
            self._count_before, self._is_rising = self._count, False
        self._count -= 1
        self._latest_s, self._longest_silence_s = self._loop.time(), 0.0

    def _stalled_at_s(self) -> float:
        """Return when to take it that the broker is waiting, if no message comes first."""
        patience_s = 2 * self._longest_silence_s
        if self._is_rising and self._count == self._count_before:
            return self._latest_s + patience_s
        if self._is_rising and self._count >= _FEWEST_SUSPECTED:
            return self._latest_s + max(patience_s, _FIRST_PATIENCE_S)
        return math.inf

    def _set_timer(self) -> None:
        """A timer that is too early is left to run, which is cheaper than one for each message."""
        at_s = self._stalled_at_s()
        if at_s < (self._timer.when() if self._timer else math.inf):
            if self._timer:
                self._timer.cancel()
            self._timer = self._loop.call_at(at_s, self._check, at_s)

    def _check(self, at_s: float) -> None:
        self._timer = None
        if self._stalled_at_s() <= at_s:
            self._on_stall()
        else:
            self._set_timer()
