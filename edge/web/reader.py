"""The dashboard's own connection to the store, on a thread of its own."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from aiohttp import web

from alerts.lifecycle import Alert
from edge.common.errors import StoreError
from edge.store import alerts, people
from edge.store.connection import Store

MAX_WAITING = 32
NO_SUCH_PERSON, NO_SUCH_ALERT = "There is no such person.", "There is no such alert."

T = TypeVar("T")


class Reader:
    """One thread, so that however many pages are asked for, ingest competes with only one."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._store: Store | None = None
        self._thread = ThreadPoolExecutor(1, "dashboard")
        self._waiting = 0

    async def read(self, work: Callable[[Store], T]) -> T:
        """Run `work` on one snapshot of the store."""
        if self._waiting >= MAX_WAITING:
            raise web.HTTPServiceUnavailable(
                text="The gateway is busy. Try again in a moment.", headers={"Retry-After": "2"}
            )
        self._waiting += 1
        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, self._run, work)
        finally:
            self._waiting -= 1

    def _run(self, work: Callable[[Store], T]) -> T:
        if self._store is None:
            self._store = Store(self._path)
            self._store.execute("PRAGMA query_only = ON")
            self._store.execute("PRAGMA cache_size = -256")  # KiB; the system caches the file
        self._store.execute("BEGIN")
        try:
            return work(self._store)
        finally:
            self._store.connection.rollback()

    async def close(self) -> None:
        await asyncio.to_thread(self._thread.shutdown, cancel_futures=True)
        if self._store:
            self._store.close()


def asked_person(store: Store, request: web.Request) -> people.Person:
    try:
        return people.get_person(store, _asked(request, "person"))
    except StoreError:
        raise web.HTTPNotFound(text=NO_SUCH_PERSON) from None


def asked_alert(store: Store, request: web.Request) -> Alert:
    if alert := alerts.get_alert(store, _asked(request, "alert")):
        return alert
    raise web.HTTPNotFound(text=NO_SUCH_ALERT)


def _asked(request: web.Request, name: str) -> str:
    return request.match_info[name].encode(errors="replace").decode()
