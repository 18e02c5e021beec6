import asyncio
import subprocess
import time
from contextlib import closing
from itertools import pairwise

import numpy as np
import pytest

from edge.common.errors import ConfigError
from edge.relay import forwarding as relaying
from edge.relay.spool import Spool
from ingest import native
from ingest.batches import BatteryLevel
from ingest.broker import Broker
from tests.edge.cli.test_devices import command
from tests.support import rigs
from tests.support.bluez import fake_bluez, until
from tests.support.motion import joined
from tests.support.service import person, query
from tests.whole_service.test_devices import wearers


@pytest.fixture
def config(tmp_path):
    return tmp_path / "config.toml"


async def test_the_relay_loses_nothing_while_the_broker_is_down(bus, mosquitto, config):
    def start():
        arguments = [*rigs.BOUTWATCH, "relay", "--config", config]
        started.append(subprocess.Popen(arguments, stderr=subprocess.DEVNULL))
        return started[-1]

    async def stop(relay):
        relay.terminate()
        assert await asyncio.to_thread(relay.wait) == 0

    async def gather_until(time_s):
        async with Broker(mosquitto.url).client("gateway", persistent=True) as client:
            await client.subscribe("boutwatch/ingest/movesense", qos=1)
            while not batches or batches[-1].end_s < time_s:
                for reading in native.decode((await anext(client.messages)).payload):
                    (batches if hasattr(reading, "xyz_g") else levels).append(reading)

    started, batches, levels = [], [], []
    async with fake_bluez(bus, ["movesense"]) as bluez:
        config.write_text(f'[mqtt]\nurl = "{mosquitto.url}"\n{wearers(bluez.peripherals)}')
        try:
            first_samples = asyncio.create_task(gather_until(0))
            relay = start()
            await first_samples
            mosquitto.stop()
            await asyncio.sleep(3)
            stopped_s = time.time()
            await stop(relay)
            assert not bluez.peripherals[0].device.commanded
            mosquitto.start()
            relay = start()
            await gather_until(time.time())
            await stop(relay)
        finally:
            for process in started:
                process.kill()
    first_run = sorted((b for b in batches if b.start_s < stopped_s), key=lambda b: b.start_s)
    assert max(later.start_s - earlier.end_s for earlier, later in pairwise(first_run)) < 0.05
    assert first_run[-1].end_s == pytest.approx(stopped_s, abs=1)
    assert np.linalg.norm(joined(batches)[1], axis=1) == pytest.approx(1, abs=0.02)
    assert levels[0].percent == 87
    with closing(Spool(config.with_name("relay-spool.db"), 10**6)) as spool:
        left = [native.decode(payload)[0] for _, (_, payload) in spool.oldest(99)]
    assert all(batch.start_s > stopped_s for batch in left if hasattr(batch, "xyz_g"))


def test_a_full_spool_keeps_the_newest(tmp_path, caplog):
    noise = np.random.default_rng(0)
    with closing(Spool(tmp_path / "spool.db", 500_000)) as spool:
        for first in range(0, 1000, 50):
            spool.add([(str(number), noise.bytes(2000)) for number in range(first, first + 50)])
        kept = [int(topic) for _, (topic, _) in spool.oldest(1000)]
    assert kept == list(range(1000 - len(kept), 1000))
    assert 100 <= len(kept) <= 250
    assert (tmp_path / "spool.db").stat().st_size <= 500_000
    assert caplog.text.count("spool is full") == 1


def test_the_relay_says_what_its_configuration_lacks(config):
    config.write_text(person())
    with pytest.raises(ConfigError, match="no Bluetooth device"):
        command("relay", "--config", config)
    config.write_text(person(kind="polar", more='address = "C0:00"'))
    with pytest.raises(ConfigError, match=r"set \[mqtt\] url"):
        command("relay", "--config", config)


async def test_a_running_relay_spools_and_then_catches_up_in_order(
    mosquitto, tmp_path, monkeypatch
):
    monkeypatch.setattr(relaying, "SPOOL_EVERY_S", 0.05)
    broker = Broker(mosquitto.url)
    async with broker.client("gateway", persistent=True) as client:
        await client.subscribe("t", qos=1)
    with closing(Spool(tmp_path / "spool.db", 10**6)) as spool:
        forwarder = relaying.Forwarder(broker, spool)
        tasks = [asyncio.create_task(p) for p in (forwarder.forward(), forwarder.keep_spooling())]
        await asyncio.sleep(0.3)
        mosquitto.stop()
        forwarder.send("t", [BatteryLevel(n / 10) for n in range(450)])
        await until(lambda: query(tmp_path / "spool.db", "SELECT count(*) FROM spool") == [(450,)])
        mosquitto.start()
        heard = []
        async with broker.client("gateway", persistent=True) as client:
            while len(heard) < 451:
                heard += native.decode((await anext(client.messages)).payload)
                if len(heard) == 1:
                    forwarder.send("t", [BatteryLevel(45)])
        await until(lambda: not forwarder._work.is_set())  # the last acknowledgement has come too
        for task in tasks:
            while task.cancel():
                await asyncio.wait([task], timeout=1)
        await forwarder.close()
        assert heard == [BatteryLevel(n / 10) for n in range(451)]
        assert spool.oldest(1) == []
