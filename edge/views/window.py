"""The sliding window beside the baseline: bouts, spectrum and DFA."""

from itertools import takewhile
from typing import Any

import numpy as np

from analytics.arrays import Floats
from analytics.bouts import classify, count_bouts
from analytics.errors import Undefined
from analytics.fits.tail import Tail
from analytics.scaling import dfa, spectrum
from analytics.scaling.lines import line_within
from edge.common.calendar import DAY_S
from edge.common.jsontext import iso_time
from edge.monitor.wear import day_activity, judge_wear
from edge.store import days, people
from edge.store.connection import Store
from edge.store.days import DayRecord
from edge.store.people import Person, Source
from edge.views.standing import baseline_start_s
from edge.views.status import leading

BOUTS = ("active", "rest", "active_1s", "rest_1s")
_PARTS = (*BOUTS, "scaling")
_NO_REFIT = "waiting for a first whole day of data"


def compared(store: Store, person: Person) -> dict[str, Any]:
    """Return `now` and `baseline`. What is null in `now` has its reason under `not_yet`."""
    fit, source = days.latest_refit(store, person.id), leading(store, person)[1]
    judged = days.last_judged(store, source) if source else None
    if fit is None or source is None or judged is None:
        return {"now": None, "baseline": None, "not_yet": dict.fromkeys(_PARTS, _NO_REFIT)}
    now = {name: fit.get(f"models_{name}") for name in BOUTS}
    now["end"] = iso_time(fit["end_s"], person.calendar.zone)
    not_yet = {name: fit["not_yet"].get(f"models_{name}") for name in BOUTS}
    now["scaling"], not_yet["scaling"] = _scaling(_window(store, person, source, fit["end_s"]))
    return {
        "now": now,
        "baseline": _baseline(store, person, source, judged),
        "not_yet": {name: why for name, why in not_yet.items() if why},
    }


def _window(store: Store, person: Person, source: Source, end_s: int) -> Floats:
    start_s = end_s - person.window_days * DAY_S
    diary = people.diary_of(store, person.id)
    return judge_wear(store, source, start_s, end_s, diary).activity


def _scaling(minutes: Floats) -> tuple[dict[str, Any] | None, str | None]:
    """Return the curves as `maczak.scaling` does, or why not. Its other fits take megabytes."""
    try:
        bins = spectrum.binned_spectrum(minutes, 60)
        box_s, fluctuation = dfa.fluctuation_curve(minutes, 60, (0, DAY_S))
        falling, rising = (
            spectrum.spectrum_line(bins),
            line_within(box_s, fluctuation, dfa.FIT_RANGE_S),
        )
    except Undefined as reason:
        return None, str(reason)
    hz = bins.frequency_hz
    curves = {
        "spectrum": {"frequency_hz": hz, "density": bins.density, "fitted": falling.at(hz)},
        "dfa": {"box_s": box_s, "fluctuation": fluctuation, "fitted": rising.at(box_s)},
    }
    return {"psd_beta": -falling.slope, "dfa_alpha": rising.slope, "curves": curves}, None


def _baseline(
    store: Store, person: Person, source: Source, judged: DayRecord
) -> dict[str, Any] | None:
    """Return the days that the baseline was first learnt from, once there are all of them."""
    from_s = baseline_start_s(store, person.id)
    levels = days.judged_levels(store, source, from_s)[::-1]
    ready = list(takewhile(lambda day: day[1] != "learning", levels))
    if not ready or judged.threshold is None:
        return None
    learnt = days.judged_days(store, source, from_s, ready[-1][0] + 1, person.baseline_days)
    pieces = []
    for before, day in zip([learnt[0], *learnt], learnt, strict=False):
        gap_minutes = max(day.start_s - before.end_s, 0) // 60
        # Whole days of a gap say nothing, and leaving them out keeps the time of day.
        pieces += [np.full(gap_minutes and gap_minutes % 1440 + 1440, np.nan)]
        pieces += [day_activity(store, source, day)]
    minutes = np.concatenate(pieces)
    tails = map(Tail.of, count_bouts(classify(minutes, judged.threshold, inclusive=True)))
    return {
        "first": learnt[0].date,
        "last": learnt[-1].date,
        **{
            name: {"duration": tail.durations, "observed": tail.survival()[0]}
            for name, tail in zip(("active", "rest"), tails, strict=True)
        },
        "scaling": _scaling(minutes)[0],
    }
