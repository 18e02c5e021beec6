"""The configuration as pages and outside programs see it: without its secrets."""

from typing import Any

from edge.config.notify import AppriseTarget, MqttTarget, Target
from edge.config.settings import Config, DeviceConfig, PersonConfig


def everything(config: Config) -> dict[str, Any]:
    notify, quiet = config.notify, config.notify.quiet_hours
    return {
        "people": [person(each) for each in config.person],
        "targets": [target(name, each) for name, each in notify.targets.items()],
        "public_url": config.web.public_url,
        "quiet_hours": quiet and f"{quiet.start:%H:%M}-{quiet.end:%H:%M}",
        "silence_hours": notify.silence_hours,
        "reminders": notify.reminders,
    }


def person(config: PersonConfig) -> dict[str, Any]:
    return config.model_dump(exclude={"device"}) | {"devices": list(map(device, config.device))}


def device(config: DeviceConfig) -> dict[str, Any]:
    public = {name for name, field in DeviceConfig.model_fields.items() if field.repr}
    return config.model_dump(mode="json", include=public)


def target(name: str, config: Target) -> dict[str, Any]:
    """Of a URL only the scheme is shown, since even its host may be a token."""
    kind = service = "mqtt" if isinstance(config, MqttTarget) else "webhook"
    if isinstance(config, AppriseTarget):
        kind, service = "apprise", config.url.partition(":")[0][:20]
    shared = config.model_dump(include=set(Target.model_fields))
    return {"name": name, "kind": kind, "service": service, **shared}
