"""How each configured device's data gets here."""

from edge.config.settings import DeviceConfig
from ingest.ble.kinds import DRIVERS, LOGGER
from ingest.decoders import DECODERS, Decoder


def is_wearable(device: DeviceConfig) -> bool:
    """Whether this machine reads it over Bluetooth."""
    return device.kind in DRIVERS or (device.kind == LOGGER and bool(device.address))


def is_sender(device: DeviceConfig) -> bool:
    """Whether it comes as messages. A logger with no address does, from a relay."""
    return device.kind in DECODERS or (device.kind == LOGGER and not device.address)


def new_decoder(sender: DeviceConfig) -> Decoder:
    return DECODERS["native" if sender.kind == LOGGER else sender.kind]()
