"""Rows of counts, in any order and with gaps and repeats, onto one grid of epochs."""

from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from ingest.batches import EpochBatch
from ingest.files.recording import Bools, Findings, Floats, Ints, Recording, UnreadableFile
from ingest.files.times.date_text import DAY_S
from ingest.files.times.wall_clock import HOUR_S, WallClock, changes, is_clock_change
from ingest.signals import Signal

MAX_EPOCHS = 20_000_000  # 231 days of seconds, or 38 years of minutes
MAX_COUNT = 1e9

FAR_S = 30 * DAY_S
_CHEAP_EPOCHS = 200_000  # so many may be missing within one batch, whatever the rows
_LONG_GAP_EPOCHS = 1000
_MAX_CONFLICT_SHARE = 0.1


class Grid(NamedTuple):
    """Row `rows[i]` fills the epoch that is `slots[i]` epochs after the start. `slots` rise."""

    start_s: float
    epoch_s: int
    slots: Ints
    rows: Ints


def check_length(epochs: float) -> None:
    if epochs > MAX_EPOCHS:
        raise UnreadableFile(f"it spans more than the limit of {MAX_EPOCHS:,} epochs")


def epoch_recording(
    format: str,
    start_s: float,
    epoch_s: int,
    values: Floats,
    zone: tzinfo,
    findings: Findings,
    *,
    slots: Ints | None = None,
    worn: Floats | None = None,
    signal: Signal = "counts",
) -> Recording:
    """Wrap counts of shape (n, 1), or (n, 3) for x, y and z: consecutive, or at these `slots`."""
    check_length(len(values))
    if not 1 <= epoch_s <= DAY_S:
        raise UnreadableFile("its epoch is not between a second and a day; give --file-epoch")
    slots = np.arange(len(values)) if slots is None else slots
    if slots.max(initial=0) * epoch_s > 100 * 365 * DAY_S:
        raise UnreadableFile("it spans more than the limit of 100 years")
    wrong = ((values < 0) | (values > MAX_COUNT)).any(axis=1)
    findings.lose(
        int(wrong.sum()), "epochs taken as missing, as their count is unreadable or negative"
    )
    values[wrong | np.isnan(values).any(axis=1)] = np.nan
    if np.isnan(values).all():
        raise UnreadableFile("it holds no counts")
    batches = []
    for run in _runs(slots):
        laid = _laid_out(values[run], slots[run])
        axes = laid if laid.shape[1] == 3 else None
        batches.append(
            EpochBatch(
                round(start_s) + int(slots[run.start]) * epoch_s,
                epoch_s,
                laid[:, 0] if axes is None else np.linalg.norm(axes, axis=1),
                axes,
                worn=None if worn is None else _laid_out(worn[run], slots[run]),
                signal=signal,
            )
        )
    return Recording(format, "epochs", lambda _: iter(batches), findings, zone, signal=signal)


def _runs(slots: Ints) -> list[slice]:
    """Cut a recording that is mostly gaps at the long ones, so that its cost follows its rows."""
    is_sparse = slots[-1] > _CHEAP_EPOCHS + 4 * len(slots)
    cuts = (np.flatnonzero(np.diff(slots) > _LONG_GAP_EPOCHS) + 1).tolist() if is_sparse else []
    runs = [slice(*ends) for ends in zip([0, *cuts], [*cuts, len(slots)], strict=True)]
    check_length(sum(slots[run.stop - 1] - slots[run.start] + 1 for run in runs))
    return runs


def _laid_out(values: Floats, slots: Ints) -> Floats:
    if slots[-1] - slots[0] + 1 == len(slots):
        return values
    laid = np.full((slots[-1] - slots[0] + 1, *values.shape[1:]), np.nan)
    laid[slots - slots[0]] = values
    return laid


def strays(times_s: Floats, gap_s: float = FAR_S) -> Bools:
    """Mark up to three rows that lie `gap_s` from all others, and odd hours a month from them."""
    stray = np.zeros(len(times_s), dtype=bool)
    if len(times_s) > 10 and np.ptp(times_s) > gap_s:
        order = np.argsort(times_s, kind="stable")
        sorted_s = times_s[order]
        steps_s = np.diff(sorted_s, prepend=-np.inf)
        near, far = np.cumsum(steps_s > gap_s), np.cumsum(steps_s > FAR_S) - 1
        lasts_s = np.bincount(far, np.where(steps_s > FAR_S, 0, steps_s))
        is_odd = (lasts_s < DAY_S) & (np.bincount(far) < len(times_s) / 10)
        stray[order] = (np.bincount(near)[near] <= 3) | is_odd[far]
    return stray if stray.sum() < len(stray) / 5 else np.zeros_like(stray)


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
) -> Grid:
    """Place rows, but for those whose time is NaN. `wall` is the zone if these are wall times."""
    rows = np.flatnonzero(~np.isnan(times_s))
    stray = strays(times_s[rows])
    findings.lose(int(stray.sum()), "rows left out, as their time is far from all others")
    rows = rows[~stray]
    steps_s = np.diff(times_s[rows])
    if (steps_s < 0).sum() > 2 * (steps_s > 0).sum():
        rows = rows[::-1]
    times_s = times_s[rows]
    if _lost_seconds(times_s, values[rows]):
        findings.warn("times have no seconds, so the rows of each minute were spaced evenly")
        times_s = spread(times_s)
    epoch_s = epoch_s or _usual_step_s(times_s)
    if wall is not None:
        times_s, rows = _from_wall_clock(times_s, rows, values[rows], epoch_s, wall, findings)
    if (np.diff(times_s) < 0).any():
        findings.assume("rows were out of order and have been sorted")
        order = np.argsort(times_s, kind="stable")
        times_s, rows = times_s[order], rows[order]
    _check_one_epoch(times_s, epoch_s, findings)
    phases_s = (times_s - times_s[0] + epoch_s / 2) % epoch_s - epoch_s / 2
    start_s = round(times_s[0] + float(np.median(phases_s[:100])))
    slots = np.maximum(np.floor((times_s - start_s) / epoch_s + 0.5), 0).astype(np.int64)
    moved = np.abs(times_s - start_s - slots * epoch_s) > max(1, epoch_s / 4)
    findings.lose(int(moved.sum()), "rows moved to the nearest epoch")
    kept = _one_row_each(slots, values[rows], findings)
    return Grid(start_s, epoch_s, slots[kept], rows[kept])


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
    wall_s: Floats, rows: Ints, values: Floats, epoch_s: int, zone: tzinfo, findings: Findings
) -> tuple[Floats, Ints]:
    clock = WallClock(zone, epoch_s, findings)
    folds = clock.folds(wall_s)
    in_order = np.array_equal(np.flatnonzero(np.diff(wall_s) <= 0) + 1, folds)
    if not in_order or not all(_is_new_hour(wall_s, values, row) for row in folds):
        order, folds = _recording_order(wall_s, values, zone)
        if (np.diff(wall_s) < 0).any():
            findings.assume("rows were out of order and have been sorted")
        wall_s, rows = wall_s[order], rows[order]
    return clock.to_unix(wall_s, folds), rows


def _is_new_hour(wall_s: Floats, values: Floats, row: int) -> bool:
    """Tell an hour that came twice, the second time from `row` on, from one saved twice."""
    near = slice(max(0, row - HOUR_S), row), slice(row, row + HOUR_S)
    _, before, after = np.intersect1d(wall_s[near[0]], wall_s[near[1]], return_indices=True)
    first, second = values[near[0]][before], values[near[1]][after]
    is_still = len(np.unique(np.nan_to_num(first), axis=0)) <= 1
    return bool(differ(first, second).any()) or (
        is_still and is_clock_change(wall_s[row], wall_s[row], is_skipped=False)
    )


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


def _one_row_each(slots: Ints, values: Floats, findings: Findings) -> Ints | slice:
    """Of the rows that share an epoch, keep the first that has a value."""
    if np.diff(slots).all():
        return slice(None)
    measured = np.asarray(~np.isnan(values).any(axis=1))
    order = np.lexsort((~measured, slots))
    is_first = np.diff(slots[order], prepend=-1) > 0
    kept: Ints = order[is_first]
    conflicts = int(differ(values[order], values[kept[np.cumsum(is_first) - 1]]).sum())
    if conflicts > max(3, _MAX_CONFLICT_SHARE * measured.sum()):
        raise UnreadableFile(
            f"{conflicts:,} rows have the time of another row but another count, as of "
            "several people or sensors. Keep one recording in a file, or see --subject, "
            "--time-column, --date-column and --file-epoch"
        )
    findings.lose(conflicts, "rows left out, as an earlier row gives their time another count")
    if repeats := int(measured[order[~is_first]].sum()) - conflicts:
        findings.assume(f"repeated rows were counted once: {repeats:,}")
    return kept
