"""Finding and connecting to devices with bleak."""

import asyncio
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from bleak import BleakClient, BleakScanner
from bleak.backends.device import BLEDevice
from bleak.exc import BleakBluetoothNotAvailableError, BleakDBusError, BleakError

from ingest.ble.driver import StreamFailed
from ingest.ble.kinds import recognise
from ingest.errors import IngestError, MessageRefused

ANSWER_S = 10.0  # a hung Bluetooth daemon never answers, and D-Bus calls have no time limit
CONNECT_S = 30.0


class BluetoothUnavailable(IngestError):
    """There is no adapter to use, or no daemon to reach it through."""

    def __init__(self, cause: Exception) -> None:
        if isinstance(cause, BleakBluetoothNotAvailableError):
            reason = str(cause.args[0]).rstrip(".")
        elif isinstance(cause, BleakDBusError) and "ServiceUnknown" in cause.dbus_error:
            reason = "the Bluetooth daemon is not running (systemctl start bluetooth)"
        elif isinstance(cause, TimeoutError):
            reason = "the Bluetooth daemon does not answer (systemctl restart bluetooth)"
        elif isinstance(cause, OSError):
            reason = f"the system D-Bus cannot be reached ({cause.strerror or cause})"
        else:
            reason = str(cause) or type(cause).__name__
        super().__init__(f"Bluetooth is not available: {reason}")


@dataclass(frozen=True)
class Sighting:
    kind: str
    address: str
    name: str
    rssi_dbm: int


async def scan(seconds: float) -> list[Sighting]:
    """Return the supported devices that advertise nearby, strongest first."""
    try:
        async with asyncio.timeout(seconds + ANSWER_S):
            heard = await BleakScanner.discover(seconds, return_adv=True)
    except Exception as error:  # bleak lets errors of the D-Bus library through
        raise BluetoothUnavailable(error) from error
    sightings = []
    for device, advertisement in heard.values():
        name = advertisement.local_name or device.name or ""
        if kind := recognise(name, advertisement.service_uuids):
            printable = "".join(letter for letter in name if letter.isprintable())
            sightings.append(Sighting(kind, device.address, printable, advertisement.rssi))
    return sorted(sightings, key=lambda sighting: -sighting.rssi_dbm)


async def find(address: str, seconds: float) -> BLEDevice | None:
    try:
        async with asyncio.timeout(seconds + ANSWER_S):
            return await _left_connected(address) or await BleakScanner.find_device_by_address(
                address, seconds
            )
    except Exception as error:
        raise BluetoothUnavailable(error) from error


async def _left_connected(address: str) -> BLEDevice | None:
    """BlueZ keeps a link whose program was killed, and a linked device does not advertise."""
    if sys.platform != "linux":
        return None
    from dbus_fast import BusType, Message, MessageType, unpack_variants
    from dbus_fast.aio import MessageBus

    bus = MessageBus(bus_type=BusType.SYSTEM)
    try:
        await bus.connect()
        reply = await bus.call(
            Message("org.bluez", "/", "org.freedesktop.DBus.ObjectManager", "GetManagedObjects")
        )
    finally:
        bus.disconnect()
    if reply.message_type == MessageType.ERROR:
        raise BleakDBusError(reply.error_name or "", reply.body)
    for path, interfaces in unpack_variants(reply.body[0]).items():
        found = interfaces.get("org.bluez.Device1", {})
        if found.get("Connected") and found["Address"] == address.upper():
            return BLEDevice(found["Address"], found.get("Name"), {"path": path, "props": found})
    return None


class Connection:
    """A link to one device, in the shape that drivers use."""

    def __init__(
        self,
        device: BLEDevice,
        clock: Callable[[], float],
        on_refused: Callable[[MessageRefused], None],
    ) -> None:
        self.lost = asyncio.Event()
        bluez = device.details if isinstance(device.details, dict) else {}
        self.path: str = bluez.get("path", "")
        self.was_paired = bool(bluez.get("props", {}).get("Paired"))
        self._client = BleakClient(device, lambda _: self.lost.set(), timeout=CONNECT_S)
        self._clock = clock
        self._on_refused = on_refused

    async def open(self) -> None:
        async with asyncio.timeout(CONNECT_S + ANSWER_S):
            await self._client.connect()
        self.lost.clear()  # bleak retries by itself after some aborted attempts

    async def close(self) -> None:
        """Needed even after the device has gone: each client holds a D-Bus connection."""
        with suppress(Exception):
            async with asyncio.timeout(ANSWER_S / 2):
                await self._client.disconnect()

    def has(self, uuid: str) -> bool:
        return self._client.services.get_characteristic(uuid) is not None

    async def read(self, uuid: str) -> bytes:
        self._require(uuid)
        return bytes(await self._client.read_gatt_char(uuid))

    async def write(self, uuid: str, value: bytes) -> None:
        confirmed = "write" in self._require(uuid)
        await self._client.write_gatt_char(uuid, value, response=confirmed)

    async def subscribe(self, uuid: str, receive: Callable[[bytes, float], None]) -> None:
        def on_notification(_: object, value: bytearray) -> None:
            try:
                receive(bytes(value), self._clock())
            except MessageRefused as refusal:
                self._on_refused(refusal)

        self._require(uuid)
        await self._client.start_notify(uuid, on_notification)

    async def unsubscribe(self, uuid: str) -> None:
        await self._client.stop_notify(uuid)

    def _require(self, uuid: str) -> list[str]:
        """Return what a characteristic can do."""
        if self.lost.is_set():
            raise BleakError("the link was lost")
        if (characteristic := self._client.services.get_characteristic(uuid)) is None:
            raise StreamFailed(f"it has no characteristic {uuid}; check its kind and firmware")
        return list(characteristic.properties)
