"""GENEActiv BIN: lines of "name:value", then pages of such lines and 300 samples in hex."""

import re
from binascii import unhexlify
from collections import Counter
from collections.abc import Iterator
from itertools import chain, compress

import numpy as np

from ingest.batches import SampleBatch
from ingest.files.cells import to_number, to_numbers
from ingest.files.containers.source import Source
from ingest.files.containers.text import head_text, text_blocks
from ingest.files.recording import Floats, Progress, ReadOptions, Recording, UnreadableFile
from ingest.files.times.date_text import DAY_S, to_days, to_stamps
from ingest.files.times.sample_run import Timeline
from ingest.files.times.wall_clock import EARLIEST_S, LATEST_S, clock_zone, offset_at, stated_offset

_PAGE_MARK = b"Recorded Data"
_PAGE_SAMPLES, _SAMPLE_DIGITS = 300, 12
_LONGEST_PAGE_BYTES = 1 << 20
_PAGE = re.compile(rb"Page Time:([^\n]{0,40})\n.*?Measurement Frequency:([^\n]{0,20})\n", re.S)


def is_geneactiv(source: Source) -> bool:
    return head_text(source).lstrip().startswith("Device Identity")


def read_geneactiv(source: Source, options: ReadOptions) -> Recording:
    header = next(text_blocks(source)).partition(_PAGE_MARK)[0].decode(errors="replace")

    def setting(name: str) -> str:
        found = re.search(rf"(?m)^{name}:(.*)", header)
        return found[1].strip()[:40] if found else ""

    gains, offsets = (
        np.array([to_number(setting(f"{axis} {what}")) for axis in "xyz"])
        for what in ("gain", "offset")
    )
    if not ((np.abs(gains) >= 1) & (np.abs(gains) + np.abs(offsets) < 1e9)).all():
        raise UnreadableFile("its header has no readable calibration")
    first = next(_pages(source, Counter()), None)
    if first is None:
        raise UnreadableFile("it holds no samples")
    rate_hz, findings = first[2], source.findings
    zone = clock_zone(options, stated_offset(setting("Time Zone")), findings)
    offset_s = offset_at(float(np.median(first[0][:1000])), zone)
    stated = to_number(setting("Number of Pages")) * _PAGE_SAMPLES

    def read(progress: Progress) -> Iterator[SampleBatch]:
        losses: Counter[str] = Counter()
        found = 0

        def pieces() -> Iterator[tuple[Floats, Floats]]:
            nonlocal found
            for wall_s, steps, _ in _pages(source, losses):
                progress(source.fraction)
                found += len(wall_s)
                # In single precision, as other readers give them.
                xyz_g = ((steps * 100 - offsets) / gains).astype(np.float32)
                yield wall_s - offset_s, xyz_g.astype(np.float64)

        yield from Timeline(rate_hz, None, findings, losses).batches(pieces(), has_gravity=True)
        if found < stated < np.inf:
            findings.warn(
                f"the file is cut off or damaged: it has {found:,} of {stated:,.0f} samples"
            )
        for what, count in losses.items():
            findings.lose(count, what)

    return Recording("geneactiv", "raw", read, findings, zone)


def _pages(source: Source, losses: Counter[str]) -> Iterator[tuple[Floats, Floats, float]]:
    """Yield the wall times, the uncalibrated samples and the rate of many pages at a time."""
    rest, is_header = b"", True
    for block in chain(text_blocks(source), [_PAGE_MARK]):
        *pages, rest = (rest + block).split(_PAGE_MARK)
        if len(rest) > _LONGEST_PAGE_BYTES:
            raise UnreadableFile("it is damaged past reading")
        pages, is_header = pages[is_header:], is_header and not pages
        parsed = [parts for page in pages if (parts := _parts(page))]
        losses["damaged blocks left out"] += len(pages) - len(parsed)
        if not parsed:
            continue
        times, rates, data = zip(*parsed, strict=True)
        stamps = to_stamps(np.array(times, dtype="S40"))
        starts_s = to_days(stamps.dates, "ymd") * DAY_S + stamps.seconds
        rates_hz = to_numbers(np.array(rates, dtype="S24"))
        sound = (starts_s > EARLIEST_S) & (starts_s < LATEST_S) & (rates_hz >= 1) & (rates_hz < 1e4)
        losses["damaged blocks left out"] += int((~sound).sum())
        data = tuple(compress(data, sound))
        if not data:
            continue
        sizes = np.array([len(each) // 6 for each in data])
        place = np.arange(sizes.sum()) - np.repeat(sizes.cumsum() - sizes, sizes)
        wall_s = np.repeat(starts_s[sound], sizes) + place / np.repeat(rates_hz[sound], sizes)
        yield wall_s, _steps(b"".join(data)), float(np.median(rates_hz[sound]))


def _parts(page: bytes) -> tuple[bytes, bytes, bytes] | None:
    """Return a page's time, its rate and its whole samples."""
    if not (found := _PAGE.search(page, 0, 1000)):
        return None
    digits = page[found.end() :].strip().partition(b"\n")[0]
    try:
        data = unhexlify(digits[: len(digits) // _SAMPLE_DIGITS * _SAMPLE_DIGITS])
    except ValueError:
        return None
    return (found[1], found[2], data) if data else None


def _steps(data: bytes) -> Floats:
    """Each sample has 12 signed bits for x, y and z, and 12 more for light and the button."""
    words = np.frombuffer(data, dtype=">i2").reshape(-1, 3).astype(np.int16)
    steps = np.empty((len(words), 3))
    steps[:, 0] = words[:, 0] >> 4
    steps[:, 1] = (words[:, 0] << 12 | (words[:, 1] >> 4) & 0x0FF0) >> 4
    steps[:, 2] = (words[:, 1] << 8 | (words[:, 2] >> 8) & 0x00F0) >> 4
    return steps
