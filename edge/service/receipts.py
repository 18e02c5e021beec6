"""The gateway's word to a relay that a logger's minutes are stored, so that it may free them.

The broker's acknowledgement would not do: it can lose its queue, or drop a message unasked.
"""

import asyncio
import hashlib
import logging
from contextlib import suppress

import aiomqtt

from ingest.broker import Broker
from ingest.errors import MessageRefused

log = logging.getLogger(__name__)

TOPIC_PREFIX = "boutwatch/stored/"
WAIT_S = 30.0
_MAX_UNSENT = 1000


def _digest(payload: bytes) -> bytes:
    return hashlib.sha256(payload).hexdigest().encode()


class Receipts:
    """One that is lost costs only a repeat."""

    def __init__(self, broker: Broker | None) -> None:
        self._broker = broker
        self._unsent: asyncio.Queue[tuple[str, bytes]] = asyncio.Queue(_MAX_UNSENT)

    def give(self, device_id: str, payload: bytes) -> None:
        with suppress(asyncio.QueueFull):
            self._unsent.put_nowait((TOPIC_PREFIX + device_id, _digest(payload)))

    async def run(self) -> None:
        while self._broker:
            receipt = await self._unsent.get()
            try:
                async with self._broker.client() as client:
                    await client.publish(*receipt, qos=1)
                    while not self._unsent.empty():
                        await client.publish(*self._unsent.get_nowait(), qos=1)
            except (aiomqtt.MqttError, OSError) as error:
                log.debug("a receipt was not sent: %s", error)
            if (task := asyncio.current_task()) and task.cancelling():
                raise asyncio.CancelledError  # an error in closing the connection took its place


async def send_and_await_receipt(
    broker: Broker, device_id: str, topic: str, payload: bytes
) -> None:
    """Return once the gateway has stored the message, or raise MessageRefused."""
    try:
        async with broker.client() as client, asyncio.timeout(WAIT_S):
            await client.subscribe(TOPIC_PREFIX + device_id, qos=1)
            await client.publish(topic, payload, qos=1)
            async for message in client.messages:
                if message.payload == _digest(payload):
                    return
    except TimeoutError:
        raise MessageRefused(
            "unconfirmed",
            f"the gateway has not stored the minutes, so they stay on the watch. It must be "
            f"running with {device_id} as a banglejs-logger with no address, and the relay must "
            f"be allowed to write {topic} and read {TOPIC_PREFIX}{device_id}",
        ) from None
    except (aiomqtt.MqttError, OSError) as error:
        raise MessageRefused(
            "unconfirmed", f"no connection to {broker} ({error}), so the minutes stay on the watch"
        ) from None
