"""Where an MQTT broker is, and how to log in to it."""

import ssl
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote, urlsplit

from ingest.errors import IngestError

if TYPE_CHECKING:
    import aiomqtt

_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}
_NEVER, _MOST_IN_FLIGHT = 0xFFFF_FFFF, 0xFFFF


@dataclass(frozen=True)
class Broker:
    """The user name and password may also stand in the URL."""

    url: str = field(repr=False)
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    is_embedded: bool = False  # then it speaks 3.1.1, has no access rules and keeps nothing

    def __post_init__(self) -> None:
        try:
            parts = urlsplit(self.url)
            usable = parts.scheme in _PORTS and parts.hostname and parts.port != 0
            (parts.hostname or "").encode("idna")  # as the resolver will
        except ValueError:
            usable = False
        if not usable:
            raise IngestError(
                "a broker's URL is mqtt://HOST:PORT, or mqtts:// for TLS, ws:// or wss:// for "
                "WebSockets"
            )

    def __str__(self) -> str:
        """The URL without its password, for logs."""
        parts = urlsplit(self.url)
        return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"

    @property
    def port(self) -> int:
        parts = urlsplit(self.url)
        return parts.port or _PORTS[parts.scheme]

    def client(
        self,
        identifier: str | None = None,
        will: "aiomqtt.Will | None" = None,
        persistent: bool = False,
        mqtt5: bool = False,
    ) -> "aiomqtt.Client":
        """Return a client for one connection. The broker queues for one that is `persistent`."""
        import aiomqtt
        from paho.mqtt.client import MQTT_CLEAN_START_FIRST_ONLY
        from paho.mqtt.packettypes import PacketTypes
        from paho.mqtt.properties import Properties

        lasting = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        lasting.SessionExpiryInterval, lasting.ReceiveMaximum = _NEVER, _MOST_IN_FLIGHT
        parts = urlsplit(self.url)
        websockets = parts.scheme.startswith("ws")
        client = aiomqtt.Client(
            parts.hostname or "",
            self.port,
            username=self.username or unquote(parts.username or "") or None,
            password=self.password or unquote(parts.password or "") or None,
            identifier=identifier,
            will=will,
            protocol=aiomqtt.ProtocolVersion.V5 if mqtt5 else aiomqtt.ProtocolVersion.V311,
            clean_session=None if mqtt5 else not persistent,
            clean_start=not persistent if mqtt5 else MQTT_CLEAN_START_FIRST_ONLY,
            properties=lasting if mqtt5 and persistent else None,
            transport="websockets" if websockets else "tcp",
            websocket_path=(parts.path or "/mqtt") if websockets else None,
            tls_context=self.tls_context(),
        )
        client.pending_calls_threshold = 1000
        return client

    @asynccontextmanager
    async def connected(
        self, make_client: Callable[[bool], "aiomqtt.Client"]
    ) -> AsyncIterator[tuple["aiomqtt.Client", bool]]:
        """Connect `make_client(mqtt5)` with MQTT 5, or else 3.1.1. Yields it, and `mqtt5`."""
        import aiomqtt

        async with AsyncExitStack() as stack:
            for mqtt5 in (False,) if self.is_embedded else (True, False):
                client = make_client(mqtt5)
                try:
                    await stack.enter_async_context(client)
                    break
                except aiomqtt.MqttError:  # an older broker may refuse, hang up or stay silent
                    client._client.disconnect()
                    if not mqtt5:
                        raise
            yield client, mqtt5

    def tls_context(self) -> ssl.SSLContext | None:
        if urlsplit(self.url).scheme not in ("mqtts", "wss"):
            return None
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
            if self.cert_file:
                context.load_cert_chain(self.cert_file, self.key_file)
        except OSError as error:
            raise IngestError(
                f"cannot load the broker's ca_file, cert_file or key_file as PEM: {error}"
            ) from error
        return context
