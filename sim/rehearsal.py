"""The weeks that a rehearsal shows: the same ones each time, so that they always end in a shift."""

from dataclasses import replace

from ingest.batches import EpochBatch
from sim.people import SyntheticPerson

_DAY_S = 86_400
_TODAY_S = 1_425_873_600  # on their own timeline
_USUAL_DAYS, _CHANGED_DAYS = 35, 14


def days_with_a_shift(today_s: int, until_s: int) -> EpochBatch:
    """Return minutes up to `until_s`. `today_s` is when its day began."""
    onset_s, lag_s = _TODAY_S - _CHANGED_DAYS * _DAY_S, today_s - _TODAY_S
    person = SyntheticPerson(2, "depression-like", onset_s, strength=2)
    batch = person.epochs(onset_s - _USUAL_DAYS * _DAY_S, until_s - lag_s, 60)
    return replace(batch, start_s=batch.start_s + lag_s)
