"""The subscriber against Mosquitto, in both versions of the protocol."""

import asyncio
from contextlib import asynccontextmanager

from ingest.broker import Broker
from ingest.mqtt import Subscriber, Taker
from tests.support.household import until
from tests.support.mqtt import without_mqtt5
from tests.support.service import publish

TOPIC = "boutwatch/ingest/phone1"


class Inbox:
    """Acknowledges nothing, or only when the broker stalls."""

    def __init__(self, on_stall):
        self.payloads, self.unanswered, self.on_stall = [], [], on_stall

    def take(self, topic, payload, acknowledge):
        self.payloads.append(int(payload))
        self.unanswered.append(acknowledge)

    def stalled(self):
        while self.on_stall and self.unanswered:
            self.unanswered.pop(0)()


@asynccontextmanager
async def subscribed(broker, *, on_stall=False):
    inbox = Inbox(on_stall)
    subscriber = Subscriber(
        broker, "gateway", [TOPIC], Taker(inbox.take, lambda: False, inbox.stalled)
    )
    task = asyncio.create_task(subscriber.run())
    await until(lambda: not subscriber.problem)
    try:
        yield inbox
    finally:
        while task.cancel():
            await asyncio.wait([task], timeout=1)


async def test_mqtt_5_lets_many_wait_and_sends_them_again(mosquitto):
    for sent in (range(300), ()):
        async with subscribed(Broker(mosquitto.url)) as inbox:
            await asyncio.to_thread(publish, mosquitto.url, sent)
            await until(lambda inbox=inbox: len(inbox.payloads) == 300)
            assert inbox.payloads == list(range(300))


async def test_a_broker_with_only_mqtt_3_does_not_stall(mosquitto):
    async with without_mqtt5(mosquitto.port) as old, subscribed(old, on_stall=True) as inbox:
        await asyncio.to_thread(publish, mosquitto.url, range(1000))
        await until(lambda: len(inbox.payloads) == 1000)  # 50 windows: too many to wait 2 s each
    assert inbox.payloads == list(range(1000))


async def test_the_queue_of_a_release_that_spoke_mqtt_3_is_taken_over(mosquitto):
    async with Broker(mosquitto.url).client("gateway", persistent=True) as earlier:
        await earlier.subscribe(TOPIC, qos=1)
    await asyncio.to_thread(publish, mosquitto.url, range(100))
    async with subscribed(Broker(mosquitto.url)) as inbox:
        await until(lambda: len(inbox.payloads) == 100)
    assert inbox.payloads == list(range(100))
