"""How far minute counts move when a raw recording passes through each virtual device.

Usage: python -m benchmarks.device_counts RECORDING [MINUTES] [MODEL ...]

It takes the busiest MINUTES (default 60) of the recording. Each device runs 3% fast and sends in
bursts, and its clock drifts by 100 ppm unless it has network time. Minutes under 100 counts are
left out of the per-minute errors.
"""

import asyncio
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from ingest.batches import SampleBatch
from ingest.files import open_recording
from sim.devices.models import MODELS, Passage
from tests.support.motion import USUAL_FAULTS, joined, minute_counts


def busiest(path: Path, minutes: int) -> tuple[SampleBatch, int, np.ndarray]:
    batches = list(open_recording(path).batches())
    first_s = int(batches[0].start_s)
    counts = minute_counts(batches, first_s, int(batches[-1].end_s - first_s) // 60)
    minutes = min(minutes, len(counts))
    busy = np.convolve(np.nan_to_num(counts) > 100, np.ones(minutes), "valid")
    skipped = int(busy.argmax())
    start_s = first_s + 60 * skipped
    times_s = np.concatenate([batch.sample_times_s() for batch in batches])
    inside = (times_s >= start_s - 30) & (times_s < start_s + 60 * minutes + 30)
    motion = SampleBatch(
        times_s[inside][0], batches[0].rate_hz, joined(batches)[1][inside], times_s[inside]
    )
    return motion, start_s, counts[skipped : skipped + minutes]


async def main(path: str, minutes: str = "60", *models: str) -> None:
    motion, start_s, original = busiest(Path(path), int(minutes))
    print("| Model | Hz | Minutes | Total | Median minute | Worst minute |")
    for model in models or MODELS:
        has_network_time = MODELS[model][0] == "sensor-logger"
        faults = replace(USUAL_FAULTS, drift_ppm=0) if has_network_time else USUAL_FAULTS
        passage = Passage(model, faults)
        counts = minute_counts(await passage.run([motion]), start_s, len(original))
        both = ~np.isnan(counts + original)
        active = both & (original >= 100)
        errors = np.abs(counts[active] / original[active] - 1)
        total = counts[both].sum() / original[both].sum() - 1
        print(
            f"| {model} | {passage.device.rate_hz:g} | {active.sum()} | {total:+.1%} "
            f"| {np.median(errors):.1%} | {errors.max():.1%} |",
            flush=True,
        )


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
