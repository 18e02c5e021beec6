"""A virtual radio: a controller for BlueZ on a serial line, and wearables that insist on a bond."""

import asyncio
from functools import partial

from bumble import hci
from bumble.controller import Controller
from bumble.core import AdvertisingData
from bumble.device import Device, DeviceConfiguration
from bumble.gatt import Characteristic, CharacteristicValue, Service
from bumble.host import Host
from bumble.keys import MemoryKeyStore
from bumble.link import LocalLink
from bumble.pairing import PairingConfig, PairingDelegate
from bumble.transport.common import AsyncPipeSink
from bumble.transport.unix import open_unix_client_transport

GUARDED = "READABLE,WRITEABLE,READ_REQUIRES_ENCRYPTION,WRITE_REQUIRES_ENCRYPTION"


class Air(LocalLink):
    def send_acl_data(self, sender_controller, destination_address, transport, data):
        """bumble would name the sender's random address, which BlueZ uses only to scan."""
        connection = sender_controller.le_connections.get(destination_address)
        if connection and (receiver := self.find_le_controller(destination_address)):
            deliver = partial(receiver.on_link_acl_data, connection.self_address, transport, data)
            asyncio.get_running_loop().call_soon(deliver)

    async def plug_in(self, socket_path):
        self._line = await open_unix_client_transport(str(socket_path))
        address = "B8:27:EB:00:00:01"
        self._gateway = Controller("gateway", self._line.source, self._line.sink, self, address)
        # With these, Linux would wait for a kind of connection event that bumble does not send.
        features = hci.LeFeatureMask
        self._gateway.le_features &= ~(features.LL_PRIVACY | features.LE_EXTENDED_ADVERTISING)

    def unplug(self):
        self.remove_controller(self._gateway)
        for controller in self.controllers:
            for connection in list(controller.le_connections.values()):
                controller.on_le_disconnected(connection, hci.HCI_CONNECTION_TIMEOUT_ERROR)


class FixedPasskey(PairingDelegate):
    def __init__(self, passkey):
        super().__init__(self.DISPLAY_OUTPUT_ONLY if passkey else self.NO_OUTPUT_NO_INPUT)
        self._passkey = passkey

    async def generate_passkey(self):
        return self._passkey


class Peripheral:
    """Puts one of sim's wearables on the air."""

    def __init__(self, air, wearable, address, passkey=None):
        self.wearable, self.address, self.pairings = wearable, address, 0
        controller = Controller(wearable.name, link=air)
        self._device = Device(
            config=DeviceConfiguration(name=wearable.name, address=hci.Address(address)),
            host=Host(controller, AsyncPipeSink(controller)),
        )
        self._device.keystore = MemoryKeyStore()
        self._device.pairing_config_factory = lambda _: PairingConfig(
            mitm=bool(passkey),
            delegate=FixedPasskey(passkey),
            identity_address_type=PairingConfig.AddressType.RANDOM,
        )
        self._device.on("connection", self._on_connection)
        self._characteristics, self._unsent = {}, asyncio.Queue()
        for service, offered in wearable.services.items():
            self._device.add_service(Service(service, [self._offer(*c) for c in offered.items()]))

    def _offer(self, uuid, flags):
        def write(_, value):
            for notification in self.wearable.write(uuid, bytes(value)):
                self.notify(*notification)

        def subscribe(_, *wanted):
            (self.wearable.subscribed.add if any(wanted) else self.wearable.subscribed.discard)(
                uuid
            )

        properties = Characteristic.Properties.from_string(
            ",".join(flags).replace("-", "_").upper()
        )
        value = CharacteristicValue(lambda _: self.wearable.read(uuid), write)
        self._characteristics[uuid] = Characteristic(uuid, properties, GUARDED, value)
        self._characteristics[uuid].on("subscription", subscribe)
        return self._characteristics[uuid]

    def _on_connection(self, connection):
        connection.on("pairing", lambda _: setattr(self, "pairings", self.pairings + 1))
        connection.on("disconnection", lambda _: self.wearable.disconnect())

    def notify(self, uuid, value):
        self._unsent.put_nowait((self._characteristics[uuid], value))

    async def leave(self):
        await self._device.stop_advertising()

    async def come_home(self):
        name = [(AdvertisingData.COMPLETE_LOCAL_NAME, self.wearable.name.encode())]
        await self._device.start_advertising(
            auto_restart=True,
            advertising_data=bytes(AdvertisingData([(AdvertisingData.FLAGS, b"\x06"), *name])),
            advertising_interval_min=300,
            advertising_interval_max=300,
        )

    async def run(self):
        await self._device.power_on()
        await self.come_home()
        while True:
            characteristic, value = await self._unsent.get()
            if characteristic.properties & Characteristic.Properties.INDICATE:
                await self._device.indicate_subscribers(characteristic, value)
            else:
                await self._device.notify_subscribers(characteristic, value)
