"""Which offset from UTC an unmarked wall clock had, hour by hour.

Fitbit writes calories on the clock of wherever the wearer was, and steps in UTC. A minute with
steps has at least 2 MET, so the offset is the one that lays the steps on such minutes. The
likeliest run of offsets is found as in a hidden Markov model (Viterbi).
"""

from itertools import pairwise

import numpy as np

from ingest.files.exports.minutes import Minutes, Offsets

_OFFSETS = np.arange(-12 * 60, 14 * 60 + 1, 15)
# Costs, in minutes of walking at rest. At a wrong offset, 4 to 8 walked minutes in 10 are such.
_CHANGE, _AWAY_EACH_MINUTE, _UNKNOWN = 6.0, 0.15, 0.5
_WALKING_MET = 2
_SHORTEST_STAY = 12 * 60  # in the hours of a flight no offset fits, and any may win by chance


def before_flights_west(offsets: Offsets) -> list[slice]:
    """Return the minutes that may be on either clock.

    Hours that came twice have one value, which fits the steps of only one of them. So the change
    is found only to within those hours, and the one that is the step here.
    """
    back = -np.diff(offsets).astype(int)
    return [slice(max(0, at - back[at] - 60), at + 1) for at in np.flatnonzero(back > 60)]


def offsets_by_steps(
    met: Minutes, steps: Minutes, first: int, home: Offsets | None
) -> Offsets | None:
    """Return an offset for each minute from `first` on, or None if no steps tell.

    `home` has the usual offset of those minutes, which stands in doubt. Without it, the result
    ends with the last step.
    """
    walked = steps.first + np.flatnonzero(steps.values > 0)
    walked = walked[
        (walked >= first) & (walked < (steps.end if home is None else first + len(home)))
    ]
    if not len(walked):
        return None
    heads = np.flatnonzero(np.diff(walked // 60, prepend=-1))
    costs = np.full(len(_OFFSETS) + 1, _CHANGE)  # the last state is home
    costs[-1] = np.inf if home is None else 0
    stayed = np.empty((len(heads), len(costs)), dtype=bool)
    best_before = np.empty(len(heads), np.int64)
    candidates = np.append(_OFFSETS, 0).astype(np.int16)
    for hour, minutes in enumerate(np.split(walked, heads[1:])):
        candidates[-1] = 0 if home is None else home[minutes[0] - first]
        shortfall = (_WALKING_MET - met.at(minutes[:, None] + candidates)).clip(0, 1)
        best_before[hour] = costs.argmin()
        changed = costs[best_before[hour]] + _CHANGE
        stayed[hour] = costs <= changed
        costs = np.minimum(costs, changed) + np.where(shortfall >= 0, shortfall, _UNKNOWN).sum(0)
        costs[:-1] += _AWAY_EACH_MINUTE * len(minutes)
        if home is None:
            costs[-1] = np.inf
    states, state = np.empty(len(heads), np.int16), int(costs.argmin())
    for hour in reversed(range(len(heads))):
        states[hour] = state
        state = state if stayed[hour, state] else int(best_before[hour])
    length = walked[-1] + 1 - first if home is None else len(home)
    states = np.repeat(states, np.diff(walked[heads[1:]] - first, prepend=0, append=length))
    offsets: Offsets = candidates[states]
    if home is not None:
        offsets = np.where(states == len(_OFFSETS), home, offsets)
    for low, high in pairwise(np.flatnonzero(np.diff(offsets)) + 1):
        if high - low < _SHORTEST_STAY:
            offsets[low:high] = offsets[low - 1]
    return offsets
