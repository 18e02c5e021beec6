"""The flags that every command which reads a recording shares."""

import codecs
import functools
import inspect
import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Annotated, Any
from zoneinfo import ZoneInfo

import typer


def parse_zone(text: str) -> tzinfo:
    if text.upper() in ("UTC", "Z"):
        return UTC
    if offset := re.fullmatch(r"(?:UTC)?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", text.upper()):
        shift = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-shift if offset[1] == "-" else shift)
    try:
        return ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        raise typer.BadParameter(f"{text} is no time zone like Europe/Oslo or +01:00") from None


def _start(text: str) -> datetime:
    try:
        start = datetime.fromisoformat(text)
    except ValueError:
        start = None
    if start is None or not 1900 <= start.year < 2200:
        raise typer.BadParameter("give a time from 1900 to 2199, like 2026-01-31T08:00:00")
    return start


def _axes(text: str) -> tuple[str, ...]:
    names = tuple(name.strip() for name in text.split(","))
    if len(set(names)) != 3 or len(names) != 3:
        raise typer.BadParameter("give three different columns, like ax,ay,az or 2,3,4")
    return names


def _encoding(text: str) -> str:
    try:
        b"ab\0\0".decode(text, errors="replace")
    except (LookupError, ValueError):
        raise typer.BadParameter(f"{text} is no text encoding like cp1250 or utf-16") from None
    return codecs.lookup(text).name


def _number(kind: type, low: float, high: float) -> Callable[[str], object]:
    def parse(text: str) -> object:
        try:
            if low <= (value := kind(text)) <= high:
                return value
        except ValueError:
            pass
        raise typer.BadParameter(f"give a {'whole ' * (kind is int)}number from {low} to {high}")

    return parse


def _scale(text: str) -> float:
    above, _, below = text.partition("/")
    try:
        if 1e-12 <= (scale := float(above) / float(below or 1)) <= 1e12:
            return scale
    except (ValueError, ZeroDivisionError):
        pass
    raise typer.BadParameter("give a factor above 0, like 0.1 or 1/64")


def _choice(*choices: str) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if text.lower() not in choices:
            raise typer.BadParameter(f"choose from {' '.join(choices)}")
        return text.lower()

    return parse


_SIGNALS = ("counts", "met", "steps", "intensity")  # importing ingest would slow every start
_TIME_UNITS = ("s", "ms", "us", "ns", "min", "h", "serial")
# field of ReadOptions: flag, placeholder, parser, help
FLAGS: dict[str, tuple[str, str, Callable[[str], object], str]] = {
    "timezone": ("--timezone", "ZONE", parse_zone, "Zone of times that carry none (else UTC)."),
    "time_column": ("--time-column", "COLUMN", str, "Name or number of the time column."),
    "date_column": ("--date-column", "COLUMN", str, "The date column, if it is separate."),
    "count_column": ("--count-column", "COLUMN", str, "The column of activity counts."),
    "axis_columns": ("--axis-columns", "X,Y,Z", _axes, "The three axis columns."),
    "date_order": ("--date-order", "ORDER", _choice("dmy", "mdy", "ymd"), "dmy, mdy or ymd."),
    "time_unit": ("--time-unit", "UNIT", _choice(*_TIME_UNITS), f"{', '.join(_TIME_UNITS)}."),
    "unit": ("--unit", "UNIT", _choice("g", "mg", "m/s2", "counts"), "g, mg, m/s2 or counts."),
    "rate_hz": ("--rate", "HZ", _number(float, 0.001, 10_000), "Samples a second in the file."),
    "epoch_s": ("--file-epoch", "S", _number(int, 1, 86_400), "Seconds an epoch in the file."),
    "start": ("--start", "TIME", _start, "Time of the first value, in ISO 8601."),
    "encoding": ("--encoding", "NAME", _encoding, "Text encoding, such as cp1250."),
    "decimal": ("--decimal", "MARK", _choice(".", ","), "Decimal mark: a point or a comma."),
    "sheet": ("--sheet", "SHEET", str, "Name or number of the sheet in a workbook."),
    "signal": ("--signal", "NAME", _choice(*_SIGNALS), f"What it holds: {', '.join(_SIGNALS)}."),
    "scale": ("--scale", "FACTOR", _scale, "Multiply each value, as by 1/64 to make it g."),
    "subject": ("--subject", "ID", str, "Whose rows to read, of many: ID or COLUMN=VALUE."),
}


def reads_recording(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reading flags, and pass them to it as `options`, a ReadOptions.

    Put it under `@commands.command()`. The annotation of `options` is never evaluated, so it can
    be a string and ReadOptions need not be imported at start-up.
    """
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "options"]
    epoch_is_free = all(parameter.name not in ("epoch", "epoch_s") for parameter in own)
    added = [_parameter(field, epoch_is_free) for field in FLAGS]

    @functools.wraps(command)
    def run(*positional: Any, **arguments: Any) -> None:
        from ingest.files.recording import ReadOptions

        chosen = {field: arguments.pop(f"read_{field}", None) for field in FLAGS}
        command(*positional, **arguments, options=ReadOptions(**chosen))

    run.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in [*own, *added]}
    return run


def _parameter(field: str, epoch_is_free: bool) -> inspect.Parameter:
    flag, placeholder, parser, help_text = FLAGS[field]
    flags = [flag, "--epoch"] if field == "epoch_s" and epoch_is_free else [flag]
    option = typer.Option(
        *flags, metavar=placeholder, parser=parser, help=help_text, rich_help_panel="Reading a file"
    )
    return inspect.Parameter(
        f"read_{field}",
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[str | None, option],
    )
