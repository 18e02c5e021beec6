"""Home Assistant's MQTT discovery: one device for each person."""

import re
from typing import Any

_EXPONENTS = {"active": "Active exponent", "rest": "Rest exponent", "dfa": "DFA alpha"}
_INDICES = {
    "active": "Active power-law index",
    "rest": "Rest power-law index",
    "dfa": "DFA slope of the window",
}


def discovery(
    prefix: str, person: str, state_topic: str, status_topic: str, *, measurements: bool
) -> dict[str, dict[str, Any] | None]:
    """Return the retained messages by topic. None takes an entity away."""
    # Only these characters are allowed in the topic. Escaping keeps different ids different.
    node = "boutwatch_" + re.sub(r"[^A-Za-z0-9-]", lambda m: f"_{ord(m[0]):x}_", person)

    def entity(key: str, name: str, value: str, **more: object) -> dict[str, Any]:
        return {
            "name": name,
            "unique_id": f"{node}_{key}",
            "state_topic": state_topic,
            "value_template": "{{ " + value + " }}",
            "availability_topic": status_topic,
            "device": {"identifiers": [node], "name": f"boutwatch {person}"},
            **more,
        }

    messages: dict[str, dict[str, Any] | None] = {
        f"{prefix}/sensor/{node}/state/config": entity("state", "State", "value_json.state")
    }
    for key, name in (("shift", "Pattern shift"), ("notices", "Data problem")):
        messages[f"{prefix}/binary_sensor/{node}/{key}/config"] = entity(
            key, name, f"'ON' if value_json.{key} else 'OFF'", device_class="problem"
        )
    for key, name in _EXPONENTS.items():
        judged = entity(f"judged_{key}", name, f"value_json.judged_exponents.{key}")
        index = entity(key, _INDICES[key], f"value_json.exponents.{key}", enabled_by_default=False)
        for topic_key, sensor in ((f"judged_{key}", judged), (key, index)):
            shown = sensor | {"state_class": "measurement"}
            messages[f"{prefix}/sensor/{node}/{topic_key}/config"] = shown if measurements else None
    return messages
