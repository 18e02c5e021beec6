"""Processes that benchmarks.live_load and benchmarks.disk_writes start.

`subscribe PORT` only parses the JSON of each message. `run --config FILE` is the service, with a
probe that logs the longest time for which its event loop was blocked.
"""

import asyncio
import json
import os
import sys
import time


async def subscribe(port):
    import aiomqtt

    async with aiomqtt.Client("127.0.0.1", port) as client:
        await client.subscribe("boutwatch/ingest/+", qos=1)
        async for message in client.messages:
            json.loads(message.payload)


async def probe(_):
    longest_s = 0.0
    try:
        while True:
            began = time.perf_counter()
            await asyncio.sleep(0.005)
            longest_s = max(longest_s, time.perf_counter() - began - 0.005)
    finally:
        print(f"blocked_ms {1000 * longest_s:.0f}", file=sys.stderr)


def run(config):
    from pathlib import Path

    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the command sets it
    from edge.config.settings import load_config
    from edge.run import serve

    asyncio.run(serve(load_config(Path(config)), beside=probe))


if __name__ == "__main__":
    if sys.argv[1] == "subscribe":
        asyncio.run(subscribe(int(sys.argv[2])))
    else:
        run(sys.argv[-1])
