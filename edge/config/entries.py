"""Adding, changing and removing people, devices and targets in a draft of the configuration.

In `values`, None takes a key out, and so brings back its default.
"""

from collections.abc import Collection
from itertools import count
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from edge.common.errors import ConfigError
from edge.config.draft import Draft, Place, Values
from edge.config.fields import WrongField, wrong_field
from edge.config.notify import MQTT_TARGET
from edge.config.passwords import MAX_CHARACTERS, MIN_CHARACTERS, hash_password
from edge.config.settings import Config, DeviceConfig, PersonConfig

_LISTED_TARGETS = ("apprise", "webhook")
_GENERAL = {
    "public_url": "web",
    "quiet_hours": "notify",
    "silence_hours": "notify",
    "reminders": "notify",
}


class NoSuchEntry(ConfigError):
    pass


def checked(draft: Draft, path: Path) -> Config:
    try:
        return Config.model_validate(draft.values, context={"folder": path.resolve().parent})
    except ValidationError as error:
        raise wrong_field(error.errors(include_input=False)[0]) from None


def configured(config: Config, person_id: str) -> PersonConfig:
    return config.person[_index([each.id for each in config.person], person_id, "person")]


def configured_device(config: Config, person_id: str, device_id: str) -> DeviceConfig:
    own = configured(config, person_id).device
    return own[_index([each.id for each in own], device_id, "device")]


def set_password(draft: Draft, password: str) -> None:
    if not MIN_CHARACTERS <= len(password) <= MAX_CHARACTERS or not password.isprintable():
        raise WrongField(
            "password",
            f"must have {MIN_CHARACTERS} to {MAX_CHARACTERS} printable characters; "
            "a few words make a good one",
        )
    if not isinstance(draft.values.get("web", {}), dict):
        raise ConfigError("`web` must be a section, written [web]")
    draft.put(("web",), {"password_hash": hash_password(password)})


def change_general(draft: Draft, values: Values) -> None:
    _refuse(values, set(values) - set(_GENERAL), f"the keys here are {', '.join(_GENERAL)}")
    for key, value in values.items():
        draft.put((_GENERAL[key],), {key: value})


def add_person(draft: Draft, values: Values) -> None:
    _refuse(values, ["device"], "add devices one at a time, once the person is there")
    if any(person["id"] == values.get("id") for person in _people(draft)):
        raise WrongField("id", "another person has this id")
    draft.append(("person",), values)


def change_person(draft: Draft, person_id: str, values: Values) -> None:
    _refuse(values, ["id", "device"], "cannot be changed here")
    draft.put(_person(draft, person_id), values)


def remove_person(draft: Draft, person_id: str) -> None:
    place = _person(draft, person_id)
    for name, (at, target) in _targets(draft).items():
        if person_id in (named := target.get("people", ())):
            if not (others := [each for each in named if each != person_id]):
                # With no list it would be told of everyone.
                raise ConfigError(f"the target {name} is for this person alone; remove it first")
            draft.put(at, {"people": others})
    draft.remove(place)


def add_device(draft: Draft, person_id: str, values: Values) -> None:
    place = _person(draft, person_id)
    if any(d["id"] == values.get("id") for p in _people(draft) for d in p.get("device", ())):
        raise WrongField("id", "another device has this id")
    draft.append((*place, "device"), values)


def change_device(draft: Draft, person_id: str, device_id: str, values: Values) -> None:
    _refuse(values, ["id"], "cannot be changed here")
    draft.put(_device(draft, person_id, device_id), values)


def remove_device(draft: Draft, person_id: str, device_id: str) -> None:
    place = _device(draft, person_id, device_id)
    draft.remove(place)
    if draft.values["person"][place[1]].get("lead") == device_id:
        draft.put(place[:2], {"lead": None})


def add_target(draft: Draft, values: Values) -> str:
    """Return its name."""
    values, taken = dict(values), _targets(draft)
    kind = values.pop("kind", None) or "apprise"
    _check_people(draft, values)
    if kind == MQTT_TARGET:
        if MQTT_TARGET in taken:
            raise WrongField("kind", "results already go to MQTT")
        draft.put(("notify", MQTT_TARGET), values)
        return MQTT_TARGET
    if kind not in _LISTED_TARGETS:
        raise WrongField("kind", "must be apprise, webhook or mqtt")
    free = (name for number in count(1) if (name := f"{kind}-{number}") not in taken)
    name = values.pop("name", None) or next(free)
    if name in (*taken, MQTT_TARGET):
        raise WrongField("name", "another target has this name")
    draft.append(("notify", kind), {"name": name, **values})
    return str(name)


def change_target(draft: Draft, name: str, values: Values) -> None:
    _refuse(values, ["name", "kind"], "cannot be changed here")
    _check_people(draft, values)
    draft.put(_target(draft, name), values)


def remove_target(draft: Draft, name: str) -> None:
    place = _target(draft, name)
    # A target without a name is known by its place, and waiting messages must stay its own.
    for other, (at, target) in _targets(draft).items():
        if at[1] == place[1] and at > place and "name" not in target:
            draft.put(at, {"name": other})
    draft.remove(place)


def _refuse(values: Values, keys: Collection[str], why: str) -> None:
    for key in values:
        if key in keys:
            raise WrongField(key[:40], why)


def _check_people(draft: Draft, values: Values) -> None:
    if isinstance(named := values.get("people"), list):
        if not named:
            raise WrongField("people", "choose at least one person, or everyone")
        if not set(named) <= {person["id"] for person in _people(draft)}:
            raise WrongField("people", "names someone who is not set up")


def _people(draft: Draft) -> list[dict[str, Any]]:
    return list(draft.values.get("person", ()))


def _index(ids: list[str], wanted: str, what: str) -> int:
    if wanted not in ids:
        raise NoSuchEntry(f"there is no such {what} in the configuration")
    return ids.index(wanted)


def _person(draft: Draft, person_id: str) -> tuple[str, int]:
    return "person", _index([each["id"] for each in _people(draft)], person_id, "person")


def _device(draft: Draft, person_id: str, device_id: str) -> Place:
    place = _person(draft, person_id)
    own = _people(draft)[place[1]].get("device", [])
    return *place, "device", _index([each["id"] for each in own], device_id, "device")


def _targets(draft: Draft) -> dict[str, tuple[Place, dict[str, Any]]]:
    notify = draft.values.get("notify", {})
    found: dict[str, tuple[Place, dict[str, Any]]] = {
        target.get("name", f"{kind}-{at + 1}"): (("notify", kind, at), target)
        for kind in _LISTED_TARGETS
        for at, target in enumerate(notify.get(kind, ()))
    }
    if MQTT_TARGET in notify:
        found[MQTT_TARGET] = ("notify", MQTT_TARGET), notify[MQTT_TARGET]
    return found


def _target(draft: Draft, name: str) -> Place:
    if found := _targets(draft).get(name):
        return found[0]
    raise NoSuchEntry("there is no such target")
