"""The running service, as the web side and its own tasks see it."""

import asyncio
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from typing import Any

from edge.config.settings import Config
from edge.delivery.notifier import Notifier
from edge.service.intake import Intake
from edge.service.routing import Routing
from ingest.broker import Broker
from ingest.mqtt import Subscriber


@dataclass
class Gateway:
    config: Config
    intake: Intake
    routing: Routing
    broker: Broker
    subscriber: Subscriber | None
    notifier: Notifier
    stopping: asyncio.Event = field(default_factory=asyncio.Event)
    failure: BaseException | None = None

    def problems(self) -> list[str]:
        """Return why data is not being taken in; none when all is well."""
        found = [self.intake.problem, self.subscriber and self.subscriber.problem]
        return [problem for problem in found if problem]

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
