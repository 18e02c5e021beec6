"""The `[web]` section of the configuration."""

import ipaddress
import re
from pathlib import Path
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from edge.config.passwords import is_hash

_ORIGIN = re.compile(r"https?://([A-Za-z0-9_.-]+|\[[0-9A-Fa-f:.]+\])(:[0-9]{1,5})?")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def is_origin(url: str) -> bool:
    """Whether it is a scheme, a host and perhaps a port, and nothing more."""
    try:
        return bool(_ORIGIN.fullmatch(url)) and urlsplit(url).port != 0
    except ValueError:
        return False


class WebConfig(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    host: str = Field(default="127.0.0.1", min_length=1, max_length=253)
    port: int = Field(default=8750, ge=1, le=65535)
    password_hash: str | None = Field(default=None, repr=False)
    allowed_hosts: list[Annotated[str, Field(max_length=253)]] = Field(default=[], max_length=50)
    cert_file: Path | None = None
    key_file: Path | None = None
    public_url: str | None = Field(default=None, max_length=300)

    @field_validator("public_url")
    @classmethod
    def _origin(cls, url: str) -> str:
        if not is_origin(url := url.removesuffix("/")):
            raise ValueError("write the dashboard's address alone, such as http://pi.lan:8750")
        return url

    @field_validator("password_hash")
    @classmethod
    def _hashed(cls, text: str) -> str:
        if not is_hash(text):
            raise ValueError("this is no hash of a password; `boutwatch password` writes one")
        return text

    @field_validator("allowed_hosts")
    @classmethod
    def _bare_names(cls, names: list[str]) -> list[str]:
        for name in names:
            if not name or set(name) & set("/*@[] ") or name.count(":") == 1:
                raise ValueError(f"write {name!r} as a bare name or address, such as pi.lan")
        return [name.lower().rstrip(".") for name in names]

    @field_validator("cert_file", "key_file")
    @classmethod
    def _beside_config(cls, path: Path, info: ValidationInfo) -> Path:
        return Path((info.context or {}).get("folder", "")) / path.expanduser()

    @model_validator(mode="after")
    def _key_has_certificate(self) -> Self:
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        return self

    @property
    def scheme(self) -> str:
        return "https" if self.cert_file else "http"

    def unprotected(self) -> str | None:
        """Return why the service must not start with these settings, if it must not."""
        if self.password_hash or (is_loopback(self.host) and not self.allowed_hosts):
            return None
        setting = "web.allowed_hosts" if is_loopback(self.host) else f"web.host = {self.host!r}"
        return (
            f"{setting} opens health data to other machines, so it needs a password; "
            "set one with `boutwatch password`"
        )
