"""The table of supported wearables."""

import re
from collections.abc import Collection

from ingest.ble import LOGGER
from ingest.ble.banglejs import BangleJs
from ingest.ble.driver import Driver
from ingest.ble.microbit import MicroBit
from ingest.ble.movesense import Movesense
from ingest.ble.pinetime import PineTime
from ingest.ble.polar import Polar
from ingest.ble.witmotion import WitMotion

DRIVERS: dict[str, type[Driver]] = {
    "polar": Polar,
    "movesense": Movesense,
    "pinetime": PineTime,
    "banglejs": BangleJs,
    "microbit": MicroBit,
    "witmotion": WitMotion,
}
_TRIAL = "It streams only while in reach, and drains its battery: it suits a trial."
_CARRIED = "A phone measures only while it is carried: it suits a trial, or a second opinion."
SUITS = {
    LOGGER: "It stores each minute and syncs at home: it suits months of use.",
    "gadgetbridge": "The band stores each minute for its phone to send: it suits months of use.",
    "sensor-logger": _CARRIED,
    "sensorspot": _CARRIED,
    **dict.fromkeys(DRIVERS, _TRIAL),
}


def recognise(name: str, services: Collection[str]) -> str | None:
    """Return the kind of device that an advertisement comes from, if it is a supported one."""
    for kind, driver in DRIVERS.items():
        # Countless gadgets offer the serial-port service that Bangle.js uses.
        by_service = driver.service in services and driver is not BangleJs
        if by_service or re.search(driver.name_pattern, name):
            return kind
    return None
