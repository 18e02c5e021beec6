"""A recording, and the options that override what a reader would guess."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ingest.batches import Batch
from ingest.errors import IngestError
from ingest.signals import Signal

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Progress = Callable[[float], None]

ACTIGRAPH_AXES = (1, 0, 2)  # ActiGraph's axis 1 is y, and its axis 2 is x

_DAMAGE = re.compile("cut off or damaged|fails its checksum")


class UnreadableFile(IngestError):
    """A file that is damaged, ambiguous, too large or of no known format."""


class AmbiguousDates(UnreadableFile):
    """Dates that read as well day first as month first."""


@contextmanager
def naming(path: object) -> Iterator[None]:
    """Put the file's name before the message of an UnreadableFile."""
    try:
        yield
    except UnreadableFile as error:
        raise type(error)(f"{path}: {error}") from None


@dataclass(frozen=True)
class ReadOptions:
    """None leaves a choice to the reader. Columns go by name or by number, counting from 1."""

    timezone: tzinfo | None = None
    time_column: str | None = None
    date_column: str | None = None
    count_column: str | None = None
    axis_columns: tuple[str, ...] | None = None
    date_order: str | None = None  # dmy, mdy or ymd
    time_unit: str | None = None  # s, ms, us, ns, min, h or serial
    unit: str | None = None  # g, mg, m/s2 or counts
    rate_hz: float | None = None
    epoch_s: int | None = None
    start: datetime | None = None
    encoding: str | None = None
    decimal: str | None = None  # "." or ","
    sheet: str | None = None
    signal: Signal | None = None
    scale: float | None = None  # what each value is multiplied by, before `unit` applies
    subject: str | None = None  # whose rows to read: VALUE or COLUMN=VALUE, or several with commas
    # What is known of the wearer and the device. Unlike the above, it gives way to the file.
    usual_zone: tzinfo | None = None
    usual_signal: Signal | None = None


TABLE_OPTIONS = (
    "time_column", "date_column", "count_column", "axis_columns", "time_unit", "unit", "scale"
)  # fmt: skip


@dataclass
class Findings:
    """What a reader assumed, and what it had to leave out. Neither quotes personal fields."""

    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    suspects: list[str] = field(default_factory=list)  # warnings that could explain a refusal

    @property
    def damage(self) -> str | None:
        """The first warning that the file is not as it was written."""
        return next((text for text in self.warnings if _DAMAGE.search(text)), None)

    def suspect(self, text: str) -> None:
        if text not in self.warnings:
            self.suspects.append(text)
        self.warn(text)

    @contextmanager
    def explaining(self) -> Iterator[None]:
        try:
            yield
        except UnreadableFile as error:
            causes = [text for text in self.suspects if text not in str(error)]
            raise type(error)(". Also, ".join([str(error), *causes])) from None

    def lose(self, count: int, what: str) -> None:
        if count:
            self.warn(f"{what}: {count:,}")

    def ignore(self, options: ReadOptions, names: Iterable[str]) -> None:
        """Warn of those among the named options that were given."""
        for name in names:
            if getattr(options, name) is not None:
                flag = {"rate_hz": "rate", "epoch_s": "file-epoch"}.get(name, name)
                self.warn(
                    f"--{flag.replace('_', '-')} does not apply to this file, and was ignored"
                )

    def assume(self, text: str) -> None:
        if text not in self.assumptions:
            self.assumptions.append(text)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)


@dataclass
class Recording:
    """An opened file. `warnings` is complete only once `batches()` has run to its end."""

    format: str
    kind: Literal["epochs", "raw"]
    read: Callable[[Progress], Iterator[Batch]]
    findings: Findings
    zone: tzinfo = UTC
    has_clock: bool = True  # False: the file tells no time of day, and starts at Unix time 0
    axis_order: tuple[int, int, int] = (0, 1, 2)  # where the file's axes 1, 2, 3 are in x, y, z
    date_order: str | None = None  # where the file's own dates settled it
    signal: Signal = "counts"
    model: str | None = None  # of the band, where a format serves several
    filler_s: int = 0  # at its end, which an app may have filled with rest ahead of the next sync

    @property
    def warnings(self) -> list[str]:
        return self.findings.warnings

    def batches(self, progress: Progress | None = None) -> Iterator[Batch]:
        """Yield non-empty batches in time order. `progress` takes the fraction done."""
        yield from self.read(progress or (lambda fraction: None))
        if progress:
            progress(1.0)
