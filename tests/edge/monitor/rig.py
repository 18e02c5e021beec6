"""One person's monitor on a store in memory."""

from datetime import UTC

import numpy as np

from alerts.verdict import Settings
from edge.monitor import offline
from edge.monitor.alert_log import list_alerts
from edge.monitor.monitor import Monitor, Options
from edge.store import days, people
from edge.store.connection import Store
from edge.views.standing import standing
from ingest.batches import EpochBatch
from tests.support.service import results

DAY = 86_400
START = 1_420_430_400  # 04:00 UTC
PERSON = offline.replayed_person("p1", UTC, Settings(baseline_days=7))


class Rig:
    def __init__(self, person=PERSON, **options):
        self.store, self.person, self.options = Store(None), person, Options(**options)
        people.put_person(self.store, person)
        self.restart()

    def restart(self):
        self.monitor = Monitor(self.store, self.person, self.options)

    def take(self, batch, device="watch", metric="counts", settle=True):
        source = people.ensure_source(self.store, "p1", device, "native", "", metric)
        self.monitor.take(source, batch)
        self.monitor.flush()
        while settle and self.monitor.close_next_day():
            pass
        return self

    def results(self):
        return results(self.store.connection)

    def days(self):
        return days.days_of(self.store, "p1")

    def alerts(self, kind=None):
        return [alert for alert in list_alerts(self.store) if kind in (None, alert["kind"])]

    def states(self):
        return [(alert["kind"], alert["state"]) for alert in self.alerts()]

    def standing(self, now_s=None):
        return standing(self.store, self.person, now_s or people.newest_s(self.store, "p1"))


def window(rig):
    snapshot = rig.monitor.refit_due()
    return snapshot.end_s, snapshot.bouts, np.nan_to_num(snapshot.minutes, nan=-1).tolist()


def on_a_desk(first_day, end_day):
    """A phone that is picked up for a few minutes now and then, from 06:30 to 23:30."""
    days = []
    for day in range(first_day, end_day):
        rng, minutes = np.random.default_rng(day), np.zeros(1440)
        for start in rng.integers(150, 1170, 45):
            minutes[start : start + rng.integers(1, 6)] = rng.integers(100, 1500)
        days.append(minutes)
    return EpochBatch(START + first_day * DAY, 60, np.concatenate(days))
