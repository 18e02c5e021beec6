"""Starts the service's parts, and stops them so that nothing taken in is lost."""

import asyncio
import logging
import secrets
import signal
import time
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from datetime import UTC
from typing import Any
from zoneinfo import ZoneInfo

from edge.config.notify import NotifyConfig
from edge.config.settings import Config
from edge.delivery.notifier import Notifier
from edge.doctor.start_checks import START_CHECKS, sound_store
from edge.service import presence, systemd, upkeep
from edge.service.distress import report_store_faults
from edge.service.embedded_broker import embedded_broker
from edge.service.gateway import Gateway
from edge.service.inbox import watch_folders
from edge.service.intake import Intake
from edge.service.pipeline import Pipeline
from edge.service.routing import Routing
from edge.store.connection import Store, sole_monitor
from edge.web.server import serving
from ingest.mqtt import Subscriber

log = logging.getLogger(__name__)

_DRAIN_S = 5


@asynccontextmanager
async def running(
    config: Config, *, live: bool = True, clock: Callable[[], float] = time.time
) -> AsyncIterator[Gateway]:
    """Run the service for the length of the block. Unless `live`, nobody is notified."""
    async with AsyncExitStack() as stack:
        stack.enter_context(sole_monitor(config.store.path))
        for _, check in START_CHECKS:
            check(config, ())
        store = stack.enter_context(sound_store(config.store.path))
        pipeline = Pipeline(store, config, clock(), live=live)
        client_id = config.mqtt.client_id or _stored_client_id(store)
        intake = Intake(pipeline, clock, config.store.commit_seconds)
        stack.callback(intake.close)
        routing = Routing(config, intake)
        broker = config.mqtt.broker() or await stack.enter_async_context(
            embedded_broker(config.mqtt.embedded_port)
        )
        presence.note_ports(store, config, broker)
        subscriber = None
        if topics := routing.topics(own_broker=config.mqtt.url is None):
            subscriber = Subscriber(broker, client_id, topics, routing.on_mqtt, intake.is_full)
        notify = config.notify if live else NotifyConfig.model_validate({})
        notifier = Notifier(notify, intake.call, broker, client_id, clock=clock)
        pipeline.observe = notifier.observe
        gateway = Gateway(config, intake, routing, broker, subscriber, notifier)

        async def start(work: Coroutine[Any, Any, None]) -> None:
            await stack.enter_async_context(gateway.part(work))

        # Parts stop in the opposite order: sources first, and the intake when it is empty.
        await start(intake.run())
        await start(upkeep.close_days(intake, pipeline))
        await start(upkeep.refit_windows(intake, pipeline))
        await start(notifier.run())
        zone = ZoneInfo(config.person[0].timezone) if config.person else UTC
        await start(report_store_faults(intake, notify, notifier.sender, zone))
        stack.push_async_callback(_drain, intake)
        if subscriber:
            await start(subscriber.run())
        stack.push_async_callback(_drain, intake)  # while acknowledgements can still be sent
        await start(routing.run())
        await start(watch_folders(gateway))
        await stack.enter_async_context(serving(gateway))
        yield gateway
    if gateway.failure:
        raise gateway.failure


async def _drain(intake: Intake) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(_DRAIN_S):
            await intake.drain()


def _stored_client_id(store: Store) -> str:
    """The broker keeps our queue under this id, so it must be ours alone and never change."""
    with store.transaction():
        fresh = f"boutwatch-{secrets.token_hex(6)}"
        store.execute("INSERT OR IGNORE INTO meta VALUES ('client_id', ?)", (fresh,))
    return str(store.value("SELECT value FROM meta WHERE key = 'client_id'"))


async def serve(
    config: Config,
    *,
    live: bool = True,
    beside: Callable[[Gateway], Coroutine[Any, Any, None]] | None = None,
) -> None:
    """Run the service, and `beside` with it, until SIGTERM or SIGINT."""
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    async with running(config, live=live) as gateway, AsyncExitStack() as stack:
        gateway.stopping = stop
        await stack.enter_async_context(gateway.part(_watchdog(gateway)))
        if beside:
            await stack.enter_async_context(gateway.part(beside(gateway)))
        systemd.notify("READY=1")
        if gateway.failure is None:
            await stop.wait()
        systemd.notify("STOPPING=1")
    log.info("stopped")


async def _watchdog(gateway: Gateway) -> None:
    """A restart cures a hung store thread. It does not cure a broker that is down."""
    answer = asyncio.ensure_future(gateway.intake.on_thread(lambda: None))

    def thread_answers() -> bool:
        nonlocal answer
        if not answer.done():
            return False
        answer = asyncio.ensure_future(gateway.intake.on_thread(lambda: None))
        return True

    await answer
    await systemd.keep_watchdog(thread_answers)
