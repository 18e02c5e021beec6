import asyncio
import email
import email.policy
import hmac
import json
import sqlite3
from base64 import b64encode

import pytest
from aiohttp import web
from aiosmtpd.controller import Controller
from pydantic import ValidationError

from alerts.messages import retry_delay_s
from alerts.senders import signature
from edge.config.notify import NotifyConfig
from edge.store import alerts as table
from edge.store import devices, people
from ingest.broker import Broker
from tests.support.household import until
from tests.support.rigs import free_port

SECRET = "a-secret-of-some-length"


class Receiver:
    """An HTTP server on loopback that can be down."""

    def __init__(self):
        self.port, self.status, self.requests = free_port(), 200, []
        self.target = {"url": f"http://127.0.0.1:{self.port}/hook-key", "secret": SECRET}

    async def __aenter__(self):
        self._runner = web.ServerRunner(web.Server(self._handle))
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", self.port).start()
        return self

    async def __aexit__(self, *_):
        await self._runner.cleanup()

    async def _handle(self, request):
        self.requests.append((request.headers, await request.read()))
        return web.Response(status=self.status, headers={"location": "/elsewhere"}, text="{}")

    def events(self):
        return [json.loads(body)["event"] for _, body in self.requests]


def failures(home):
    return [queued.failures for queued in table.outbox(home.store)]


def sent(home):
    return [row["text"] for a in home.alerts() for row in a["history"] if row["event"] == "sent"]


def test_the_signature_is_that_of_standard_webhooks():
    secret, body = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw", b'{"test": 2432232314}'
    found = signature(secret, "msg_p5jXN8AQM9LWM0D4loKWxJek", 1614265330, body)
    assert found == "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE="


async def test_a_webhook_is_signed_and_has_measurements_only_when_asked(home):
    async with Receiver() as plain, Receiver() as full:
        targets = [plain.target, {**full.target, "measurements": True}]
        async with home.notifying(webhook=targets):
            home.judge(".S")
            await until(lambda: len(sent(home)) == 2)
    ((headers, body),) = plain.requests
    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
    wanted = b64encode(hmac.digest(SECRET.encode(), signed, "sha256")).decode()
    assert headers["webhook-signature"] == f"v1,{wanted}"
    assert b"not a diagnosis" in body
    assert b"0.9375" not in body
    assert json.loads(full.requests[0][1])["details"]["changes"][0]["after"] == 0.9375


async def test_a_target_that_is_down_backs_off_is_reported_and_catches_up_in_order(home, caplog):
    down = Receiver()
    async with Receiver() as up, home.notifying(webhook=[down.target, up.target]):
        home.judge(".S")
        for tries, wait_s in enumerate([15, 30, 60, 120], start=1):
            await until(lambda tries=tries: failures(home) == [tries])
            assert table.outbox(home.store)[0].due_at == home.now_s + wait_s
            home.now_s += wait_s
        await until(lambda: len(up.requests) == 2)
        assert "webhook-1 are not getting through" in json.loads(up.requests[1][1])["body"]
        async with down:
            home.judge(".S.", 2)
            await until(lambda: len(up.requests) == 4 and not failures(home))
    assert down.events() == ["raised", "resolved"]
    assert home.states() == [("shift", "resolved"), ("undelivered", "resolved")]
    assert "Connection refused" in caplog.text
    assert "hook-key" not in caplog.text + "".join(home.store.connection.iterdump())
    assert retry_delay_s(10_000) == 3600


@pytest.mark.parametrize("status", [307, 404, 500])
async def test_only_a_2xx_counts_and_a_corrected_url_gets_the_message(home, status):
    async with Receiver() as wrong, Receiver() as right:
        wrong.status = status
        home.judge(".S")
        async with home.notifying(webhook=[wrong.target]):
            await until(lambda: failures(home) == [1])
        async with home.notifying(webhook=[right.target]):
            await until(lambda: sent(home))
    assert wrong.events() == right.events() == ["raised"]


async def test_a_waiting_message_does_not_go_to_a_target_now_meant_for_someone_else(home):
    home.judge(".S")
    async with home.notifying(webhook=[Receiver().target]):
        await until(lambda: failures(home) == [1])
    async with Receiver() as other, home.notifying(webhook=[{**other.target, "people": ["p2"]}]):
        await until(lambda: not failures(home))
    assert other.requests == []
    assert home.alerts()[0]["history"][0]["event"] == "not sent"


async def test_quiet_hours_hold_a_message_until_local_morning_but_not_a_test(home):
    async with Receiver() as hook:
        targets = [{**hook.target, "notices": False}]
        async with home.notifying(webhook=targets, quiet_hours="22:00-7:00") as notifier:
            home.judge(".Su")  # closes at 04:00 in Oslo
            home.now_s += 3 * 3600 - 1
            await until(lambda: failures(home))
            assert await notifier.sender.send_test() == {"webhook-1": None}
            await asyncio.sleep(0.2)
            assert hook.events() == ["test"]
            home.now_s += 1
            await until(lambda: not failures(home))
    assert hook.events() == ["test", "raised"]


async def test_delivery_goes_on_after_the_store_was_locked(home, caplog):
    home.judge(".S")
    home.store.execute("PRAGMA busy_timeout = 0")
    other = sqlite3.connect(home.store.path)
    other.execute("BEGIN IMMEDIATE")
    async with Receiver() as hook, home.notifying(webhook=[hook.target]):
        await until(lambda: "tried again" in caplog.text)
        other.close()
        await until(lambda: sent(home))
    assert hook.events() == ["raised"]


async def test_a_message_is_sent_once_while_the_store_cannot_note_that(home, caplog):
    home.judge(".S")
    home.store.execute(
        "CREATE TEMP TRIGGER full BEFORE DELETE ON outbox BEGIN SELECT raise(FAIL, 'full'); END"
    )
    async with Receiver() as hook, home.notifying(webhook=[hook.target]):
        await until(lambda: "tried again" in caplog.text)
        await asyncio.sleep(0.2)
        home.store.execute("DROP TRIGGER full")
        await until(lambda: sent(home))
    assert hook.events() == ["raised"]


async def test_apprise_reaches_ntfy(home):
    async with Receiver() as ntfy:
        url = f"ntfy://127.0.0.1:{ntfy.port}/carers?mode=private"
        async with home.notifying(apprise=[{"url": url, "name": "phone"}]):
            home.judge(".S")
            assert await until(lambda: sent(home)) == ["raised, to phone"]
    posted = json.loads(ntfy.requests[0][1])
    assert (posted["topic"], posted["message"][:12]) == ("carers", "Less active.")


async def test_mail_arrives_once_its_server_is_up(home):
    class Inbox(list):
        async def handle_DATA(self, server, session, envelope):
            self.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    inbox, port = Inbox(), free_port()
    server = Controller(inbox, hostname="127.0.0.1", port=port)
    url = f"mailto://127.0.0.1:{port}?from=gateway@example.org&to=carer@example.org"
    async with home.notifying(apprise=[{"url": url}]):
        home.judge(".S")
        await until(lambda: failures(home) == [1])
        server.start()
        try:
            home.now_s += 15
            await until(lambda: sent(home))
        finally:
            server.stop()
    (mail,) = inbox
    assert mail["subject"] == "boutwatch, p1: change in activity pattern"
    assert "not a diagnosis" in mail.get_body().get_content()
    assert "0.9375" not in mail.get_body().get_content()


async def hear(broker, last_topic, wanted=lambda payload: True):
    """Return the latest payload of each topic, once `last_topic` has had a wanted one."""
    heard = {}
    async with asyncio.timeout(60), broker.client() as client:
        await client.subscribe("#")
        async for message in client.messages:
            heard[message.topic.value] = message.payload.decode()
            if message.topic.value == last_topic and wanted(message.payload.decode()):
                break
        await client.publish("end", "end")  # follows every retained message
        async for message in client.messages:
            if message.topic.value == "end":
                return heard
            heard[message.topic.value] = message.payload.decode()
    return None


async def test_home_assistant_finds_each_person_and_can_render_their_state(home, mosquitto):
    from jinja2 import StrictUndefined, Template

    broker, status = Broker(mosquitto.url), "boutwatch/results/gateways/boutwatch"
    home.judge(".S")
    for measurements, more in ((True, ["None"] * 6), (False, [])):
        async with home.notifying(broker, mqtt={"measurements": measurements}):
            await hear(broker, status, "online".__eq__)
            heard = await hear(broker, status)
        entities = [json.loads(v) for k, v in heard.items() if k.startswith("homeassistant/")]
        shown = [
            Template(entity["value_template"], undefined=StrictUndefined).render(
                value_json=json.loads(heard[entity["state_topic"]])
            )
            for entity in entities
        ]
        assert sorted(shown) == [*more, "OFF", "ON", "shift"]
        assert {entity["availability_topic"] for entity in entities} == {status}
        assert ("exponents" in heard["boutwatch/results/people/p1"]) == measurements
        assert (await hear(broker, status))[status] == "offline"


async def test_mqtt_alerts_and_states_wait_for_a_broker_that_is_down(home, mosquitto):
    broker = Broker(mosquitto.url)
    async with home.notifying(broker, mqtt={}):
        await hear(broker, "boutwatch/results/gateways/boutwatch")
        mosquitto.stop()
        home.judge(".S")
        await until(lambda: failures(home) == [1])
        mosquitto.start()
        await hear(broker, "boutwatch/results/people/p1", lambda text: json.loads(text)["shift"])
        async with asyncio.timeout(60), broker.client() as client:
            await client.subscribe("boutwatch/results/alerts")
            home.now_s += 15
            message = json.loads((await anext(client.messages)).payload)
    assert (message["event"], message["alert"]["kind"]) == ("raised", "shift")
    assert "details" not in message


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"quiet_hours": "night"}, "22:00-07:00"),
        ({"quiet_hours": "22:00-25:00"}, "22:00-07:00"),
        ({"apprise": [{"url": "nosuch://hunter2@127.0.0.1"}]}, "does not understand"),
        ({"webhook": [{"url": "ftp://hunter2@127.0.0.1", "secret": SECRET}]}, "http"),
        ({"webhook": [{"url": "http://127.0.0.1", "secret": "hunter2"}]}, "at least 16"),
        ({"webhook": [{"url": "http://127.0.0.1", "secret": SECRET, "name": "a"}] * 2}, "named a"),
        ({"mqtt": {"topic": "results/#"}}, "topic"),
    ],
)
def test_a_wrong_setting_is_named_without_its_secret(settings, words):
    with pytest.raises(ValidationError, match=words) as refused:
        NotifyConfig.model_validate(settings)
    assert "hunter2" not in str(refused.value)


async def test_messages_that_add_no_epoch_do_not_pass_for_data(home):
    home.judge(".")
    async with Receiver() as hook, home.notifying(webhook=[hook.target], silence_hours=12):
        for _ in range(3):  # only nulls, say, or a clock that has stopped
            await asyncio.sleep(0.1)
            home.now_s += 7 * 3600
            devices.note_data(home.store, "watch", home.now_s, None)
        await until(lambda: sent(home))
    assert "clock" in home.alerts()[0]["text"]
    async with home.notifying(silence_hours=12):
        await asyncio.sleep(0.1)
        assert home.states() == [("no_data", "open")]
        people.set_newest(home.store, home.source.id, home.end_s(0) + 60)
        await until(lambda: home.states() == [("no_data", "resolved")])
