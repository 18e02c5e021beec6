"""An average of days beside the person's usual, with a range made for that very average."""

import datetime as dt
import math
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

from alerts import plain
from alerts.aspects import Habit, Rows
from alerts.episode import EXPLAINED_DAYS
from alerts.explain import CARRY_OVER
from alerts.lifecycle import SHIFT, Alert
from alerts.verdict import MEASURES, Band, Change, natural
from edge.common.calendar import DAY_S
from edge.monitor.baseline import as_day
from edge.monitor.lead import RECENT_DAYS
from edge.store import alerts, days, people
from edge.store.connection import Store
from edge.store.days import DayRecord
from edge.store.people import Person, Source
from edge.views.standing import baseline_start_s
from edge.views.status import JUDGED_EXPONENTS, STALE_DAYS, judged_exponents, leading, today_start_s
from ingest.limits import EARLIEST_S

FEWEST_DAYS = 4
# The share of a day's variance that lasts for weeks in an ordinary life, so no average sheds it.
# benchmarks/usual_range.py shows how well the resulting range fits real lives.
WANDER = 0.15
_HABIT_DAYS = 42
_LEARNING = "Still learning what is usual"
_DAYS_BEFORE_ONSET, _MOST_DAYS_SHOWN = 21, 91


@dataclass(frozen=True)
class Average:
    first: dt.date
    last: dt.date
    value: float


@dataclass(frozen=True)
class Comparison:
    """One measure of one source. Without an `average` and a `usual`, `why_not` says why."""

    measure: str
    first: dt.date
    last: dt.date
    values: dict[dt.date, float]
    set_aside: dict[dt.date, float]  # measured, but left out or not to be compared
    average: Average | None = None
    usual: Band | None = None
    why_not: str = ""

    @property
    def side(self) -> int:
        """Return 1 above the range, -1 below it, and otherwise 0."""
        if not (self.average and self.usual):
            return 0
        return (self.average.value > self.usual.high) - (self.average.value < self.usual.low)


@dataclass(frozen=True)
class Lately:
    """While a shift goes on, the averages are its `alert`'s, so that no two pages disagree."""

    source: Source
    comparisons: list[Comparison]
    alert: Alert | None = None


def usual_range(measure: str, of_a_day: Band, day_count: int) -> Band:
    """Narrow the range of single days to that of their average."""
    share = math.sqrt(min(CARRY_OVER / day_count + WANDER, 1))
    usual, ends = of_a_day.usual, (of_a_day.low, of_a_day.high)
    if plain.is_logged(measure):
        low, high = (usual * (end / usual) ** share for end in ends)
    else:
        low, high = (usual + (end - usual) * share for end in ends)
    return Band(low, usual, high)


def average(measure: str, values: list[float]) -> float:
    """Average as the detector does: amounts and ratios by their logarithms."""
    if plain.is_logged(measure) and min(values) > 0:
        return math.exp(fmean(map(math.log, values)))
    return fmean(values)


def lately(
    store: Store,
    person: Person,
    now_s: float,
    measures: tuple[str, ...] = plain.EVERYDAY,
    shown_days: int = RECENT_DAYS,
) -> Lately | None:
    """Compare the last two weeks, up to yesterday. None if there is no data at all."""
    track, source = leading(store, person, now_s)
    if source is None:
        return None
    today_s = today_start_s(store, person, now_s)
    last = person.calendar.day_at(today_s - 1).date
    first = last - dt.timedelta(shown_days - 1)
    shifts = alerts.unresolved_of(store, person.id, SHIFT)
    seen = [each for each in shifts if round((today_s - each.last_seen_at) / DAY_S) < STALE_DAYS]
    if seen and (found := _lately_in(store, person, seen[-1], measures, first, last)):
        return found
    shown = _Days(store, person, source, first, last, baseline_start_s(store, person.id))
    why_not = ""
    if track is None or not track.is_enough:
        why_not = "Too few days to tell"
    elif track.days_ago >= STALE_DAYS:
        why_not = "No recent day was judged"
    elif shifts:  # another device's usual days say nothing of the change
        why_not = "Outcome unknown"
    return Lately(source, [shown.fortnight(measure, why_not) for measure in measures])


def of_a_shift(store: Store, person: Person, alert: Alert) -> list[Comparison]:
    """Compare what changed most, from some weeks before the onset."""
    onset, last = span_of(person, alert)
    first = max(onset - dt.timedelta(_DAYS_BEFORE_ONSET), last - dt.timedelta(_MOST_DAYS_SHOWN - 1))
    if (source := _source_of(store, alert)) is None:
        return []
    shown = _Days(store, person, source, first, last, unchanged_from=onset)
    return [shown.since_onset(change, alert) for change in main_changes(alert)]


def judged_lately(store: Store, person: Person, now_s: float) -> list[bool]:
    """Return for each of the last 14 days whether the lead's was judged."""
    source, today_s = leading(store, person, now_s)[1], today_start_s(store, person, now_s)
    rows = days.judged_outlines(store, person.id, today_s - RECENT_DAYS * DAY_S, today_s)
    ago = {round((today_s - row[1]) / DAY_S) for row in rows if source and row[0] == source.id}
    return [number in ago for number in reversed(range(RECENT_DAYS))]


def exponents(store: Store, person: Person, now_s: float) -> dict[str, Any] | None:
    """Return the judged exponents, each with its title and usual value, and their last `date`."""
    source = leading(store, person, now_s)[1]
    if source is None or (last := days.last_judged(store, source)) is None:
        return None
    means, bands = judged_exponents(store, source, last), (last.verdict or {}).get("bands", {})
    rows = [
        (plain.title(key), means[name], bands.get(key, {}).get("usual"))
        for name, key in JUDGED_EXPONENTS.items()
    ]
    return {"date": last.date, "rows": rows}


def span_of(person: Person, alert: Alert) -> tuple[dt.date, dt.date]:
    """Return a shift's onset, and the last day on which it was seen."""
    onset = dt.date.fromisoformat(alert.details["onset"][:10])
    return onset, max(person.calendar.day_at(alert.last_seen_at - 1).date, onset)


def main_changes(alert: Alert) -> list[Change]:
    return plain.main_changes(_changes(alert), alert.details.get("pattern", "none"))


def _changes(alert: Alert) -> list[Change]:
    return [Change(**change) for change in alert.details["changes"]]


def _source_of(store: Store, alert: Alert) -> Source | None:
    sources = people.sources_of(store, alert.person or "")
    return next((source for source in sources if alert.source in (source.id, None)), None)


def _lately_in(
    store: Store,
    person: Person,
    alert: Alert,
    measures: tuple[str, ...],
    first: dt.date,
    last: dt.date,
) -> Lately | None:
    source, changes = _source_of(store, alert), plain.by_measure(_changes(alert))
    if source is None:
        return None
    shown = _Days(store, person, source, first, last, unchanged_from=span_of(person, alert)[0])
    # Whatever named the alert is shown too, or every row might read as fine.
    named = [key for key in plain.by_measure(main_changes(alert)[:1]) if key not in measures]
    comparisons = [
        shown.since_onset(changes[key], alert)
        if key in changes
        else replace(shown.daily(key), why_not="Too few days show it")
        for key in (*measures, *named)
    ]
    return Lately(source, comparisons, alert)


class _Days:
    """A source's days, as the detector takes them.

    Days of another baseline have another threshold, and a day worn at other hours than usual has
    another share of night in it. Neither compares, so they are set aside.
    """

    def __init__(
        self,
        store: Store,
        person: Person,
        source: Source,
        first: dt.date,
        last: dt.date,
        baseline_from_s: int | None = None,
        unchanged_from: dt.date | None = None,
    ) -> None:
        self._person, self._first, self._last = person, first, last
        calendar = person.calendar
        start_s = calendar.day(min(first, last - dt.timedelta(_HABIT_DAYS))).start_s
        self._records = days.source_days(store, source, start_s, calendar.day(last).end_s)
        judged = [day for day in self._records if day.level]
        if unchanged_from:
            before = days.last_judged(store, source, calendar.day(unchanged_from).start_s)
            judged = [
                d for d in judged if not before or d.baseline_start_s == before.baseline_start_s
            ]
        else:
            judged = [
                day for day in judged if (day.baseline_start_s or EARLIEST_S) == baseline_from_s
            ]
        self._judged = judged
        self._rows: dict[str, list[float]] = {}
        if judged:
            own = Rows.of([as_day(day) for day in judged])
            episode = (judged[-1].verdict or {}).get("state", {}).get("episode", {})
            habit = Habit(episode.get("coverage") or Habit.of(own).coverage, 0)
            table = natural(habit.table(own)[:, : len(MEASURES)]).tolist()
            self._rows = {day.date: row for day, row in zip(judged, table, strict=True)}

    def daily(self, measure: str) -> Comparison:
        column = MEASURES.index(measure)
        values, set_aside = {}, {}
        for day in self._records:
            date, value = _date(day), (day.measures or {}).get(measure)
            if value is not None and self._first <= date <= self._last:
                if day.date in self._rows and not math.isnan(self._rows[day.date][column]):
                    values[date] = self._rows[day.date][column]
                else:
                    set_aside[date] = value
        return Comparison(measure, self._first, self._last, values, set_aside)

    def fortnight(self, measure: str, why_not: str) -> Comparison:
        found, first = self.daily(measure), self._last - dt.timedelta(RECENT_DAYS - 1)
        values = {date: value for date, value in found.values.items() if date >= first}
        if self._judged[-1].level == "learning" if self._judged else not self._records:
            why_not = _LEARNING
        elif why_not:
            return replace(found, why_not=why_not)
        if len(values) < FEWEST_DAYS or (self._last - max(values)).days >= STALE_DAYS:
            return replace(found, why_not=why_not or "Too few recent days show it")
        mean = Average(min(values), max(values), average(measure, list(values.values())))
        of_a_day = (self._judged[-1].verdict or {}).get("bands", {}).get(measure)
        if of_a_day is None:
            return replace(found, average=mean, why_not=_LEARNING)
        usual = usual_range(measure, Band(**of_a_day), len(values))
        return replace(found, average=mean, usual=usual)

    def since_onset(self, change: Change, alert: Alert) -> Comparison:
        """Lay the change's own interval around usual: the average is outside it if it is clear."""
        first, last = span_of(self._person, alert)
        if alert.details.get("valid_days", 0) > EXPLAINED_DAYS:
            dates = [date for date in map(_date, self._judged) if first <= date <= last]
            first = min(dates[-EXPLAINED_DAYS:], default=first)
        ends = (change.low, change.high)
        if plain.is_logged(change.measure):
            low, high = (change.before * end / change.after for end in ends)
        else:
            low, high = (change.before + end - change.after for end in ends)
        return replace(
            self.daily(change.measure),
            average=Average(first, last, change.after),
            usual=Band(low, change.before, high),
        )


def _date(day: DayRecord) -> dt.date:
    return dt.date.fromisoformat(day.date)
