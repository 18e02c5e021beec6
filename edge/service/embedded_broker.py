"""An MQTT broker on loopback, for when none is configured. It keeps nothing on disk."""

import logging
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from edge.common.errors import ConfigError
from ingest.broker import Broker

log = logging.getLogger(__name__)

USUAL_PORT = 1883


@asynccontextmanager
async def embedded_broker(port: int | None) -> AsyncIterator[Broker]:
    import amqtt.broker

    logging.getLogger("amqtt").setLevel(logging.CRITICAL)  # it logs payloads
    logging.getLogger("transitions").setLevel(logging.ERROR)
    bound = choose_port(port)
    server = amqtt.broker.Broker(
        {
            "listeners": {"default": {"bind": f"127.0.0.1:{bound}", "max_connections": 200}},
            "plugins": {"edge.service.broker_access.Anyone": {}},
        }
    )
    await server.start()
    try:
        yield embedded_at(bound)
    finally:
        await server.shutdown()


def embedded_at(port: int) -> Broker:
    """It denies nothing, so its acknowledgement is proof enough.

    Listening for one's own messages would do harm: amqtt drops a client that connects while
    subscriptions change, and sends it the retained messages of other clients' subscriptions.
    """
    return Broker(f"mqtt://127.0.0.1:{port}", is_embedded=True)


def choose_port(port: int | None) -> int:
    """With None, take the usual port if it is free; with 0, any free one."""
    bound = _free(USUAL_PORT if port is None else port)
    if bound is None and port is None:
        bound = _free(0)
        log.warning(
            "port %d is taken, so the embedded broker uses port %d this time. If your own broker "
            "is there, set [mqtt] url; otherwise set [mqtt] embedded_port",
            USUAL_PORT,
            bound,
        )
    if bound is None:
        raise ConfigError(f"mqtt.embedded_port: port {port} is taken; choose another")
    return bound


def _free(port: int) -> int | None:
    try:
        with socket.create_server(("127.0.0.1", port)) as probe:
            return int(probe.getsockname()[1])
    except OSError:
        return None
