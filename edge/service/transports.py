"""How each configured device's data gets here."""

from typing import get_args

from edge.config.settings import BleKind, DeviceConfig
from ingest.ble import LOGGER
from ingest.decoders import DECODERS, Decoder


def is_wearable(device: DeviceConfig) -> bool:
    """Whether this machine reads it over Bluetooth."""
    return device.kind in get_args(BleKind) and bool(device.address)


def is_sender(device: DeviceConfig) -> bool:
    """Whether it comes as messages. A logger with no address does, from a relay."""
    return device.kind in DECODERS or (device.kind == LOGGER and not device.address)


def new_decoder(sender: DeviceConfig) -> Decoder:
    return DECODERS["native" if sender.kind == LOGGER else sender.kind]()
