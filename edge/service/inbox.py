"""Devices whose exports arrive in a folder, as Syncthing or Nextcloud put them there.

Each export is the whole database again. It is read once it has stopped changing, and what is new
in it goes the way of an import. The files are never changed or removed.
"""

import asyncio
import logging
import re
import sqlite3
import stat
import time
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path

from edge.common.calendar import DAY_S
from edge.common.errors import BoutwatchError
from edge.config.settings import DeviceConfig
from edge.delivery.outbox import NEWS_DAYS
from edge.service.gateway import Gateway
from edge.service.history import History, hand_over
from edge.service.importing import read_beside
from edge.service.upkeep import on_daemon_thread
from edge.store import devices, import_queue
from edge.store.connection import Store
from ingest.errors import IngestError, MessageRefused
from ingest.files import ReadOptions

log = logging.getLogger(__name__)

POLL_S = 2.0
HALF_WRITTEN_FOR_S = 600  # a transfer may stall so long before its file counts as damaged
MAX_ENTRIES, MAX_FILES = 10_000, 20  # of the files, the newest
MAX_FILE_BYTES = 2 << 30

_LITTER = re.compile(r"(^|/)[.~]|\.(tmp|part|partial|crdownload)$|-(wal|shm|journal)$")
_BEGINNINGS = (b"SQLi", b"PK\x03\x04", bytes(4))  # the last is room that a transfer has reserved

Stamp = tuple[int, int, int]  # when it was written and changed, and its size


async def watch_folders(gateway: Gateway) -> None:
    inboxes: dict[tuple[str, DeviceConfig], _Inbox] = {}
    while True:
        config = gateway.config
        wanted = [(each.id, d) for each in config.person for d in each.device if d.folder]
        inboxes = {key: inboxes.get(key) or _Inbox(gateway, *key) for key in wanted}
        for inbox in inboxes.values():
            # The intake reports a failing store, and the device may be gone. It is tried again.
            with suppress(sqlite3.Error, BoutwatchError):
                await inbox.look()
        await asyncio.sleep(POLL_S)


class _Foreign(IngestError):
    def __init__(self, path: Path) -> None:
        super().__init__(f"{path} is not Gadgetbridge's; add it with `boutwatch import`")


@dataclass
class _File:
    stamp: Stamp
    is_read: bool = False
    problem: str | None = None
    refuse_at_s: float | None = None  # by the monotonic clock


@dataclass
class _Inbox:
    gateway: Gateway
    person_id: str
    device: DeviceConfig
    files: dict[Path, _File] = field(default_factory=dict)  # newest first
    reads: str = "no export yet"

    async def look(self) -> None:
        folder = self.device.folder
        assert folder
        try:
            stamps = await asyncio.wrap_future(on_daemon_thread(partial(_listed, folder), "inbox"))
        except OSError as error:
            await self._show(f"down: the folder {folder} cannot be read ({error.strerror})")
            return
        steady = {path: file for path, file in self.files.items() if stamps.get(path) == file.stamp}
        self.files = {path: steady.get(path) or _File(stamp) for path, stamp in stamps.items()}
        for path, file in steady.items():
            if not file.is_read and not await self._is_busy():
                await self._take(path, file)
            if file.refuse_at_s is not None and time.monotonic() >= file.refuse_at_s:
                file.refuse_at_s = None
                refusal = MessageRefused("bad_file", file.problem or "")
                self.gateway.intake.refuse(self.device.id, refusal)
        problem = next((file.problem for file in self.files.values() if file.is_read), None)
        await self._show(f"watching: {problem or self.reads}")

    async def _is_busy(self) -> bool:
        waiting = partial(import_queue.length, person_id=self.person_id)
        return bool(await self.gateway.intake.call(waiting))

    async def _take(self, path: Path, file: _File) -> None:
        try:
            history = await self._read(path, file.stamp)
        except (IngestError, OSError) as error:
            file.problem = str(error).replace(str(path), path.name)
            may_grow = not isinstance(error, _Foreign)
            file.refuse_at_s = time.monotonic() + HALF_WRITTEN_FOR_S * may_grow
        except (sqlite3.Error, BoutwatchError):
            raise
        except Exception as error:  # its text may quote data
            log.error("%s: %s could not be read: %s", self.device.id, path.name, type(error))
            file.problem, file.refuse_at_s = f"{path.name} could not be read; see the log", 0
        else:
            if history is None:
                return
            await self.gateway.intake.call(partial(self._store, history))
            weaker = ", as the band has no intensity" * (self.device.signal != "steps")
            reads = history.source.signal + weaker * (history.source.signal == "steps")
            self.reads = "; ".join([reads, *history.warnings[:1]])
        file.is_read = True

    async def _read(self, path: Path, stamp: Stamp) -> History | None:
        """Return None if it changed meanwhile, as it may then be half old and half new."""
        if stamp[2] > MAX_FILE_BYTES:
            raise IngestError(f"{path} is larger than the limit of {MAX_FILE_BYTES >> 30} GiB")
        if not await asyncio.to_thread(_may_be_export, path):
            raise _Foreign(path)
        options = ReadOptions()
        history = await read_beside(
            self.gateway, path, self.person_id, self.device.id, options, news_s=NEWS_DAYS * DAY_S
        )
        if history.format != self.device.kind:
            raise _Foreign(path)
        return history if await asyncio.to_thread(_stamp, path) == stamp else None

    def _store(self, history: History, store: Store) -> None:
        hand_over(store, history)
        if history.new_minutes:  # an app that has lost its band goes on exporting
            devices.note_data(store, self.device.id, self.gateway.intake.clock(), None)

    async def _show(self, link: str) -> None:
        def note(store: Store) -> None:
            if any(d.id == self.device.id and d.link != link for d in devices.all_devices(store)):
                devices.note_link(store, self.device.id, link)

        await self.gateway.intake.call(note)


def _listed(folder: Path) -> dict[Path, Stamp]:
    folder.mkdir(mode=0o700, exist_ok=True)
    next(folder.iterdir(), None)  # rglob would pass over a folder that may not be read
    stamps = {
        path: stamp
        for path in islice(folder.rglob("*"), MAX_ENTRIES)
        if not _LITTER.search(path.relative_to(folder).as_posix()) and (stamp := _stamp(path))
    }
    return dict(sorted(stamps.items(), key=lambda each: each[1], reverse=True)[:MAX_FILES])


def _may_be_export(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(4)
    return any(beginning.startswith(head) for beginning in _BEGINNINGS)


def _stamp(path: Path) -> Stamp | None:
    try:
        found = path.stat()
    except OSError:
        return None
    is_file = stat.S_ISREG(found.st_mode)
    return (found.st_mtime_ns, found.st_ctime_ns, found.st_size) if is_file else None
