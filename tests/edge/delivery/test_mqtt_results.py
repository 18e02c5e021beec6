"""What a broker denies is not sent, whichever version of MQTT it speaks."""

import asyncio
import json

import pytest

from edge.config.notify import NotifyConfig
from edge.config.settings import Config
from edge.delivery.mqtt_results import clear_broker
from edge.delivery.notifier import Sender
from edge.run import running
from edge.service.presence import broker_in_use
from edge.store import alerts as table
from ingest import publisher
from ingest.broker import Broker
from sim.replay import SendFailed, mqtt_sender
from tests.support import rigs
from tests.support.household import until
from tests.support.mqtt import without_mqtt5
from tests.support.service import query

ACL = """topic readwrite open/#
topic readwrite boutwatch/ingest/phone1
topic write blind/#
topic readwrite partly/gateways/#
"""


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guarded")
    (folder / "acl").write_text(ACL)
    with rigs.Mosquitto(folder, f"allow_anonymous true\nacl_file {folder}/acl") as broker:
        yield broker


async def error_of(broker, topic):
    config = NotifyConfig.model_validate({"mqtt": {"topic": topic}})
    return (await Sender(config, broker).send_test())["mqtt"]


async def test_mqtt_5_tells_by_its_reason_code(guarded):
    broker = Broker(guarded.url)
    assert await error_of(broker, "open") is await error_of(broker, "blind") is None
    assert "closed/alerts: Not authorized" in await error_of(broker, "closed")


async def test_on_mqtt_3_the_message_must_come_back(guarded, monkeypatch):
    async with without_mqtt5(guarded.port) as broker:
        assert await error_of(broker, "open") is None
        monkeypatch.setattr(publisher, "ECHO_S", 0.2)
        for topic in ("closed", "blind"):
            assert "both to write and to read" in await error_of(broker, topic)


async def test_a_denied_alert_waits_and_denied_states_are_a_notice(home, guarded):
    def of_kind(kind):
        return next(alert for alert in home.alerts() if alert["kind"] == kind)

    def sent():
        return [row for row in of_kind("shift")["history"] if row["event"] == "sent"]

    home.judge(".S")
    async with home.notifying(Broker(guarded.url), mqtt={"topic": "partly"}):
        await until(lambda: [queued.failures for queued in table.outbox(home.store)] == [1])
        await until(lambda: ("undelivered", "open") in home.states())
    assert not sent()
    assert "partly/people/p1" in of_kind("undelivered")["text"]
    async with home.notifying(Broker(guarded.url), mqtt={"topic": "open"}):
        await until(lambda: sent() and ("undelivered", "resolved") in home.states())


async def test_a_denied_erasure_or_replay_is_reported(guarded):
    config = Config(mqtt={"url": guarded.url}, notify={"mqtt": {}})
    assert "may still retain" in await asyncio.to_thread(clear_broker, config, "p1")
    with pytest.raises(SendFailed, match="Not authorized"):
        async with mqtt_sender(Broker(guarded.url), "phone2") as send:
            await send(b"{}")


def gateway_config(folder, **mqtt):
    return Config(
        store={"path": folder / "store.db", "commit_seconds": 0},
        web={"port": rigs.free_port()},
        mqtt=mqtt,
        notify={"mqtt": {"topic": "open"}},
        person=[{"id": "p1", "timezone": "UTC", "device": [{"id": "phone1", "kind": "native"}]}],
    )


async def test_a_test_reaches_the_embedded_broker_while_it_runs(tmp_path):
    config = gateway_config(tmp_path, embedded_port=0)
    async with running(config) as gateway, gateway.broker.client() as client:
        await client.subscribe("open/alerts")
        assert await error_of(broker_in_use(config), "open") is None
        assert json.loads((await anext(client.messages)).payload)["event"] == "test"
    assert "not running" in await error_of(broker_in_use(config), "open")


async def test_what_a_session_of_mqtt_3_has_queued_still_arrives(guarded, tmp_path):
    broker, topic = Broker(guarded.url), "boutwatch/ingest/phone1"
    async with broker.client("attic", persistent=True) as client:
        await client.subscribe(topic, qos=1)
    async with mqtt_sender(broker, "phone1") as send:
        await send(b'{"start": 60, "epoch_seconds": 60, "counts": [7]}')
    config = gateway_config(tmp_path, url=guarded.url, client_id="attic")
    async with running(config):
        await until(lambda: query(config.store.path, "SELECT counts FROM minutes") == [(7,)])
