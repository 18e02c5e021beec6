"""Readiness and watchdog messages for systemd. Outside systemd they do nothing."""

import asyncio
import logging
import os
import socket
from collections.abc import Callable

log = logging.getLogger(__name__)


def notify(state: str) -> None:
    """Send one line of the sd_notify protocol, such as READY=1."""
    address = os.environ.get("NOTIFY_SOCKET")
    if not address:
        return
    if address.startswith("@"):  # an abstract socket
        address = "\0" + address[1:]
    try:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.setblocking(False)
            channel.sendto(state.encode(), address)
    except OSError as error:
        log.warning("cannot tell systemd %s: %s", state, error)


async def keep_watchdog(is_healthy: Callable[[], bool]) -> None:
    """Reassure systemd while all is well. It restarts a service that hangs or stays unwell."""
    limit_us = os.environ.get("WATCHDOG_USEC", "")
    is_ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
    if not (is_ours and limit_us.isdecimal() and int(limit_us)):
        return
    while True:
        if is_healthy():
            notify("WATCHDOG=1")
        await asyncio.sleep(int(limit_us) / 1e6 / 4)
