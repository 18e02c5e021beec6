"""Random lives, against the promises that hold whatever happens. BOUTWATCH_LIVES=100 plays more."""

import os
import random
from dataclasses import replace
from datetime import datetime
from itertools import combinations

import pytest

from edge.config.notify import NotifyConfig
from edge.delivery import outbox
from edge.monitor import actions
from edge.monitor.live_notices import Progress, record_present
from edge.store import alerts, devices, people
from ingest.batches import EpochBatch
from sim.people import SyntheticPerson
from tests.edge.monitor.rig import DAY, START, Rig, on_a_desk

ONE_TARGET = NotifyConfig.model_validate({"mqtt": {}})
YEARS_20 = 7305 * DAY
BLIND = {"no_data", "not_worn", "too_little_data"}


class Life:
    """A person, their devices and the gateway. Each act is something that happens to people."""

    def __init__(self, seed):
        self.random, self.seed = random.Random(seed), seed
        self.rig = Rig(alerts_only=True, live=True)
        self.today, self.unwell = 0, False
        self.habits = {"watch": "live"}
        self.unsent = {}
        self.raised_by, self.sent, self.story = {}, [], []
        self.restart()

    @property
    def now_s(self):
        return START + self.today * DAY + 3600

    def restart(self):
        rows = [(device, "p1", "native") for device in self.habits]
        devices.configure_devices(self.rig.store, rows, self.now_s)
        people.put_person(self.rig.store, self.rig.person)
        self.rig.restart()
        self.progress = Progress()

    def change_a_device(self):
        device = self.random.choice(["watch", "ring", "phone"])
        habit = self.random.choice(["live", "live", "weekly", "reset", "unworn", "patchy", None])
        self.story[-1] += f" {device} {habit}"
        if habit:
            self.habits[device] = habit
        elif set(self.habits) - {device}:
            self.habits.pop(device, None)
        self.restart()

    def change_a_setting(self):
        zone = self.random.choice(["UTC", "Asia/Tokyo", "America/Denver"])
        change = self.random.choice(
            [{"timezone": zone}, {"lead": self.random.choice([*self.habits])}]
        )
        self.story[-1] += f" {change}"
        self.rig.person = replace(self.rig.person, **change)
        self.restart()

    def change_in_health(self):
        self.unwell = not self.unwell

    def outage(self):
        self.today += self.random.choice([2, 9, 23])
        self.restart()

    def answer(self):
        for alert in alerts.unresolved_of(self.rig.store, "p1", "shift"):
            if self.random.random() < 0.2:
                return actions.accept_baseline(self.rig.store, "p1", self.now_s)
            actions.acknowledge(self.rig.store, alert.id, self.now_s)
        return None

    def live_a_day(self):
        self.today += 1
        for device, habit in self.habits.items():
            self.unsent.setdefault(device, []).append(self.recorded(device, habit))
            if habit != "weekly" or self.today % 7 == 0:
                for batch in self.unsent.pop(device):
                    self.rig.take(batch, device, settle=False)
                devices.note_data(self.rig.store, device, self.now_s, None)
        self.settle()

    def recorded(self, device, habit):
        scenario = "depression-like" if self.unwell else "stable"
        batch = SyntheticPerson(self.seed, scenario, strength=2).epochs(
            self.now_s - DAY, self.now_s
        )
        counts = batch.counts * (1 if device == "watch" else 3)
        if device == "phone":
            counts = on_a_desk(self.today, self.today + 1).counts
        if habit == "unworn" or (habit == "patchy" and self.random.random() < 0.5):
            counts = counts * 0
        return EpochBatch(batch.start_s - YEARS_20 * (habit == "reset"), 60, counts)

    def settle(self):
        store = self.rig.store
        while self.rig.monitor.close_next_day():
            outbox.announce(store, ONE_TARGET, self.now_s)
        for at_s in (self.now_s, self.now_s + 900):
            record_present(store, {}, self.progress, 12 * 3600, at_s)
        outbox.announce(store, ONE_TARGET, self.now_s)
        while waiting := alerts.outbox(store):
            self.sent.append(waiting[0].message)
            alerts.dequeue(store, waiting[0].id)
        self.check()

    def check(self):
        store, shown = self.rig.store, self.rig.standing(self.now_s)
        sql = "SELECT device, source, end_s, level FROM source_days JOIN sources ON id = source"
        judged = [row for row in store.execute(sql) if row[3]]
        if shown["status"] in ("usual", "watch"):
            ages = [
                (self.now_s - end_s) / DAY
                for device, _, end_s, _ in judged
                if device == shown["lead"]
            ]
            assert min(ages) < 3.1
            assert sum(age < 14.1 for age in ages) >= 7

        shifts = [alert for alert in alerts.all_alerts(store) if alert.kind == "shift"]
        for alert in shifts:
            own = {end_s: level for _, source, end_s, level in judged if source == alert.source}
            raiser, state = self.raised_by.setdefault(alert.id, (alert.source, "open"))
            assert raiser == alert.source or "shift" in own.values()
            if alert.state == "resolved" and state != "resolved":
                by_user, joined = ("accepted" in alert.resolution), ("part of" in alert.resolution)
                assert by_user or joined or own.get(alert.resolved_at) not in (None, "shift")
            self.raised_by[alert.id] = (alert.source, alert.state)

        told = [m["alert"]["id"] for m in self.sent if m["event"] == "raised"]
        assert len(told) == len(set(told))
        spans = [
            (datetime.fromisoformat(alert.details["onset"]).timestamp(), alert.last_seen_at)
            for alert in shifts
            if alert.id in told and "accepted" not in (alert.resolution or "")
        ]
        assert all(a[1] <= b[0] + DAY or b[1] <= a[0] + DAY for a, b in combinations(spans, 2))

        if self.today > 7 and not any(self.now_s - end_s < 7.1 * DAY for _, _, end_s, _ in judged):
            assert BLIND & {alert.kind for alert in alerts.unresolved(store)}


@pytest.mark.parametrize("seed", range(int(os.environ.get("BOUTWATCH_LIVES", 5))))
def test_the_promises_hold(seed):
    life = Life(seed)
    acts = [life.change_a_device] * 4 + [life.change_in_health] * 2
    acts += [life.change_a_setting, life.outage, life.restart, life.answer]
    try:
        for step in range(12):
            for _ in range(life.random.randint(2, 8) if step else 12):
                life.live_a_day()
            act = life.random.choice(acts) if step else life.change_in_health
            life.story.append(f"day {life.today}: {act.__name__}")
            act()
            life.settle()
    finally:
        print(*life.story, f"day {life.today}", *life.rig.states(), sep="\n")
