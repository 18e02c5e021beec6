"""Python's values as the flags and files that the commands take."""

import os
import sqlite3
import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping, Set
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, timedelta, timezone, tzinfo
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import typer

from analytics.arrays import Floats
from analytics.bouts import BoutHistogram
from edge.cli.reading import FLAGS, parse_zone
from edge.common.calendar import zone_name
from edge.common.errors import BoutwatchError
from edge.research.durations import MAX_DURATION, check_histogram, read_durations
from edge.store.connection import describe_failure
from ingest.errors import IngestError
from ingest.files import ReadOptions
from ingest.signals import SIGNALS

_FIELDS = {flag[2:].replace("-", "_"): field for field, (flag, *_) in FLAGS.items()}
_FIELDS["epoch"] = _FIELDS["file_epoch"]
_LEAST_UNIX_S = 10**9  # no table in memory has a row of that number


@contextmanager
def user_errors() -> Iterator[None]:
    """Raise one kind of error for all that the command would tell in one line."""
    try:
        yield
    except IngestError as error:
        raise BoutwatchError(str(error)) from None
    except sqlite3.DatabaseError as error:
        raise BoutwatchError(describe_failure(error)) from None


def checked(name: str, value: Any, kind: type, low: float, high: float) -> Any:
    if value is None:
        return None
    if not (isinstance(value, Real) and low <= float(value) <= high) or kind(value) != value:
        raise ValueError(f"{name} must be a {'whole ' * (kind is int)}number from {low} to {high}")
    return kind(value)


def read_options(keywords: dict[str, Any]) -> ReadOptions:
    fields: dict[str, Any] = {}
    for keyword, value in keywords.items():
        if keyword not in _FIELDS:
            raise TypeError(f"unexpected keyword {keyword!r}; for reading: {', '.join(_FIELDS)}")
        try:
            if value is not None:
                fields[_FIELDS[keyword]] = FLAGS[_FIELDS[keyword]][2](_as_typed(value))
        except typer.BadParameter as error:
            raise ValueError(f"{keyword}: {error.message}") from None
    return ReadOptions(**fields)


def _as_typed(value: Any) -> str:
    if isinstance(value, tzinfo):
        return _zone_name(value)
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, timedelta):
        value = value.total_seconds()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def _zone_name(zone: tzinfo) -> str:
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):  # `zone` is pytz's
        return str(name)
    # For a zone with summer time, one offset would put half of the year an hour out.
    seasons = (datetime(year, month, 1) for year in range(1990, 2040) for month in (1, 7))
    offset, *others = {zone.utcoffset(season) for season in seasons}
    if others or offset is None:
        raise ValueError(f"{zone!r} has no name; give one, like timezone='Europe/Oslo'")
    return zone_name(timezone(offset))


@contextmanager
def as_file(recording: Any, options: ReadOptions) -> Iterator[tuple[Path, ReadOptions]]:
    """Data in memory goes through the reader of tables, and so meets every check of a file."""
    if isinstance(recording, str | os.PathLike):
        yield Path(recording).expanduser(), options
        return
    with _scratch_file("the data") as path:
        if _is_pandas(recording):
            options = _write_pandas(recording, path, options)
        else:
            _write_array(recording, path, options)
        yield path, options


@contextmanager
def as_group_list(groups: Any) -> Iterator[tuple[Path, Path | None]]:
    """Yield the list, and the folder that its paths start from if that is not its own."""
    if not _is_pandas(groups):
        yield Path(groups).expanduser(), None
        return
    with _scratch_file("the table") as path:
        groups.to_csv(path, index=any(groups.index.names))
        yield path, Path.cwd()


@contextmanager
def _scratch_file(called: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.csv"
        try:
            yield path
        except (IngestError, BoutwatchError) as error:
            raise BoutwatchError(str(error).replace(str(path), called)) from None


def _is_pandas(data: Any) -> bool:
    return hasattr(data, "to_csv") and hasattr(data, "index")


def _write_pandas(data: Any, path: Path, options: ReadOptions) -> ReadOptions:
    """The index is the time column, unless it only numbers the rows."""
    index = data.index
    if index.nlevels > 1 or data.empty:
        raise ValueError("give one person's values, with their times as the only index")
    if index.dtype.kind == "m":
        data, options = data.set_axis(index.total_seconds()), replace(options, time_unit="s")
    has_times = index.dtype.kind not in "iu" or index.min() >= _LEAST_UNIX_S
    if not has_times and (options.epoch_s or options.rate_hz) and len(set(np.diff(index))) > 1:
        raise ValueError(
            "the index skips rows, as after dropna(), which would join bouts across the gaps; "
            "keep missing values as NaN, or use reset_index(drop=True) if none are missing"
        )
    if data.ndim == 1 and not has_times:
        _write_array(data.to_numpy(float, na_value=np.nan), path, options, data.name)
        return options
    kinds = [index.dtype, *(data.dtypes if data.ndim > 1 else ())]
    zones = [zone for kind in kinds if (zone := getattr(kind, "tz", None))]
    if zones and options.timezone is None:
        options = replace(options, timezone=parse_zone(_zone_name(zones[0])))
    header = [_column(data.name)] if data.ndim == 1 else True
    data.to_csv(path, header=header, index=has_times, index_label="time", na_rep="NaN")
    return options


def _write_array(data: Any, path: Path, options: ReadOptions, name: object = None) -> None:
    values = _squeezed(np.ma.filled(np.ma.asarray(data, dtype=np.float64), np.nan))
    if not values.size or values.shape[1:] not in ((), (3,)) or not values.ndim:
        raise ValueError(f"give values, or rows of x, y and z, not the shape {values.shape}")
    if options.epoch_s is None and options.rate_hz is None:
        raise ValueError("data without times needs epoch= in seconds, or rate= in Hz for samples")
    header = _column(name) if values.ndim == 1 else "x,y,z"
    np.savetxt(path, values, "%.17g", ",", header=header, comments="")


def _squeezed(values: Floats) -> Floats:
    return values[:, 0] if values.shape[1:] == (1,) else values


def _column(name: object) -> str:
    """A series named for a signal holds that signal, as a file's column does."""
    return str(name) if str(name).lower() in SIGNALS else "counts"


def histogram(durations: Any, censored: Any) -> BoutHistogram:
    if isinstance(durations, str | os.PathLike):
        if censored is not None:
            raise ValueError("a file marks its censored bouts itself, as in 12+")
        return read_durations(Path(durations).expanduser())
    values = _row(durations)
    cut = np.zeros(values.shape) if censored is None else _row(censored)
    if values.ndim != 1 or cut.shape != values.shape or not np.isin(cut, (0, 1)).all():
        raise ValueError("give one row of durations, and as many truth values in censored")
    if len(bad := values[~((values >= 1) & (values <= MAX_DURATION) & (values == values.round()))]):
        raise BoutwatchError(f"{bad[0]:g} is not a whole number from 1 to {MAX_DURATION:,}")
    complete, cut_off = (Counter(values[cut == own].astype(int).tolist()) for own in (0, 1))
    return check_histogram(BoutHistogram(complete, cut_off), "the list")


def _row(values: Any) -> Floats:
    if isinstance(values, Mapping | Set):  # its keys would pass for one bout of each length
        raise TypeError("give a duration for each bout, such as Counter.elements() does")
    return _squeezed(np.asarray(values if _is_pandas(values) else list(values), dtype=np.float64))
