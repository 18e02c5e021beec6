"""When waiting data is committed. Each commit costs a flush of the SD card."""

import math

USUAL_WAIT_S = 30.0
# A ward writes a hundred times as much as a household, so it waits longer.
WARD_WAIT_S, MOST_HOUSEHOLD_DEVICES = 60.0, 32
LULL_S = 3.0  # a streaming wearable may skip a second
MOST_EARLY_COMMITS = 10


def longest_wait_s(commit_s: float | None, devices: int) -> float:
    usual_s = USUAL_WAIT_S if devices <= MOST_HOUSEHOLD_DEVICES else WARD_WAIT_S
    return usual_s if commit_s is None else commit_s


class Pace:
    """Data waits `commit_s`. With None it waits the usual time, or until nothing more comes.

    That shows a replay's end or a first try at once. Commits are rationed, so that a device
    that sends every ten seconds gets no more of them than one that streams.
    """

    def __init__(self, commit_s: float | None) -> None:
        self._commit_s, self._devices = commit_s, 0
        self._early_from_s = -math.inf if commit_s is None else math.inf
        self._first_s = self._last_s = math.inf

    @property
    def due_s(self) -> float:
        """By the monotonic clock; infinite while nothing waits."""
        return min(self._first_s + longest_wait_s(self._commit_s, self._devices), self._early_s)

    @property
    def _early_s(self) -> float:
        return max(self._last_s + LULL_S, self._early_from_s)

    def note_arrival(self, now_s: float, waiting_devices: int = 1) -> bool:
        """Return whether it is the first to wait."""
        self._devices = waiting_devices
        is_first = self._first_s == math.inf
        self._first_s, self._last_s = min(self._first_s, now_s), now_s
        return is_first

    def note_commit(self, now_s: float) -> None:
        """Call it when all that waits is taken."""
        if self.due_s <= now_s:
            saved_s = MOST_EARLY_COMMITS * USUAL_WAIT_S
            self._early_from_s = max(self._early_from_s, now_s - saved_s) + USUAL_WAIT_S
        self._first_s = self._last_s = math.inf
