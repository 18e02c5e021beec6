"""Pairing, through bleak and an agent on a real D-Bus."""

from contextlib import closing

import pytest

from edge.config.settings import DeviceConfig
from ingest.ble.adapter import Adapter, PairingFailed
from tests.ingest.ble.test_supervisor import supervising
from tests.support.bluez import fake_bluez, until

INSUFFICIENT_AUTHENTICATION = ("org.bluez.Error.Failed", "Operation failed with ATT error: 0x05")


async def connect(adapter, peripheral, passkey=None):
    device = DeviceConfig(id="d", kind=peripheral.kind, address=peripheral.address, passkey=passkey)
    adapter.allow([device])
    await (await adapter.connect(device, 5, float, print)).close()


async def test_a_polar_is_paired_once_and_one_that_will_not_pair_still_streams(bus):
    for can_pair in (True, False):
        async with fake_bluez(bus, ["polar-h10"]) as bluez, supervising(bluez.peripherals) as heard:
            [strap] = bluez.peripherals
            strap.can_pair = can_pair
            await heard.until_state("streaming", "polar")
            if can_pair:
                bluez.drop(strap)
                await heard.until_state("down", "polar")
                await heard.until_state("streaming", "polar")
            assert (strap.paired, strap.pairings) == (can_pair, 1)


@pytest.mark.parametrize(
    "error", [INSUFFICIENT_AUTHENTICATION, ("org.bluez.Error.NotAuthorized", "Not Authorized")]
)
async def test_a_device_that_demands_a_bond_gets_one_and_the_user_plain_words(bus, error):
    async with fake_bluez(bus, ["movesense"]) as bluez:
        [sensor] = bluez.peripherals
        sensor.unpaired_error = error
        async with supervising([sensor]) as heard:
            await heard.until_state("streaming", "movesense")
        assert sensor.paired
        assert "it must be paired" in heard.details("movesense")
        assert "BleakGATT" not in heard.details("movesense")


async def test_only_a_configured_device_may_bond(bus):
    async with fake_bluez(bus, ["microbit", "pinetime"]) as bluez:
        ours, neighbours = bluez.peripherals
        with closing(Adapter()) as adapter:
            await connect(adapter, ours)
            assert await bluez.agrees_to_bond(ours)
            assert not await bluez.agrees_to_bond(neighbours)
            adapter.allow([])
            assert not await bluez.agrees_to_bond(ours)


async def test_a_passkey_is_given_and_a_wrong_one_is_explained(bus):
    async with fake_bluez(bus, ["banglejs"]) as bluez:
        [watch] = bluez.peripherals
        watch.passkey = 12345
        with closing(Adapter()) as adapter:
            with pytest.raises(PairingFailed, match="check its `passkey`"):
                await connect(adapter, watch, "654321")
            await until(lambda: not watch.connected)
            await connect(adapter, watch, "012345")
        assert watch.paired
