"""When the monitor would have alerted in a recording, beside the user's own episodes."""

import datetime as dt
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from alerts.lifecycle import SHIFT
from alerts.verdict import Settings
from edge.common.errors import BoutwatchError
from edge.research.episodes import Episode
from edge.research.loading import Loaded
from edge.research.replaying import Replayed, replay_recording
from ingest.files.recording import Findings, Recording
from ingest.limits import EPOCH_LENGTHS_S

# Fixed, so that nobody can widen them until the alerts fit.
WARNING_DAYS = 14  # before an episode's start
ASSUMED_DAYS = 14  # that an episode lasts, if it has no end
LEAST_JUDGED_DAYS = 7  # around an episode, for the lack of an alert to be a miss
_DAY = dt.timedelta(days=1)

Standing = Literal["learning", "judged", "unjudged"]
Outcome = Literal["warned", "during", "missed", "unjudged"]


class CannotLookBack(BoutwatchError):
    """The monitor could judge no day of such a recording."""


@dataclass(frozen=True)
class Shift:
    raised: dt.date  # early on that morning, from the days before it
    resolved: dt.date | None
    summary: str


@dataclass
class Scored:
    """An episode, the alerts that count for it, and how its days and those before were spent."""

    episode: Episode
    last: dt.date
    days: Counter[Standing]
    shifts: list[Shift] = field(default_factory=list)
    was_alerting: bool = False  # an alert from earlier was still open at its start

    @property
    def first(self) -> dt.date:
        return self.episode.start - WARNING_DAYS * _DAY

    @property
    def lead_days(self) -> int:
        return (self.episode.start - self.shifts[0].raised).days

    @property
    def outcome(self) -> Outcome:
        if self.shifts:
            return "warned" if self.lead_days > 0 else "during"
        return "missed" if self.days["judged"] >= LEAST_JUDGED_DAYS else "unjudged"


@dataclass(frozen=True)
class LookBack:
    settings: Settings
    days: dict[dt.date, Standing]  # every day from the first to the last that was closed
    evidence: dict[dt.date, float]  # on judged days, as a share of the limit
    shifts: list[Shift]
    scored: list[Scored]

    @property
    def day_counts(self) -> Counter[Standing]:
        return Counter(self.days.values())

    @property
    def outcomes(self) -> Counter[Outcome]:
        return Counter(each.outcome for each in self.scored)

    @property
    def other_shifts(self) -> list[Shift]:
        return [s for s in self.shifts if not any(s in each.shifts for each in self.scored)]

    @property
    def chance(self) -> float:
        """The share of judged days on which an alert would have counted for an episode."""
        near = [any(_counts_for(e, day + _DAY) for e in self.scored) for day in self.evidence]
        return sum(near) / max(len(near), 1)


def look_back(
    loaded: Loaded, detector: Mapping[str, Any], episodes: Sequence[Episode] = ()
) -> LookBack:
    series, gaps, needed = loaded.series, loaded.gaps, Settings(**detector).baseline_days
    if not series.has_clock:
        raise CannotLookBack("the recording has no dates; give --start")
    if series.epoch_s not in EPOCH_LENGTHS_S:
        raise CannotLookBack(f"the monitor does not take epochs of {series.epoch_s} s")
    if not episodes and series.end_s - series.start_s < needed * 86_400:
        raise CannotLookBack(f"the monitor first learns from {needed} days; see --baseline-days")
    recording = Recording(
        loaded.format, "epochs", lambda _: iter(loaded.parts), Findings(), loaded.zone
    )
    removed = [(gaps.real_s(start_s), gaps.real_s(end_s)) for start_s, end_s in series.removed]
    replayed = replay_recording(
        recording, None, "recording", detector=detector, alerts_only=True, removed=removed
    )
    return of_replay(replayed, episodes)


def of_replay(replayed: Replayed, episodes: Sequence[Episode] = ()) -> LookBack:
    records = {dt.date.fromisoformat(day.date): day for day in replayed.days}
    days: dict[dt.date, Standing] = {}
    evidence = {}
    dates = sorted(records)
    for after in range((dates[-1] - dates[0]).days + 1 if dates else 0):
        date = dates[0] + after * _DAY
        day = records.get(date)
        if day is None or day.verdict is None:
            days[date] = "unjudged"
        elif day.level == "learning":
            days[date] = "learning"
        else:
            days[date], evidence[date] = "judged", day.verdict["evidence"] / day.verdict["limit"]
    shifts = [_shift(alert) for alert in replayed.alerts if alert["kind"] == SHIFT]
    settings = replayed.person.detector_settings()
    return LookBack(settings, days, evidence, shifts, score(episodes, shifts, days))


def score(
    episodes: Sequence[Episode], shifts: Sequence[Shift], days: Mapping[dt.date, Standing]
) -> list[Scored]:
    """An alert counts once: for an episode under way, or else for the next to come."""
    scored = []
    for episode in sorted(episodes, key=lambda each: each.start):
        last = episode.end or episode.start + (ASSUMED_DAYS - 1) * _DAY
        if last == dt.date.max:
            last = max((episode.start, *days))
        each = Scored(episode, last, Counter())
        each.days.update(standing for day, standing in days.items() if each.first <= day <= last)
        each.was_alerting = any(
            shift.raised < episode.start <= (shift.resolved or dt.date.max) for shift in shifts
        )
        scored.append(each)
    for shift in shifts:
        if near := [each for each in scored if _counts_for(each, shift.raised)]:
            near[0].shifts.append(shift)
    return scored


def _counts_for(scored: Scored, raised: dt.date) -> bool:
    return scored.first <= raised <= scored.last + _DAY  # a day is judged on the next morning


def _shift(alert: dict[str, Any]) -> Shift:
    def date(key: str) -> dt.date:
        return dt.date.fromisoformat(alert[key][:10])

    resolved = date("resolved_at") if alert["resolved_at"] else None
    return Shift(date("raised_at"), resolved, alert["summary"])
