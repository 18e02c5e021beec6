"""What the devices of one process share: turns at the radio, and the pairing agent."""

import asyncio
import logging
import sys
from collections.abc import Callable, Iterable
from typing import Protocol

from bleak.backends.device import BLEDevice
from bleak.exc import BleakError, BleakGATTProtocolError, BleakGATTProtocolErrorCode

from ingest.ble.driver import StreamFailed
from ingest.ble.radio import ANSWER_S, CONNECT_S, BluetoothUnavailable, Connection, find
from ingest.errors import IngestError, MessageRefused

log = logging.getLogger(__name__)

_BONDS_FIRST = ("polar",)  # recent firmware may drop an unpaired link without a word
_NOT_BONDED = (
    BleakGATTProtocolErrorCode.INSUFFICIENT_AUTHENTICATION,
    BleakGATTProtocolErrorCode.INSUFFICIENT_AUTHORIZATION,
    BleakGATTProtocolErrorCode.INSUFFICIENT_ENCRYPTION,
    BleakGATTProtocolErrorCode.INSUFFICIENT_ENCRYPTION_KEY_SIZE,
)


class BleDevice(Protocol):
    @property
    def id(self) -> str: ...

    @property
    def kind(self) -> str: ...

    @property
    def address(self) -> str | None: ...

    @property
    def passkey(self) -> str | None: ...


class NotFound(StreamFailed):
    def __init__(self) -> None:
        super().__init__("not found: it is off, out of range or linked to a phone")


class PairingFailed(StreamFailed):
    """The device would not bond."""


class Adapter:
    """Close it after use. It bonds only with the devices last given to `allow`."""

    def __init__(self) -> None:
        self._turn = asyncio.Lock()  # BlueZ fails connection attempts that overlap
        self._missing = self._agent_failed = False
        self._passkeys: dict[str, str | None] = {}
        self._asked_for_bond: set[str] = set()
        self._refused_bond: set[str] = set()  # at the last attempt
        if sys.platform == "linux":  # other systems pair by themselves
            from ingest.ble.bonding import Agent

            self._agent: Agent | None = Agent(self._passkeys)
        else:
            self._agent = None

    def allow(self, devices: Iterable[BleDevice]) -> None:
        self._passkeys.clear()
        self._passkeys.update((address_of(device), device.passkey) for device in devices)

    def close(self) -> None:
        if self._agent:
            self._agent.close()

    async def connect(
        self,
        device: BleDevice,
        scan_s: float,
        clock: Callable[[], float],
        on_refused: Callable[[MessageRefused], None],
    ) -> Connection:
        """Return an open connection, bonded if the device needs that. The caller closes it."""
        async with self._turn:
            connection = Connection(await self._find(device, scan_s), clock, on_refused)
            try:
                await self._register_agent(device, connection)
                await connection.open()
                await self._bond(device, connection)
            except BaseException:
                await to_the_end(asyncio.create_task(connection.close()))
                raise
        return connection

    def diagnose(self, device: BleDevice, error: Exception) -> str:
        """Word a failure. If it was for want of a bond, the next connection makes one."""
        if isinstance(error, TimeoutError):
            return "it did not answer in time"
        if wants_bond(error):
            self._asked_for_bond.add(address := address_of(device))
            return (
                "it must be paired, which is tried next. If it was paired and has been reset, "
                f"run `bluetoothctl remove {address}`"
            )
        if isinstance(error, BleakGATTProtocolError):
            return str(error.args[-1])
        return str(error) if isinstance(error, IngestError | BleakError) else repr(error)

    async def _find(self, device: BleDevice, scan_s: float) -> BLEDevice:
        try:
            found = await find(address_of(device), scan_s)
        except BluetoothUnavailable as error:
            if not self._missing:
                log.warning(
                    "%s. Other sources carry on, and wearables follow when it is back.", error
                )
            self._missing = True
            raise
        if self._missing:
            log.info("Bluetooth is available again")
        self._missing = False
        if found is None:
            raise NotFound
        return found

    async def _register_agent(self, device: BleDevice, connection: Connection) -> None:
        if not self._agent:
            return
        self._agent.expect(connection.path, address_of(device))
        try:
            async with asyncio.timeout(ANSWER_S):
                await self._agent.register()
        except Exception as error:  # most devices need no bond, so go on
            self._agent.close()
            if not self._agent_failed:
                log.warning("devices cannot be paired: %s", self.diagnose(device, error))
            self._agent_failed = True

    async def _bond(self, device: BleDevice, connection: Connection) -> None:
        address = address_of(device)
        is_needed = bool(device.passkey) or address in self._asked_for_bond
        is_worth_trying = device.kind in _BONDS_FIRST and address not in self._refused_bond
        self._refused_bond.discard(address)
        if not self._agent or connection.was_paired or not (is_needed or is_worth_trying):
            return
        try:
            async with asyncio.timeout(CONNECT_S):
                await self._agent.pair(connection.path)
        except (BleakError, TimeoutError) as error:
            self._refused_bond.add(address)
            if is_needed:
                self._asked_for_bond.discard(address)
                raise PairingFailed(
                    f"pairing failed ({str(error) or 'no answer'}); check its `passkey`, and "
                    "that it is not bound to a phone"
                ) from error
        else:
            log.info("%s: paired", device.id)


def address_of(device: BleDevice) -> str:
    return (device.address or "").upper()


def wants_bond(error: Exception) -> bool:
    if isinstance(error, BleakGATTProtocolError):
        return error.args[0] in _NOT_BONDED  # `code` raises for a maker's own errors
    signs = ("authentication", "not paired", "notauthorized")
    return isinstance(error, BleakError) and any(sign in str(error).lower() for sign in signs)


async def to_the_end(task: asyncio.Task[None]) -> None:
    """Wait for a task, and let it finish even if we are cancelled meanwhile."""
    try:
        await asyncio.shield(task)
    except asyncio.CancelledError:
        await asyncio.wait([task])
        raise
