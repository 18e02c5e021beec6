"""Keeps the running service in step with config.toml, whoever edits that."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import TypeVar

from edge.common.errors import ConfigError
from edge.config.draft import Draft
from edge.config.editing import LeftAsItIs, editing
from edge.config.entries import checked
from edge.config.first_start import Invitation
from edge.config.settings import Config, MqttConfig, parse_config, read_config_text
from ingest.errors import IngestError

log = logging.getLogger(__name__)

POLL_S = 1.0
# What the open store and sockets were made with.
_SET_AT_START = {
    "store": ("path", "commit_seconds"),
    "web": ("host", "port", "cert_file", "key_file"),
    "mqtt": tuple(MqttConfig.model_fields),
}

T = TypeVar("T")
Apply = Callable[[Config], Awaitable[None]]


class ConfigFile:
    """While the file has a `problem`, the service goes on with the last sound settings."""

    def __init__(self, path: Path, config: Config, invitation: Invitation | None = None) -> None:
        self.path = path
        self.invitation = invitation
        self.problem: str | None = None
        self.awaiting_restart: list[str] = []
        self._config = config
        self._read_stamp: object = None
        self._one_at_a_time = asyncio.Lock()

    async def follow(self, apply: Apply) -> None:
        """Apply the user's own edits, once the file has been still for a moment."""
        stamp = self._stamp()
        while True:
            await asyncio.sleep(POLL_S)
            before, stamp = stamp, self._stamp()
            if before == stamp != self._read_stamp:
                async with self._one_at_a_time:
                    await self._reload(apply)

    async def change(self, edit: Callable[[Draft], T], apply: Apply) -> T:
        """Return once the change is in the file and in force."""

        def write() -> T:
            with editing(self.path) as draft:
                result = edit(draft)
                self._as_it_can_run(checked(draft, self.path))
            return result

        async with self._one_at_a_time:
            if self._stamp() != self._read_stamp:
                await self._reload(apply)
            if self.problem:
                raise LeftAsItIs(self.path, f"mend it first. {self.problem}")
            result = await asyncio.to_thread(write)
            await self._reload(apply)
            return result

    async def _reload(self, apply: Apply) -> None:
        self._read_stamp = self._stamp()
        try:
            config, waiting = await asyncio.to_thread(self._read)
        except (ConfigError, IngestError, OSError) as error:
            if str(error) != self.problem:
                log.error("%s\nThe earlier settings stay in force", error)
            self.problem = str(error)
            return
        if waiting and waiting != self.awaiting_restart:
            log.warning("%s: changed, and in force after a restart", ", ".join(waiting))
        self.problem, self.awaiting_restart = None, waiting
        if config != self._config:
            await apply(config)
            self._config = config
            log.info("the new settings are in force")
        if self.invitation and config.web.password_hash:
            self.invitation.file.unlink(missing_ok=True)
            self.invitation = None

    def _read(self) -> tuple[Config, list[str]]:
        text = read_config_text(self.path)
        if not text.strip() and self._config.person:  # as an editor leaves it on a full disk
            raise ConfigError(f"{self.path} is empty")
        return self._as_it_can_run(parse_config(text, self.path))

    def _as_it_can_run(self, written: Config) -> tuple[Config, list[str]]:
        """Return the settings with those of the start kept, and the keys in which that matters."""
        sections, waiting = {}, []
        for name, keys in _SET_AT_START.items():
            old, new = getattr(self._config, name), getattr(written, name)
            kept = {
                key: getattr(old, key) for key in keys if getattr(old, key) != getattr(new, key)
            }
            sections[name] = new.model_copy(update=kept)
            waiting += [f"{name}.{key}" for key in kept]
        config = written.model_copy(update=sections)
        if not self.invitation and (problem := config.web.unprotected()):
            raise ConfigError(problem)
        return config, waiting

    def _stamp(self) -> object:
        try:
            found = self.path.stat()
        except OSError as error:
            return error.errno
        return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns
