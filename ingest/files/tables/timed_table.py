"""What tables of counts and tables of samples have in common."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, tzinfo

from ingest.files.recording import (
    ReadOptions,
    UnreadableFile,
)
from ingest.files.tables.columns import Columns
from ingest.files.tables.layout import Layout
from ingest.files.tables.row_times import RowTimes
from ingest.files.tables.subjects import could_name_subjects
from ingest.files.tables.wear_columns import WearColumn
from ingest.files.times.wall_clock import clock_zone, offset_at

NO_LOCAL_TIME = "Unix times tell no zone, so days and hours are those of UTC (--timezone)"
NO_TIME = "rows left out, as they have no readable time"


@dataclass(frozen=True)
class Known:
    """What a format's header or habits say. The user's options overrule all of it."""

    format: str = "table"
    zone: tzinfo | None = None
    date_order: str | None = None
    wall_start_s: Callable[[], float] | None = None  # asked only if the rows have no times
    epoch_s: int | None = None
    rate_hz: float | None = None
    unit: str | None = None
    unit_without_gravity: str | None = None
    has_gravity: bool = True
    zero: float = 0  # taken off each sample before `scale`
    scale: float | None = None
    start_s: float | None = None  # in Unix time, where the rows have no times
    rows: float | None = None  # how many a table without times should have
    time_unit: str | None = None
    first_time_s: float = 0  # what elapsed time shows at midnight, or at the start
    counter: int | None = None  # a column of ns that spaces the rows whose times repeat
    wear: tuple[WearColumn, ...] = ()  # beside those that their names give away


@dataclass
class TimedTable:
    layout: Layout
    columns: Columns
    times: RowTimes | None
    options: ReadOptions
    known: Known

    def __post_init__(self) -> None:
        self.findings = self.layout.source.findings
        is_unknown = self.known.format == "table" and self.times
        self.unused = could_name_subjects(self.layout, self.columns.used) if is_unknown else []

    def zones(self) -> tuple[tzinfo, tzinfo | None]:
        """Return the zone to show times in, and that of the file's wall times, if it has such."""
        stated = self.times.stated_zone if self.times else None
        if self.times.is_wall_clock if self.times else self.known.wall_start_s:
            zone = stated or clock_zone(self.options, self.known.zone, self.findings)
            return self.options.timezone or zone, zone
        shown = self.options.timezone or self.known.zone or stated or self.options.usual_zone
        if shown is None and (self.times.has_clock if self.times else self.known.start_s):
            self.findings.assume(NO_LOCAL_TIME)
        return shown or UTC, None

    def header_start_s(self, zone: tzinfo) -> float:
        if self.known.wall_start_s is None or self.options.start:
            return self.known.start_s or 0
        wall_s = self.known.wall_start_s()
        return wall_s - offset_at(wall_s, zone)

    def note_columns(self, what: str, values: tuple[int, ...], flag: str) -> None:
        numbers = ", ".join(str(at + 1) for at in values)
        self.findings.assume(f"{what} in column{'s' * (len(values) > 1)} {numbers} ({flag})")
        if self.times and self.columns.time is not None:
            self.findings.assume(f"times are in column {self.columns.time + 1} (--time-column)")
        if self.times and self.columns.date is not None:
            self.findings.assume(f"dates are in column {self.columns.date + 1} (--date-column)")

    def given_thousands(self) -> str:
        return {".": ",", ",": ".", None: ""}[self.options.decimal]


def check_most_are_timed(timed: int, rows: int) -> None:
    if timed < max(1, rows / 2):
        raise UnreadableFile(
            f"only {timed:,} of {rows:,} rows have a readable time; "
            "see --time-column, --date-order and --time-unit"
        )
