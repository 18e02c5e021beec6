"""Sends batches to a running service as `native` messages, at any speed."""

import asyncio
import math
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator
from contextlib import asynccontextmanager
from pathlib import Path
from urllib.parse import quote

from ingest.batches import Batch, SampleBatch
from ingest.broker import Broker
from ingest.errors import IngestError
from ingest.limits import check_epoch_length
from ingest.native import TOPIC_PREFIX, encode

MAX_VALUES = 6000  # a message; far below the service's limit
_RETRIES = 30

Send = Callable[[bytes], Awaitable[None]]


class SendFailed(IngestError):
    """The service or broker did not take a message."""


def cut(batch: Batch, span_s: float) -> Iterator[Batch]:
    """Yield pieces of about `span_s` seconds."""
    per_second = batch.rate_hz if isinstance(batch, SampleBatch) else 1 / batch.epoch_s
    size = max(1, int(min(span_s * per_second, MAX_VALUES)))
    length = len(batch.xyz_g if isinstance(batch, SampleBatch) else batch.counts)
    for first in range(0, length, size):
        yield batch.part(first, first + size)


async def play(batches: Iterable[Batch], send: Send, speed: float = math.inf) -> int:
    """Send each batch when its end is due at `speed` times real time. Returns how many."""
    loop = asyncio.get_running_loop()
    began, first_s, sent = loop.time(), None, 0
    for batch in batches:
        if not isinstance(batch, SampleBatch):
            check_epoch_length(batch.epoch_s)  # over MQTT, the refusal would never reach us
        first_s = batch.end_s if first_s is None else first_s
        await asyncio.sleep(began + (batch.end_s - first_s) / speed - loop.time())
        await send(encode(batch))
        sent += 1
    return sent


@asynccontextmanager
async def mqtt_sender(broker: Broker, device_id: str) -> AsyncIterator[Send]:
    import aiomqtt

    from ingest.publisher import publishing  # imports aiomqtt

    try:
        async with publishing(broker, may_read=False) as publisher:
            yield lambda payload: publisher.publish(TOPIC_PREFIX + device_id, payload, timeout_s=60)
    except aiomqtt.MqttError as error:
        raise SendFailed(f"cannot send to {broker}: {error}") from error


@asynccontextmanager
async def http_sender(
    url: str, device_id: str, token: str, ca_file: Path | None = None
) -> AsyncIterator[Send]:
    import ssl

    import aiohttp

    target = f"{url.rstrip('/').removesuffix(f'/ingest/{device_id}')}/ingest/{quote(device_id)}"
    headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
    connector = aiohttp.TCPConnector(ssl=ssl.create_default_context(cafile=ca_file))

    async def send(payload: bytes) -> None:
        for _ in range(_RETRIES):
            async with session.post(target, data=payload, allow_redirects=False) as response:
                answer = (await response.content.read(300)).decode(errors="replace")
            if response.status == 200:
                return
            if response.status not in (429, 503):
                break
            await asyncio.sleep(1)
        raise SendFailed(f"{target} answered {response.status}: {answer}")

    try:
        async with aiohttp.ClientSession(headers=headers, connector=connector) as session:
            yield send
    except (aiohttp.ClientError, TimeoutError) as error:
        raise SendFailed(f"cannot send to {target}: {error}") from error
