"""Which device an MQTT message is from."""

from collections.abc import Iterable

from edge.config.settings import DeviceConfig
from ingest.errors import MessageRefused
from ingest.native import TOPIC_PREFIX
from ingest.phones import sensor_logger, sensorspot


def unknown_device(detail: str = "no such device is in the configuration") -> MessageRefused:
    return MessageRefused("unknown_device", detail)


class Topics:
    """A topic is one device's own, or is shared by Sensor Logger phones, which name themselves."""

    def __init__(self, senders: Iterable[DeviceConfig]) -> None:
        self._own: dict[str, str] = {}
        self._shared: dict[str, dict[str, str]] = {}  # by topic, then by the phone's own id
        for device in senders:
            topic = device.topic or TOPIC_PREFIX + device.id
            is_logger = device.kind == "sensor-logger"
            if is_logger and not device.topic:
                phones = self._shared.setdefault(sensor_logger.DEFAULT_TOPIC, {})
                phones[device.phone_id or device.id] = device.id
            if is_logger and device.topic and device.phone_id:
                self._shared.setdefault(topic, {})[device.phone_id] = device.id
            else:
                self._own[topic] = device.id
            if device.kind == "sensorspot":
                self._own[topic + sensorspot.DEDICATED_SUFFIX] = device.id

    def names(self) -> list[str]:
        return list(dict.fromkeys([*self._own, *self._shared]))

    def device_for(self, topic: str, payload: bytes) -> str:
        phones = self._shared.get(topic, {})
        phone_id = sensor_logger.phone_id(payload) if phones else None
        if device_id := phones.get(phone_id or "") or self._own.get(topic):
            return device_id
        if phone_id:
            # A guess could file a housemate's movements under the wrong person.
            raise unknown_device(
                f"a phone sends on the shared topic {topic}; if it is one of yours, add "
                f'phone_id = "{phone_id}" to its device'
            )
        raise unknown_device()
