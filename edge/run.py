"""Starts the service's parts, and stops them so that nothing taken in is lost."""

import asyncio
import logging
import secrets
import signal
import time
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from datetime import tzinfo
from typing import Any

from edge.config.notify import NotifyConfig
from edge.config.pairing import public_address
from edge.config.settings import Config
from edge.delivery.notifier import Notifier
from edge.doctor.start_checks import START_CHECKS, sound_store
from edge.service import presence, rehearsal, systemd, upkeep
from edge.service.config_file import ConfigFile
from edge.service.distress import report_store_faults
from edge.service.embedded_broker import embedded_broker
from edge.service.gateway import Gateway
from edge.service.inbox import watch_folders
from edge.service.intake import Intake
from edge.service.pipeline import Pipeline
from edge.service.rehearsal import Simulate
from edge.service.routing import Routing
from edge.store.connection import Store, sole_monitor
from edge.web.server import serving
from ingest.mqtt import Subscriber, Taker

log = logging.getLogger(__name__)

_DRAIN_S, _LAST_DRAIN_S = 5, 45  # a ward's last commit takes a while
_NOBODY = NotifyConfig.model_validate({})


@asynccontextmanager
async def running(
    config: Config,
    *,
    live: bool = True,
    clock: Callable[[], float] = time.time,
    file: ConfigFile | None = None,
    simulate: Simulate | None = None,
) -> AsyncIterator[Gateway]:
    """Run the service for the length of the block. Unless `live`, nobody is notified.

    With the `file` that `config` came from, settings can change as it runs.
    """
    async with AsyncExitStack() as stack:
        stack.enter_context(sole_monitor(config.store.path))
        _check_start(config, has_code=bool(file and file.invitation))
        store = stack.enter_context(sound_store(config.store.path))
        pipeline = Pipeline(store, config, clock(), live=live)
        client_id = config.mqtt.client_id or _stored_client_id(store)
        intake = Intake(pipeline, clock, config.store.commit_seconds)
        stack.callback(intake.close)
        routing = Routing(config, intake)
        routing.carry_on(pipeline.undated_samples())
        broker = config.mqtt.broker() or await stack.enter_async_context(
            embedded_broker(config.mqtt.embedded_port)
        )
        presence.note_ports(store, config, broker)
        topics = routing.topics(own_broker=config.mqtt.url is None)
        taker = Taker(routing.on_mqtt, intake.is_full, intake.hurry)
        subscriber = Subscriber(broker, client_id, topics, taker)
        notifier = Notifier(_NOBODY, intake.call, broker, client_id, clock=clock)
        pipeline.observe = notifier.observe
        gateway = Gateway(config, intake, routing, broker, subscriber, notifier, file, simulate)

        async def start(work: Coroutine[Any, Any, None]) -> None:
            await stack.enter_async_context(gateway.part(work))

        # Parts stop in the opposite order: sources first, and the intake when it is empty.
        await start(intake.run())
        await start(upkeep.close_days(intake, pipeline))
        await start(upkeep.refit_windows(intake, pipeline))
        await start(_deliver(gateway, live=live))
        await start(rehearsal.end_when_over(intake))
        stack.push_async_callback(_drain, intake, _LAST_DRAIN_S)
        await start(subscriber.run())
        stack.push_async_callback(_drain, intake, _DRAIN_S)  # while it can still acknowledge
        await start(routing.run())
        await start(watch_folders(gateway))
        if file:
            await start(file.follow(gateway.apply))
        await stack.enter_async_context(serving(gateway))
        yield gateway
    if gateway.failure:
        raise gateway.failure


def _check_start(config: Config, *, has_code: bool) -> None:
    if has_code:  # it guards the gateway until there is a password
        web = config.web.model_copy(update={"password_hash": "the code"})
        config = config.model_copy(update={"web": web})
    for _, check in START_CHECKS:
        check(config, ())


async def _deliver(gateway: Gateway, *, live: bool) -> None:
    """Send notifications, and begin anew whenever their settings change."""

    def settings() -> tuple[NotifyConfig, str, tzinfo]:
        config = gateway.config
        return config.notify if live else _NOBODY, public_address(config.web), gateway.zone

    while True:
        notify, address, zone = used = settings()
        gateway.notifier.configure(notify, address)
        distress = report_store_faults(gateway.intake, notify, gateway.notifier.sender, zone)
        async with gateway.part(gateway.notifier.run()), gateway.part(distress):
            while settings() == used:
                await gateway.reconfigured.wait()


async def _drain(intake: Intake, limit_s: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(_DRAIN_S if intake.problem else limit_s):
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
    file: ConfigFile | None = None,
    simulate: Simulate | None = None,
) -> None:
    """Run the service, and `beside` with it, until SIGTERM or SIGINT."""
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    async with (
        running(config, live=live, file=file, simulate=simulate) as gateway,
        AsyncExitStack() as stack,
    ):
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
