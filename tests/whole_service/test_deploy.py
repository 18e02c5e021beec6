"""The files in deploy/, with only their paths and listener moved."""

import asyncio
import configparser
import os
import socket
import subprocess

import aiomqtt
import pytest

from ingest.broker import Broker
from tests.support import rigs
from tests.support.mqtt import packet, text
from tests.support.service import Service, publish

DEPLOY = rigs.ROOT / "deploy"


@pytest.fixture
def shipped(tmp_path):
    broker = rigs.Mosquitto(tmp_path)
    text = (DEPLOY / "mosquitto.conf").read_text()
    moves = {
        "listener 1883 0.0.0.0": f"listener {broker.port} 127.0.0.1",
        "/etc/mosquitto/boutwatch.acl": str(DEPLOY / "boutwatch.acl"),
        "/etc/mosquitto/": f"{tmp_path}/",
        "/var/lib/mosquitto/": f"{tmp_path}/",
    }
    for old, new in moves.items():
        assert old in text
        text = text.replace(old, new)
    broker.config.write_text(("user root\n" if os.geteuid() == 0 else "") + text)
    passwords = tmp_path / "boutwatch.passwords"
    passwords.write_text("".join(f"{user}:{user}-secret\n" for user in ("gateway", "phone1", "x")))
    subprocess.run([rigs.program("mosquitto_passwd"), "-U", passwords], check=True)
    with broker:
        yield broker


def login(broker, user):
    return Broker(broker.url, user, f"{user}-secret")


async def test_a_password_is_needed_and_a_device_has_only_its_own_topic(shipped):
    for intruder in (Broker(shipped.url), Broker(shipped.url, "phone1", "wrong")):
        with pytest.raises(aiomqtt.MqttError, match="Not authorized"):
            async with intruder.client():
                pass
    own = ["boutwatch/ingest/phone1", "boutwatch/ingest/phone1/accelerometer", "sensor-logger"]
    async with (
        login(shipped, "gateway").client() as gateway,
        login(shipped, "phone1").client() as phone,
    ):
        await gateway.subscribe("#")
        await phone.subscribe("#")
        for topic in ("boutwatch/ingest/x", "boutwatch/results/p1", "homeassistant/x", *own):
            await phone.publish(topic, b"1", qos=1)
        await gateway.publish("boutwatch/results/p1", b"2", qos=1)
        heard = [(await anext(gateway.messages)).topic.value for _ in range(4)]
        assert heard == [*own, "boutwatch/results/p1"]
        await phone.unsubscribe("#")  # a round trip, after which any message would have come
        assert len(phone.messages) == 0


def connect(broker, user, flags):
    """A bare MQTT 3.1.1 client: a library would take a minute over this many messages."""
    link = socket.create_connection(("127.0.0.1", broker.port), timeout=30)
    names = text(user) + text(user) + text(f"{user}-secret")
    link.sendall(packet(0x10, text("MQTT") + bytes([4, flags, 0, 0]) + names))
    assert link.recv(4, socket.MSG_WAITALL)[3] == 0
    return link


def test_an_hour_of_sensorspot_waits_for_the_gateway(shipped):
    async def subscribe():
        async with login(shipped, "gateway").client("gateway", persistent=True) as client:
            await client.subscribe("boutwatch/ingest/phone1", qos=1)

    asyncio.run(subscribe())
    hour = b"".join(
        packet(0x30, text("boutwatch/ingest/phone1") + b"%100d" % n) for n in range(3600 * 50)
    )
    with connect(shipped, "phone1", flags=0xC2) as phone:
        phone.sendall(hour + packet(0xC0, b""))
        assert phone.recv(2) == b"\xd0\x00"  # the answer to that ping: all has been read
    with connect(shipped, "gateway", flags=0xC0) as gateway, gateway.makefile("rb") as stream:
        assert stream.read(len(hour)) == hour


def test_the_service_gets_what_was_sent_while_it_and_then_the_broker_were_down(shipped, tmp_path):
    settings = 'username = "gateway"\npassword = "gateway-secret"\n'
    settings += (
        '[[person]]\nid = "p1"\ntimezone = "UTC"\ndevice = [{id = "phone1", kind = "native"}]'
    )
    service = Service(tmp_path / "service", shipped.url, settings)
    with service:
        pass
    minutes = [{"start": 60 * n, "epoch_seconds": 60, "counts": [n]} for n in range(1500)]
    publish(login(shipped, "phone1"), minutes)
    shipped.stop()
    shipped.start()
    with service:
        service.wait_for(lambda: service.minutes() == 1500)


def test_the_service_tells_systemd_what_the_unit_waits_for(tmp_path):
    unit = configparser.ConfigParser()
    unit.read(DEPLOY / "boutwatch.service")
    assert unit["Service"]["Type"] == "notify"
    assert int(unit["Service"]["WatchdogSec"]) > 0
    name = f"boutwatch-test-{os.getpid()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{name}")
        systemd.settimeout(60)
        env = {**os.environ, "NOTIFY_SOCKET": f"@{name}", "WATCHDOG_USEC": "2000000"}
        with Service(tmp_path, env=env):
            assert sorted(systemd.recv(99) for _ in range(3)) == [b"READY=1", *[b"WATCHDOG=1"] * 2]
        while (said := systemd.recv(99)) == b"WATCHDOG=1":
            pass
        assert said == b"STOPPING=1"
