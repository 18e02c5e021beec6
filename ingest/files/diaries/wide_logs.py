"""GGIR's sleep logs, which have one row a person, as diaries with one row a night."""

import re
from datetime import date, timedelta

from ingest.files.diaries.column_roles import role_of
from ingest.files.diaries.moments import content, moment
from ingest.files.recording import UnreadableFile
from ingest.files.tables.user_tables import Table
from ingest.files.times.date_text import DAY_S, ORDER_NAMES

_DAY_NUMBER = re.compile(r"(?<![a-z0-9])(?:d|day|n|night)[ _.]?\d+(?!\d)|(?<=date)[ _.]?\d+$")


def one_row_a_night(table: Table, first_day: date | None, warnings: list[str]) -> Table:
    """Any other table is returned as it is."""
    dates = [name for name in table.columns if _DAY_NUMBER.sub("", name).strip("_ .") == "date"]
    nights = [name for name in table.columns if (role := role_of(name)) and role.kind == "in_bed"]
    is_dated = any(
        content([row[name] for row in table.rows]) in ("date", "datetime") for name in table.columns
    )
    is_numbered = len(nights) > 2 and all(re.search(r"\d", name) for name in nights)
    if len(dates) < 2 and (is_dated or not is_numbered):
        return table
    if len(table.rows) != 1:
        raise UnreadableFile("it has a row for each of several people; choose one with --subject")
    if len(dates) > 1:
        rows = _advanced(table, dates)
    elif first_day is None:
        raise UnreadableFile("its nights have numbers but no dates")
    else:
        warnings.append(f"its nights have no dates, so night 1 was taken to be that of {first_day}")
        rows = _basic(table.rows[0], nights, first_day)
    columns = list(dict.fromkeys(name for row in rows for name in row))
    rows = [dict.fromkeys(columns, "") | row for row in rows]
    return Table(columns, rows, table.lines * len(rows))


def _is_waking(name: str) -> bool:
    return bool((role := role_of(name)) and role.kind == "in_bed" and role.is_end)


def _advanced(table: Table, dates: list[str]) -> list[dict[str, str]]:
    """Each date is followed by that day's columns. A night's waking is among the next day's."""
    days: list[dict[str, str]] = []
    for name in table.columns[table.columns.index(dates[0]) :]:
        days += [{}] if name in dates else []
        days[-1][_DAY_NUMBER.sub("", name).strip("_ .")] = table.rows[0][name]
    return [
        {name: cell for name, cell in day.items() if not _is_waking(name) and name != "date"}
        | {name: cell for name, cell in after.items() if _is_waking(name) and _follows(day, after)}
        | {"night of": day["date"]}
        for day, after in zip(days, [*days[1:], {}], strict=True)
    ]


def _follows(day: dict[str, str], after: dict[str, str]) -> bool:
    return any(
        moment(after["date"], order, None).day_s - moment(day["date"], order, None).day_s == DAY_S
        for order in ORDER_NAMES
    )


def _basic(row: dict[str, str], nights: list[str], first_day: date) -> list[dict[str, str]]:
    rows: dict[int, dict[str, str]] = {}
    for name in nights:
        number = int(re.findall(r"\d{1,3}", name)[-1])
        night = rows.setdefault(number, {"night of": str(first_day + timedelta(number - 1))})
        night[re.sub(r"(?<![a-z])(n|night)?[ _.]?\d+|\d+", "", name).strip("_ .")] = row[name]
    return list(rows.values())
