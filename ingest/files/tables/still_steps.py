"""Tables of steps that have no row for a minute without any."""

from datetime import tzinfo

import numpy as np

from ingest.files.recording import Bools, Floats, Ints
from ingest.files.times.date_text import DAY_S
from ingest.files.times.epoch_grid import check_length
from ingest.files.times.wall_clock import local_days

_FEWEST_ZEROS = 0.1  # of a complete table's rows; real days have over half
_MOST_REAL_GAPS_A_DAY = 10


def still_slots(start_s: float, epoch_s: int, slots: Ints, steps: Floats, zone: tzinfo) -> Ints:
    """Return the epochs that were left out for being still: none, if the table is complete.

    They lie on days with steps, from the first row to the last.
    """
    measured = ~np.isnan(steps)
    known, steps = slots[measured], steps[measured]
    days = local_days(known[steps > 0].astype(np.float64) * epoch_s + start_s, zone)
    if not days or not _omits_stillness(known, steps > 0, len(days)):
        return slots[:0]
    check_length(len(days) * DAY_S / epoch_s)
    edges = np.ceil((np.array(days) - start_s) / epoch_s).clip(slots[0], slots[-1] + 1)
    on_those_days = np.concatenate([np.arange(*day) for day in edges.astype(np.int64)])
    return np.setdiff1d(on_those_days, known, assume_unique=True)


def _omits_stillness(slots: Ints, walks: Bools, days: int) -> bool:
    """Most such tables have no zeros. Fitbit's keep some, but their many gaps avoid the walks."""
    gaps = np.flatnonzero(np.diff(slots) > 1)
    if 1 - walks.mean() < _FEWEST_ZEROS:
        return True
    if len(gaps) <= _MOST_REAL_GAPS_A_DAY * days:
        return False
    return bool(walks[np.concatenate((gaps, gaps + 1))].mean() < walks.mean() / 2)
