"""Drops the link of one wearable of each kind fifty times, under the whole service.

Usage: python -m benchmarks.ble_drops

The service runs in this process, so that its tasks can be counted, with its usual time limits.
"""

import asyncio
import gc
import logging
import os
import tempfile
import time
from pathlib import Path

from edge.config.settings import load_config
from edge.run import running
from tests.support.bluez import ONE_OF_EACH, fake_bluez, private_bus, until
from tests.support.service import Service
from tests.whole_service.test_devices import column, wearers

DROPS = 50


def held() -> str:
    gc.collect()
    descriptors = len(list(Path("/proc/self/fd").iterdir()))
    resident_mib = int(Path("/proc/self/statm").read_text().split()[1]) / 256
    return f"{descriptors} descriptors, {len(asyncio.all_tasks())} tasks, {resident_mib:.0f} MiB"


async def streaming_again(peripheral) -> None:
    before = peripheral.notifications
    await until(lambda: peripheral.notifications > before + 2)


async def drop(bluez, peripheral, times: int) -> float:
    """Return the longest wait for the stream to come back."""
    longest_s = 0.0
    await streaming_again(peripheral)
    for _ in range(times):
        bluez.drop(peripheral)
        dropped_s = time.monotonic()
        await streaming_again(peripheral)
        longest_s = max(longest_s, time.monotonic() - dropped_s)
    return longest_s


async def main(folder: Path, address: str) -> None:
    async with fake_bluez(address, ONE_OF_EACH) as bluez:
        files = Service(folder, settings=wearers(bluez.peripherals))
        async with running(load_config(files.config)):
            for times in (1, DROPS):
                waits_s = await asyncio.gather(*(drop(bluez, p, times) for p in bluez.peripherals))
                await asyncio.sleep(6)
                print(f"{times} drops each: {held()}; back within {max(waits_s):.1f} s")
            print("connections:", [peripheral.connections for peripheral in bluez.peripherals])
            print("links:", column(files, "link"), "refused:", files.refused())


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as name, private_bus(Path(name)) as bus_address:
        os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = bus_address
        asyncio.run(main(Path(name), bus_address))
