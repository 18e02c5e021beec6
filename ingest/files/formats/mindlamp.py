"""mindLAMP's JSON: events of all sensors in one list, the newest first."""

import json
import re
from array import array
from collections.abc import Iterator

import numpy as np

from ingest.files.containers.source import Source
from ingest.files.containers.text import head_text, utf8_chunks
from ingest.files.formats.plain import read_plain
from ingest.files.recording import Floats, ReadOptions, Recording, UnreadableFile

MAX_SAMPLES = 20_000_000  # they are sorted in memory: 46 days at 5 Hz

_SENSOR = b'"lamp.accelerometer"'
_EVENT = re.compile(rb"\{[^{}]*+\{[^{}]*+\}[^{}]*+\}")
_LONGEST_EVENT_BYTES = 10_000
_TEXT_ROWS = 10_000


def is_mindlamp(source: Source) -> bool:
    head = head_text(source)
    return head.lstrip().startswith(("[", "{")) and bool(re.search(r'"sensor"\s*:\s*"lamp\.', head))


def read_mindlamp(source: Source, options: ReadOptions) -> Recording:
    rows = _samples(source)
    if not len(rows):
        raise UnreadableFile("this mindLAMP export has no events of lamp.accelerometer")
    rows = rows[np.argsort(rows[:, 0], kind="stable")]

    def as_table(_: Source) -> Iterator[tuple[bytes, float]]:
        yield b"lamp timestamp,x,y,z\n", 0.0
        for first in range(0, len(rows), _TEXT_ROWS):
            some = rows[first : first + _TEXT_ROWS].tolist()
            yield "".join(f"{t},{x},{y},{z}\n" for t, x, y, z in some).encode(), first / len(rows)

    return read_plain(source.derived(as_table, "utf-8"), options)


def _samples(source: Source) -> Floats:
    values, rest, lost = array("d"), b"", 0
    for chunk in utf8_chunks(source):
        text, end = rest + chunk, 0
        for event in _EVENT.finditer(text):
            lost += text.count(_SENSOR, end, event.start())
            end = event.end()
            if _SENSOR in event[0]:
                try:
                    found = json.loads(event[0])
                    numbers = [found["timestamp"], *(found["data"][axis] for axis in "xyz")]
                    values.extend([float(number) for number in numbers])
                except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
                    lost += 1
        rest = text[max(end, len(text) - _LONGEST_EVENT_BYTES) :]
        if len(values) > 4 * MAX_SAMPLES:
            raise UnreadableFile(f"it has more than the limit of {MAX_SAMPLES:,} samples")
    source.findings.lose(lost + rest.count(_SENSOR), "events left out, as they are damaged")
    return np.frombuffer(values).reshape(-1, 4)
