"""Rows of counts, in any order and with gaps and repeats, onto one run of epochs."""

from datetime import tzinfo

import numpy as np

from ingest.batches import EpochBatch
from ingest.files.recording import Bools, Findings, Floats, Ints, Recording, UnreadableFile
from ingest.files.times.date_text import DAY_S
from ingest.files.times.wall_clock import HOUR_S, WallClock, changes, is_usual_change_time

MAX_EPOCHS = 20_000_000  # 231 days of seconds, or 38 years of minutes
MAX_COUNT = 1e9

_STRAY_GAP_S = 30 * DAY_S
_MAX_EPOCHS_PER_ROW = 1000
_MAX_CONFLICT_SHARE = 0.1


def check_length(epochs: float) -> None:
    if epochs > MAX_EPOCHS:
        raise UnreadableFile(f"it spans more than the limit of {MAX_EPOCHS:,} epochs")


def epoch_recording(
    format: str, start_s: float, epoch_s: int, values: Floats, zone: tzinfo, findings: Findings
) -> Recording:
    """Wrap consecutive counts of shape (n, 1), or (n, 3) for x, y and z."""
    check_length(len(values))
    if not 1 <= epoch_s <= DAY_S:
        raise UnreadableFile("its epoch is not between a second and a day; give --file-epoch")
    if len(values) * epoch_s > 100 * 365 * DAY_S:
        raise UnreadableFile("it spans more than the limit of 100 years")
    wrong = ((values < 0) | (values > MAX_COUNT)).any(axis=1)
    findings.lose(
        int(wrong.sum()), "epochs taken as missing, as their count is unreadable or negative"
    )
    values[wrong | np.isnan(values).any(axis=1)] = np.nan
    if np.isnan(values).all():
        raise UnreadableFile("it holds no counts")
    if values.shape[1] == 1:
        batch = EpochBatch(round(start_s), epoch_s, values[:, 0])
    else:
        batch = EpochBatch(round(start_s), epoch_s, np.linalg.norm(values, axis=1), values)
    return Recording(format, "epochs", lambda _: iter([batch]), findings, zone)


def strays(times_s: Floats, gap_s: float) -> Bools:
    """Mark the odd few rows that lie more than `gap_s` from all the others."""
    stray = np.zeros(len(times_s), dtype=bool)
    if len(times_s) > 10 and np.ptp(times_s) > gap_s:
        order = np.argsort(times_s, kind="stable")
        cluster = np.cumsum(np.diff(times_s[order], prepend=-np.inf) > gap_s)
        stray[order] = np.bincount(cluster)[cluster] <= 3
    return stray if stray.mean() < 0.2 else np.zeros_like(stray)


def differ(values: Floats, others: Floats) -> Bools:
    unequal: Bools = ((values != others) & ~np.isnan(values) & ~np.isnan(others)).any(axis=1)
    return unequal


def spread(times_s: Floats) -> Floats:
    """Space out the rows that share a time because their times were written too coarsely."""
    heads = np.flatnonzero(np.diff(times_s, prepend=-np.inf))
    if len(heads) < 2:
        return times_s
    sizes = np.diff(heads, append=len(times_s))
    tick_s = float(np.median(np.abs(np.diff(times_s[heads]))))
    usual = int(np.median(sizes[1:-1])) if len(sizes) > 2 else sizes.max()
    # The tick before a gap and the one after it are only partly covered.
    begins = np.diff(times_s[heads], prepend=-np.inf) > 1.5 * tick_s
    ends = np.diff(times_s[heads], append=np.inf) > 1.5 * tick_s
    slots = np.where(begins | ends, np.maximum(sizes, usual), sizes)
    firsts = heads - np.where(begins, slots - sizes, 0)
    place = np.arange(len(times_s)) - np.repeat(firsts, sizes)
    spaced: Floats = times_s + place * tick_s / np.repeat(slots, sizes)
    return spaced


def on_grid(
    times_s: Floats, values: Floats, epoch_s: int | None, wall: tzinfo | None, findings: Findings
) -> tuple[float, int, Floats]:
    """Return start, epoch and consecutive values. `wall` is the zone if these are wall times."""
    stray = strays(times_s, _STRAY_GAP_S)
    findings.lose(int(stray.sum()), "rows left out, as their time is far from all others")
    times_s, values = times_s[~stray], values[~stray]
    steps_s = np.diff(times_s)
    if (steps_s < 0).sum() > 2 * (steps_s > 0).sum():
        times_s, values = times_s[::-1], values[::-1]
    if _lost_seconds(times_s, values):
        findings.warn("times have no seconds, so the rows of each minute were spaced evenly")
        times_s = spread(times_s)
    epoch_s = epoch_s or _usual_step_s(times_s)
    if wall is not None:
        times_s, values = _from_wall_clock(times_s, values, epoch_s, wall, findings)
    if (np.diff(times_s) < 0).any():
        findings.assume("rows were out of order and have been sorted")
        order = np.argsort(times_s, kind="stable")
        times_s, values = times_s[order], values[order]
    _check_one_epoch(times_s, epoch_s, findings)
    phases_s = (times_s - times_s[0] + epoch_s / 2) % epoch_s - epoch_s / 2
    start_s = round(times_s[0] + float(np.median(phases_s[:100])))
    slots = np.maximum(np.floor((times_s - start_s) / epoch_s + 0.5), 0).astype(np.int64)
    moved = np.abs(times_s - start_s - slots * epoch_s) > max(1, epoch_s / 4)
    findings.lose(int(moved.sum()), "rows moved to the nearest epoch")
    return start_s, epoch_s, _filled(slots, values, findings)


def _lost_seconds(times_s: Floats, values: Floats) -> bool:
    """Spreadsheets save times to the minute, whatever the epoch."""
    same = np.diff(times_s) == 0
    if same.sum() < 0.4 * len(times_s) or (times_s % 60).any():
        return False
    sizes = np.diff(np.flatnonzero(~same))
    usual = int(np.median(sizes)) if len(sizes) else 0
    is_even = usual > 1 and 60 % usual == 0 and _usual_step_s(times_s) == 60
    return is_even and differ(values[1:], values[:-1])[same].mean() > 0.02


def _usual_step_s(times_s: Floats) -> int:
    steps_s = np.diff(np.unique(times_s))
    if not len(steps_s):
        raise UnreadableFile("its rows all have the same time; give --file-epoch")
    sizes, rows = np.unique(np.rint(steps_s), return_counts=True)
    usual_s = sizes[rows.argmax()]
    if usual_s < 1:
        raise UnreadableFile(
            "its counts are less than a second apart; for raw samples give --axis-columns"
        )
    return round(float(steps_s[np.abs(steps_s - usual_s) <= max(0.5, usual_s / 4)].mean()))


def _check_one_epoch(times_s: Floats, epoch_s: int, findings: Findings) -> None:
    steps_s = np.rint(np.diff(times_s))
    heads = np.flatnonzero(np.diff(steps_s, prepend=-1))
    lasting_s = steps_s[heads[np.diff(heads, append=len(steps_s)) >= 30]]
    for step_s in sorted(set(lasting_s) - {0, epoch_s}):
        findings.warn(
            f"for a while rows are {step_s:g} s apart, but each was taken as {epoch_s} s of "
            "counts; split the file there or see --file-epoch"
        )


def _from_wall_clock(
    wall_s: Floats, values: Floats, epoch_s: int, zone: tzinfo, findings: Findings
) -> tuple[Floats, Floats]:
    clock = WallClock(zone, epoch_s, findings)
    folds = clock.folds(wall_s)
    in_order = np.array_equal(np.flatnonzero(np.diff(wall_s) <= 0) + 1, folds)
    if not in_order or not all(_is_new_hour(wall_s, values, row) for row in folds):
        order, folds = _recording_order(wall_s, values, zone)
        if (np.diff(wall_s) < 0).any():
            findings.assume("rows were out of order and have been sorted")
        wall_s, values = wall_s[order], values[order]
    return clock.to_unix(wall_s, folds), values


def _is_new_hour(wall_s: Floats, values: Floats, row: int) -> bool:
    """Tell an hour that came twice, the second time from `row` on, from one saved twice."""
    near = slice(max(0, row - HOUR_S), row), slice(row, row + HOUR_S)
    _, before, after = np.intersect1d(wall_s[near[0]], wall_s[near[1]], return_indices=True)
    first, second = values[near[0]][before], values[near[1]][after]
    is_still = len(np.unique(np.nan_to_num(first), axis=0)) <= 1
    return bool(differ(first, second).any()) or (is_still and is_usual_change_time(wall_s[row]))


def _recording_order(wall_s: Floats, values: Floats, zone: tzinfo) -> tuple[Ints, Ints]:
    """Sort rows, but let an hour that came twice follow itself. Also return where it does."""
    order = np.argsort(wall_s, kind="stable")
    wall_s, values = wall_s[order], values[order]
    _, heads, copies = np.unique(wall_s, return_index=True, return_counts=True)
    usual = np.median(copies)
    hours, doubled = np.unique(wall_s[heads[copies > usual]] // HOUR_S, return_counts=True)
    folds = []
    for hour_s in hours[doubled >= min(3, int(doubled.max(initial=0)))] * HOUR_S:
        first, end = np.searchsorted(wall_s, [hour_s, hour_s + HOUR_S])
        is_second = _second_pass(wall_s[first:end], values[first:end])
        is_known = any(
            not change.is_skipped and change.first_s <= hour_s < change.end_s
            for change in changes(zone, hour_s, hour_s)
        )
        is_alone = doubled[np.abs(hours * HOUR_S - hour_s) == HOUR_S].sum() < is_second.sum() / 2
        is_whole = is_second.sum() >= 0.8 * len(np.unique(wall_s[first:end]))
        passes = first + np.argsort(is_second, kind="stable")
        fold = int((~is_second).sum())
        if (
            is_whole
            and (is_known or is_alone)
            and _is_new_hour(wall_s[passes], values[passes], fold)
        ):
            order[first:end] = order[passes]
            folds.append(first + fold)
    return order, np.array(folds, dtype=np.int64)


def _second_pass(wall_s: Floats, values: Floats) -> Bools:
    """Of the rows that share a time, mark those unlike the first, or else the last."""
    _, heads, group = np.unique(wall_s, return_index=True, return_inverse=True)
    unlike = differ(values, values[heads[group]])
    is_last_copy = np.diff(wall_s, append=np.inf) > 0
    is_last_copy[heads] = False
    marked: Bools = unlike | (is_last_copy & (np.bincount(group, unlike)[group] == 0))
    return marked


def _filled(slots: Ints, values: Floats, findings: Findings) -> Floats:
    check_length(slots[-1] + 1)
    if slots[-1] > max(1_000_000, _MAX_EPOCHS_PER_ROW * len(slots)):
        raise UnreadableFile(
            f"its {len(slots):,} rows are spread over {slots[-1] + 1:,} epochs; "
            "look for a mistyped date, or see --date-order and --file-epoch"
        )
    grid = np.full((slots[-1] + 1, values.shape[1]), np.nan)
    measured = ~np.isnan(values).any(axis=1)
    slots, values = slots[measured], values[measured]
    is_first = np.diff(slots, prepend=-1) > 0
    grid[slots[is_first]] = values[is_first]
    conflicts = int(differ(values, grid[slots]).sum())
    if conflicts > max(3, _MAX_CONFLICT_SHARE * len(slots)):
        raise UnreadableFile(
            f"{conflicts:,} rows have the time of another row but another count. Keep one "
            "recording in a file, or see --time-column, --date-column and --file-epoch"
        )
    findings.lose(conflicts, "rows left out, as an earlier row gives their time another count")
    if repeats := int((~is_first).sum()) - conflicts:
        findings.assume(f"repeated rows were counted once: {repeats:,}")
    return grid
