"""A store with made-up days and verdicts, and a notifier on a clock that the test moves."""

import asyncio
from contextlib import asynccontextmanager, suppress
from datetime import date, timedelta
from zoneinfo import ZoneInfo

from alerts.verdict import Change, Settings, Shift, Verdict
from edge.config.notify import NotifyConfig
from edge.delivery.notifier import Notifier
from edge.monitor import alert_log, lead
from edge.monitor.coverage import record_coverage
from edge.monitor.offline import replayed_person
from edge.monitor.verdicts import record_verdicts
from edge.store import days, devices, people
from edge.store.connection import Store

FIRST_DAY = date(2024, 3, 20)  # the clocks change on day 11
OSLO = ZoneInfo("Europe/Oslo")
LEVELS = {"l": "learning", ".": "usual", "w": "watch", "S": "shift"}


def day_number(number):
    return FIRST_DAY + timedelta(days=number)


class Household:
    def __init__(self, path=None):
        self.store = Store(path, create=True)
        self.person = replayed_person("p1", OSLO, Settings())
        people.put_person(self.store, self.person)
        self.source = people.ensure_source(self.store, "p1", "watch", "native", "", "counts")
        self.now_s = self.end_s(0)
        self.start_listening()

    def start_listening(self):
        devices.configure_devices(self.store, [("watch", "p1", "native")], self.now_s)

    def end_s(self, number):
        return self.person.calendar.day(day_number(number)).end_s

    def judge(self, story, first=0, *, live=True):
        """Close a day for each letter from `first` on: one of LEVELS, u (unworn) or m (missing)."""
        for number in range(first, len(story)):
            letter, span = story[number], self.person.calendar.day(day_number(number))
            minutes = (span.end_s - span.start_s) // 60
            day = days.DayRecord(
                person="p1",
                date=span.date.isoformat(),
                start_s=span.start_s,
                end_s=span.end_s,
                source=self.source.id,
                worn_minutes=minutes if letter in LEVELS else 100,
                missing_minutes=minutes - 100 if letter == "m" else 0,
                not_worn=[],
                why_not_valid=None if letter in LEVELS else "too little wear",
                left_out=False,
                baseline_start_s=None,
                level=LEVELS.get(letter),
            )
            days.put_days(self.store, "p1", span, [day])
            days.show_day(self.store, day)
            sources = people.sources_of(self.store, "p1")
            newest_s = next(s.newest_s for s in sources if s.id == self.source.id)
            people.set_newest(self.store, self.source.id, max(span.end_s, newest_s or 0))
            sources = people.sources_of(self.store, "p1")
            tracks = lead.ranked(self.store, self.person, sources, span.end_s)
            judged = [(self.source, day, _verdict(story, number))]
            record_verdicts(self.store, self.person, span, judged, tracks, live=live)
            record_coverage(self.store, self.person, span, tracks, live=live)
            people.set_settled(self.store, "p1", span.end_s)
        self.now_s = max(self.now_s, self.end_s(len(story) - 1))
        devices.note_data(self.store, "watch", self.now_s, None)

    def alerts(self, **options):
        return alert_log.list_alerts(self.store, **options)

    def states(self):
        return [(alert["kind"], alert["state"]) for alert in self.alerts()]

    async def in_store(self, work):
        with self.store.transaction():
            return work(self.store)

    @asynccontextmanager
    async def notifying(self, broker=None, **settings):
        config = NotifyConfig.model_validate({"silence_hours": 720, **settings})
        notifier = Notifier(config, self.in_store, broker, clock=lambda: self.now_s, tick_s=0.01)
        task = asyncio.create_task(notifier.run())
        try:
            yield notifier
        finally:
            task.cancel()
            with suppress(asyncio.CancelledError):
                await task


def _verdict(story, number):
    if story[number] not in LEVELS:
        return None
    shift = None
    if story[number] == "S":
        onset = len(story[:number].rstrip("Sum").rstrip("w"))
        change = Change("active_exponent", "active exponent", 0.7125, 0.9375, 0.85, 1.02)
        text = f"The active exponent rose to 0.9375 by day {number}."
        shift = Shift(day_number(onset), "shorter_activity", 5, "Less active.", text, [change])
    return Verdict({}, LEVELS[story[number]], 0.0, 1.0, shift=shift)


async def until(condition):
    async with asyncio.timeout(60):
        while not (value := condition()):
            await asyncio.sleep(0.01)
    return value
