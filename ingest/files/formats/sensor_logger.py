"""The Sensor Logger app's exports: one sensor's CSV, a zip or folder of them, or JSON."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import tzinfo
from functools import partial
from pathlib import PurePosixPath

import numpy as np

from ingest.batches import Batch, SampleBatch
from ingest.files.containers.source import Source
from ingest.files.containers.text import MAX_LINE_BYTES, head_text, utf8_chunks
from ingest.files.formats.plain import table_layout, table_recording
from ingest.files.recording import Progress, ReadOptions, Recording, UnreadableFile
from ingest.files.tables.timed_table import Known
from ingest.files.times.zone_names import named_place

# Best first. Accelerometer has no gravity, which Gravity then puts back.
_CHOICES = (
    ("TotalAcceleration",),
    ("Accelerometer", "Gravity"),
    ("AccelerometerUncalibrated",),
    ("Accelerometer",),
    ("WatchTotalAcceleration",),
    ("WristMotion",),
    ("WatchAccelerometer",),
)
_IN_G_ON_IOS = ("AccelerometerUncalibrated", "WristMotion")
_OTHER_SENSORS = re.compile(r"(?i)(?!.*acc).*(gyroscope|magnetometer|gravity|orientation)")
_JSON_OBJECT = re.compile(rb"\{[^{}]*\}")
_JSON_SENSOR = re.compile(rb'"sensor"\s*:\s*"(\w{1,40})"')


def is_sensor_logger_csv(source: Source) -> bool:
    return "seconds_elapsed" in head_text(source).casefold() and not is_json(source)


def read_sensor_logger_csv(source: Source, options: ReadOptions) -> Recording:
    if _OTHER_SENSORS.match(PurePosixPath(source.name).name):
        raise UnreadableFile("it is not the accelerometer's file; give the whole zip or folder")
    return _sensor(source, options, None)


def sensor_logger_files(members: dict[str, Source]) -> dict[str, Source]:
    """Return the accelerometers and their companions by name, if this is such an export."""
    found = {name.split(".")[0]: member for name, member in members.items() if ".csv" in name}
    has_motion = any(
        choice[0] in found and is_sensor_logger_csv(found[choice[0]]) for choice in _CHOICES
    )
    return found if has_motion else {}


def read_sensor_logger_files(files: dict[str, Source], options: ReadOptions) -> Recording:
    zone = named_place(head_text(files["Metadata"])) if "Metadata" in files else None
    for choice in _CHOICES:
        if all(name in files and head_text(files[name]).strip().count("\n") for name in choice):
            in_m_s2 = replace(options, unit=options.unit or "m/s2")
            first, *gravity = (files[name] for name in choice)
            recording = _sensor(first, options if choice[0] in _IN_G_ON_IOS else in_m_s2, zone)
            recording.findings.assume(f"samples are from {' plus '.join(choice)}")
            if gravity:
                both = partial(_with_gravity, recording, _sensor(gravity[0], in_m_s2, zone))
                return replace(recording, read=both)
            return recording
    raise UnreadableFile("this Sensor Logger export has no accelerometer data")


def _sensor(source: Source, options: ReadOptions, zone: tzinfo | None) -> Recording:
    known = Known("sensor-logger", zone=zone, unit_without_gravity="m/s2")
    return table_recording(table_layout(source, options), options, known)


def _with_gravity(motion: Recording, gravity: Recording, progress: Progress) -> Iterator[Batch]:
    pulls = (batch for batch in gravity.batches() if isinstance(batch, SampleBatch))
    known_s, known_g = np.empty(0), np.empty((0, 3))
    for batch in motion.read(progress):
        assert isinstance(batch, SampleBatch)
        times_s = batch.sample_times_s()
        while (not len(known_s) or known_s[-1] < times_s[-1]) and (pull := next(pulls, None)):
            keep = max(0, int(known_s.searchsorted(times_s[0])) - 1)
            known_s = np.concatenate((known_s[keep:], pull.sample_times_s()))
            known_g = np.concatenate((known_g[keep:], pull.xyz_g))
        if len(known_s):
            pull_g = np.column_stack([np.interp(times_s, known_s, axis) for axis in known_g.T])
            batch = replace(batch, xyz_g=batch.xyz_g + pull_g, has_gravity=True)
        yield batch
    assumed = motion.findings.assumptions
    assumed[:] = [text for text in assumed if "without gravity" not in text]


def is_json(source: Source) -> bool:
    return bool(re.match(r'\s*(\[\s*[{\[\]]|\{\s*["}])', head_text(source)))


def read_sensor_logger_json(source: Source, options: ReadOptions) -> Recording:
    names, metadata = set(), b""
    for objects in _json_objects(source):
        text = b"".join(objects)
        names |= {name.decode() for name in set(_JSON_SENSOR.findall(text))}
        if b'"Metadata"' in text:
            metadata = next(each for each in objects if b'"Metadata"' in each)
        if not names:
            break
    if not names:
        raise UnreadableFile("it is JSON, but no Sensor Logger export")
    files = {name: source.derived(partial(_as_csv, source, name), "utf-8") for name in names}
    files["Metadata"] = source.derived(lambda _: [(metadata, 1.0)], "utf-8")
    return read_sensor_logger_files(files, options)


def _json_objects(source: Source) -> Iterator[list[bytes]]:
    """Yield the flat objects of one long array, a chunk's worth at a time."""
    rest = b""
    for chunk in utf8_chunks(source):
        rest += chunk
        end = rest.rfind(b"}") + 1
        yield _JSON_OBJECT.findall(rest, 0, end)
        rest = rest[end:]
        if len(rest) > MAX_LINE_BYTES:
            raise UnreadableFile(f"a JSON value is past the limit of {MAX_LINE_BYTES >> 20} MiB")
    if b"]" not in rest:
        source.findings.warn("the file is cut off: all after its last whole sample is lost")


def _as_csv(export: Source, sensor: str, _: Source) -> Iterator[tuple[bytes, float]]:
    prefixes = ("acceleration", "gravity") if sensor == "WristMotion" else ()
    keys = ["time", *([prefix + axis for prefix in prefixes for axis in "XYZ"] or "xyz")]
    yield "\t".join(keys).encode() + b"\n", 0.0
    quoted = f'"{sensor}"'.encode()
    for objects in _json_objects(export):
        lines = []
        for text in objects:
            if quoted in text:
                try:
                    sample = json.loads(text)
                except (ValueError, RecursionError):
                    sample = {"sensor": sensor, "time": "damaged"}
                if sample.get("sensor") == sensor:
                    lines.append("\t".join(str(sample.get(key, "")) for key in keys) + "\n")
        yield "".join(lines).encode(errors="replace"), export.fraction
