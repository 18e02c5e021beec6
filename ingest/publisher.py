"""Publishing that finds out whether the broker took the message.

A broker acknowledges even what its access rules deny. MQTT 5 adds a reason code that tells the two
apart. On 3.1.1 the only proof is to hear the message come back.
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

import aiomqtt
from paho.mqtt.client import Client
from paho.mqtt.reasoncodes import ReasonCode

from ingest.broker import Broker

ECHO_S = 5.0


class PublishDenied(aiomqtt.MqttError):
    """The connection is sound, but the message did not get through."""


class Publisher:
    """For one message at a time."""

    def __init__(self, client: aiomqtt.Client, *, by_echo: bool) -> None:
        self._client = client
        self._by_echo = by_echo
        self._reason: ReasonCode | None = None
        client._client.on_publish = self._on_publish  # aiomqtt 2 drops the reason code

    async def publish(
        self, topic: str, payload: bytes, *, retain: bool = False, timeout_s: float | None = None
    ) -> None:
        if self._by_echo:
            await self._client.subscribe(topic, qos=0)
        await self._client.publish(topic, payload, qos=1, retain=retain, timeout=timeout_s)
        if self._reason is not None and self._reason.is_failure:
            raise PublishDenied(f"it denies a message to {topic}: {self._reason}")
        if self._by_echo:
            await self._hear(topic, payload)

    async def until_lost(self) -> None:
        """Wait, and raise MqttError when the connection is lost."""
        async for _ in self._client.messages:
            pass

    async def _hear(self, topic: str, payload: bytes) -> None:
        try:
            async with asyncio.timeout(ECHO_S):
                async for message in self._client.messages:
                    if (message.topic.value, message.payload) == (topic, payload):
                        break
        except TimeoutError:
            raise PublishDenied(
                f"a message to {topic} did not come back; on MQTT 3.1.1 the user must be allowed "
                "both to write and to read it"
            ) from None
        await self._client.unsubscribe(topic)

    def _on_publish(self, paho: Client, data: Any, mid: int, reason: ReasonCode, more: Any) -> None:
        self._reason = reason
        self._client._on_publish(paho, data, mid, reason, more)


@asynccontextmanager
async def publishing(
    broker: Broker,
    identifier: str | None = None,
    will: aiomqtt.Will | None = None,
    *,
    may_read: bool = True,
) -> AsyncIterator[Publisher]:
    """On MQTT 3.1.1, one who may not read gets no confirmation."""
    connecting = broker.connected(lambda mqtt5: broker.client(identifier, will, mqtt5=mqtt5))
    async with connecting as (client, mqtt5):
        yield Publisher(client, by_echo=may_read and not (mqtt5 or broker.is_embedded))
