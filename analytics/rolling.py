"""A sliding window of epochs whose bout histograms are kept up to date."""

from collections import Counter

import numpy as np

from analytics.arrays import Floats, Ints
from analytics.bouts import ACTIVE, UNKNOWN, BoutHistogram, States, classify, count_bouts

_FIRST_LOOK_EPOCHS = 256


class RollingBouts:
    """The last `window_epochs` epochs as active, rest or unknown, with their bout histograms.

    Epochs are addressed by index (Unix time over epoch length). A change takes the bouts that it
    touches out of the histograms and counts them anew, so its cost depends on those bouts and not
    on the window. Bouts cut by either end of the window are censored. The threshold is fixed: a
    new one needs a new window.
    """

    def __init__(self, window_epochs: int, threshold: float, *, inclusive: bool) -> None:
        self.threshold = threshold
        self.active = BoutHistogram()
        self.rest = BoutHistogram()
        self._inclusive = inclusive
        self._size = window_epochs
        self._ring = _Ring(window_epochs)
        self._end: int | None = None

    def write(self, first: int, counts: Floats) -> None:
        """Set the epochs from index `first` on, moving the window if they go beyond it.

        NaN is an epoch that is missing or not worn. Epochs older than the window are ignored.
        """
        size, end = self._size, first + len(counts)
        if self._end is None:
            self._end = end
        elif end > self._end:
            leaving = min(end - self._end, size)
            self._replace(self._end - size, np.zeros(leaving, np.int8), self._end)
            self._end = end
        kept = counts[max(0, self._end - size - first) :]
        if len(kept):
            states = classify(kept, self.threshold, inclusive=self._inclusive)
            self._replace(end - len(kept), states, self._end)

    def _replace(self, first: int, states: States, window_end: int) -> None:
        end = first + len(states)
        low = first - self._reach(first, window_end - self._size)
        around = self._ring.read(low, end + self._reach(end, window_end))
        self._tally(around, sign=-1)
        around[first - low : end - low] = states
        self._tally(around, sign=1)
        self._ring.write(first, states)

    def _reach(self, edge: int, limit: int) -> int:
        """Return how many epochs towards `limit` cover the bout at an edge and one epoch beyond it.

        That further epoch tells whether the bout is censored. It counts as a censored bout of its
        own both before and after the change, which cancels.
        """
        room, look = abs(limit - edge), 0
        while look < room:
            look = min(max(4 * look, _FIRST_LOOK_EPOCHS), room)
            if limit > edge:
                states = self._ring.read(edge, edge + look)
            else:
                states = self._ring.read(edge - look, edge)[::-1]
            if states[0] == UNKNOWN:
                return 0
            if beyond := int((states != states[0]).argmax()):
                return beyond + 1
        return room

    def _tally(self, states: States, sign: int) -> None:
        for held, found in zip((self.active, self.rest), count_bouts(states), strict=True):
            _add(held.complete, found.complete, sign)
            _add(held.censored, found.censored, sign)


class _Ring:
    """States at two bits each, since a week of seconds is most of a person's memory."""

    def __init__(self, epochs: int) -> None:
        self._bytes = np.zeros((2, epochs // 8 + 2), np.uint8)  # whether known, and whether active

    def read(self, first: int, end: int) -> States:
        known, active = np.unpackbits(self._bytes.take(self._places(first, end), 1), axis=1)
        states: States = (known + active).view(np.int8)
        return states[first % 8 :][: end - first]

    def write(self, first: int, states: States) -> None:
        low, high = first - first % 8, -(-(first + len(states)) // 8) * 8
        whole = self.read(low, high)
        whole[first - low :][: len(states)] = states
        bits = np.packbits([whole != UNKNOWN, whole == ACTIVE], axis=1)
        self._bytes[:, self._places(low, high)] = bits

    def _places(self, first: int, end: int) -> Ints:
        return np.arange(first // 8, -(-end // 8)) % self._bytes.shape[1]


def _add(held: Counter[int], found: Counter[int], sign: int) -> None:
    for length, number in found.items():
        held[length] += sign * number
        if held[length] == 0:
            del held[length]
