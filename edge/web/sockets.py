"""The listening sockets, and the limits on connections."""

import asyncio
import logging
import socket
import ssl
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any

from aiohttp import web
from aiohttp.http import HttpProcessingError

from edge.common.errors import ConfigError
from edge.config.web import WebConfig, is_loopback

MAX_CONNECTIONS = 400
MAX_CONNECTIONS_PER_ADDRESS = 50  # not for loopback, where a proxy may speak for everyone
MAX_HEADERS, MAX_HEADER_BYTES = 50, 8190
HEADERS_TIMEOUT_S = 20.0  # also for a TLS handshake, and between requests
UNREAD_TIMEOUT_S = 60


class _LimitedSocket(socket.socket):
    """Counts connections as they are accepted, so those still in a TLS handshake count too."""

    def __init__(self, listening: socket.socket) -> None:
        super().__init__(fileno=listening.detach())
        self._peers: dict[socket.socket, str] = {}

    def accept(self) -> tuple[socket.socket, Any]:
        connection, address = super().accept()
        self._peers = {open_: peer for open_, peer in self._peers.items() if open_.fileno() >= 0}
        own = 0 if is_loopback(address[0]) else list(self._peers.values()).count(address[0])
        if len(self._peers) >= MAX_CONNECTIONS or own >= MAX_CONNECTIONS_PER_ADDRESS:
            connection.close()
            raise ConnectionAbortedError  # which asyncio passes over
        if hasattr(socket, "TCP_USER_TIMEOUT"):
            timeout_ms = UNREAD_TIMEOUT_S * 1000
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, timeout_ms)
        self._peers[connection] = address[0]
        return connection, address


def _is_our_fault(record: logging.LogRecord) -> bool:
    """A malformed request is answered, not logged: anyone can send one, and it may hold a token."""
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, HttpProcessingError | web.RequestPayloadError | ConnectionError)


log = logging.getLogger(__name__)
log.addFilter(_is_our_fault)


@asynccontextmanager
async def listening(app: web.Application, settings: WebConfig) -> AsyncIterator[None]:
    tls = tls_context(settings)
    runner = web.AppRunner(
        app,
        access_log=None,
        auto_decompress=False,  # it would unpack all of a refused body; see `bodies`
        logger=log,
        shutdown_timeout=3,
        keepalive_timeout=HEADERS_TIMEOUT_S,
        max_headers=MAX_HEADERS,
        max_line_size=MAX_HEADER_BYTES,
        max_field_size=MAX_HEADER_BYTES,
    )
    async with AsyncExitStack() as stack:
        await runner.setup()
        stack.push_async_callback(runner.cleanup)
        assert runner.server is not None
        for bound in await asyncio.to_thread(bind, settings):
            server = await asyncio.get_running_loop().create_server(
                runner.server,
                sock=_LimitedSocket(bound),
                ssl=tls,
                ssl_handshake_timeout=HEADERS_TIMEOUT_S if tls else None,
            )
            stack.callback(server.close)
        yield


def bind(settings: WebConfig) -> list[socket.socket]:
    """Bind each address of the host. A name such as localhost may have one that cannot be used."""
    bound: list[socket.socket] = []
    try:
        found = socket.getaddrinfo(settings.host, settings.port, type=socket.SOCK_STREAM)
        for family, address in sorted({(row[0], row[4]) for row in found}):
            try:
                both = address[0] == "::"
                bound.append(socket.create_server(address, family=family, dualstack_ipv6=both))
            except OSError:
                if not bound:
                    raise
    except (OSError, ValueError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise ConfigError(
            f"cannot listen on {settings.host} port {settings.port} ({cause}); "
            "change web.host or web.port"
        ) from error
    return bound


def tls_context(settings: WebConfig) -> ssl.SSLContext | None:
    if settings.cert_file is None:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        # With no password given, an encrypted key would wait for one on the terminal.
        context.load_cert_chain(settings.cert_file, settings.key_file, password="")
    except OSError as error:
        raise ConfigError(
            f"web.cert_file and web.key_file cannot be used ({error.strerror}); they must name a "
            "PEM certificate and its unencrypted key"
        ) from error
    return context
