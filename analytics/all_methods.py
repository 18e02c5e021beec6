"""Every method on one recording, as plain data. The data of plots is under `curve` or `curves`."""

from datetime import date, timedelta
from typing import Any

import numpy as np

from analytics.arrays import Bools, Floats, Ints, true_runs
from analytics.clock import DAY_MINUTES, day_slices, local_minutes
from analytics.days import rhythm, sleep
from analytics.days.wear import LONGER_THAN_SLEEP_MINUTES, not_worn
from analytics.papers import chapman, fasmer, krane_gartiser, maczak
from analytics.reasons import Reasons
from analytics.series import Series

DAY_STARTS_HOUR = 4
MAX_SLEEP_EPOCH_S = 600
MAX_RHYTHM_EPOCH_S = 3600
_NO_CLOCK = "the recording has no time of day"
_KRANE_GARTISER = {
    "day": krane_gartiser.VARIABILITY,
    **dict.fromkeys(krane_gartiser.HOURS, krane_gartiser.PERIOD_MEASURES),
}


def analyze(
    series: Series,
    *,
    xmin: int | None = None,
    bootstrap: int = 0,
    fasmer_minutes: int | None = fasmer.PAPER_MINUTES,
) -> dict[str, Any]:
    """Return a section for each paper. A null has its reason in `reasons`, under its path."""
    minutes = series.by_minute()
    clock = local_minutes(minutes.start_s, len(minutes.counts), series.zone)
    logged = minutes.without_removals()
    is_coarse = series.epoch_s > MAX_SLEEP_EPOCH_S
    if is_coarse:
        unworn = _unchanging(logged, series.epoch_s)
    else:
        unworn = not_worn(logged, shows_sleep=series.shows_sleep)
    worn = np.where(unworn, np.nan, logged)
    why = {name: Reasons() for name in ("fasmer", "chapman", "krane_gartiser", "maczak", "rhythm")}
    reasons = Reasons()
    nights = _nights(series, minutes.start_s, worn, clock, reasons)
    spans = [(night["start_s"], night["end_s"]) for night in nights]
    day_starts_s = [minutes.start_s + 60 * day.start for day in day_slices(clock, DAY_STARTS_HOUR)]
    # Maczák's minutes are whole clock minutes; coarser epochs are analysed as they are.
    scaled = minutes if series.epoch_s <= 60 else series
    result: dict[str, Any] = {
        "recording": {
            "start_s": series.start_s,
            "end_s": series.end_s,
            "epoch_seconds": series.epoch_s,
            "measured_hours": float(np.sum(~np.isnan(series.counts)) * series.epoch_s / 3600),
            "unworn_hours": float(unworn.sum() / 60),
            "gaps": len(true_runs(np.isnan(series.counts))[0]),
        },
        "fasmer": _fasmer(series, minutes, fasmer_minutes, why["fasmer"]),
        "chapman": chapman.analyze(series, spans, day_starts_s, why["chapman"], xmin, bootstrap),
        "krane_gartiser": _krane_gartiser(series, worn, clock, why["krane_gartiser"]),
        "maczak": maczak.scaling(scaled.without_removals(), scaled.epoch_s, why["maczak"]),
        "rhythm": _rhythm(series, worn, clock, why["rhythm"]),
        "nights": nights,
    }
    if is_coarse and not nights:
        hours = ("wake_hours", "sleep_hours")
        result["chapman"] |= dict.fromkeys(hours)
        why["chapman"].update(dict.fromkeys(hours, reasons["nights"]))
    for name, inner in why.items():
        reasons.adopt(name, inner)
    return result | {"reasons": reasons}


def flatten(section: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Return the single values of a result under dotted paths. Lists and curves are left out."""
    flat = {}
    for key, value in without_curves(section).items():
        if isinstance(value, dict):
            flat.update(flatten(value, f"{prefix}{key}."))
        elif not isinstance(value, list):
            flat[prefix + key] = value
    return flat


def without_curves(value: Any) -> Any:
    if isinstance(value, dict):
        return {k: without_curves(v) for k, v in value.items() if k not in ("curve", "curves")}
    return [without_curves(item) for item in value] if isinstance(value, list) else value


def _unchanging(minutes: Floats, epoch_s: int) -> Bools:
    """Judge wear in long epochs, whose evenly spread minutes all look like an idle device's hum."""
    unworn = np.zeros(len(minutes), dtype=np.bool_)
    least_minutes = max(LONGER_THAN_SLEEP_MINUTES, 3 * epoch_s / 60)
    for first, last in zip(*true_runs(np.abs(np.diff(minutes)) < 1e-9), strict=True):
        unworn[first : last + 1] = last + 1 - first >= least_minutes
    return unworn


def _too_coarse(series: Series) -> str:
    return f"needs epochs that add up to minutes, not of {series.epoch_s} s"


def _nights(
    series: Series, start_s: int, worn: Floats, clock: Ints, reasons: Reasons
) -> list[dict[str, Any]]:
    """Return the diary's nights, and estimates for the days from noon to noon that it lacks."""
    logged = [span for span in series.in_bed if span[1] > series.start_s and span[0] < series.end_s]
    estimated: list[sleep.Rest] = []
    if series.epoch_s > MAX_SLEEP_EPOCH_S:
        reasons["nights"] = f"needs epochs of {MAX_SLEEP_EPOCH_S} s or less"
    else:
        estimated = reasons.attempt("nights", sleep.nights, start_s, worn, clock) or []

    def day_of(span: tuple[int, int]) -> int:
        middle = np.clip((sum(span) // 2 - start_s) // 60, 0, len(clock) - 1)
        return int(clock[middle] - DAY_MINUTES // 2) // DAY_MINUTES

    covered = set(map(day_of, logged))
    nights = [(*span, "diary") for span in logged]
    nights += [(*rest, "estimated") for rest in estimated if day_of(rest) not in covered]
    return [dict(zip(("start_s", "end_s", "source"), n, strict=True)) for n in sorted(nights)]


def _fasmer(series: Series, minutes: Series, limit: int | None, reasons: Reasons) -> dict[str, Any]:
    counts = fasmer.fill_removals(minutes.counts[:limit], minutes.within(minutes.removed)[:limit])
    table, curves = fasmer.table_1(counts if series.has_minutes else counts[:0], reasons)
    table |= fasmer.stretch_measures(
        minutes.without_removals()[: limit if series.has_minutes else 0], reasons
    )
    if not series.has_minutes:
        reasons.update(dict.fromkeys(table, _too_coarse(series)))
    return {**table, "curves": curves}


def _krane_gartiser(series: Series, worn: Floats, clock: Ints, reasons: Reasons) -> dict[str, Any]:
    """Return each measure's mean over the days that have it, and the days themselves."""
    days = []
    causes = Reasons()
    for day in day_slices(clock, DAY_STARTS_HOUR) if series.has_minutes else ():
        measures = krane_gartiser.day_measures(worn[day], clock[day], causes)
        if not series.has_clock:
            measures |= {key: None for key in measures if not key.startswith("day_")}
        if any(value is not None for value in measures.values()):
            number = int(clock[day.start] - 60 * DAY_STARTS_HOUR) // DAY_MINUTES
            days.append({"date": str(date(1970, 1, 1) + timedelta(number)), **measures})
    result: dict[str, Any] = {}
    for part, names in _KRANE_GARTISER.items():
        for key in (f"{part}_{name}" for name in names):
            values = [value for day in days if isinstance(value := day[key], int | float)]
            result[key] = float(np.mean(values)) if values else None
            if not series.has_minutes:
                reasons[key] = _too_coarse(series)
            elif not values:
                reasons[key] = causes[key] if series.has_clock or part == "day" else _NO_CLOCK
    return result | {"days": days}


def _rhythm(series: Series, worn: Floats, clock: Ints, reasons: Reasons) -> dict[str, Any]:
    too_coarse = series.epoch_s > MAX_RHYTHM_EPOCH_S
    worn = np.full_like(worn, np.nan) if too_coarse else worn
    measures = rhythm.rhythm_measures(worn, clock, reasons)
    if too_coarse:
        reasons.update(dict.fromkeys(measures, f"needs epochs of {MAX_RHYTHM_EPOCH_S} s or less"))
    elif not series.has_clock:
        times = ("l5_start_hour", "m10_start_hour")
        measures |= dict.fromkeys(times)
        reasons.update(dict.fromkeys(times, _NO_CLOCK))
    profile = [None if np.isnan(x) else x for x in rhythm.daily_profile(worn, clock).tolist()]
    return {**measures, "curves": {"mean_count_by_minute_of_day": profile}}
