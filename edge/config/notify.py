"""The `[notify]` section of the configuration."""

from collections import Counter
from datetime import time
from typing import Annotated, Any, Self
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from alerts.lifecycle import SHIFT
from alerts.messages import QuietHours
from alerts.senders import apprise_accepts, signing_key
from edge.common.names import REHEARSAL

MAX_TARGETS = 20
MIN_SECRET_BYTES = 16
MQTT_TARGET = "mqtt"

TEMPLATE = """\
# Who is told of alerts. With no target here, alerts only show in the dashboard and in
# `boutwatch alerts`. Try your targets with `boutwatch notify-test`.
# See docs/reference/notifications.md.
[notify]
# silence_hours = 12              # a notice when no data has arrived for this long
# reminders = 2                   # a shift that nobody answers is sent again, a day apart
# quiet_hours = "22:00-07:00"     # messages wait until these end, in the person's time zone

# [[notify.apprise]]              # ntfy, e-mail, Signal and the rest; repeat for each target
# url = "ntfys://ntfy.example.org/a-long-random-topic"
# people = ["p1"]                 # default: everyone
# notices = true                  # false: shifts only
# measurements = false            # true: figures leave the gateway too

# [[notify.webhook]]              # signed JSON; also takes people, notices and measurements
# url = "https://example.org/boutwatch"
# secret = "a-long-random-secret"

# [notify.mqtt]                   # states and alerts, to the broker under [mqtt]
# home_assistant = true
# measurements = false
"""

_Topic = Annotated[str, Field(pattern=r"^[\w.-]+(/[\w.-]+)*$", max_length=100)]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)


class Target(_Section):
    people: list[str] | None = Field(None, min_length=1)
    notices: bool = True
    measurements: bool = False

    def covers(self, person: str | None) -> bool:
        return person in (None, REHEARSAL) or self.people is None or person in self.people

    def wants(self, person: str | None, kind: str) -> bool:
        return self.covers(person) and (self.notices or kind == SHIFT)


class _UrlTarget(Target):
    name: str | None = Field(None, pattern=r"^[A-Za-z0-9_-]{1,40}$")
    url: str = Field(max_length=2000, repr=False)


class AppriseTarget(_UrlTarget):
    @field_validator("url")
    @classmethod
    def _known_to_apprise(cls, url: str) -> str:
        if not apprise_accepts(url):
            raise ValueError(
                "apprise does not understand this URL; see docs/reference/notifications.md"
            )
        return url


class WebhookTarget(_UrlTarget):
    secret: str = Field(max_length=500, repr=False)

    @field_validator("url")
    @classmethod
    def _http(cls, url: str) -> str:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise ValueError("must start with http:// or https:// and name a host")
        return url

    @field_validator("secret")
    @classmethod
    def _long_enough(cls, secret: str) -> str:
        if len(signing_key(secret)) < MIN_SECRET_BYTES:
            raise ValueError(f"must be at least {MIN_SECRET_BYTES} characters")
        return secret


class MqttTarget(Target):
    topic: _Topic = "boutwatch/results"
    home_assistant: bool = True
    discovery_prefix: _Topic = "homeassistant"


class NotifyConfig(_Section):
    silence_hours: float = Field(12, gt=0, le=720)
    quiet_hours: QuietHours | None = None
    apprise: list[AppriseTarget] = Field([], max_length=MAX_TARGETS)
    webhook: list[WebhookTarget] = Field([], max_length=MAX_TARGETS)
    mqtt: MqttTarget | None = None
    reminders: int = Field(2, ge=0, le=14)

    @field_validator("quiet_hours", mode="before")
    @classmethod
    def _span(cls, text: Any) -> QuietHours:
        try:
            start, end = (time(*map(int, part.split(":"))) for part in text.split("-"))  # type: ignore[arg-type]
        except (AttributeError, OverflowError, TypeError, ValueError):
            raise ValueError('must look like "22:00-07:00"') from None
        if start == end:
            raise ValueError("must start and end at different times")
        return QuietHours(start, end)

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        for name, count in Counter(name for name, _ in self._named()).items():
            if count > 1:
                raise ValueError(f"two targets are named {name}; give each its own name")
        return self

    @property
    def targets(self) -> dict[str, Target]:
        """The targets by name. Waiting messages are kept under it, so a URL can be corrected."""
        return dict(self._named())

    def _named(self) -> list[tuple[str, Target]]:
        named: list[tuple[str, Target]] = [(MQTT_TARGET, self.mqtt)] if self.mqtt else []
        for kind, targets in (("apprise", self.apprise), ("webhook", self.webhook)):
            named += [(t.name or f"{kind}-{place}", t) for place, t in enumerate(targets, start=1)]
        return named

    def check_people(self, known: set[str]) -> None:
        """Raise ValueError for a misspelt person, whose alerts would go to no one."""
        for name, target in self.targets.items():
            for person in sorted(set(target.people or ()) - known):
                raise ValueError(f"notify: {name} names {person!r}, who is not a [[person]]")
