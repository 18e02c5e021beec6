"""Results over MQTT: each person's state, alerts, and whether the gateway is alive."""

import asyncio
import contextlib
import logging
import uuid
from collections import defaultdict
from collections.abc import Awaitable, Callable
from typing import Any

import aiomqtt
from aiomqtt.exceptions import MqttConnectError

from alerts.home_assistant import discovery
from alerts.lifecycle import SHIFT, WATCH, Finding
from alerts.messages import Message
from alerts.notices import FINE, Check, undelivered
from alerts.senders import NotDelivered
from edge.common.jsontext import to_json
from edge.common.names import REHEARSAL
from edge.config.notify import MQTT_TARGET, MqttTarget
from edge.config.settings import Config
from edge.delivery.rounds import ticks_a_round
from edge.store.alerts import unresolved
from edge.store.connection import Store
from edge.store.devices import all_devices
from edge.store.people import all_people
from edge.views.status import person_status
from ingest.broker import Broker
from ingest.errors import IngestError
from ingest.publisher import PublishDenied, Publisher, publishing

log = logging.getLogger(__name__)

InStore = Callable[[Callable[[Store], Any]], Awaitable[Any]]
_ROUNDS_A_REFRESH = 5
_GOODBYE_S = 2
_LOGIN_REFUSED = ("Not authorized", "Bad user name or password")  # also for a denied will


async def publish_alert(broker: Broker, target: MqttTarget, message: Message) -> None:
    """Publish on a connection of its own, so that a test never disturbs a running service."""
    try:
        async with publishing(broker, f"boutwatch-{uuid.uuid4().hex[:12]}") as publisher:
            await publisher.publish(f"{target.topic}/alerts", to_json(message).encode())
    except (aiomqtt.MqttError, IngestError) as error:
        raise NotDelivered(f"the broker did not take it ({error})") from None


class Results:
    """The retained topics. `check` says whether the broker takes them."""

    def __init__(self, target: MqttTarget, broker: Broker, client_id: str) -> None:
        self.check: Check = None
        self._target = target
        self._broker = broker
        self._client_id = client_id
        self._status_topic = f"{target.topic}/gateways/{client_id}"
        self._was_failing = False

    async def stay_connected(self, in_store: InStore, tick_s: float) -> None:
        """Keep the retained topics up to date. Returns when the connection is lost."""
        will = aiomqtt.Will(self._status_topic, "offline", qos=1, retain=True)
        try:
            async with publishing(self._broker, f"{self._client_id}-results", will) as publisher:
                self._was_failing = False
                try:
                    await self._refresh(publisher, in_store, tick_s)
                finally:  # the broker drops the will when we leave in good order
                    with contextlib.suppress(aiomqtt.MqttError):
                        await publisher.publish(
                            will.topic, b"offline", retain=True, timeout_s=_GOODBYE_S
                        )
        except aiomqtt.MqttError as error:
            if isinstance(error, MqttConnectError) and error.rc in _LOGIN_REFUSED:
                self.check = _denied(error)
            if not self._was_failing:
                log.warning("results are not reaching the broker (%s); trying again", error)
            self._was_failing = True

    async def _refresh(self, publisher: Publisher, in_store: InStore, tick_s: float) -> None:
        published: dict[str, str] = {}
        task = asyncio.current_task()
        while task and not task.cancelling():  # Python 3.11's wait_for can swallow a cancellation
            denials = []
            for topic, payload in (await in_store(self._retained)).items():
                if published.get(topic) != payload:
                    try:
                        await publisher.publish(topic, payload.encode(), retain=True)
                        published[topic] = payload
                    except PublishDenied as error:
                        if topic.startswith(f"{self._target.topic}/"):
                            denials.append(_denied(error))
                        else:  # discovery is on by default, also where nobody wants it
                            log.warning("Home Assistant is not told of a sensor (%s)", error)
                            published[topic] = payload
            self.check = denials[0] if denials else FINE
            ticks = _ROUNDS_A_REFRESH * await in_store(ticks_a_round)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(ticks * tick_s):
                    await publisher.until_lost()

    def _retained(self, store: Store) -> dict[str, str]:
        """Return the payload of each retained topic. An empty one removes what was there."""
        target, payloads = self._target, {}
        for person_id, state in _person_states(store, measurements=target.measurements).items():
            topic = f"{target.topic}/people/{person_id}"
            shown = state is not None and target.covers(person_id)
            payloads[topic] = to_json(state) if shown else ""
            entities = discovery(
                target.discovery_prefix,
                person_id,
                topic,
                self._status_topic,
                measurements=target.measurements,
            )
            if target.home_assistant:
                payloads |= {at: to_json(e) if e and shown else "" for at, e in entities.items()}
        return {**payloads, self._status_topic: "online"}


def _denied(error: aiomqtt.MqttError) -> Finding:
    return undelivered(MQTT_TARGET, f"the broker did not take a state ({error})")


def _person_states(store: Store, *, measurements: bool) -> dict[str, dict[str, Any] | None]:
    """Return what is published of each person: None for one who is not being monitored."""
    monitored = {device.person for device in all_devices(store) if device.configured_s is not None}
    kinds_of = defaultdict(set)
    for alert in unresolved(store):
        kinds_of[alert.person].add(alert.kind)
    states: dict[str, dict[str, Any] | None] = {}
    for person in (each for each in all_people(store) if each.id != REHEARSAL):
        kinds = kinds_of[person.id] - {WATCH}
        status = person_status(store, person)
        state = {
            "state": status["state"],
            "judged_of_last_14_days": status["judged_of_last_14_days"],
            "shift": SHIFT in kinds,
            "notices": sorted(kinds - {SHIFT}),
        }
        if measurements:
            keys = ("valid_days", "signal", "judged_exponents", "exponents", "exponents_at")
            state |= {key: status[key] for key in keys}
        states[person.id] = state if person.id in monitored else None
    return states


def clear_broker(config: Config, person_id: str) -> str | None:
    """Take back the results that the broker retains. Returns why that failed, if it did."""
    target, broker = config.notify.mqtt, config.mqtt.broker()
    if target is None or broker is None:
        return None
    topics = [f"{target.topic}/people/{person_id}"]
    if target.home_assistant:
        topics += discovery(target.discovery_prefix, person_id, "", "", measurements=True)

    async def clear() -> None:
        async with publishing(broker) as publisher:
            for topic in topics:
                await publisher.publish(topic, b"", retain=True)

    try:
        asyncio.run(clear())
    except aiomqtt.MqttError as error:
        return f"the broker may still retain {topics[0]} ({error})"
    return None
