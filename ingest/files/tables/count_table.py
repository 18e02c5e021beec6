"""A table of counts, read whole."""

import numpy as np

from ingest.files.cells import thousands_mark, to_number, to_numbers
from ingest.files.recording import (
    ACTIGRAPH_AXES,
    Floats,
    Recording,
    UnreadableFile,
)
from ingest.files.tables.columns import PERSON_COLUMN, Columns
from ingest.files.tables.layout import Layout, plain_name
from ingest.files.tables.timed_table import NO_TIME, TimedTable, check_most_are_timed
from ingest.files.times.date_text import Stamps
from ingest.files.times.epoch_grid import check_length, epoch_recording, on_grid


def count_is_magnitude(layout: Layout, columns: Columns) -> bool:
    if columns.count is None or columns.axes is None:
        return False
    values = np.array(
        [[to_number(row[at]) for at in (columns.count, *columns.axes)] for row in layout.sample]
    )
    values = values[(np.abs(values) < 1e12).all(axis=1)]
    close = np.abs(np.linalg.norm(values[:, 1:], axis=1) - values[:, 0]) <= 1 + values[:, 0] / 1000
    is_named_so = "count" in layout.names[columns.count].casefold()
    return is_named_so and len(values) > 0 and close.mean() > 0.9 and bool((values >= 0).all())


class CountTable(TimedTable):
    def recording(self) -> Recording:
        zone, wall = self.zones()
        wanted = self._value_columns()
        values, stamps = self._rows(wanted)
        self._check_one_person(len(values))
        epoch_s = self.options.epoch_s
        if self.options.rate_hz and self.options.rate_hz <= 1:
            epoch_s = epoch_s or round(1 / self.options.rate_hz)
        if self.times:
            self.times.settle_order([stamps.dates], self.known.date_order)
            times_s = self.times.seconds(stamps)
            timed = ~np.isnan(times_s)
            check_most_are_timed(int(timed.sum()), len(timed))
            self.findings.lose(int((~timed).sum()), NO_TIME)
            epoch_s = epoch_s or (self.known.epoch_s if len(timed) == 1 else None)
            start_s, epoch_s, values = on_grid(
                times_s[timed], values[timed], epoch_s, wall, self.findings
            )
        elif epoch_s := epoch_s or self.known.epoch_s:
            start_s = self.header_start_s(zone)
        else:
            raise UnreadableFile(
                "it has no times; give --file-epoch for counts or --rate for samples"
            )
        recording = epoch_recording(
            self.known.format, start_s, epoch_s, values, zone, self.findings
        )
        if self.columns.numbered_axes:
            recording.axis_order = ACTIGRAPH_AXES
        return recording

    def _check_one_person(self, rows: int) -> None:
        for at, name in enumerate(self.layout.names):
            if PERSON_COLUMN.fullmatch(plain_name(name)):
                people = {
                    who for cells in self.layout.blocks() for who in cells.column(at).tolist()
                }
                if 1 < len(people - {b""}) < rows / 5:  # more would be numbers of rows
                    self.findings.warn(
                        f"column {at + 1} names several people, but all rows were read as one's"
                    )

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

    def _rows(self, wanted: tuple[int, ...]) -> tuple[Floats, Stamps]:
        blank_is_missing = not self.times and self.known.wall_start_s is None
        texts, stamps, rows = [], [], 0
        for cells in self.layout.blocks(keep_blank=blank_is_missing):
            rows += len(cells)
            check_length(rows)
            texts.append([cells.column(at) for at in wanted])
            if self.times:
                stamps.append(self.times.stamps(cells))
                if len(cells) > 10_000 and (stamps[-1].seconds == stamps[-1].seconds[0]).all():
                    raise UnreadableFile("thousands of its rows have one time; see --time-column")
        if not rows:
            raise UnreadableFile("it has no whole row")
        columns = [np.concatenate(parts) for parts in zip(*texts, strict=True)]
        thousands = self.given_thousands()
        if not self.options.decimal:
            thousands = thousands_mark(
                np.concatenate(columns), self.layout.delimiter, self.findings
            )
        values = np.column_stack([to_numbers(column, thousands) for column in columns])
        if blank_is_missing:
            filled = np.flatnonzero(columns[0] != b"")
            values = values[: filled.max(initial=0) + 1]
            self.findings.lose(len(values) - len(filled), "blank rows taken as missing epochs")
        return values, Stamps(
            np.concatenate([part.dates for part in stamps] or [np.empty(0, np.int64)]),
            np.concatenate([part.seconds for part in stamps] or [np.empty(0)]),
            np.concatenate([part.offsets_s for part in stamps] or [np.empty(0)]),
        )
