"""CamNtech MotionWatch MTN: an XML log of changes, among them the channels of data."""

import re
from collections.abc import Iterable
from xml.etree.ElementTree import Element

import numpy as np

from ingest.files.cells import to_number, to_numbers
from ingest.files.containers.source import Source
from ingest.files.containers.text import decode, head_text
from ingest.files.containers.xmltree import parse_xml
from ingest.files.recording import ReadOptions, Recording, UnreadableFile
from ingest.files.times.date_text import DAY_S, read_stamps, to_days
from ingest.files.times.epoch_grid import check_length, epoch_recording
from ingest.files.times.wall_clock import clock_zone, offset_at

MAX_MTN_BYTES = 64 << 20


def is_mtn(source: Source) -> bool:
    return "<motionfile" in head_text(source)[:2000]


def read_mtn(source: Source, options: ReadOptions) -> Recording:
    root, is_whole = parse_xml(decode(source.whole(MAX_MTN_BYTES), source.encoding))
    wanted = (options.count_column or "motion").casefold()
    channels = [c for c in root.iter("channel") if c.findtext("name", "").casefold() == wanted]
    data = channels[-1].find("data") if channels else None
    if data is None or channels[-1].get("delete") == "yes":
        raise UnreadableFile(f"it has no channel {wanted!r}; see --count-column")
    if data.get("encoding", "text") != "text":
        raise UnreadableFile("its counts are not stored as text; export it as CSV")
    text = re.sub(r"\s+", "", data.text or "")
    check_length(text.count(","))
    cells = text.encode().split(b",")
    if not cells[-1] or not is_whole:
        cells.pop()
    if not is_whole:
        source.findings.warn(f"the file is cut off or damaged: {len(cells):,} epochs could be read")

    epoch_s = options.epoch_s or to_number(channels[-1].findtext("epoch", ""))
    if not 1 <= epoch_s <= DAY_S or epoch_s % 1:
        raise UnreadableFile("its epoch is not a whole number of seconds; give --file-epoch")
    zone = clock_zone(options, None, source.findings)
    wall_s = 0.0 if options.start else _wall_start_s(root.iterfind(".//change/property"))
    if offset_s := to_number(channels[-1].findtext("offset") or "0"):
        source.findings.assume("the channel's offset from the start is in seconds (--start)")
        wall_s += offset_s
    counts = to_numbers(np.array(cells, dtype="S16"))[:, None]
    start_s = wall_s - offset_at(wall_s, zone)
    return epoch_recording("mtn", start_s, int(epoch_s), counts, zone, source.findings)


def _wall_start_s(properties: Iterable[Element]) -> float:
    """A later change replaces an earlier one, and one without content deletes it."""
    starts = [p.findtext("content", "") for p in properties if p.findtext("name") == "=StartTime"]
    stamps = read_stamps(starts[-1:] or [""])
    wall_s = float(to_days(stamps.dates, "ymd")[0] * DAY_S + stamps.seconds[0])
    if not np.isfinite(wall_s):
        raise UnreadableFile("it has no readable start time; give --start")
    return wall_s
