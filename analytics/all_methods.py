"""Every method on one recording, as plain data. The data of plots is under `curve` or `curves`."""

from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from analytics.arrays import Floats, Ints, true_runs
from analytics.clock import DAY_MINUTES, day_slices, local_minutes
from analytics.days import rhythm, sleep
from analytics.papers import chapman, fasmer, krane_gartiser, maczak
from analytics.reasons import Reasons
from analytics.recorded_wear import unworn_spans
from analytics.series import Series

DAY_STARTS_HOUR = 4
MAX_SLEEP_EPOCH_S = 600
MAX_RHYTHM_EPOCH_S = 3600
SPLIT_EPOCH_S = 120  # the monitor takes such an epoch for two equal minutes
METHODS = ("fasmer", "chapman", "krane_gartiser", "maczak", "rhythm")
_AS_PUBLISHED = {
    "fasmer": "unworn time is kept, with the mean in place of a logged removal's zeros",
    "chapman": "logged removals and 180 minutes of zeros are left out",
    "maczak": "unworn time is kept, unless it is logged",
}
_AS_MONITORED = "unworn time is left out"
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
    as_published: bool = False,
    published_end_s: int | None = None,
) -> dict[str, Any]:
    """Return a section for each paper. A null has its reason in `reasons`, under its path.

    `bases` says what each section rests on. Unworn time is left out, unless `as_published` gives
    each paper its own rule; Fasmer's and Maczák's measures then stop at `published_end_s`.
    """
    unworn, every_minute = unworn_spans(series), series.by_minute()
    worn, minutes = series.without(unworn), every_minute.without(unworn)
    source = every_minute if series.epoch_s == SPLIT_EPOCH_S and not as_published else series
    # Maczák's minutes are whole clock minutes; coarser epochs are analysed as they are.
    scaled = every_minute if source.epoch_s <= 60 else series
    used = dict.fromkeys(METHODS, minutes) | {"chapman": worn, "maczak": scaled.without(unworn)}
    if as_published:
        end_s = published_end_s or series.end_s + 60
        used["fasmer"] = _filled(every_minute.until(end_s))
        used["chapman"] = series.without(chapman.non_wear(series))
        used["maczak"] = scaled.until(end_s).without(series.removed)
    clock = local_minutes(minutes.start_s, len(minutes.counts), series.zone)
    why = {name: Reasons() for name in METHODS}
    reasons = Reasons()
    nights = _nights(series, minutes.start_s, minutes.counts, clock, reasons)
    spans = [(night["start_s"], night["end_s"]) for night in nights]
    day_starts_s = [minutes.start_s + 60 * day.start for day in day_slices(clock, DAY_STARTS_HOUR)]
    result: dict[str, Any] = {
        "recording": {
            "start_s": series.start_s,
            "end_s": series.end_s,
            "epoch_seconds": series.epoch_s,
            "measured_hours": series.measured_hours,
            "unworn_hours": round(series.measured_hours - worn.measured_hours, 9),
            "gaps": len(true_runs(np.isnan(series.counts))[0]),
        },
        "fasmer": _fasmer(source, used["fasmer"], why["fasmer"]),
        "chapman": chapman.analyze(
            used["chapman"], spans, day_starts_s, why["chapman"], xmin, bootstrap
        ),
        "krane_gartiser": _krane_gartiser(source, minutes.counts, clock, why["krane_gartiser"]),
        "maczak": _maczak(used["maczak"], why["maczak"]),
        "rhythm": _rhythm(series, minutes.counts, clock, why["rhythm"]),
        "nights": nights,
    }
    if series.epoch_s > MAX_SLEEP_EPOCH_S and not nights:
        hours = ("wake_hours", "sleep_hours")
        result["chapman"] |= dict.fromkeys(hours)
        why["chapman"].update(dict.fromkeys(hours, reasons["nights"]))
    for name, inner in why.items():
        reasons.adopt(name, inner)
    rules = _AS_PUBLISHED if as_published else {}
    bases = {name: _basis(used[name], rules.get(name, _AS_MONITORED)) for name in METHODS}
    bases["chapman"]["threshold"] = result["chapman"]["threshold"]
    bases["fasmer"]["threshold"] = (
        fasmer.threshold(used["fasmer"].counts) if result["fasmer"]["mean_count"] else None
    )
    return result | {"bases": bases, "reasons": reasons}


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


def _basis(used: Series, non_wear: str) -> dict[str, Any]:
    spans = used.spans_of(~np.isnan(used.counts)) or [(used.start_s, used.end_s)]
    return {
        "start_s": spans[0][0],
        "end_s": spans[-1][1],
        "hours": used.measured_hours,
        "non_wear": non_wear,
    }


def _measured(counts: Floats) -> slice:
    """Return all from the first value to the last: days off at either end lengthen no recording."""
    at = np.flatnonzero(~np.isnan(counts))
    return slice(int(at[0]), int(at[-1]) + 1) if len(at) else slice(0, len(counts))


def _maczak(series: Series, reasons: Reasons) -> dict[str, Any]:
    return maczak.scaling(series.counts[_measured(series.counts)], series.epoch_s, reasons)


def _filled(minutes: Series) -> Series:
    removed = minutes.within(minutes.removed)
    return replace(minutes, counts=fasmer.fill_removals(minutes.counts, removed))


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
        part = _measured(worn)
        first_s = start_s + 60 * part.start
        estimated = reasons.attempt("nights", sleep.nights, first_s, worn[part], clock[part]) or []

    def day_of(span: tuple[int, int]) -> int:
        middle = np.clip((sum(span) // 2 - start_s) // 60, 0, len(clock) - 1)
        return int(clock[middle] - DAY_MINUTES // 2) // DAY_MINUTES

    covered = set(map(day_of, logged))
    nights = [(*span, "diary") for span in logged]
    nights += [(*rest, "estimated") for rest in estimated if day_of(rest) not in covered]
    return [dict(zip(("start_s", "end_s", "source"), n, strict=True)) for n in sorted(nights)]


def _fasmer(series: Series, minutes: Series, reasons: Reasons) -> dict[str, Any]:
    minutes = minutes if series.has_minutes else minutes.until(minutes.start_s)
    table, curves = fasmer.table_1(minutes.counts, reasons)
    table |= fasmer.stretch_measures(minutes.without(minutes.removed).counts, reasons)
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
            day_date = str(date(1970, 1, 1) + timedelta(number))
            worn_hours = float(np.count_nonzero(~np.isnan(worn[day])) / 60)
            days.append({"date": day_date, "worn_hours": worn_hours, **measures})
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
