"""Phones and wearables against the real service, as a process."""

import asyncio
import json
import time
from contextlib import asynccontextmanager

import numpy as np
import pytest

from edge.config.settings import Config
from edge.run import running
from ingest.batches import SampleBatch
from ingest.phones.sensor_logger import SensorLoggerDecoder
from sim.devices.device import Faults
from sim.devices.phones import SensorLoggerAndroid, SensorLoggerApple, SensorSpot
from tests.support import rigs
from tests.support.bluez import ONE_OF_EACH, fake_bluez, until
from tests.support.motion import START_S, golden, turning
from tests.support.service import Service, person, publish, query


def payloads(device, motion):
    return [packet.payload for packet in device.feed(motion)]


def wearers(peripherals):
    return "".join(
        person(
            p.kind, p.kind, kind=p.kind, token=f"token-{p.kind}", more=f'address = "{p.address}"'
        )
        for p in peripherals
    )


def column(service, name):
    return dict(service.query(f"SELECT id, {name} FROM devices"))


def exported(service, person_id, epoch_s):
    arguments = ("export", "--db", service.db, "--person", person_id, "--epoch", epoch_s)
    rows = rigs.boutwatch(*arguments).stdout.splitlines()[1:]
    return np.array([float(row.split(",")[1]) for row in rows])


@asynccontextmanager
async def in_background(service):
    """Keep the event loop free for the fake daemon while the service starts and stops."""
    await asyncio.to_thread(service.__enter__)
    try:
        yield service
        await asyncio.to_thread(service.stop)
    finally:
        service.kill()


async def test_every_wearable_streams_loses_its_link_and_recovers(bus, tmp_path):
    async def until_all_stream_more():
        before = column(service, "messages")
        await until(lambda: all(n > before[k] + 2 for k, n in column(service, "messages").items()))
        await until(lambda: set(column(service, "link").values()) == {"streaming"})

    async with fake_bluez(bus, ONE_OF_EACH) as bluez:
        async with in_background(Service(tmp_path, settings=wearers(bluez.peripherals))) as service:
            await until_all_stream_more()
            for peripheral in bluez.peripherals:
                bluez.drop(peripheral)
            await until(lambda: all(p.connections == 2 for p in bluez.peripherals))
            await asyncio.sleep(1)
            await until_all_stream_more()
        assert not any(p.connected or p.device.commanded for p in bluez.peripherals)
    for peripheral in bluez.peripherals:
        rate_hz = column(service, "rate_hz")[peripheral.kind]
        assert rate_hz == pytest.approx(peripheral.device.rate_hz, rel=0.3)
    assert column(service, "battery_percent")["polar"] == 87
    assert service.refused() == {}
    assert service.log.read_text().count("the link was lost") == 6
    assert np.median(exported(service, "pinetime", 1)) > 100


def test_phones_over_http_and_mqtt_with_no_bluetooth(shared, mosquitto, tmp_path):
    motion, expected = golden(shared, 3)
    settings = (
        person("http", "phone1", kind="sensor-logger")
        + person("shared", "phone2", kind="sensor-logger", token="token-two", more='phone_id = "B"')
        + person("spot", "phone3", kind="sensorspot", token="token-three")
        + person("strap", "h10", kind="polar", token="token-four", more='address = "C0:00"')
    )
    apple, stranger = SensorLoggerApple(Faults(swapped_share=0.2)), SensorLoggerApple()
    apple.phone_id, stranger.phone_id = "B", "housemate"
    with Service(tmp_path, mosquitto.url, settings) as service:
        assert service.post({"deviceId": "A", "payload": [{"name": "test"}]})[0] == 200
        assert service.post(b"{") == (499, "boutwatch: the message is not valid JSON")
        assert service.post(b"{}", token="a-wrong-token")[0] == 401
        future = SensorLoggerAndroid(Faults(clock_start_s=time.time() + 1e6))
        status, shown = service.post(payloads(future, turning(2))[0])
        assert (status, "both clocks" in shown) == (499, True)
        for payload in payloads(SensorLoggerAndroid(), motion):
            assert service.post(payload)[0] == 200

        publish(mosquitto.url, payloads(stranger, turning(2)), "sensor-logger")
        publish(mosquitto.url, payloads(apple, motion), "sensor-logger")
        spot = payloads(SensorSpot(), SampleBatch(START_S, 100.0, motion.xyz_g[:2000]))
        publish(mosquitto.url, spot, "boutwatch/ingest/phone3/accelerometer")
        service.wait_for(lambda: column(service, "messages")["phone3"])
        service.wait_for(lambda: column(service, "link")["h10"].startswith("no bluetooth"))
    for person_id in ("http", "shared"):
        np.testing.assert_allclose(exported(service, person_id, 60)[:2], expected[:2], rtol=0.01)
    assert len(exported(service, "spot", 1)) in (18, 19, 20)
    log = service.log.read_text()
    assert 'phone_id = "housemate"' in log
    assert log.count("Bluetooth is not available") == 1
    for written in tmp_path.glob("[ls]*"):
        assert b"12.3456" not in written.read_bytes()  # the virtual phones' latitude


async def test_a_bug_in_a_decoder_costs_one_message(monkeypatch, tmp_path, caplog):
    def fail(self, payload, arrival_s):
        raise ValueError(json.loads(payload)["secret"])

    device = {"id": "phone1", "kind": "sensor-logger"}
    config = Config(
        store={"path": tmp_path / "store.db"},
        web={"port": rigs.free_port()},
        mqtt={"embedded_port": 0},
        person=[{"id": "p1", "timezone": "UTC", "device": [device]}],
    )
    async with running(config) as gateway:
        with monkeypatch.context() as patch:
            patch.setattr(SensorLoggerDecoder, "decode", fail)
            gateway.routing.on_mqtt("boutwatch/ingest/phone1", b'{"secret": "59.91"}', lambda: None)
        [sound] = payloads(SensorLoggerAndroid(), turning(2))
        gateway.routing.on_mqtt("boutwatch/ingest/phone1", sound, lambda: None)
    assert query(config.store.path, "SELECT reason FROM refusals") == [("decoder_error",)]
    assert query(config.store.path, "SELECT messages FROM devices") == [(1,)]
    assert "59.91" not in caplog.text
