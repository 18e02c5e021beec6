"""A table of raw samples. Its first block settles rate and unit; the rest is read as needed."""

from collections import Counter
from collections.abc import Iterator
from datetime import tzinfo
from itertools import chain

import numpy as np

from ingest.batches import UNITS_PER_G, SampleBatch
from ingest.files.cells import Cells, to_numbers
from ingest.files.recording import (
    Floats,
    Progress,
    Recording,
    UnreadableFile,
)
from ingest.files.tables.column_names import lacks_gravity
from ingest.files.tables.row_times import RowTimes
from ingest.files.tables.subjects import check_alternation, check_breaks
from ingest.files.tables.timed_table import NO_TIME, TimedTable, check_most_are_timed
from ingest.files.times import sample_run
from ingest.files.times.epoch_grid import spread
from ingest.files.times.wall_clock import offset_at

_SLOWEST_USEFUL_HZ = 8


class SampleTable(TimedTable):
    def recording(self) -> Recording:
        assert self.columns.axes
        self.note_columns("x, y and z are", self.columns.axes, "--axis-columns")
        zone, self.wall = self.zones()
        first = next(self.layout.blocks(), None)
        if first is None:
            raise UnreadableFile("it has no whole row")
        self.is_coarse = self.is_paced = False
        self.gravity = self._split_off_gravity(first)
        self._first_xyz = self._xyz(first)
        self.rate_hz = (
            self._timed_rate_hz(first, self.times) if self.times else self._given_rate_hz(zone)
        )
        if self.rate_hz < _SLOWEST_USEFUL_HZ:
            self.findings.warn(
                f"{self.rate_hz:.3g} samples a second are too few for true counts"
                + "; if its rows are epochs, give --count-column" * (self.rate_hz < 1.5)
            )
        if self.known.format == "table":
            check_alternation(self.layout, self.columns.axes, self._first_xyz[:2000], first)
        self.unit, self.has_gravity = self._unit()
        del self._first_xyz  # a folder keeps thousands of tables open
        return Recording(self.known.format, "raw", self._batches, self.findings, zone)

    def _three(self, cells: Cells, columns: tuple[int, ...] | None) -> Floats:
        xyz = np.empty((3, len(cells)))
        for axis, at in enumerate(columns or ()):
            xyz[axis] = to_numbers(cells.column(at), self.given_thousands())
        xyz[~(np.abs(xyz) < 1e15)] = np.nan
        return xyz.T

    def _xyz(self, cells: Cells) -> Floats:
        xyz = self._three(cells, self.columns.axes)
        xyz = xyz + self._three(cells, self.gravity) if self.gravity else xyz
        scale = self.options.scale or self.known.scale
        return (xyz - self.known.zero) * scale if scale else xyz

    def _split_off_gravity(self, first: Cells) -> tuple[int, ...] | None:
        """Return the columns of gravity, if there are some and the axes come without it."""
        if self.columns.gravity is None:
            return None
        pull, xyz = self._three(first, self.columns.gravity), self._three(first, self.columns.axes)
        if np.nansum(pull * xyz) >= np.nansum(pull * pull) / 2:
            return None
        self.findings.assume("gravity, from its own columns, was added to the samples")
        return self.columns.gravity

    def _given_rate_hz(self, zone: tzinfo) -> float:
        rate_hz = self.options.rate_hz or self.known.rate_hz
        if not rate_hz:
            raise UnreadableFile("it has no times; give --rate, in samples a second")
        self.even_from_s: float | None = self.header_start_s(zone)
        return rate_hz

    def _timed_rate_hz(self, first: Cells, times: RowTimes) -> float:
        dates = (times.stamps(cells).dates for cells in self.layout.blocks())
        times.settle_order(dates, self.known.date_order)
        times_s = times.seconds(times.stamps(first))
        timed = ~np.isnan(times_s)
        check_most_are_timed(int(timed.sum()), len(timed))
        times_s, given_hz = times_s[timed], self.options.rate_hz
        self.is_coarse = sample_run.has_coarse_times(times_s, self._first_xyz[timed])
        self.even_from_s = None
        self.is_paced = self.is_coarse and self.known.counter is not None
        if self.is_paced:
            self.is_coarse, times_s = False, np.nan_to_num(self._counter_s(first)[timed])
        if np.ptp(times_s) or not given_hz:
            rate_hz = sample_run.typical_rate_hz(spread(times_s) if self.is_coarse else times_s)
            if not given_hz or abs(given_hz / rate_hz - 1) < 0.05:
                if self.is_coarse:
                    self.findings.assume("samples that share a time were spaced evenly")
                return given_hz or rate_hz
        self.findings.warn("its times disagree with --rate, so only the first of them was used")
        self.even_from_s = times_s[0] - (offset_at(times_s[0], self.wall) if self.wall else 0)
        return given_hz

    def _counter_s(self, cells: Cells) -> Floats:
        assert self.known.counter is not None
        counter_s = to_numbers(cells.column(self.known.counter)) / 1e9
        return np.where(np.abs(counter_s) < 1e11, counter_s, np.nan)

    def _unit(self) -> tuple[str, bool]:
        assert self.columns.axes
        label, name = (
            self.layout.label(self.columns.axes[0]),
            self.layout.names[self.columns.axes[0]],
        )
        is_linear = (lacks_gravity(name) or not self.known.has_gravity) and not self.gravity
        blocks = chain([self._first_xyz], map(self._xyz, self.layout.blocks()))
        measured = (xyz for xyz in blocks if np.nan_to_num(xyz).any())
        xyz = next(measured, np.empty((0, 3)))
        seen = sample_run.unit_from_gravity(xyz, self.rate_hz)
        named = None if self.options.scale else sample_run.named_unit(name)
        stated = self.options.unit or named or self.known.unit
        unit = stated or (None if is_linear else seen) or self.known.unit_without_gravity
        if unit is None and not self.options.scale:
            raise UnreadableFile(
                f"the unit of its samples is unclear, as from {label} on they show no gravity in "
                "g, mg or m/s2; give --unit or --scale, or see --axis-columns and --count-column"
            )
        unit = unit or "g"
        if seen and seen != unit and not is_linear:
            self.findings.warn(f"samples were read in {unit}, but look like {seen}; see --unit")
        elif not (is_linear or self.known.unit_without_gravity or (stated and seen)):
            self._check_gravity(xyz, unit, label)
        has_gravity = not is_linear and bool(self.known.unit or seen)
        gravity = "" if has_gravity else ", without gravity"
        if self.known.scale and not self.options.scale:
            steps = f"{1 / self.known.scale:g} steps from {self.known.zero:g}"
            self.findings.assume(f"1 g is {steps} (--scale)")
        self.findings.assume(f"samples are in {unit}{gravity} (--unit)")
        return unit, has_gravity

    def _check_gravity(self, xyz: Floats, unit: str, label: str) -> None:
        sizes = sample_run.pulls(xyz, self.rate_hz)
        if len(sizes) and not sample_run.shows_gravity(xyz, self.rate_hz):
            self.findings.warn(
                f"from {label} on, samples show {np.median(sizes) / UNITS_PER_G[unit]:.2g} g and "
                "no steady gravity of 1 g; see --axis-columns, --unit and --scale"
            )

    def _batches(self, progress: Progress) -> Iterator[SampleBatch]:
        losses: Counter[str] = Counter()
        if self.even_from_s is not None:
            pieces = (xyz_g for _, xyz_g in self._blocks(progress))
            yield from sample_run.evenly_spaced(
                pieces, self.even_from_s, self.rate_hz, self.has_gravity, losses
            )
        else:
            timeline = sample_run.Timeline(self.rate_hz, self.wall, self.findings, losses)
            yield from timeline.batches(self._timed(progress, losses), self.has_gravity)
        for what, count in losses.items():
            self.findings.lose(count, what)

    def _blocks(self, progress: Progress) -> Iterator[tuple[Cells, Floats]]:
        for cells in self.layout.blocks():
            progress(self.layout.source.fraction)
            xyz = self._xyz(cells)
            yield cells, xyz if self.unit == "g" else xyz / UNITS_PER_G[self.unit]

    def _timed(self, progress: Progress, losses: Counter[str]) -> Iterator[tuple[Floats, Floats]]:
        def with_times(times: RowTimes) -> Iterator[tuple[Floats, Floats, Floats]]:
            times.restart()
            for cells, xyz_g in self._blocks(progress):
                times_s = times.seconds(times.stamps(cells))
                check_breaks(self.layout, {at: cells.column(at) for at in self.unused}, times_s)
                counter_s = self._counter_s(cells) if self.is_paced else times_s
                timed = ~np.isnan(times_s + counter_s if self.is_paced else times_s)
                losses[NO_TIME] += len(timed) - int(timed.sum())
                rows = slice(None) if timed.all() else timed
                yield times_s[rows], counter_s[rows], xyz_g[rows]

        assert self.times
        rows = with_times(self.times)
        pieces = sample_run.paced(rows) if self.is_paced else ((t, xyz) for t, _, xyz in rows)
        for times_s, xyz_g in sample_run.spread_pieces(pieces) if self.is_coarse else pieces:
            kept = sample_run.usable(xyz_g, self.has_gravity, losses)
            yield (times_s, xyz_g) if kept.all() else (times_s[kept], xyz_g[kept])
