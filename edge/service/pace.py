"""When waiting data is committed. Each commit costs a flush of the SD card."""

import math

USUAL_WAIT_S = 30.0
LULL_S = 3.0  # a streaming wearable may skip a second
MOST_EARLY_COMMITS = 10


class Pace:
    """Data waits `commit_s`. With None it waits the usual time, or until nothing more comes.

    That shows a replay's end or a first try at once. Such early commits are rationed, so that a
    device that sends every ten seconds gets no more commits than one that streams.
    """

    def __init__(self, commit_s: float | None) -> None:
        self.wait_s = USUAL_WAIT_S if commit_s is None else commit_s
        self._early_from_s = -math.inf if commit_s is None else math.inf
        self._first_s = self._last_s = math.inf

    @property
    def due_s(self) -> float:
        """By the monotonic clock; infinite while nothing waits."""
        return min(self._first_s + self.wait_s, self._early_s)

    @property
    def _early_s(self) -> float:
        return max(self._last_s + LULL_S, self._early_from_s)

    def note_arrival(self, now_s: float) -> bool:
        """Return whether it is the first to wait."""
        is_first = self._first_s == math.inf
        self._first_s, self._last_s = min(self._first_s, now_s), now_s
        return is_first

    def note_commit(self, now_s: float) -> None:
        """Call it when all that waits is taken."""
        if self._early_s <= now_s:
            saved_s = MOST_EARLY_COMMITS * self.wait_s
            self._early_from_s = max(self._early_from_s, now_s - saved_s) + self.wait_s
        self._first_s = self._last_s = math.inf
