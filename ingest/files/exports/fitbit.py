"""A Fitbit account's export, from Fitbit or from Google Takeout.

Calories give MET, heart rate gives wear, and steps give the clock that the calories were on.
"""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from itertools import islice

import numpy as np

from ingest.files.containers.source import Source
from ingest.files.exports.fitbit_files import DATE, files_of, profile_zone, read_file
from ingest.files.exports.members import each_read, named
from ingest.files.exports.minutes import (
    DAY,
    Minutes,
    Offsets,
    as_recording,
    check_steps_are_by_minute,
    chosen_signal,
    from_wall_clock,
    merged,
    note_pulse,
    on_days_with,
    too_coarse,
    worn_by_pulse,
    zone_offsets,
)
from ingest.files.exports.travel import before_flights_west, offsets_by_steps
from ingest.files.recording import (
    Bools,
    Findings,
    Ints,
    Progress,
    ReadOptions,
    Recording,
    UnreadableFile,
)
from ingest.files.times.epoch_grid import check_length
from ingest.signals import Signal

_ODD_MINUTES_A_DAY = 10  # may lie below the resting rate, as when a weight is logged
_LEAST_KCAL, _MOST_KCAL = 0.01, 1000
_LONGEST_LAST_REST = 4 * 60
_LEAST_PULSE_SHARE = 0.5
# Known by these too, or some other table by the minute, such as oxygen, would pass for counts.
_FOLDERS = re.compile(r"(^|/)(MyFitbitData|Takeout/Fitbit|Global Export Data)/")
_NO_MINUTES = (
    "it has no calories or steps by the minute, and totals are too coarse for bouts; give the "
    "whole export, with all its zips in one folder"
)


def is_fitbit(members: list[Source]) -> bool:
    newer = named(members, rf"(calories|steps)_{DATE}\.csv")
    return (
        any(_FOLDERS.search(member.name) for member in members)
        or bool(named(members, rf"(calories|steps|heart_rate)-{DATE}\.json"))
        or any(b"timestamp," in each.head[:20] and b"Z," in each.head[:200] for each in newer[-3:])
    )


def read_fitbit(members: list[Source], options: ReadOptions, progress: Progress) -> Recording:
    findings = members[0].findings
    stated = profile_zone(members)
    home = options.timezone or stated or options.usual_zone
    if stated and not options.timezone:
        findings.assume(f"home is {stated}, as the profile says (--timezone)")
    elif home and not options.timezone:
        findings.assume(f"it has no profile, so home is taken as {home} (--timezone)")
    wall_met, calories, steps, pulse = _read_files(members, findings, progress)
    spans = [(m.first, m.end) for m in (wall_met, calories, steps) if len(m.values)]
    if not spans:
        raise UnreadableFile(_NO_MINUTES)
    check_steps_are_by_minute(steps)
    first, end = min(map(min, spans)) - DAY, max(map(max, spans)) + DAY
    check_length(end - first)
    has_pulse = pulse.over(first, end) > 0
    del pulse  # each of these is 4 MB a year
    _to_met(wall_met)
    offsets, zone = _clock(wall_met, steps, first, end, home, findings)
    met = from_wall_clock(wall_met, first, offsets).values
    del wall_met
    for unsure in before_flights_west(offsets):
        met[unsure] = np.nan
    if len(calories.values):
        _to_met(Minutes(calories.first + int(offsets[calories.first - first]), calories.values))
        np.copyto(met, calories.over(first, end), where=np.isnan(met))
    offered: list[Signal] = ["met"] if (met > 1).any() else []
    offered += ["steps"] if len(steps.values) else []
    if not offered:
        raise too_coarse("its calories show no movement, or are totals of longer spans")
    signal = chosen_signal(options, offered)

    values = steps.over(first, end)
    dates = (np.arange(first, end, dtype=np.int32) + offsets) // DAY
    has_life = (met > 1.05) | has_pulse | ~np.isnan(values)
    life_end = len(has_life) - int(has_life[::-1].argmax())
    in_use = _in_use(int(has_life.argmax()), life_end, ~np.isnan(met), dates)
    moves = values > 0 if len(steps.values) else met >= 2
    worn = worn_by_pulse(has_pulse[in_use], moves[in_use], _LEAST_PULSE_SHARE)
    note_pulse(worn, findings)
    if signal == "met":
        findings.assume("MET is calories over the day's resting rate (--signal)")
        values = met[in_use]
    else:
        findings.assume("minutes without a row have no steps, on days that have rows")
        is_still = on_days_with(~np.isnan(values), dates)[in_use] | (worn == 0)
        values = np.where(is_still, np.nan_to_num(values[in_use]), np.nan)
    worn[np.isnan(values) & (worn == 1)] = np.nan
    minutes = Minutes(first + in_use.start, values)
    return as_recording("fitbit", minutes, worn, signal, zone, findings, first + life_end)


def _read_files(members: list[Source], findings: Findings, progress: Progress) -> list[Minutes]:
    """Return the calories on the wall clock and in UTC, the steps and the pulse."""
    steps, pulse = files_of(members, "steps"), files_of(members, "heart_rate")
    groups = [*files_of(members, "calories"), [*steps[0], *steps[1]], [*pulse[0], *pulse[1]]]
    files = [member for group in groups for member in group]
    read, whole = each_read(files, read_file, findings, progress), []
    for group in groups:  # one at a time, to spare memory
        parts = dict(islice(read, len(group)))
        _check_one_person([parts[member] for member in steps[0] if member in parts])
        whole.append(merged(parts.values()))
        del parts
    return whole


def _check_one_person(parts: list[Minutes]) -> None:
    """Two exports of one account agree where they overlap."""
    whole = merged(parts)
    lower = sum(int((part.values < whole.over(part.first, part.end)).sum()) for part in parts)
    if lower > max(60, (whole.values > 0).sum() / 10):
        raise UnreadableFile("its files disagree on the steps, as of several people; give one's")


def _to_met(calories: Minutes) -> None:
    """Convert in place. A day that lacks half its minutes may lack its rest, and is left out."""
    values = calories.values
    values[(values < _LEAST_KCAL) | (values > _MOST_KCAL)] = np.nan
    for low in range(-(calories.first % DAY), len(values), DAY):
        day = values[max(low, 0) : low + DAY]
        known = np.sort(day[~np.isnan(day)])
        if len(known) > max(1, len(day) / 2):
            day /= known[(len(known) - 1) * _ODD_MINUTES_A_DAY // DAY]
        else:
            day[:] = np.nan
    values.round(2, out=values).clip(min=1, out=values)


def _clock(
    met: Minutes, steps: Minutes, first: int, end: int, home: tzinfo | None, findings: Findings
) -> tuple[Offsets, tzinfo]:
    """Return the offset of the wearer's clock in each minute, and the zone to show times in."""
    usual = zone_offsets(home or UTC, first, end)
    found = None
    if len(met.values):
        found = offsets_by_steps(met, steps, first, usual if home else None)
    if found is None:
        if len(met.values) and home:
            findings.assume("with no steps to show travel, all calories are on the clock of home")
        elif not home:
            findings.assume("it has no profile, so the wearer's clock is taken as UTC (--timezone)")
        return usual, home or UTC
    if home is None:
        home = timezone(timedelta(minutes=int(np.median(found))))
        findings.assume(f"it has no profile; by its steps, home is at {home} (--timezone)")
        return np.pad(found, (0, end - first - len(found)), "edge"), home
    away = np.flatnonzero(found != usual)
    if days := -(-np.count_nonzero(met.at(first + away + found[away]) > 0) // DAY):
        findings.assume(f"by the steps, the clock was not that of {home} on {days:,} days")
    return found, home


def _in_use(first: int, end: int, has_calories: Bools, dates: Ints) -> slice:
    """Calories run on at the resting rate before the first day of use, and past the last sync."""
    earlier = has_calories[:first] & (dates[:first] == dates[first])
    later = int(has_calories[end:].sum())
    return slice(first - int(earlier.sum()), end + later * (later <= _LONGEST_LAST_REST))
