"""Nights against the person's usual night: have they shrunk, or only moved?

Profiles are those of `analytics.days.night`. They come as rows, oldest first.
"""

import numpy as np

from analytics.arrays import Bools, Floats, Ints, zeroed
from analytics.days.night import NIGHT_MINUTES, PROFILE_BINS, PROFILE_MINUTES, quietest_start

# Bedtime and waking vary by themselves, so a change in one shows best apart from the other.
EDGES = ("movement_after_bedtime", "movement_before_rising")
EDGE_MINUTES = 180
# Nights have only moved if the other hours show this much of what a move would do to them.
LEAST_MOVE_HOURS, MOVED_SHARE = 2, 0.45
# For a notice, this many of the latest nights must lie this far from usual.
MOVED_HOURS, MOVED_NIGHTS, OF_NIGHTS = 2.5, 5, 6
BACK_NIGHTS, STRAY_NIGHTS = 14, 3

_NIGHT_BINS, _EDGE_BINS = NIGHT_MINUTES // PROFILE_MINUTES, EDGE_MINUTES // PROFILE_MINUTES
_BINS = np.arange(PROFILE_BINS)
_LATER = (_BINS - _BINS[:, None]) % PROFILE_BINS  # row m moves a profile m bins later
_MOVE_HOURS = (
    ((_BINS + PROFILE_BINS // 2) % PROFILE_BINS - PROFILE_BINS // 2) * PROFILE_MINUTES / 60
)
_UNWORN_LEVEL = 0.3  # hours at which the device is never worn are mostly the night


def usual_start(profiles: Floats) -> int:
    return quietest_start(_mean(profiles), _NIGHT_BINS)


def edges(profiles: Floats, start: int) -> Floats:
    """Return each day's movement in the EDGES of the usual night, if nearly all of it is known."""
    parts = profiles[:, _edge_bins(start)]
    known = (~np.isnan(parts)).sum(axis=2)
    return np.where(known >= _EDGE_BINS - 1, zeroed(parts).sum(axis=2) / known.clip(1), np.nan)


def have_not_moved(profiles: Floats, start: int, lengths: Ints) -> Bools:
    """Return, by length and edge, whether the latest days lost that edge and did not just move."""
    usual = _mean(profiles[: -lengths[-1]])
    sums = np.cumsum(zeroed(profiles - usual)[::-1], axis=0)
    counts = np.cumsum(~np.isnan(profiles)[::-1], axis=0)
    recent, known = sums[lengths - 1], counts[lengths - 1]
    change = recent / known.clip(1) - (sums[-1] - recent) / (counts[-1] - known).clip(1)
    moves = usual[_LATER[np.abs(_MOVE_HOURS) >= LEAST_MOVE_HOURS]] - usual
    columns = []
    for bins in _edge_bins(start):
        elsewhere = moves * ((_BINS - (bins[0] - 1)) % PROFILE_BINS >= _EDGE_BINS + 2)
        shares = change @ elsewhere.T / (elsewhere**2).sum(axis=1).clip(1e-9)
        columns.append(shares.max(axis=1) < MOVED_SHARE)
    return np.column_stack(columns)


def moved_hours(profiles: Floats) -> float | None:
    """Return by how many hours the latest nights lie later than usual.

    It is 0 once they have been back in place for two weeks, and None in between.
    """
    usual = _mean(profiles[:-OF_NIGHTS])
    latest = np.where(np.isnan(profiles), usual, profiles)[-BACK_NIGHTS:]
    fits = latest @ (usual - usual.mean())[_LATER].T  # by day and move
    moved = np.abs(_MOVE_HOURS[fits.argmax(axis=1)]) >= MOVED_HOURS
    together = float(_MOVE_HOURS[fits[-OF_NIGHTS:].sum(axis=0).argmax()])
    if moved[-OF_NIGHTS:].sum() >= MOVED_NIGHTS and abs(together) >= MOVED_HOURS:
        return together
    return 0.0 if moved.sum() <= STRAY_NIGHTS else None


def _edge_bins(start: int) -> Ints:
    firsts = np.array([[start], [start + _NIGHT_BINS - _EDGE_BINS]])
    return np.asarray((firsts + np.arange(_EDGE_BINS)) % PROFILE_BINS)


def _mean(profiles: Floats) -> Floats:
    known = (~np.isnan(profiles)).sum(axis=0)
    return np.asarray((zeroed(profiles).sum(axis=0) + _UNWORN_LEVEL) / (known + 1))
