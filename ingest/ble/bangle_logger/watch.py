"""The logger as the gateway sees it: what it answers, checked, and whose turn it is to ask."""

import asyncio
import base64
import errno
import os
import socket
import sys
import zlib
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Annotated, TypeVar

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from ingest.ble.adapter import Adapter, BleDevice, to_the_end
from ingest.ble.bangle_logger.dating import LogFile
from ingest.ble.bangle_logger.minutes import SLOT, SLOTS_IN_A_FILE
from ingest.ble.espruino import Console, WatchFault

FORMAT = 1
SLOTS_IN_A_PAGE = 180  # under a second on the link

T = TypeVar("T")
_Name = Annotated[str, Field(pattern=r"^boutwatch\.[0-9]{1,10}$")]
_Number = Annotated[int, Field(gt=-(10**11), lt=10**11)]
_Slots = Annotated[int, Field(ge=0, le=SLOTS_IN_A_FILE)]
_Row = tuple[_Name, tuple[_Number, _Number, _Number] | None, _Number | None, _Slots]


class Status(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    era: _Number
    shift: _Number
    time: float = Field(gt=-1e11, lt=1e11)
    battery: float = Field(ge=0, le=100)
    sent: tuple[_Name, _Slots] | None = None  # how much of its newest file the gateway has
    failure: str | None = None

    def first_unsent(self, file: LogFile) -> int:
        return self.sent[1] if self.sent and self.sent[0] == file.name else 0


class Watch:
    def __init__(self, console: Console, device_id: str) -> None:
        self.console = console
        self._cure = f"run `boutwatch logger install {device_id}`"

    async def is_logging(self) -> bool:
        return await self.console.ask("!!global.boutwatch") is True

    async def status(self) -> Status:
        answer = await self.console.ask("global.boutwatch&&boutwatch.status()")
        if not isinstance(answer, dict):
            raise WatchFault(f"the logger is not on the watch; {self._cure}")
        if answer.get("format") != FORMAT:
            raise WatchFault(f"the logger on the watch is of another version; {self._cure}")
        return self._checked(TypeAdapter(Status), answer)

    async def files(self) -> tuple[list[LogFile], list[str]]:
        """Return the files, oldest first, and the names of those whose header is damaged."""
        rows = self._checked(TypeAdapter(list[_Row]), await self.console.ask("boutwatch.files()"))
        files = [LogFile(name, *head, slots, date) for name, head, date, slots in rows if head]
        return files, [name for name, head, _, _ in rows if not head]

    async def read(self, file: LogFile, first: int) -> bytes:
        data = b""
        for at in range(first, file.minutes, SLOTS_IN_A_PAGE):
            count = min(SLOTS_IN_A_PAGE, file.minutes - at)
            answer = await self.call("read", file.name, at, count)
            try:
                page = base64.b64decode(str(answer), validate=True)
            except ValueError:
                page = b""
            if len(page) != count * SLOT.itemsize:
                raise WatchFault(f"the watch could not read its file {file.name}")
            data += page
        return data

    async def call(self, function: str, *arguments: str | int) -> object:
        return await self.console.ask(f"boutwatch.{function}({','.join(map(repr, arguments))})")

    def _checked(self, shape: TypeAdapter[T], answer: object) -> T:
        try:
            return shape.validate_python(answer)
        except ValidationError:
            raise WatchFault(f"the logger's answer makes no sense; {self._cure}") from None


@asynccontextmanager
async def visiting(
    adapter: Adapter, device: BleDevice, scan_s: float, clock: Callable[[], float]
) -> AsyncIterator[Watch]:
    connection = await adapter.connect(device, scan_s, clock, lambda refusal: None)
    try:
        yield Watch(await Console.on(connection, connection.lost), device.id)
    finally:
        await to_the_end(asyncio.create_task(connection.close()))


@asynccontextmanager
async def sole_use(address: str) -> AsyncIterator[None]:
    """Wait for the watch's console, which BlueZ would let the service and a command share.

    The lock is an abstract socket's name: it needs no shared folder, and ends with its process.
    """
    if sys.platform != "linux":
        yield
        return
    bus = zlib.crc32(os.environ.get("DBUS_SYSTEM_BUS_ADDRESS", "").encode())
    with socket.socket(socket.AF_UNIX) as lock:
        while True:
            try:
                lock.bind(f"\0boutwatch {bus} {address.upper()[:40]}")
                break
            except OSError as error:
                if error.errno != errno.EADDRINUSE:
                    raise
            await asyncio.sleep(0.2)
        yield
