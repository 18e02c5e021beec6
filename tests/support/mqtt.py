"""An older broker, and MQTT packets for when a client library would be too slow."""

import asyncio
from contextlib import asynccontextmanager, suppress

from ingest.broker import Broker


@asynccontextmanager
async def without_mqtt5(port):
    """Stand before a broker, and refuse MQTT 5 as section 3.1.2.2 of 3.1.1 says."""

    async def pipe(reader, writer):
        with suppress(ConnectionError):
            while data := await reader.read(65536):
                writer.write(data)
        writer.close()

    async def serve(reader, writer):
        connect = await reader.readuntil(b"MQTT") + await reader.readexactly(1)
        if connect[-1] == 5:
            writer.write(b"\x20\x02\x00\x01")
            writer.close()
            return
        answers, onward = await asyncio.open_connection("127.0.0.1", port)
        onward.write(connect)
        await asyncio.gather(pipe(reader, onward), pipe(answers, writer))

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        yield Broker(f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}")


def packet(kind, body):
    length, digits = len(body), []
    while length or not digits:
        length, digit = divmod(length, 128)
        digits.append(digit + 128 * bool(length))
    return bytes([kind, *digits]) + body


def text(value):
    return len(value).to_bytes(2) + value.encode()
