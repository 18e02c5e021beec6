"""The service's task for notices and delivery."""

import asyncio
import logging
import time
import uuid
from collections import defaultdict
from collections.abc import Awaitable, Callable
from functools import partial

from alerts.messages import Message, compose_test, for_target
from alerts.senders import NotDelivered, post_webhook, send_apprise
from edge.config.notify import MQTT_TARGET, AppriseTarget, MqttTarget, NotifyConfig, WebhookTarget
from edge.delivery import outbox
from edge.delivery.mqtt_results import InStore, Results, publish_alert
from edge.delivery.rounds import ticks_a_round
from edge.monitor import pausing
from edge.monitor.live_notices import Progress, SensorCheck, record_present
from edge.monitor.reception import Reception
from edge.store.connection import Store
from ingest.batches import Batch
from ingest.broker import Broker

log = logging.getLogger(__name__)


class Sender:
    """Sends one message to one of the configured targets. `address` is the dashboard's."""

    def __init__(
        self,
        config: NotifyConfig,
        broker: Broker | None,
        clock: Callable[[], float] = time.time,
        address: str | None = None,
    ) -> None:
        self._address = address
        self._targets = config.targets
        self._broker = broker
        self._clock = clock

    async def send(self, name: str, message: Message) -> str | None:
        """Return why the target did not take the message, or None if it did."""
        target = self._targets[name]
        message = for_target(message, measurements=target.measurements, address=self._address)
        try:
            if isinstance(target, WebhookTarget):
                await post_webhook(target.url, target.secret, message, int(self._clock()))
            elif isinstance(target, AppriseTarget):
                await send_apprise(target.url, message)
            elif isinstance(target, MqttTarget) and self._broker:
                await publish_alert(self._broker, target, message)
            else:
                return "the embedded broker is not running; start the service, or set [mqtt] url"
        except NotDelivered as error:
            return str(error)
        return None

    async def send_test(self, only: str | None = None) -> dict[str, str | None]:
        """Send a test at once, whatever the hour. Returns each target's error, or None."""
        names = [name for name in self._targets if only in (None, name)]
        sends = (self.send(name, compose_test(uuid.uuid4().hex)) for name in names)
        return dict(zip(names, await asyncio.gather(*sends), strict=True))


class Notifier:
    """`await in_store(work)` must run `work(store)` in a transaction, on the store's thread."""

    def __init__(
        self,
        config: NotifyConfig,
        in_store: InStore,
        broker: Broker | None = None,
        client_id: str = "boutwatch",
        *,
        clock: Callable[[], float] = time.time,
        tick_s: float = 2.0,
    ) -> None:
        self._broker = broker
        self._client_id = client_id
        self._in_store = in_store
        self._clock = clock
        self._tick_s = tick_s
        self._sensors: defaultdict[str, SensorCheck] = defaultdict(SensorCheck)
        self._receptions: defaultdict[str, Reception] = defaultdict(Reception)
        self._progress = Progress()
        self.configure(config)

    def configure(self, config: NotifyConfig, address: str | None = None) -> None:
        """Call it while `run` is not running. What is known of the devices stays."""
        broker, client_id = self._broker, self._client_id
        self.sender = Sender(config, broker, self._clock, address)
        self._config = config
        self._resumed = False
        self._ticks_to_round = 0
        # As at a start: a failure noted late would put off the try at a corrected address.
        self._unnoted: dict[str, Callable[[Store], None]] = {}  # by target
        self._has_mail = {name: asyncio.Event() for name in config.targets}
        self._results = Results(config.mqtt, broker, client_id) if config.mqtt and broker else None

    def observe(self, device_id: str, batch: Batch) -> None:
        """Look at an accepted batch for a faulty sensor or link. Call it on the store's thread."""
        self._sensors[device_id].observe(batch)
        self._receptions[device_id].observe(batch)

    async def run(self) -> None:
        """Run until cancelled. Each target has its own task, so a slow one holds up no other."""
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._repeat("checking for notices", self._check))
            for name in self._has_mail:
                tasks.create_task(self._repeat(f"sending to {name}", partial(self._deliver, name)))
            if self._results:
                publish = partial(self._results.stay_connected, self._in_store, self._tick_s)
                tasks.create_task(self._repeat("publishing results", publish))

    async def _repeat(self, what: str, step: Callable[[], Awaitable[None]]) -> None:
        failure = None
        while True:
            try:
                await step()
                failure = None
            except Exception as error:  # a locked or full store must not end delivery for good
                if failure != repr(error):
                    log.exception("%s failed and will be tried again", what)
                failure = repr(error)
            if (task := asyncio.current_task()) and task.cancelling():
                raise asyncio.CancelledError  # an error in closing a connection took its place
            await asyncio.sleep(self._tick_s)

    async def _check(self) -> None:
        waiting = await self._in_store(self._check_in_store)
        self._resumed = True
        for name in waiting:
            self._has_mail[name].set()

    def _check_in_store(self, store: Store) -> list[str]:
        now_s = int(self._clock())
        if not self._resumed:
            outbox.resume(store, self._config, now_s)
        if self._ticks_to_round <= 0:
            self._look_at_everyone(store, now_s)
            self._ticks_to_round = ticks_a_round(store)
        self._ticks_to_round -= 1
        outbox.announce(store, self._config, now_s)
        return [queued.target for queued in outbox.due(store, self._config, now_s)]

    def _look_at_everyone(self, store: Store, now_s: int) -> None:
        silence_s = self._config.silence_hours * 3600
        targets = {MQTT_TARGET: self._results.check} if self._results else {}
        record_present(
            store, self._sensors, self._progress, silence_s, now_s, self._receptions, targets
        )
        pausing.end_notices(store, now_s)
        outbox.remind(store, self._config, now_s)

    async def _deliver(self, name: str) -> None:
        await self._note_attempt(name)
        await self._has_mail[name].wait()
        self._has_mail[name].clear()
        due = partial(outbox.due, config=self._config, now_s=int(self._clock()))
        for queued in await self._in_store(due):
            if queued.target == name:
                error = await self.sender.send(name, queued.message)
                self._unnoted[name] = partial(
                    outbox.note_attempt, queued=queued, error=error, now_s=int(self._clock())
                )
                # A stop just before this line sends the message again: at least once.
                await self._note_attempt(name)

    async def _note_attempt(self, name: str) -> None:
        """Until this works nothing more is sent, or a full disk would repeat it on every tick."""
        if name in self._unnoted:
            await self._in_store(self._unnoted[name])
            del self._unnoted[name]
