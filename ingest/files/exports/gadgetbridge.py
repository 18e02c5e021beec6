"""Gadgetbridge's database, alone or in its zip. Each family of bands has a table of its own.

Only those tables and the bands' types are read: not the wearer's name or body, nor the zip's
preferences, which hold pairing keys.
"""

import re
import sqlite3
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ingest.files.containers import database
from ingest.files.containers.source import Source, unpacked
from ingest.files.exports.garmin import over_spans
from ingest.files.exports.members import named
from ingest.files.exports.minutes import (
    DAY,
    FIRST_S,
    Minutes,
    as_recording,
    by_minute,
    check_steps_are_by_minute,
    chosen_signal,
    is_timed,
    note_pulse,
    too_coarse,
    worn_by_pulse,
)
from ingest.files.exports.zepp import LEAST_PULSE_SHARE
from ingest.files.recording import (
    Findings,
    Floats,
    Progress,
    ReadOptions,
    Recording,
    UnreadableFile,
)
from ingest.files.tables.still_steps import still_slots
from ingest.files.tables.timed_table import NO_LOCAL_TIME
from ingest.files.times.epoch_grid import MAX_EPOCHS, check_length
from ingest.signals import SIGNALS, Signal

MAX_BANDS = 100

_SUFFIX = "ACTIVITY_SAMPLE"
_MOST_AHEAD_S = 2 * 60 * DAY
# Narrow, as the service reads years of these again with each export.
_ROW = [("time_s", "f8"), ("value", "f4"), ("kind", "f4"), ("bpm", "f4")]
_DAMAGED = "the database is cut off or damaged; if it is still being written, try again"
_EMPTY = "it holds no minutes yet; fetch the band's activity data first"


def _coded(*off: int) -> Callable[[Floats], Floats]:
    return lambda kinds: np.where(kinds >= 0, ~np.isin(kinds, off), np.nan)


def _first_mi_band(kinds: Floats) -> Floats:
    return np.where(np.isin(kinds, (3, 6)), 0.0, 1.0)


def _huami(kinds: Floats) -> Floats:
    """The low four bits are the kind, in which 0 and 10 stand for the one before."""
    low = np.where(kinds >= 0, kinds % 16, -1)
    repeats = np.isin(low, (0, 10))
    low[repeats] = -1
    told = np.arange(len(low), dtype=np.int32) * ~repeats
    return _coded(3, 6)(low[np.maximum.accumulate(told, out=told)])


def _fossil(types: Floats) -> Floats:
    return np.where(np.isin(types, (0, 1)), types == 0, np.nan)


@dataclass(frozen=True)
class _Family:
    signals: tuple[Signal, ...] = ("steps",)
    worn: Callable[[Floats], Floats] | None = None  # from the column `kind`
    kind: str = "RAW_KIND"
    rows: str = "1"  # those that are minutes, as SQL
    coarse: str | None = None


_BOTH: tuple[Signal, ...] = ("intensity", "steps")
_RECORDED = "RAW_INTENSITY >= 0"  # live readings, between the recorded minutes, have -1
_GARMIN = _Family(("intensity",), _coded(8))
_FAMILIES = {
    "MI_BAND_": _Family(_BOTH, _huami, rows=_RECORDED),
    "HUAMI_EXTENDED_": _Family(_BOTH, _coded(115, 118), rows=_RECORDED),
    "PEBBLE_HEALTH_": _Family(_BOTH),
    "GARMIN_": _GARMIN,
    "HYBRID_HR": _Family(worn=_fossil, kind="WEAR_TYPE"),
    "XIAOMI_": _Family(),
    "HUAWEI_": _Family(rows="SOURCE = 11 AND OTHER_TIMESTAMP = TIMESTAMP + 60"),
    "BANGLE_JS": _Family(coarse="10-minute totals (boutwatch's own logger stores minutes)"),
    "COLMI_": _Family(coarse="hourly totals"),
    "PINE_TIME_": _Family(coarse="steps at irregular times"),
    "MOYOUNG_": _Family(coarse="steps at irregular times"),
}


@dataclass(frozen=True)
class _Band:
    id: int
    table: str
    model: str
    first_s: float
    last_s: float

    @property
    def family(self) -> _Family:
        family = _FAMILIES.get(self.table.removesuffix(_SUFFIX), _Family())
        return replace(family, worn=_first_mi_band) if self.model == "MIBAND" else family

    def __str__(self) -> str:
        return f"{self.id} ({self.model})"


def is_gadgetbridge(members: list[Source]) -> bool:
    return bool(_databases(members))


def _databases(members: list[Source]) -> list[Source]:
    by_name = named(members, r".*gadgetbridge.*")
    found = [unpacked(member) for member in (members if len(members) == 1 else by_name)]
    found = [source for source in found if database.is_database(source)]
    return [source for source in found if by_name or _has_samples(source)]


def _has_samples(source: Source) -> bool:
    try:
        with database.opened(source) as connection:
            return bool(_tables(connection))
    except (sqlite3.Error, UnicodeError):
        return b"android_metadata" in source.head or b"en_" in source.head[4096:]


def _tables(connection: sqlite3.Connection) -> list[str]:
    names = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
    return [name for (name,) in names if re.fullmatch(rf"[A-Z\d_]{{1,40}}{_SUFFIX}", str(name))]


def read_gadgetbridge(members: list[Source], options: ReadOptions, _: Progress) -> Recording:
    findings = members[0].findings
    source, *others = sorted(_databases(members), key=lambda each: -each.path().stat().st_size)
    if others:
        findings.warn(f"of {len(others) + 1} databases, the largest was read: {source.name}")
    if findings.damage or database.is_cut_off(source):
        raise UnreadableFile(_DAMAGED)
    try:
        with database.opened(source) as connection:
            if any(database.is_torn(connection, table) for table in _tables(connection)):
                raise UnreadableFile(_DAMAGED)
            band = _chosen(connection, options.subject, findings)
            signal = chosen_signal(options, list(band.family.signals))
            rows = _rows(connection, band, signal)
    except (sqlite3.Error, UnicodeError):
        raise UnreadableFile(_DAMAGED) from None
    rows["time_s"][rows["time_s"] > time.time() + _MOST_AHEAD_S] = np.nan
    if not (timed := is_timed(rows["time_s"], findings)).all():
        rows = rows[timed]
    if not len(rows):
        raise UnreadableFile(_EMPTY)
    zone = options.timezone or options.usual_zone or UTC
    if zone is UTC and not options.timezone:
        findings.assume(NO_LOCAL_TIME)
    times_s, values, kinds, bpm = (rows[name] for name, _ in _ROW)
    values[values < 0] = np.nan
    if band.family is _GARMIN:
        measured = ~np.isnan(values)
        minutes, times_s = over_spans(times_s[measured], values[measured]), times_s - 60
    else:
        minutes = by_minute(times_s, values)
    if signal == "steps":
        _check_is_by_minute(band, times_s, minutes, findings)
        if "intensity" not in band.family.signals:
            findings.assume(
                f"this band has no intensity, so steps are used. {SIGNALS[signal].caveat}"
            )
        known = np.flatnonzero(~np.isnan(minutes.values))
        if len(known):
            still = still_slots(60 * minutes.first, 60, known, minutes.values[known], zone)
            minutes.values[still] = 0
            if len(still):
                findings.assume("minutes without a row have no steps, on days with steps")
    span = (minutes.first, minutes.end)
    if band.family.worn:
        findings.assume("wear is as the band tells it")
        worn = by_minute(times_s, band.family.worn(kinds)).over(*span)
    else:
        has_pulse = by_minute(times_s, ((bpm > 0) & (bpm < 255)).astype(float)).over(*span) > 0
        worn = worn_by_pulse(has_pulse, minutes.values > 0, LEAST_PULSE_SHARE)
        worn[np.isnan(minutes.values)] = np.nan
        note_pulse(worn, findings)
    recording = as_recording("gadgetbridge", minutes, worn, signal, zone, findings)
    return replace(recording, model=band.model)


def _check_is_by_minute(band: _Band, times_s: Floats, steps: Minutes, findings: Findings) -> None:
    check_steps_are_by_minute(steps)
    if band.table.removesuffix(_SUFFIX) not in _FAMILIES:
        if len(times_s) < 2 or np.median(np.diff(times_s)) != 60:
            raise too_coarse(f"{band.model} stores steps for longer or irregular spans")
        findings.warn(f"{band.model} is of a family that boutwatch does not know; check its steps")


def _chosen(connection: sqlite3.Connection, wanted: str | None, findings: Findings) -> _Band:
    """Return the band that was asked for, or else the one in use, if there is no doubt."""
    bands = _bands(connection)
    if not bands:
        raise UnreadableFile(_EMPTY if _tables(connection) else _DAMAGED)
    listed = ", ".join(map(str, bands))
    if wanted:
        names = _columns(connection, "DEVICE") & {"_ID", "IDENTIFIER", "NAME", "ALIAS", "TYPE_NAME"}
        where = " OR ".join(f"lower({name}) = lower(?1)" for name in names)
        ids = [
            row[0] for row in connection.execute(f"SELECT _id FROM DEVICE WHERE {where}", [wanted])
        ]
        if not (bands := [band for band in bands if band.id in ids]):
            raise UnreadableFile(f"it has no minutes of that band, only of {listed}")
    fine = [band for band in bands if not band.family.coarse]
    if not fine:
        raise too_coarse(f"{bands[0].model} stores {bands[0].family.coarse}")
    known = [band for band in fine if band.table.removesuffix(_SUFFIX) in _FAMILIES]
    latest, *earlier = sorted(known or fine, key=lambda band: -band.last_s)
    at_once = max(latest.first_s, latest.last_s - 14 * 60 * DAY) + 60 * DAY
    if any(band.id != latest.id and band.last_s >= min(at_once, latest.last_s) for band in earlier):
        raise UnreadableFile(
            f"it has several bands in use: {listed}. Choose one by its number or address, with "
            "--subject, or with `address` in the configuration"
        )
    if len(bands) > 1:
        findings.warn(f"of the bands {listed}, only {latest} was read (--subject)")
    return latest


def _bands(connection: sqlite3.Connection) -> list[_Band]:
    models = {}
    if "TYPE_NAME" in (columns := _columns(connection, "DEVICE")):
        models = dict(connection.execute("SELECT _id, TYPE_NAME FROM DEVICE"))
    elif "TYPE" in columns:
        models = dict(connection.execute("SELECT _id, 'MIBAND' FROM DEVICE WHERE TYPE = 10"))
    bands = []
    for table in _tables(connection):
        if not _columns(connection, table) >= {"TIMESTAMP", "DEVICE_ID", "STEPS"}:
            continue
        spans = connection.execute(
            f"SELECT DEVICE_ID, min(TIMESTAMP), max(TIMESTAMP) FROM {table} "
            "WHERE TIMESTAMP BETWEEN ? AND ? GROUP BY DEVICE_ID LIMIT ?",
            (FIRST_S, time.time() + _MOST_AHEAD_S, MAX_BANDS),
        )
        for band_id, *span in spans:
            model = str(models.get(band_id))
            if not re.fullmatch(r"[A-Z\d_]{1,40}", model) or model == "UNKNOWN":
                model = table.removesuffix(_SUFFIX).rstrip("_")
            if isinstance(band_id, int):
                bands.append(_Band(band_id, table, model, *span))
    return bands


def _columns(connection: sqlite3.Connection, table: str) -> set[str]:
    return {row[1].upper() for row in connection.execute(f"PRAGMA table_info({table})")}


def _rows(connection: sqlite3.Connection, band: _Band, signal: Signal) -> NDArray[Any]:
    """Return each as a _ROW, in order of time. What is not there is -1."""
    present = _columns(connection, band.table)
    wanted = ("TIMESTAMP", "STEPS" if signal == "steps" else "RAW_INTENSITY", band.family.kind)
    cells = [
        f"CASE WHEN typeof({name}) = 'integer' THEN {name} ELSE -1 END" if name in present else "-1"
        for name in (*wanted, "HEART_RATE")
    ]
    cursor = connection.execute(
        f"SELECT {', '.join(cells)} FROM {band.table} "
        f"WHERE DEVICE_ID = ? AND {band.family.rows} ORDER BY TIMESTAMP",
        (band.id,),
    )
    rows = np.fromiter(islice(cursor, MAX_EPOCHS + 1), _ROW)
    check_length(len(rows))
    return rows
