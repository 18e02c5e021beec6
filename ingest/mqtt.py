"""A subscriber that reconnects, and acknowledges a message only when told that it is stored."""

import asyncio
import logging
import random
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import aiomqtt
from paho.mqtt.client import Client, MQTTMessage

from ingest.broker import Broker
from ingest.in_flight import InFlight

log = logging.getLogger(__name__)

_FIRST_WAIT_S, _LONGEST_WAIT_S = 0.25, 15.0
_PAUSE_S, _LUMP = 0.05, 250

Acknowledge = Callable[[], object]


class Taker(NamedTuple):
    """Whom the messages are for. All three are called on the event loop."""

    on_message: Callable[[str, bytes, Acknowledge], None]  # topic and payload, in arrival order
    is_full: Callable[[], bool]  # meanwhile a backlog waits in the broker, and not in memory
    on_stall: Callable[[], object]  # the broker seems to be waiting for acknowledgements


class Subscriber:
    """aiomqtt 2 can neither pause nor acknowledge late, so we reach for the paho client in it."""

    def __init__(self, broker: Broker, client_id: str, topics: Sequence[str], taker: Taker) -> None:
        self._unconnected = f"not yet connected to the broker {broker}"
        self.problem = self._unconnected if topics else None
        self._broker = broker
        self._client_id = client_id
        self._topics = topics
        self._taker = taker
        self._wait_s = _FIRST_WAIT_S
        self._client: aiomqtt.Client | None = None
        self._has_topics = asyncio.Event()

    async def set_topics(self, topics: Sequence[str]) -> None:
        """Change them on the open connection, so that the other topics miss nothing."""
        before, self._topics = self._topics, topics
        if client := self._client:
            try:
                await _subscribe(client, [topic for topic in topics if topic not in before])
                if gone := [topic for topic in before if topic not in topics]:
                    await client.unsubscribe(gone)
            except aiomqtt.MqttError:
                client._client.disconnect()  # `run` connects again, and says what is wrong
        else:
            self.problem = (self.problem or self._unconnected) if topics else None
        if topics:
            self._has_topics.set()

    async def run(self) -> None:
        """The broker is left alone while there is no topic."""
        while True:
            while not self._topics:
                self.problem = None
                self._has_topics.clear()
                await self._has_topics.wait()
            try:
                await self._listen()
            except (aiomqtt.MqttError, OSError) as error:
                problem = f"no connection to the broker {self._broker} ({error}); trying again"
                if problem != self.problem:
                    log.warning("%s", problem)
                self.problem = problem
            if (task := asyncio.current_task()) and task.cancelling():
                raise asyncio.CancelledError  # a failed disconnect took the place of this
            await asyncio.sleep(self._wait_s * random.uniform(0.7, 1))
            self._wait_s = min(2 * self._wait_s, _LONGEST_WAIT_S)

    async def _listen(self) -> None:
        async with self._broker.connected(self._new_client) as (client, mqtt5):
            client._client.user_data_get().read()
            subscribed: Sequence[str] = ()
            while subscribed != self._topics:  # they may change meanwhile
                await _subscribe(client, subscribed := self._topics)
            log.info("subscribed at %s with MQTT %s", self._broker, "5" if mqtt5 else "3.1.1")
            self.problem, self._wait_s, self._client = None, _FIRST_WAIT_S, client
            try:
                async for _ in client.messages:  # none come this way; it raises on a disconnection
                    pass
            finally:
                self._client = None

    def _new_client(self, mqtt5: bool) -> aiomqtt.Client:
        client = self._broker.client(self._client_id, persistent=True, mqtt5=mqtt5)
        # The embedded broker could send nothing again, and gives up on a late acknowledgement.
        late = not self._broker.is_embedded
        client._client.user_data_set(_Connection(client._client, self._taker, late))
        return client


class _Connection:
    """Reads messages in lumps, which takes far less CPU than waking for each."""

    def __init__(self, paho: Client, taker: Taker, acknowledges_late: bool) -> None:
        self._paho = paho
        self._taker = taker
        self._acknowledges_late = acknowledges_late
        self._in_flight = InFlight(taker.on_stall)
        self._received = 0
        paho.manual_ack_set(acknowledges_late)
        paho.on_message = self._receive

    def read(self) -> None:
        """Take over the socket, or go on reading it."""
        try:
            taken = self._read_lump()
        except Exception:
            log.exception("a message broke the subscriber, which connects again")
            self._paho.disconnect()
            return
        if (socket := self._paho.socket()) is None:
            return
        loop = asyncio.get_running_loop()
        if self._taker.is_full() or taken == _LUMP or (taken and self._in_flight.has_room):
            loop.remove_reader(socket.fileno())
            loop.call_later(0 if taken == _LUMP else _PAUSE_S, self.read)
        else:
            loop.add_reader(socket.fileno(), self.read)

    def _read_lump(self) -> int:
        first = self._received
        while self._received - first < _LUMP and not self._taker.is_full():
            before = self._received
            self._paho.loop_read()
            # TLS and WebSockets may hold bytes that the selector cannot see.
            if self._received == before and not getattr(self._paho.socket(), "pending", int)():
                break
        return self._received - first

    def _receive(self, paho: Client, _: Any, message: MQTTMessage) -> None:
        self._received += 1
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = ""
        acknowledge: Acknowledge = _nothing
        if message.qos and self._acknowledges_late:
            self._in_flight.note_message()
            acknowledge = partial(self._acknowledge, message.mid, message.qos)
        self._taker.on_message(topic, bytes(message.payload), acknowledge)

    def _acknowledge(self, message_id: int, qos: int) -> None:
        self._in_flight.note_acknowledgement()
        if self._paho.socket():  # otherwise the broker sends it again, and a repeat changes nothing
            self._paho.ack(message_id, qos)


async def _subscribe(client: aiomqtt.Client, topics: Sequence[str]) -> None:
    granted = await client.subscribe([(topic, 1) for topic in topics], timeout=60) if topics else ()
    for topic, code in zip(topics, granted, strict=True):
        if getattr(code, "is_failure", False):
            raise aiomqtt.MqttError(f"it refuses a subscription to {topic}")


def _nothing() -> None:
    pass
