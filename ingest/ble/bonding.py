"""A BlueZ pairing agent. Without one the adapter is not bondable, and keeps no key."""

import asyncio
import logging
from collections.abc import Mapping

from bleak.exc import BleakDBusError
from dbus_fast import BusType, Message, MessageType
from dbus_fast.aio import MessageBus

log = logging.getLogger(__name__)

PATH = "/boutwatch/agent"
CAPABILITY = "KeyboardOnly"  # we can give a configured passkey, but have nobody to show one to
_NEWS = ("Release", "Cancel")
_QUESTIONS = ("RequestAuthorization", "RequestConfirmation", "AuthorizeService")


class Agent:
    """Agrees to bond with the devices in `passkeys`, by upper-case address, and with no other."""

    def __init__(self, passkeys: Mapping[str, str | None]) -> None:
        self._passkeys = passkeys
        self._bus: MessageBus | None = None
        self._addresses: dict[str, str] = {}  # by BlueZ's path, which may hold a private address

    async def register(self) -> None:
        """Call it before each connection: a restarted daemon has forgotten its agents."""
        manager = ("/org/bluez", "org.bluez.AgentManager1")
        await self._call(*manager, "RegisterAgent", "os", PATH, CAPABILITY)
        await self._call(*manager, "RequestDefaultAgent", "o", PATH)  # a device may ask first

    def expect(self, device_path: str, address: str) -> None:
        others = {path: known for path, known in self._addresses.items() if known != address}
        self._addresses = others | {device_path: address}

    async def pair(self, device_path: str) -> None:
        try:
            await self._call(device_path, "org.bluez.Device1", "Pair")
        except asyncio.CancelledError:
            self.close()  # BlueZ ends the attempt of a caller that has left
            raise

    def close(self) -> None:
        if self._bus:
            self._bus.disconnect()
            self._bus = None

    async def _call(
        self, path: str, interface: str, member: str, signature: str = "", *body: str
    ) -> None:
        if not (self._bus and self._bus.connected):
            self.close()
            self._bus = MessageBus(bus_type=BusType.SYSTEM)
            self._bus.add_message_handler(self._answer)
            await self._bus.connect()
        call = Message("org.bluez", path, interface, member, signature=signature, body=list(body))
        reply = await self._bus.call(call)
        is_error = reply.message_type == MessageType.ERROR
        if is_error and reply.error_name != "org.bluez.Error.AlreadyExists":
            raise BleakDBusError(reply.error_name or "", reply.body)

    def _answer(self, call: Message) -> Message | None:
        if call.message_type != MessageType.METHOD_CALL or call.path != PATH:
            return None
        if call.member in _NEWS:
            return Message.new_method_return(call)
        address = self._addresses.get(call.body[0], "") if call.signature.startswith("o") else ""
        if address in self._passkeys:
            if call.member in _QUESTIONS:
                return Message.new_method_return(call)
            if call.member == "RequestPasskey" and (passkey := self._passkeys[address]):
                return Message.new_method_return(call, "u", [int(passkey)])
            log.warning("%s asks for a passkey; give its device `passkey`", address)
        return Message.new_error(call, "org.bluez.Error.Rejected", "not agreed to")
