"""The running service, as the web side and its own tasks see it."""

import asyncio
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

from edge.config.settings import Config
from edge.delivery.notifier import Notifier
from edge.service.config_file import ConfigFile
from edge.service.intake import Intake
from edge.service.rehearsal import Simulate
from edge.service.routing import Routing
from ingest.broker import Broker
from ingest.mqtt import Subscriber


@dataclass
class Gateway:
    config: Config
    intake: Intake
    routing: Routing
    broker: Broker
    subscriber: Subscriber
    notifier: Notifier
    file: ConfigFile | None = None  # the demo has none
    simulate: Simulate | None = None  # for rehearsals; only the command line may reach `sim`
    reconfigured: asyncio.Event = field(default_factory=asyncio.Event)  # renewed after each time
    stopping: asyncio.Event = field(default_factory=asyncio.Event)
    failure: BaseException | None = None

    def problems(self) -> list[str]:
        """Return why data is not being taken in; none when all is well."""
        found = [self.intake.problem, self.subscriber.problem]
        return [problem for problem in found if problem]

    @property
    def awaits_setup(self) -> bool:
        return self.file is not None and self.file.invitation is not None

    @property
    def zone(self) -> tzinfo:
        return ZoneInfo(self.config.person[0].timezone) if self.config.person else UTC

    async def apply(self, config: Config) -> None:
        """Take up new settings. No connection is closed but those of devices that changed."""
        self.routing.reconfigure(config)
        await self.intake.reconfigure(config)  # with no await between, they change as one
        self.config = config
        self.reconfigured.set()
        self.reconfigured = asyncio.Event()
        await self.subscriber.set_topics(self.routing.topics(own_broker=config.mqtt.url is None))

    @asynccontextmanager
    async def part(self, work: Coroutine[Any, Any, None]) -> AsyncIterator[None]:
        """Run a task beside the block. If it dies, the service stops, so that it is restarted."""

        def finished(task: asyncio.Task[None]) -> None:
            if not task.cancelled() and task.exception():
                self.failure = self.failure or task.exception()
                self.stopping.set()

        task = asyncio.create_task(work)
        task.add_done_callback(finished)
        try:
            yield
        finally:
            # Python 3.11's wait_for, which the MQTT clients use, can swallow one cancellation.
            while task.cancel():
                await asyncio.wait([task], timeout=15)
