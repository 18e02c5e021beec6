"""What must hold for the service to start. `run` and `doctor` both go through these."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from edge.common.errors import ConfigError
from edge.config.settings import Config
from edge.service.embedded_broker import choose_port
from edge.store.backup import check_whole
from edge.store.connection import Store
from edge.web.sockets import bind, tls_context

_CHECK_S = 10


@contextmanager
def sound_store(path: Path) -> Iterator[Store]:
    with Store(path, create=True) as store:
        check_whole(store, _CHECK_S)
        yield store


def _password(config: Config, own_ports: Collection[int]) -> None:
    if problem := config.web.unprotected():
        raise ConfigError(problem)


def _certificate(config: Config, own_ports: Collection[int]) -> None:
    tls_context(config.web)


def _web_port(config: Config, own_ports: Collection[int]) -> None:
    web = config.web
    if web.port in own_ports:  # any port will do to try the host
        web = web.model_copy(update={"port": 0})
    for bound in bind(web):
        bound.close()


def _broker(config: Config, own_ports: Collection[int]) -> None:
    port = config.mqtt.embedded_port
    if broker := config.mqtt.broker():
        broker.tls_context()
    elif port == config.web.port:
        raise ConfigError(f"mqtt.embedded_port: port {port} is also web.port; choose another")
    elif port and port not in own_ports:
        choose_port(port)


# Each raises an error that names the cure. `own_ports` are those of a service that is running.
START_CHECKS: list[tuple[str, Callable[[Config, Collection[int]], None]]] = [
    ("network", _password),
    ("network", _certificate),
    ("network", _web_port),
    ("broker", _broker),
]
