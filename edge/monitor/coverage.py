"""One lasting notice while too many of a person's days cannot be judged.

Whether it holds is worked out afresh from the stored days, so days may be judged again.
"""

import datetime as dt
from dataclasses import dataclass
from itertools import groupby

from alerts import notices
from edge.common.calendar import DAY_S, DaySpan
from edge.monitor.alert_log import Cause
from edge.monitor.lead import LEAST_JUDGED_DAYS, RECENT_DAYS, Track
from edge.store import alerts, days, pauses, people
from edge.store.connection import Store
from edge.store.people import Person

KINDS = ("not_worn", "too_little_data")
LAPSE_DAYS = 2  # one odd day is shown on the page, but not sent
BLIND_DAYS = 7
# It ends after this many good days in a row for each recent lapse, so that someone who wears the
# device on and off gets one notice.
GOOD_DAYS, MOST_GOOD_DAYS, LAPSES_COUNT_FOR_DAYS = 7, 28, 56
_LOOK_BACK_DAYS = 120


@dataclass(frozen=True)
class _Day:
    date: dt.date
    judged: bool
    unworn_minutes: int = 0
    missing_minutes: int = 1440


def record_coverage(
    store: Store, person: Person, span: DaySpan, tracks: list[Track], *, live: bool
) -> None:
    """Bring the notice up to a day's end. `tracks` are the sources as of then."""
    is_open = any(alerts.unresolved_of(store, person.id, kind) for kind in KINDS)
    if not is_open and any(track.is_enough and not track.days_ago for track in tracks):
        return
    recent = _days(store, person, span, tracks)
    began = _lapse_began(recent)
    unjudged = [day for day in recent[-RECENT_DAYS:] if not day.judged]
    if (
        began is None
        and len(unjudged) >= LAPSE_DAYS
        and not any(track.is_enough for track in tracks)
    ):
        began = unjudged[0].date  # several devices, none of them worn enough
    since_s = person.calendar.day(began).start_s if began else 2**62
    known = [kind for kind in KINDS if alerts.episodes(store, person.id, kind, since_s=since_s)]
    if began is None:
        for kind in known:
            Cause(store, person.id, kind, live=live).ended(
                span.end_s, "Days are being judged again."
            )
        return
    unjudged = unjudged or [day for day in recent if not day.judged]
    unworn = sum(day.unworn_minutes for day in unjudged) > sum(d.missing_minutes for d in unjudged)
    judged = sum(day.judged for day in recent[-RECENT_DAYS:])
    finding = notices.too_few_days(judged, min(len(recent), RECENT_DAYS), unworn=unworn)
    kind = known[0] if known else KINDS[not unworn]
    Cause(store, person.id, kind, live=live).holds(
        finding, span.end_s, since_s, _LOOK_BACK_DAYS * DAY_S
    )


def _days(store: Store, person: Person, span: DaySpan, tracks: list[Track]) -> list[_Day]:
    """Return the days that could have been judged, up to this one."""
    first_s = days.first_start_s(store, person.id, span.start_s - _LOOK_BACK_DAYS * DAY_S)
    if first_s is None:
        return []
    calendar = person.calendar
    first = calendar.day_at(first_s).date
    # A device that uploads once a week has not missed the days that it has yet to send, but a
    # week in which nothing was judged is told whatever its cause.
    is_blind = all(track.days_ago >= BLIND_DAYS for track in tracks)
    regular = [] if is_blind else [t for t in tracks if t.judged_days >= LEAST_JUDGED_DAYS]
    awaited = [track.source.newest_s or 0 for track in regular]
    awaited_from = calendar.day_at(min([span.end_s, *awaited])).date
    stored = days.coverage(store, person.id, calendar.day(first).start_s, span.end_s)
    diary = people.diary_of(store, person.id)
    paused = pauses.pauses_of(store, person.id)
    found = []
    for number in range((span.date - first).days + 1):
        date = first + dt.timedelta(number)
        judged, *minutes = stored.get(date.isoformat(), (False,))
        day = calendar.day(date)
        is_paused = any(pause.overlaps(day.start_s, day.end_s) for pause in paused)
        is_excused = people.is_left_out(diary, day) or is_paused
        if judged or not (date >= awaited_from or is_excused):
            found.append(_Day(date, judged, *minutes))
    return found


def _lapse_began(recent: list[_Day]) -> dt.date | None:
    """Return the first day of the poor coverage that still lasts, if there is any."""
    began: dt.date | None = None
    lapses: list[dt.date] = []
    passed = 0
    for judged, group in groupby(recent, lambda day: day.judged):
        run = list(group)
        passed += len(run)
        missed = sum(not day.judged for day in recent[max(passed - RECENT_DAYS, 0) : passed])
        if judged:
            count = sum((run[0].date - date).days < LAPSES_COUNT_FOR_DAYS for date in lapses)
            began = None if len(run) >= min(GOOD_DAYS * count, MOST_GOOD_DAYS) else began
        elif len(run) >= LAPSE_DAYS or missed > RECENT_DAYS - LEAST_JUDGED_DAYS:
            began = began or run[0].date
            lapses.append(run[-1].date)
    return began
