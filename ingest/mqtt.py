"""A subscriber that reconnects, and acknowledges a message only when told that it is stored."""

import asyncio
import logging
import random
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import aiomqtt
from paho.mqtt.client import Client, MQTTMessage

from ingest.broker import Broker
from ingest.in_flight import InFlight

log = logging.getLogger(__name__)

_FIRST_WAIT_S, _LONGEST_WAIT_S = 0.25, 15.0
_PAUSE_S = 0.05

Acknowledge = Callable[[], object]


class Subscriber:
    """Calls `on_message(topic, payload, acknowledge)` on the event loop, in arrival order.

    It calls `on_stall()` when the broker seems to be waiting for acknowledgements.
    While `is_full()`, the socket is not read, so a backlog waits in the broker and not in memory.
    aiomqtt 2 offers neither that nor late acknowledgement, so this class alone reaches for the
    paho client inside it.
    """

    def __init__(
        self,
        broker: Broker,
        client_id: str,
        topics: Sequence[str],
        on_message: Callable[[str, bytes, Acknowledge], None],
        is_full: Callable[[], bool],
        on_stall: Callable[[], object],
    ) -> None:
        self._unconnected = f"not yet connected to the broker {broker}"
        self.problem = self._unconnected if topics else None
        self._broker = broker
        self._client_id = client_id
        self._topics = topics
        self._on_message = on_message
        self._is_full = is_full
        self._on_stall = on_stall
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
        client._client.manual_ack_set(not self._broker.is_embedded)
        client._client.on_message = partial(self._receive, InFlight(self._on_stall))
        return client

    def _receive(self, in_flight: InFlight, paho: Client, _: Any, message: MQTTMessage) -> None:
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = ""
        acknowledge: Acknowledge = _nothing
        if message.qos and not self._broker.is_embedded:
            in_flight.note_message()
            acknowledge = partial(_acknowledge, paho, in_flight, message.mid, message.qos)
        self._on_message(topic, bytes(message.payload), acknowledge)
        if self._is_full() and (socket := paho.socket()):
            loop = asyncio.get_running_loop()
            if loop.remove_reader(socket.fileno()):
                loop.call_later(_PAUSE_S, self._resume, paho)

    def _resume(self, paho: Client) -> None:
        loop = asyncio.get_running_loop()
        if (socket := paho.socket()) is None:
            return
        if self._is_full():
            loop.call_later(_PAUSE_S, self._resume, paho)
        else:
            loop.add_reader(socket.fileno(), _read, paho)


async def _subscribe(client: aiomqtt.Client, topics: Sequence[str]) -> None:
    granted = await client.subscribe([(topic, 1) for topic in topics], timeout=60) if topics else ()
    for topic, code in zip(topics, granted, strict=True):
        if getattr(code, "is_failure", False):
            raise aiomqtt.MqttError(f"it refuses a subscription to {topic}")


def _nothing() -> None:
    pass


def _acknowledge(paho: Client, in_flight: InFlight, message_id: int, qos: int) -> None:
    in_flight.note_acknowledgement()
    if paho.socket():  # otherwise the broker sends it again, and a repeat changes nothing
        paho.ack(message_id, qos)


def _read(paho: Client) -> None:
    paho.loop_read()
    # TLS and WebSockets may hold bytes that the selector cannot see.
    while getattr(paho.socket(), "pending", lambda: 0)():
        paho.loop_read()
