"""What a command can find out about the service that runs on its store."""

import fcntl
import json
from pathlib import Path

from edge.config.settings import Config
from edge.service.embedded_broker import embedded_at
from edge.store.connection import Store
from ingest.broker import Broker


def is_running(store_path: Path) -> bool:
    try:
        with Path(f"{store_path.resolve()}.lock").open() as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def note_ports(store: Store, config: Config, broker: Broker) -> None:
    ports = {"web": config.web.port} | ({} if config.mqtt.url else {"broker": broker.port})
    with store.transaction():
        store.execute("INSERT OR REPLACE INTO meta VALUES ('ports', ?)", (json.dumps(ports),))


def held_ports(config: Config) -> dict[str, int]:
    """Return the running service's `web` and embedded `broker` ports; none if it is stopped."""
    if not is_running(config.store.path):
        return {}
    with Store(config.store.path) as store:
        noted = store.value("SELECT value FROM meta WHERE key = 'ports'")
    return dict(json.loads(noted)) if noted else configured_ports(config)


def configured_ports(config: Config) -> dict[str, int]:
    embedded_port = None if config.mqtt.url else config.mqtt.embedded_port
    return {"web": config.web.port} | ({"broker": embedded_port} if embedded_port else {})


def broker_in_use(config: Config) -> Broker | None:
    """Return the configured broker, or else the running service's embedded one."""
    if config.mqtt.url:
        return config.mqtt.broker()
    port = held_ports(config).get("broker")
    return embedded_at(port) if port else None
