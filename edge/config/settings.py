"""config.toml: its keys, their limits, and messages that name a wrong one."""

import datetime as dt
import difflib
import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from alerts import verdict
from edge.common.calendar import DEFAULT_DAY_START_MINUTE, DEFAULT_WINDOW_DAYS
from edge.common.errors import ConfigError
from edge.common.names import check_id
from edge.config.notify import NotifyConfig
from edge.config.web import WebConfig
from ingest.ble import LOGGER
from ingest.broker import Broker
from ingest.errors import IngestError
from ingest.files.containers.text import encoding_doubt, read_text
from ingest.native import TOPIC_PREFIX
from ingest.signals import Signal

MAX_PEOPLE = 2000  # about half of an x86 core, which leaves room for refits and backlogs
MAX_CONFIG_BYTES = 4 * 1024 * 1024

SenderKind = Literal["native", "sensor-logger", "sensorspot"]
BleKind = Literal[
    "polar", "movesense", "pinetime", "banglejs", "banglejs-logger", "microbit", "witmotion"
]
FolderKind = Literal["gadgetbridge"]
# The signals that a kind can give, its default first. Other kinds give counts.
_SIGNALS = {
    "native": get_args(Signal),
    LOGGER: ("intensity",),
    "gadgetbridge": ("counts", "intensity", "steps"),
}


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    try:
        return Path((info.context or {}).get("folder", "")) / path.expanduser()
    except RuntimeError:
        raise ValueError(f"{path.parts[0]} is nobody's home folder; did you mean ~/?") from None


def _existing(path: Path) -> Path:
    if not path.is_file():
        raise ValueError(f"there is no file {path}")
    return path


Id = Annotated[str, AfterValidator(check_id)]
RelativePath = Annotated[Path, AfterValidator(_beside_config)]
ExistingFile = Annotated[RelativePath, AfterValidator(_existing)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class StoreConfig(Section):
    path: RelativePath = Field(default=Path("boutwatch.db"), validate_default=True)
    keep_seconds_days: int = Field(default=90, ge=2, le=36500)
    commit_seconds: float | None = Field(default=None, ge=0, le=60)


class MqttConfig(Section):
    url: str | None = Field(default=None, repr=False)
    username: str | None = None
    password: str | None = Field(default=None, repr=False)
    client_id: Id | None = None
    ca_file: ExistingFile | None = None
    cert_file: ExistingFile | None = None
    key_file: ExistingFile | None = None
    embedded_port: int | None = Field(default=None, ge=0, le=65535)

    @field_validator("url")
    @classmethod
    def _usable(cls, url: str) -> str:
        try:
            Broker(url)
        except IngestError as error:
            raise ValueError(str(error)) from None
        return url

    @model_validator(mode="after")
    def _no_idle_security(self) -> Self:
        if self.url is None and (self.username or self.password):
            raise ValueError("the embedded broker has no passwords; set url to your own broker")
        uses_tls = (self.url or "").lower().startswith(("mqtts:", "wss:"))
        if (self.ca_file or self.cert_file) and not uses_tls:
            raise ValueError("certificates are used only with a url that starts mqtts:// or wss://")
        return self

    def broker(self) -> Broker | None:
        if self.url is None:
            return None
        files = (self.ca_file, self.cert_file, self.key_file)
        return Broker(self.url, self.username, self.password, *files)


class MonitorConfig(Section):
    window_days: int = Field(default=DEFAULT_WINDOW_DAYS, ge=1, le=60)
    refit_minutes: int = Field(default=60, ge=5, le=1440)
    day_start: dt.time = dt.time(*divmod(DEFAULT_DAY_START_MINUTE, 60))

    @field_validator("day_start", mode="before")
    @classmethod
    def _no_bare_number(cls, value: object) -> object:
        if isinstance(value, int | float):
            raise ValueError('write a time of day, such as "04:00"')
        return value


class AlertsConfig(Section):
    baseline_days: int = Field(
        default=verdict.Settings.baseline_days,
        ge=verdict.MIN_BASELINE_DAYS,
        le=verdict.MAX_BASELINE_DAYS,
    )
    false_alerts_per_year: float = Field(
        default=verdict.DEFAULT_FALSE_ALERTS_PER_YEAR,
        ge=verdict.MIN_FALSE_ALERTS_PER_YEAR,
        le=verdict.MAX_FALSE_ALERTS_PER_YEAR,
    )
    method: verdict.Method = verdict.Settings.method


class LimitsConfig(Section):
    messages_per_second: float = Field(default=250, ge=1)
    burst_messages: int = Field(default=400_000, ge=1)


class DeviceConfig(Section):
    id: Id
    kind: Literal[SenderKind, BleKind, FolderKind]
    token: str | None = Field(default=None, min_length=8, max_length=500, repr=False)
    address: str | None = None
    topic: str | None = Field(default=None, min_length=1, max_length=500)
    phone_id: str | None = Field(default=None, max_length=200)
    passkey: str | None = Field(default=None, pattern=r"^[0-9]{6}$", repr=False)
    folder: RelativePath | None = None
    site: str = Field(default="", max_length=60)
    signal: Signal = "counts"

    @model_validator(mode="before")
    @classmethod
    def _own_signal(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("kind") == LOGGER:
            return {"signal": _SIGNALS[LOGGER][0], **given}
        return given

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        if self.kind in get_args(BleKind) and self.kind != LOGGER and not self.address:
            raise ValueError("a Bluetooth device needs `address`; `boutwatch scan` shows it")
        if self.passkey and not self.address:
            raise ValueError("`passkey` is for a Bluetooth device with an `address`")
        if self.kind in get_args(FolderKind) and not self.folder:
            raise ValueError(f'a {self.kind} device needs `folder`, such as "inbox"')
        if self.folder and self.kind not in get_args(FolderKind):
            raise ValueError("`folder` is for gadgetbridge; `boutwatch import` adds other exports")
        if self.signal not in _SIGNALS.get(self.kind, ("counts",)):
            raise ValueError(f"a {self.kind} device cannot give {self.signal}; leave `signal` out")
        if self.topic and set(self.topic) & set("+#\0"):
            raise ValueError("`topic` must be one topic, with no + or #")
        return self


class PersonConfig(Section):
    id: Id
    name: str | None = Field(default=None, max_length=100)
    timezone: str
    metric: Literal["counts", "pim", "zcm", "tat", "mad", "enmo", "hfen", "ai"] = "counts"
    lead: str | None = None
    device: list[DeviceConfig] = Field(default=[], max_length=16)

    @field_validator("timezone")
    @classmethod
    def _known(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{name!r} is no time zone; use a name such as Europe/Oslo") from None
        return name

    @model_validator(mode="after")
    def _lead_is_own(self) -> Self:
        own = [device.id for device in self.device]
        if self.lead is not None and self.lead not in own:
            raise ValueError(f"`lead` must be one of this person's devices: {', '.join(own)}")
        return self


class Config(Section):
    store: StoreConfig = Field(default={}, validate_default=True)
    web: WebConfig = WebConfig()
    mqtt: MqttConfig = MqttConfig()
    monitor: MonitorConfig = MonitorConfig()
    alerts: AlertsConfig = AlertsConfig()
    notify: NotifyConfig = NotifyConfig.model_validate({})
    limits: LimitsConfig = LimitsConfig()
    person: list[PersonConfig] = Field(default=[], max_length=MAX_PEOPLE)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        devices = self.devices()
        _once("person.id", [person.id for person in self.person])
        _once("person.device.id", [device.id for device in devices])
        _once("person.device.phone_id", [device.phone_id for device in devices])
        _once("person.device.address", [(device.address or "").upper() for device in devices])
        topics = [d.topic or TOPIC_PREFIX + d.id for d in devices if not d.phone_id]
        _once("person.device.topic", list(topics))
        for device in devices:
            if device.kind == LOGGER and not (device.address or self.mqtt.url):
                raise ValueError(
                    f"{device.id} needs `address`, which `boutwatch scan` shows, or [mqtt] url "
                    "if a relay syncs it"
                )
        self.notify.check_people({person.id for person in self.person})
        tokens = [device.token for device in devices if device.token]
        if len(set(tokens)) < len(tokens):
            raise ValueError("person.device.token: two devices share one; give each its own")
        if self.store.keep_seconds_days <= self.monitor.window_days:
            raise ValueError("store.keep_seconds_days: must be more than monitor.window_days")
        return self

    def devices(self) -> list[DeviceConfig]:
        return [device for person in self.person for device in person.device]


def _once(key: str, values: list[str | None]) -> None:
    for value, times in Counter(values).items():
        if value and times > 1:
            raise ValueError(f"{key}: {value!r} is used {times} times; give each its own")


def load_config(path: Path) -> Config:
    """Read and check a configuration. Its relative paths start from its own folder."""
    return parse_config(read_config_text(path), path)


def read_config_text(path: Path) -> str:
    if not path.is_file():
        raise ConfigError(f"there is no configuration at {path}; `boutwatch init` writes one")
    if path.stat().st_size > MAX_CONFIG_BYTES:
        raise ConfigError(f"{path} is over the limit of {MAX_CONFIG_BYTES:,} bytes")
    if doubt := encoding_doubt(re.sub(rb'(?m)#[^"\n]*$|^\s*#.*', b"", path.read_bytes())):
        raise ConfigError(f"{path}: {doubt}")
    return read_text(path)


def parse_config(text: str, path: Path) -> Config:
    """Check `text` as if it stood at `path`."""
    try:
        settings = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ConfigError(
            f'{path} is not valid TOML: {error}. Text needs straight quotes, as in id = "p1"'
        ) from None
    try:
        return Config.model_validate(settings, context={"folder": path.resolve().parent})
    except ValidationError as error:
        problems = [_explain(problem) for problem in error.errors(include_input=False)[:10]]
        raise ConfigError("\n  ".join([f"{path} has a wrong setting:", *problems])) from None


def _explain(problem: Any) -> str:
    place = problem["loc"]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place)[1:]
    message = problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "missing":
        message = "is missing; add it"
    elif problem["type"] == "list_type" and place[-1] in ("person", "device"):
        message = "needs double brackets: [[person]], [[person.device]]"
    elif problem["type"] == "extra_forbidden":
        known = _keys_beside(place)
        close = difflib.get_close_matches(place[-1].lower(), known, n=1)
        fix = f"did you mean {close[0]}?" if close else f"the keys here are {', '.join(known)}"
        message = f"is not a setting; {fix}"
    return f"{key}: {message}" if key else message


def _keys_beside(place: tuple[str | int, ...]) -> list[str]:
    model: Any = Config
    for part in place[:-1]:
        if isinstance(part, str):
            annotation = model.model_fields[part].annotation
            model = (get_args(annotation) or [annotation])[0]
    return list(model.model_fields)
