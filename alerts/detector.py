"""One step a valid day: is this person's pattern usual, or has it shifted?

The state holds only what the days cannot give: the dates of past episodes, which stay out of the
baseline, and during an episode the baseline as it stood at the onset.
"""

import datetime
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field

from alerts import nights
from alerts.aspects import Rows, worn_alike
from alerts.episode import Episode
from alerts.page_hinkley import page_hinkley
from alerts.scan import scan
from alerts.usual import Usual, bands
from alerts.verdict import Day, Level, Settings, State, Verdict

HISTORY_DAYS = 150
OLDEST_DAYS = 365  # by the calendar, for someone who wears the device now and then
LONGEST_BREAK_DAYS = 56  # after a longer one, life and device may both have changed
LEAST_LEARNT_SHARE = 0.75
WATCH_SHARE = 0.6  # of the limit
# Once over, an episode this short and this slight on average was an ordinary run of days.
PASSING_DAYS, PASSING_SDS = 56, 1.0


@dataclass(frozen=True)
class _Past:
    """Episodes that are over, by ISO dates."""

    ended: str | None = None  # the last day of the latest
    spans: list[list[str]] = field(default_factory=list)  # those kept out of the baseline

    def within(self, days: Sequence[Day]) -> "_Past":
        oldest = days[0].date.isoformat()
        return _Past(self.ended, [span for span in self.spans if span[1] >= oldest])

    def after(self, episode: Episode, today: Day) -> "_Past":
        ended = today.date.isoformat()
        # A baseline robbed of all its chance highs would sit too low, and alert again and again.
        if episode.days <= PASSING_DAYS and episode.size_sds < PASSING_SDS:
            return _Past(ended, self.spans)
        return _Past(ended, [*self.spans, [episode.onset, ended]])

    def usual(self, days: Sequence[Day]) -> Sequence[Day]:
        for span in self.spans:
            first, last = map(datetime.date.fromisoformat, span)
            days = [day for day in days if not first <= day.date <= last]
        return days

    def days_since(self, days: Rows) -> int:
        if self.ended is None:
            return len(days)
        ended = datetime.date.fromisoformat(self.ended)
        return int((days.ordinals > ended.toordinal()).sum())


def step(
    settings: Settings, days: Sequence[Day], state: State | None, signal: str = "counts"
) -> Verdict:
    """Judge the last of `days`, given the state that the valid day before it left.

    `days` are the valid days since the baseline began, oldest first, with no break longer than
    LONGEST_BREAK_DAYS. Only the latest HISTORY_DAYS are read. With no state, a new baseline begins.
    """
    oldest = days[-1].date - datetime.timedelta(OLDEST_DAYS)
    days = [day for day in days[-HISTORY_DAYS:] if day.date >= oldest]
    state = state or {}
    population = settings.populations[signal]
    limit = population.limit(settings.method, settings.false_alerts_per_year)
    past = _Past(**state.get("past", {})).within(days)
    if "episode" in state:
        episode = Episode(**state["episode"]).continued(days[-1], population)
        if not episode.is_over:
            return _shift_verdict(episode, days, past, limit)
        state = {"past": asdict(past.after(episode, days[-1]))}
        return Verdict(state, "usual", 0.0, limit, episode.bands())

    state = {"past": asdict(past)}
    alike = worn_alike(Rows.of(past.usual(days)))
    if len(alike) < settings.baseline_days:
        return Verdict(state, "learning", 0.0, limit, learnt_days=len(alike))
    open_days = open_since_learning(alike, settings.baseline_days)
    usual = Usual.of(alike, len(alike) - open_days, population)
    open_days = min(open_days, past.days_since(alike))
    if settings.method == "scan":
        finding = scan(usual, open_days, population)
    else:
        finding = page_hinkley(usual, open_days, limit)
    evidence = finding.evidence if finding else 0.0
    if finding and evidence >= limit:
        return _shift_verdict(Episode.begun(finding, usual, population), days, past, limit)
    level: Level = "watch" if evidence >= WATCH_SHARE * limit else "usual"
    moved = nights.moved_hours(alike.profiles) if open_days >= nights.MOVED_NIGHTS else None
    return Verdict(state, level, evidence, limit, bands(*usual.centre_and_sd()), moved_hours=moved)


def open_since_learning(days: Rows, baseline_days: int) -> int:
    """Return how many of the latest days may belong to a shift.

    Lost days put off the end of learning, but a shift that began meanwhile must still be found.
    """
    learnt = int((days.ordinals[:baseline_days] < days.ordinals[0] + baseline_days).sum())
    return len(days) - max(learnt, math.ceil(LEAST_LEARNT_SHARE * baseline_days))


def _shift_verdict(episode: Episode, days: Sequence[Day], past: _Past, limit: float) -> Verdict:
    state = {"past": asdict(past), "episode": asdict(episode)}
    evidence = episode.remaining_evidence()
    return Verdict(state, "shift", evidence, limit, episode.bands(), episode.shift(days))
