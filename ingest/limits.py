"""Limits that hold for data from every source."""

from collections.abc import Iterable

import numpy as np

from ingest.batches import Batch, BatteryLevel, EpochBatch, Reading, SampleBatch
from ingest.errors import MessageRefused

MAX_MESSAGE_BYTES = 4 * 1024 * 1024
EPOCH_LENGTHS_S = (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60, 120)
EARLIEST_S = -2_208_988_800  # 1900: anonymised recordings are dated before 1970
MAX_AHEAD_S = 3600
MAX_G = 1000
GAP_S = 0.3  # a shorter hole between samples is bridged
MAX_GAPS = 6000  # each starts a new filter


def check_readings(readings: Iterable[Reading], now_s: float) -> None:
    """Refuse what a decoder has made of one message, if it passes a limit."""
    for reading in readings:
        if isinstance(reading, SampleBatch):
            check_samples(reading)
        elif isinstance(reading, EpochBatch):
            check_epoch_length(reading.epoch_s)
        if not isinstance(reading, BatteryLevel):
            check_time(reading, now_s)


def check_samples(batch: SampleBatch) -> None:
    if not (np.abs(batch.xyz_g) <= MAX_G).all():  # NaN fails this too
        raise MessageRefused("out_of_range", f"a sample is over {MAX_G} g; check the unit")
    could_pass_limit = len(batch.xyz_g) > MAX_GAPS
    if could_pass_limit and (np.diff(batch.sample_times_s()) > GAP_S).sum() > MAX_GAPS:
        raise MessageRefused("oversized", f"a message may have {MAX_GAPS:,} gaps between samples")


def check_size(size_bytes: int) -> None:
    if size_bytes > MAX_MESSAGE_BYTES:
        raise MessageRefused(
            "oversized", f"a message may have {MAX_MESSAGE_BYTES:,} bytes; send smaller batches"
        )


def check_epoch_length(epoch_s: float) -> None:
    if epoch_s not in EPOCH_LENGTHS_S:
        raise MessageRefused(
            "bad_epoch",
            f"the monitor takes epochs that divide a minute, or 120 s, not {epoch_s:g} s",
        )


def check_time(batch: Batch, now_s: float) -> None:
    """Refuse data from the future, which would close days early and keep real data out."""
    if batch.end_s > now_s + MAX_AHEAD_S:
        raise MessageRefused(
            "far_future",
            "the data ends over an hour ahead of the gateway's clock; times are Unix seconds, "
            "so check their unit and both clocks",
        )
    if batch.start_s < EARLIEST_S:
        raise MessageRefused("far_past", "the data starts before 1900; times are Unix seconds")
