"""A table of counts, read whole."""

from datetime import tzinfo

import numpy as np

from ingest.files.cells import Texts, thousands_mark, to_numbers
from ingest.files.recording import ACTIGRAPH_AXES, Floats, Recording, UnreadableFile
from ingest.files.tables.column_names import named_signal
from ingest.files.tables.columns import Columns
from ingest.files.tables.count_checks import check_counts, drop_error_code, met_scale
from ingest.files.tables.layout import Layout, bare_name
from ingest.files.tables.still_steps import still_slots
from ingest.files.tables.subjects import check_breaks
from ingest.files.tables.timed_table import NO_TIME, TimedTable, check_most_are_timed
from ingest.files.tables.wear_columns import WearColumn, wear_columns, worn_by
from ingest.files.times.date_text import Stamps
from ingest.files.times.epoch_grid import Grid, check_length, epoch_recording, on_grid
from ingest.signals import SIGNALS, Signal


def count_is_magnitude(layout: Layout, columns: Columns) -> bool:
    if columns.count is None or columns.axes is None:
        return False
    values = layout.matrix((columns.count, *columns.axes))
    close = np.abs(np.linalg.norm(values[:, 1:], axis=1) - values[:, 0]) <= 1 + values[:, 0] / 1000
    is_named_so = "count" in layout.names[columns.count].casefold()
    return is_named_so and len(values) > 0 and close.mean() > 0.9 and bool((values >= 0).all())


class CountTable(TimedTable):
    def recording(self) -> Recording:
        zone, wall = self.zones()
        wanted = self._value_columns()
        named = wear_columns(self.layout, is_unknown=self.known.format == "table")
        of_wear = list({column.at: column for column in (*named, *self.known.wear)}.values())
        texts, stamps = self._rows([*wanted, *self.unused, *(column.at for column in of_wear)])
        values = self._values([texts[at] for at in wanted])
        signal = self.options.signal or self._signal(wanted[0])
        is_guess = self.known.format == "table" and not self.options.count_column
        if is_guess and len(wanted) == 1:
            check_counts(values[:, 0], signal, self.layout.label(wanted[0]), self.findings)
        for column, at in zip(values.T, wanted, strict=True):
            drop_error_code(column, self.layout.label(at), self.findings)
        values = self._scaled(values, signal, wanted[0])
        grid = self._grid(stamps, values, {at: texts[at] for at in self.unused}, zone, wall)
        values = values[grid.rows]
        worn = self._worn({c: texts[c.at][grid.rows] for c in of_wear}, grid, values)
        if signal == "steps" and self.times and len(wanted) == 1:
            grid, values, worn = self._with_stillness(grid, values, worn, zone)
        recording = epoch_recording(
            self.known.format,
            grid.start_s,
            grid.epoch_s,
            values,
            zone,
            self.findings,
            slots=grid.slots,
            worn=worn,
            signal=signal,
        )
        if self.columns.numbered_axes:
            recording.axis_order = ACTIGRAPH_AXES
        return recording

    def _grid(
        self,
        stamps: Stamps,
        values: Floats,
        unused: dict[int, Texts],
        zone: tzinfo,
        wall: tzinfo | None,
    ) -> Grid:
        epoch_s = self.options.epoch_s
        if self.options.rate_hz and self.options.rate_hz <= 1:
            epoch_s = epoch_s or round(1 / self.options.rate_hz)
        if self.times:
            self.times.settle_order([stamps.dates], self.known.date_order)
            times_s = self.times.seconds(stamps) - self.known.first_time_s
            check_breaks(self.layout, unused, times_s)
            untimed = int(np.isnan(times_s).sum())
            check_most_are_timed(len(times_s) - untimed, len(times_s))
            self.findings.lose(untimed, NO_TIME)
            epoch_s = epoch_s or (self.known.epoch_s if len(times_s) - untimed == 1 else None)
            return on_grid(times_s, values, epoch_s, wall, self.findings)
        if not (epoch_s := epoch_s or self.known.epoch_s):
            raise UnreadableFile(
                "it has no times; give --file-epoch for counts or --rate for samples"
            )
        if self.known.rows not in (None, len(values)):
            self.findings.warn(
                f"it has {len(values):,} rows, and its header says {self.known.rows:,.0f}; "
                "times after a lost or added row are off"
            )
        rows = np.arange(len(values))
        return Grid(self.header_start_s(zone), epoch_s, rows, rows)

    def _signal(self, column: int) -> Signal:
        """Go by the column's name, or by a column `signal` such as `boutwatch epochs` writes."""
        rows, names = self.layout.sample, map(bare_name, self.layout.names)
        told = {row[at] for at, name in enumerate(names) if name == "signal" for row in rows}
        stated = next((signal for signal in SIGNALS if told == {signal}), None)
        named, usual = stated or named_signal(self.layout.names[column]), self.options.usual_signal
        if not named and usual and usual != "counts" and self.known.format == "table":
            self.findings.assume(f"its values are {usual}, as the device's are (--signal)")
            return usual
        return named or "counts"

    def _scaled(self, values: Floats, signal: Signal, column: int) -> Floats:
        scale = self.options.scale or self.known.scale
        if scale is None and signal == "met":
            scale = met_scale(values[:, 0], self.layout.label(column), self.findings)
        elif scale and not self.options.scale:
            self.findings.assume(f"values were multiplied by {scale:g} (--scale)")
        # Dividing keeps 12 tenths at exactly 1.2.
        return values / (1 / scale) if scale and scale != 1 else values

    def _worn(self, texts: dict[WearColumn, Texts], grid: Grid, values: Floats) -> Floats | None:
        """Of two words on one row, "not worn" stands. A column of a guessed meaning is told."""
        words = worn_by(self.layout, texts, grid.slots, grid.epoch_s, values)
        for at, word in words.items():
            if self.known.format == "table" and bare_name(self.layout.names[at]) != "worn":
                what = f"epochs taken as not worn, or off the wrist, by {self.layout.label(at)}"
                self.findings.lose(int((word == 0).sum()), what)
        return np.fmin.reduce(list(words.values())) if words else None

    def _with_stillness(
        self, grid: Grid, steps: Floats, worn: Floats | None, zone: tzinfo
    ) -> tuple[Grid, Floats, Floats | None]:
        still = still_slots(grid.start_s, grid.epoch_s, grid.slots, steps[:, 0], zone)
        if not len(still):
            return grid, steps, worn
        self.findings.lose(
            len(still), "the table leaves out still minutes; on days with steps, epochs read as 0"
        )
        slots = np.union1d(grid.slots, still)
        filled = np.full((len(slots), 2), np.nan)
        filled[slots.searchsorted(grid.slots), 0] = steps[:, 0]
        filled[slots.searchsorted(grid.slots), 1] = np.nan if worn is None else worn
        filled[slots.searchsorted(still), 0] = 0
        return grid._replace(slots=slots), filled[:, :1], None if worn is None else filled[:, 1]

    def _value_columns(self) -> tuple[int, ...]:
        count, axes = self.columns.count, self.columns.axes
        if axes and (count is None or self.columns.numbered_axes or self._axes_agree()):
            self.note_columns("counts of x, y and z are", axes, "--axis-columns")
            return axes
        assert count is not None
        self.note_columns("counts are", (count,), "--count-column")
        return (count,)

    def _axes_agree(self) -> bool:
        """The axes serve if `counts` is their magnitude, and no count comes without them."""
        count, axes = self.columns.count, self.columns.axes
        assert count is not None and axes
        if not count_is_magnitude(self.layout, self.columns):
            return "count" in self.layout.names[axes[0]].casefold()
        return not any(
            ((cells.column(axes[0]) == b"") & (cells.column(count) != b"")).any()
            for cells in self.layout.blocks()
        )

    @property
    def _blank_is_missing(self) -> bool:
        return not self.times and self.known.wall_start_s is None

    def _rows(self, wanted: list[int]) -> tuple[dict[int, Texts], Stamps]:
        texts, stamps, rows = [], [], 0
        for cells in self.layout.blocks(keep_blank=self._blank_is_missing):
            rows += len(cells)
            check_length(rows)
            texts.append([cells.column(at) for at in wanted])
            if self.times:
                stamps.append(self.times.stamps(cells))
                if len(cells) > 10_000 and (stamps[-1].seconds == stamps[-1].seconds[0]).all():
                    raise UnreadableFile("thousands of its rows have one time; see --time-column")
        if not rows:
            raise UnreadableFile("it has no whole row")
        columns = map(np.concatenate, zip(*texts, strict=True))
        return dict(zip(wanted, columns, strict=True)), Stamps(
            np.concatenate([part.dates for part in stamps] or [np.empty(0, np.int64)]),
            np.concatenate([part.seconds for part in stamps] or [np.empty(0)]),
            np.concatenate([part.offsets_s for part in stamps] or [np.empty(0)]),
        )

    def _values(self, columns: list[Texts]) -> Floats:
        thousands = self.given_thousands()
        if not self.options.decimal:
            thousands = thousands_mark(
                np.concatenate(columns), self.layout.delimiter, self.findings
            )
        values = np.column_stack([to_numbers(column, thousands) for column in columns])
        if self._blank_is_missing:
            filled = np.flatnonzero(columns[0] != b"")
            values = values[: filled.max(initial=0) + 1]
            self.findings.lose(len(values) - len(filled), "blank rows taken as missing epochs")
        return values
