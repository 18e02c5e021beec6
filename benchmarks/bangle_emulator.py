"""The logger on the real Espruino firmware, against our counts of the same samples.

Usage: python -m benchmarks.bangle_emulator EMULATOR RECORDING

EMULATOR is the `emu` folder of a checkout of espruino/EspruinoWebIDE. RECORDING has rows of
`HH:MM:SS.mmm,x,y,z;` in g, as kristofvl/Activate2's `_CSV/011_Bangle.csv`, and may be gzipped.
The gateway's own code installs, syncs and removes the logger. On the way an app is opened and
the watch is reset. It fails below a correlation of 0.98.
"""

import asyncio
import sys
from pathlib import Path

import numpy as np

from ingest.batches import SampleBatch
from ingest.ble.bangle_logger.install import install_on, remove_from
from ingest.ble.bangle_logger.sync import sync
from tests.support.bangle import NodeWatch, Wire
from tests.support.motion import START_S, minute_counts


def read_rows(path: str) -> np.ndarray:
    def seconds(text: str) -> float:
        return float(np.dot([float(part) for part in text.split(":")], [3600, 60, 1]))

    rows = np.loadtxt(path, delimiter=",", comments=";", converters={0: seconds})
    rows[:, 0] += START_S - rows[0, 0]
    return rows


async def logged(device: NodeWatch, rows: np.ndarray, minutes: int) -> np.ndarray:
    movement_mg = np.full(minutes, np.nan)

    async def commit(batch):
        for minute, value in enumerate(batch.counts, int(batch.start_s - START_S) // 60):
            if 0 <= minute < minutes and not np.isnan(value):
                movement_mg[minute] = value

    def fail(refusal):
        raise refusal

    watch = await Wire(device).watch()
    print("Firmware", await watch.console.ask("process.env.VERSION"))
    await install_on(watch)
    events = [lambda: device.run("load()"), lambda: None, lambda: device.do("reset"), lambda: None]
    for part, event in zip(np.array_split(rows, len(events)), events, strict=True):
        if said := device.do("feel", part.tolist()).strip():
            sys.exit(f"The watch said: {said[:500]}")
        event()
        await sync(watch, commit, lambda _: None, fail, lambda: device.do("set", {})["clockS"])
    await remove_from(watch, discard=False)
    if left := await watch.console.ask(r'require("Storage").list(/^boutwatch/)'):
        sys.exit(f"Removing the logger left {left}")
    return movement_mg


def main(emulator: str, recording: str) -> bool:
    rows = read_rows(recording)
    minutes = int(rows[-1, 0] - START_S) // 60
    counts = minute_counts([SampleBatch(START_S, 12.5, rows[:, 1:], rows[:, 0])], START_S, minutes)
    with NodeWatch(START_S - 30, Path(__file__).with_suffix(".js"), emulator) as device:
        movement_mg = asyncio.run(logged(device, rows, minutes))
    both = ~np.isnan(counts + movement_mg)
    r = np.corrcoef(counts[both], movement_mg[both])[0, 1]
    active = [values[both] > 0.1 * values[both].mean() for values in (counts, movement_mg)]
    print(
        f"Of {minutes} minutes, {np.isfinite(movement_mg).sum()} were logged, "
        f"{np.isfinite(counts).sum()} have counts, and {both.sum()} both.\n"
        f"r = {r:.4f}; active or not agrees in {np.mean(active[0] == active[1]):.1%}."
    )
    return bool(r >= 0.98)


if __name__ == "__main__":
    sys.exit(not main(*sys.argv[1:]))
