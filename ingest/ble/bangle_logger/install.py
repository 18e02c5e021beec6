"""Putting the logger on a watch, looking at it, and taking it off. Each is safe beside a sync."""

import asyncio
import base64
import time
import zlib
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, closing
from dataclasses import dataclass
from functools import partial
from importlib.resources import files

from bleak.exc import BleakError

from ingest.ble.adapter import Adapter, BleDevice, address_of
from ingest.ble.bangle_logger.watch import Watch, sole_use, visiting
from ingest.ble.driver import StreamFailed
from ingest.ble.espruino import WatchFault, type_line
from ingest.errors import IngestError

BOOT_FILE = "boutwatch.boot.js"
SCAN_S, ATTEMPTS = 8.0, 3
RESTART_S = 30  # the bootloader takes some seconds to merge a new boot file
PIECE_BYTES = 384
UNSENT_MINUTES = 15  # about as many as gather between two syncs

_STORAGE = 'require("Storage")'
# In pieces, since a write copies its data to the stack.
_WRITE = (
    "(function(s){for(var i=0;i<s.length;i+=512)"
    f'{_STORAGE}.write("{BOOT_FILE}",s.substr(i,512),i,s.length)'
    "})(global.bwNew.join(''))"
)


@dataclass(frozen=True)
class Inspection:
    is_current: bool
    unsent_minutes: int
    battery_percent: float

    def describe(self) -> str:
        update = "" if self.is_current else "; `boutwatch logger install` would update it"
        return (
            f"the logger is running; battery {self.battery_percent:.0f}%, "
            f"minutes to sync: {self.unsent_minutes}{update}"
        )


def source() -> bytes:
    return files(__package__).joinpath("logger.js").read_bytes()


async def install(device: BleDevice) -> Inspection:
    """Install or update. Stored minutes stay, and a dropped link leaves the watch as it was."""
    async with _visiting(device) as watch:
        await install_on(watch)
        return await _inspect(watch)


async def inspect(device: BleDevice) -> Inspection:
    async with _visiting(device) as watch:
        return await _inspect(watch)


async def remove(device: BleDevice, *, discard: bool = False) -> None:
    async with _visiting(device) as watch:
        await remove_from(watch, discard=discard)


async def install_on(watch: Watch) -> None:
    ask = watch.console.ask
    if await ask("process.env.HWVERSION") != 2:
        raise WatchFault("the logger needs a Bangle.js 2; others can stream, as kind banglejs")
    if not await _is_current(watch):
        script = source()
        await ask("global.bwNew=[]")
        for number, at in enumerate(range(0, len(script), PIECE_BYTES)):
            piece = base64.b64encode(script[at : at + PIECE_BYTES]).decode()
            await ask(f'void(global.bwNew[{number}]=atob("{piece}"))')
        await ask(_WRITE)
        if not await _is_current(watch):
            await ask(f'{_STORAGE}.erase("{BOOT_FILE}")')
            raise WatchFault("the watch did not store the logger whole; free some of its storage")
    await type_line(watch.console.gatt, "load()")
    for _ in range(RESTART_S):
        if await watch.is_logging():
            return
        await asyncio.sleep(1)
    raise WatchFault("the logger did not start; update the watch's firmware and its Bootloader app")


async def remove_from(watch: Watch, *, discard: bool) -> None:
    ask = watch.console.ask
    if not discard and await watch.is_logging():
        unsent = (await _inspect(watch)).unsent_minutes
        if unsent > UNSENT_MINUTES:
            raise WatchFault(
                f"it holds {unsent} minutes that may not be stored yet. Let the service sync "
                "first, or give them up with --discard"
            )
    elif not discard and await ask(rf"{_STORAGE}.list(/^boutwatch\.\d+$/).length"):
        raise WatchFault(
            "it holds minutes, but the logger is not running. Install it and let the service "
            "sync, or give them up with --discard"
        )
    await ask("global.boutwatch&&boutwatch.stop()")
    await ask(rf"{_STORAGE}.list(/^boutwatch\./).forEach(name=>{_STORAGE}.erase(name))")
    await type_line(watch.console.gatt, "load()")  # brings back the accelerometer's power saving


async def _is_current(watch: Watch) -> bool:
    stored_crc = await watch.console.ask(f'E.CRC32({_STORAGE}.read("{BOOT_FILE}")||"")')
    return stored_crc == zlib.crc32(source())


async def _inspect(watch: Watch) -> Inspection:
    status = await watch.status()
    unsent = sum(file.minutes - status.first_unsent(file) for file in (await watch.files())[0])
    return Inspection(await _is_current(watch), unsent, status.battery)


@asynccontextmanager
async def _visiting(device: BleDevice) -> AsyncIterator[Watch]:
    """Every failure leaves as an IngestError that names the device."""
    with closing(Adapter()) as adapter:
        adapter.allow([device])
        try:
            async with sole_use(address_of(device)), AsyncExitStack() as stack:
                yield await _persistently(stack, adapter, device)
        except Exception as error:  # bleak lets errors of the D-Bus library through
            raise IngestError(f"{device.id}: {adapter.diagnose(device, error)}") from error


async def _persistently(stack: AsyncExitStack, adapter: Adapter, device: BleDevice) -> Watch:
    """The service may be connecting to another device, or a bond may turn out to be needed."""
    visit = partial(visiting, adapter, device, SCAN_S, time.time)
    for _ in range(ATTEMPTS - 1):
        try:
            return await stack.enter_async_context(visit())
        except (BleakError, StreamFailed, TimeoutError) as error:
            adapter.diagnose(device, error)
    return await stack.enter_async_context(visit())
