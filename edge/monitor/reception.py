"""Whether what a device sends is whole enough to be stored as minutes."""

import numpy as np

from alerts import notices
from alerts.notices import FINE, Check
from analytics.arrays import Floats
from edge.store.connection import Store
from edge.store.devices import stored_minutes
from edge.store.pauses import pauses_of
from ingest.batches import Batch, SampleBatch

KEPT_MINUTES, RECENT_MINUTES = 240, 60
LOSSY_SHARE, SOUND_SHARE = 0.25, 0.05
LEAST_LOST_MINUTES = 5
LONGEST_DROPOUT_S = 300  # a longer silence is a device that is off or away


class Reception:
    """Follows the minutes in which one device has sent anything since the service started."""

    def __init__(self) -> None:
        self._arrived: dict[int, Floats] = {}  # by minute, how much of each second
        self._check: Check = None
        self._has_news = False

    def observe(self, batch: Batch) -> None:
        if isinstance(batch, SampleBatch):
            seconds, share = np.floor(batch.sample_times_s()), 1 / batch.rate_hz
        elif batch.epoch_s < 60:
            taken = ~np.isnan(batch.counts) & (batch.worn is None or batch.worn != 0)
            seconds, share = batch.start_s + np.flatnonzero(np.repeat(taken, batch.epoch_s)), 1
        else:  # such an epoch is stored as it comes
            self._arrived.clear()
            self._check, self._has_news = FINE, False
            return
        first = 0
        while first < len(seconds):
            minute_s = int(seconds[first]) // 60 * 60
            end = int(seconds.searchsorted(minute_s + 60))
            if minute_s not in self._arrived:
                self._arrived[minute_s], self._has_news = np.zeros(60), True
            within = (seconds[first:end] - minute_s).astype(int)
            self._arrived[minute_s] += share * np.bincount(within, minlength=60)
            first = end
        while len(self._arrived) > KEPT_MINUTES:
            del self._arrived[next(iter(self._arrived))]

    def check(self, store: Store, device_id: str, person_id: str) -> Check:
        if self._has_news:
            self._check, self._has_news = self._judge(store, device_id, person_id), False
        return self._check

    def _judge(self, store: Store, device_id: str, person_id: str) -> Check:
        minutes_s = self._minutes_in_use()
        for pause in pauses_of(store, person_id, minutes_s[0]) if minutes_s else ():
            minutes_s = [at_s for at_s in minutes_s if not pause.overlaps(at_s, at_s + 60)]
        if not minutes_s:
            return None
        lost = ~np.isin(minutes_s, stored_minutes(store, device_id, minutes_s))
        recent = lost[-RECENT_MINUTES:]
        if recent.mean() <= SOUND_SHARE:
            return FINE if len(recent) >= RECENT_MINUTES / 2 else None
        if min(lost.mean(), recent.mean()) < LOSSY_SHARE or lost.sum() < LEAST_LOST_MINUTES:
            return None
        seconds = [self._arrived.get(at_s, np.zeros(60)) for at_s in minutes_s[-RECENT_MINUTES:]]
        arrived_share = np.minimum(seconds, 1).mean()  # a repeat adds nothing to a whole second
        return notices.sample_loss(device_id, 1 - float(arrived_share), float(recent.mean()))

    def _minutes_in_use(self) -> list[int]:
        """Return the minutes of each spell of sending, less its first and last, which are parts."""
        starts_s = sorted(self._arrived)
        minutes_s: list[int] = []
        for spell_s in np.split(
            starts_s, np.flatnonzero(np.diff(starts_s) > LONGEST_DROPOUT_S) + 1
        ):
            minutes_s += range(spell_s[0] + 60, spell_s[-1], 60)
        return minutes_s[-KEPT_MINUTES:]
