"""Axivity CWA, through the optional package actfast, which reads a file whole."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from ingest.batches import SampleBatch
from ingest.files.containers.source import Source
from ingest.files.recording import Floats, Progress, ReadOptions, Recording, UnreadableFile
from ingest.files.times.sample_run import BATCH_ROWS, MAX_G, Timeline, typical_rate_hz
from ingest.files.times.wall_clock import EARLIEST_S, LATEST_S, clock_zone, offset_at

_CWA_HEADER_BYTES, _CWA_BLOCK_BYTES = 1024, 512


def is_cwa(source: Source) -> bool:
    return source.head.startswith(b"MD\xfc\x03")


def read_cwa(source: Source, options: ReadOptions) -> Recording:
    content = _content(source)
    if (source.path().stat().st_size - _CWA_HEADER_BYTES) % _CWA_BLOCK_BYTES:
        source.findings.warn("the file is cut off: its last block is incomplete")
    stated_hz = content["metadata"].get("configuration", {}).get("sample_rate_hz", "")
    return _recording(content, stated_hz, source, options)


def _content(source: Source) -> Any:
    try:
        import actfast
    except ImportError:
        raise UnreadableFile(
            "CWA files need the actfast extra: pip install 'boutwatch[actfast]'"
        ) from None
    path = source.path()
    try:
        content: Any = actfast.read(path, lenient=True)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic in Rust is no Exception, and messages may quote the header
        raise UnreadableFile("it is damaged past reading") from None
    if not len(content["timeseries"].get("high_frequency", {}).get("datetime", ())):
        raise UnreadableFile("it holds no samples")
    source.findings.lose(len(content.get("warnings", ())), "damaged blocks left out")
    return content


def _recording(content: Any, stated_hz: str, source: Source, options: ReadOptions) -> Recording:
    series, findings = content["timeseries"]["high_frequency"], source.findings
    wall_ns, xyz_g = series["datetime"], series["acceleration"]
    rate = re.match(r"[1-9]\d{0,3}([.,]\d+)?", stated_hz.strip())
    rate_hz = (
        float(rate[0].replace(",", ".")) if rate else typical_rate_hz(wall_ns[:BATCH_ROWS] / 1e9)
    )
    zone = clock_zone(options, None, findings)
    offset_s = offset_at(float(np.median(wall_ns[:1000])) / 1e9, zone)

    def read(progress: Progress) -> Iterator[SampleBatch]:
        losses: Counter[str] = Counter()

        def pieces() -> Iterator[tuple[Floats, Floats]]:
            for first in range(0, len(wall_ns), BATCH_ROWS):
                progress(first / len(wall_ns))
                wall_s = wall_ns[first : first + BATCH_ROWS] / 1e9
                some_g = xyz_g[first : first + BATCH_ROWS].astype(np.float64)
                sound = (
                    (np.abs(some_g) <= MAX_G).all(axis=1)
                    & (wall_s > EARLIEST_S)
                    & (wall_s < LATEST_S)
                )
                losses["damaged samples left out"] += int((~sound).sum())
                yield wall_s[sound] - offset_s, some_g[sound]

        yield from Timeline(rate_hz, None, findings, losses).batches(pieces(), has_gravity=True)
        for what, count in losses.items():
            findings.lose(count, what)

    return Recording("cwa", "raw", read, findings, zone)
