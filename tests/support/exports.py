"""Look-alikes of what apps export, made from known minutes. Each is a dict of name and content."""

import csv
import io
import json
import sqlite3
import struct
import zipfile
from contextlib import closing
from datetime import UTC, datetime, timedelta

import numpy as np

from tests.support.reading import save

RESTING_KCAL = 1.25
PRIVATE = "PRIVATE"  # stands wherever an export has something personal


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def walks(minutes, seed=0):
    """Return steps: bouts of a few minutes, a fifth of the time."""
    rng = np.random.default_rng(seed)
    return np.repeat(rng.random(minutes // 3 + 1) < 0.2, 3)[:minutes] * rng.integers(5, 99, minutes)


def met_of(steps):
    return np.where(steps > 0, 2.4 + steps // 10 * 0.2, 1).round(1)


def utc(start_s, minute):
    return datetime.fromtimestamp(start_s + 60 * int(minute), UTC)


def fitbit_json(rows):
    return json.dumps([{"dateTime": f"{t:%m/%d/%y %H:%M:%S}", "value": v} for t, v in rows])


def fitbit(start_s, steps, zone_at, worn=None, home=None, folder="Fitbit/Global Export Data"):
    """`zone_at` gives the zone that the wearer is in at a minute. `worn` makes heart rate."""
    calories = {}
    for minute, met in enumerate(met_of(steps)):
        wall = utc(start_s, minute).astimezone(zone_at(minute)).replace(tzinfo=None, fold=0)
        calories.setdefault(wall, f"{met * RESTING_KCAL:.2f}")
    date = utc(start_s, 0).date()
    files = {
        f"{folder}/calories-{date}.json": fitbit_json(sorted(calories.items())),
        f"{folder}/steps-{date}.json": fitbit_json(
            (utc(start_s, m), str(n)) for m, n in enumerate(steps) if n or m % 2 == 0
        ),
        f"{folder}/distance-{date}.json": fitbit_json([(utc(start_s, 0), "770")]),
        f"{folder}/resting_heart_rate-{date}.json": "[]",
        "Fitbit/Biometrics/Glucose 200701.csv": "no data",
    }
    if worn is not None:
        files[f"{folder}/heart_rate-{date}.json"] = fitbit_json(
            (utc(start_s + 7, m), {"bpm": 60, "confidence": 2}) for m in np.flatnonzero(worn)
        )
    if home:
        files["Fitbit/Your Profile/Profile.csv"] = (
            f'full_name,about_me,timezone\n{PRIVATE},"{PRIVATE},\nand more",{home}\n'
        )
    return files


def oura_days(first, mets):
    """Return each day's start and minutes. `first` is 04:00 with its offset."""
    return [
        ((first + timedelta(n)).isoformat(timespec="milliseconds"), mets[1440 * n :][:1440])
        for n in range(-(-len(mets) // 1440))
    ]


def oura_json(days, note=PRIVATE * 2000):
    """The older export, whose activity follows much else."""
    activity = [{"day_start": start, "met_1min": list(mets), "steps": 1} for start, mets in days]
    sleep = [{"bedtime_start": days[0][0], "note": note}]
    return json.dumps({"sleep": sleep, "activity": activity})


def oura_rows(days):
    """The rows of API version 2."""
    return [
        {
            "id": PRIVATE,
            "class_5_min": "1" * 288,
            "met": {"interval": 60.0, "items": list(mets), "timestamp": start},
            "day": start[:10],
        }
        for start, mets in days
    ]


def oura_csv(days, as_text=json.dumps, delimiter=","):
    rows, file = oura_rows(days), io.StringIO()
    writer = csv.DictWriter(file, list(rows[0]), delimiter=delimiter)
    writer.writeheader()
    writer.writerows(row | {"met": as_text(row["met"])} for row in rows)
    return file.getvalue()


def zepp(start_s, steps, zone=UTC, worn=None):
    def table(name, values):
        walls = ((utc(start_s, m).astimezone(zone), values[m]) for m in np.flatnonzero(values))
        return f"\ufeffdate,time,{name}\n" + "".join(f"{t:%Y-%m-%d,%H:%M},{v}\n" for t, v in walls)

    return {
        "ACTIVITY/ACTIVITY_1700000000000.csv": "date,steps,distance,runDistance\n2024-03-04,1,1,0",
        "ACTIVITY_MINUTE/ACTIVITY_MINUTE_1700000000000.csv": table("steps", steps),
        "HEARTRATE_AUTO/HEARTRATE_AUTO_1700000000000.csv": table(
            "heartRate", [] if worn is None else 60 * worn
        ),
        "USER/USER_1700000000000.csv": f"userId,nickName\n1,{PRIVATE}\n",
    }


def saved(folder, files):
    for name, content in files.items():
        save(folder, content, name)
    return folder


_TABLE = (
    'CREATE TABLE IF NOT EXISTS "{}ACTIVITY_SAMPLE" ("TIMESTAMP" INTEGER, "DEVICE_ID" INTEGER, {})'
)


def gadgetbridge(*bands):
    """Each band is its type, its table's prefix, and its columns by name. Ids count from 1."""
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript(
            "PRAGMA page_size = 512;"
            "CREATE TABLE android_metadata (locale TEXT);"
            f"CREATE TABLE USER (_id INTEGER PRIMARY KEY, NAME);"
            f"INSERT INTO USER VALUES (1, '{PRIVATE}');"
            "CREATE TABLE DEVICE (_id INTEGER PRIMARY KEY, NAME, IDENTIFIER, TYPE_NAME, ALIAS)"
        )
        for number, (type_name, prefix, columns) in enumerate(bands, 1):
            row = (number, PRIVATE, f"AA:BB:CC:DD:EE:0{number}", type_name, PRIVATE)
            database.execute("INSERT INTO DEVICE VALUES (?, ?, ?, ?, ?)", row)
            columns = {"DEVICE_ID": number, "STEPS": 0} | columns
            own = [name for name in columns if name not in ("TIMESTAMP", "DEVICE_ID")]
            database.execute(_TABLE.format(prefix, ", ".join(own)))
            database.executemany(
                f"INSERT INTO {prefix}ACTIVITY_SAMPLE ({','.join(columns)}) "
                f"VALUES ({','.join('?' * len(columns))})",
                np.column_stack(np.broadcast_arrays(*columns.values())).astype(int).tolist(),
            )
        database.commit()
        return database.serialize()


def mi_band(start_s, intensities, type_name="MIBAND5", **columns):
    times_s = start_s + 60 * np.arange(len(intensities))
    own = {"TIMESTAMP": times_s, "RAW_INTENSITY": intensities, "RAW_KIND": 1}
    return type_name, "MI_BAND_", own | columns


FIT_ZERO_S = 631_065_600


def fit_file(start_s, levels, pulses=(), file_type=32, offset_s=3600):
    """`levels` are (minute at which a span ends, intensity), and `pulses` such minutes."""
    start = start_s - FIT_ZERO_S

    def define(local, number, *fields):
        head = struct.pack("<BBBHB", 0x40 | local, 0, 0, number, len(fields))
        return head + b"".join(bytes(field) for field in fields)

    low_time = (26, 2, 0x84)
    body = define(0, 0, (0, 1, 0), (3, 4, 0x8C)) + struct.pack("<BBI", 0, file_type, 7)
    body += define(0, 103, (253, 4, 0x86), (0, 4, 0x86))
    body += struct.pack("<BII", 0, start, start + offset_s)
    body += define(1, 55, low_time, (24, 1, 0x0D)) + define(2, 55, low_time, (27, 1, 2))
    records = [(m, 1, level << 5 | 8) for m, level in levels] + [(m, 2, 60) for m in pulses]
    for minute, local, value in sorted(records):
        body += struct.pack("<BHB", local, (start + 60 * minute) & 0xFFFF, value)
    return fit_around(body)


def fit_around(body):
    data = struct.pack("<BBHI4s", 12, 16, 2100, len(body), b".FIT") + body
    crc = 0
    for byte in data:  # CRC-16/ARC
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 * (crc & 1)
    return data + struct.pack("<H", crc)
