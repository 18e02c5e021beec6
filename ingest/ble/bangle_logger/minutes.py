"""The logger's slots as epochs. logger.js gives their layout."""

import zlib

import numpy as np

from ingest.batches import EpochBatch

SLOT = np.dtype([("movement_mg", "<u4"), ("samples", "<u2"), ("wear", "u1"), ("check", "u1")])
SLOTS_IN_A_FILE = 720
# 750 are due. The fewest is 48 s, as for any device; with more, an app has changed the rate, for
# which the filter is wrong.
FEWEST_SAMPLES, MOST_SAMPLES = 600, 825
_WORN_BY_CODE = np.array([np.nan, 1, 0, 0])  # unknown, worn, off, charging


def decode_slots(data: bytes, start_minute: int) -> tuple[EpochBatch, int]:
    """Return the mean band-passed movement of each minute in mg, and how many slots are damaged."""
    slots = np.frombuffer(data, SLOT)
    checks = [zlib.crc32(slot.tobytes()[:-1]) % 256 for slot in slots]
    sound = (slots["check"] == checks) & (slots["wear"] < len(_WORN_BY_CODE))
    whole = sound & (slots["samples"] >= FEWEST_SAMPLES) & (slots["samples"] <= MOST_SAMPLES)
    mean_mg = np.where(whole, slots["movement_mg"] / np.maximum(slots["samples"], 1), np.nan)
    worn = _WORN_BY_CODE[np.where(sound, slots["wear"], 0)]
    batch = EpochBatch(60 * start_minute, 60, mean_mg.round(3), worn=worn, signal="intensity")
    return batch, int((~sound).sum())
