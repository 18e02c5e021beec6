"""Results over MQTT: each person's state, alerts, and whether the gateway is alive."""

import asyncio
import contextlib
import logging
import uuid
from collections.abc import Awaitable, Callable
from typing import Any

import aiomqtt

from alerts.home_assistant import discovery
from alerts.lifecycle import SHIFT, WATCH
from alerts.messages import Message
from alerts.senders import NotDelivered
from edge.common.jsontext import to_json
from edge.config.notify import MqttTarget
from edge.config.settings import Config
from edge.store.alerts import unresolved
from edge.store.connection import Store
from edge.store.devices import all_devices
from edge.store.people import all_people
from edge.views.status import person_status
from ingest.broker import Broker

log = logging.getLogger(__name__)

InStore = Callable[[Callable[[Store], Any]], Awaitable[Any]]
_TICKS_PER_REFRESH = 5
_GOODBYE_S = 2


async def publish_alert(broker: Broker, target: MqttTarget, message: Message) -> None:
    """Publish on a connection of its own, so that a test never disturbs a running service."""
    try:
        async with broker.client(f"boutwatch-{uuid.uuid4().hex[:12]}") as client:
            await client.publish(f"{target.topic}/alerts", to_json(message), qos=1)
    except aiomqtt.MqttError as error:
        raise NotDelivered(f"the broker did not take it ({error})") from None


class Results:
    """The retained topics."""

    def __init__(self, target: MqttTarget, broker: Broker, client_id: str) -> None:
        self._target = target
        self._broker = broker
        self._client_id = client_id
        self._status_topic = f"{target.topic}/gateways/{client_id}"
        self._was_failing = False

    async def stay_connected(self, in_store: InStore, tick_s: float) -> None:
        """Keep the retained topics up to date. Returns when the connection is lost."""
        will = aiomqtt.Will(self._status_topic, "offline", qos=1, retain=True)
        try:
            async with self._broker.client(f"{self._client_id}-results", will=will) as client:
                self._was_failing = False
                try:
                    await self._refresh(client, in_store, tick_s * _TICKS_PER_REFRESH)
                finally:  # the broker drops the will when we leave in good order
                    with contextlib.suppress(aiomqtt.MqttError):
                        await client.publish(will.topic, "offline", 1, True, timeout=_GOODBYE_S)
        except aiomqtt.MqttError as error:
            if not self._was_failing:
                log.warning("results are not reaching the broker (%s); trying again", error)
            self._was_failing = True

    async def _refresh(self, client: aiomqtt.Client, in_store: InStore, every_s: float) -> None:
        published: dict[str, str] = {}
        task = asyncio.current_task()
        while task and not task.cancelling():  # Python 3.11's wait_for can swallow a cancellation
            for topic, payload in (await in_store(self._retained)).items():
                if published.get(topic) != payload:
                    await client.publish(topic, payload, qos=1, retain=True)
                    published[topic] = payload
            # Nothing is subscribed to: this wait is how a lost connection shows.
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(every_s):
                    await anext(client.messages)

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


def _person_states(store: Store, *, measurements: bool) -> dict[str, dict[str, Any] | None]:
    """Return what is published of each person: None for one who is not being monitored."""
    monitored = {device.person for device in all_devices(store) if device.configured_s is not None}
    alerts = unresolved(store)
    states: dict[str, dict[str, Any] | None] = {}
    for person in all_people(store):
        kinds = {alert.kind for alert in alerts if alert.person == person.id} - {WATCH}
        status = person_status(store, person)
        state = {
            "state": status["state"],
            "shift": SHIFT in kinds,
            "notices": sorted(kinds - {SHIFT}),
        }
        if measurements:
            state |= {key: status[key] for key in ("valid_days", "exponents", "exponents_at")}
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
        async with broker.client() as client:
            for topic in topics:
                await client.publish(topic, "", qos=1, retain=True)

    try:
        asyncio.run(clear())
    except aiomqtt.MqttError as error:
        return f"the broker may still retain {topics[0]} ({error})"
    return None
