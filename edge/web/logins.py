"""Checking the password at a limited rate, and the sessions of those who gave it."""

import asyncio
import hashlib
import hmac
import secrets
import time
from collections import deque
from collections.abc import Callable

from aiohttp import web

from edge.config.passwords import matches

MAX_FAILURES_PER_ADDRESS, MAX_FAILURES, FAILURES_WINDOW_S = 5, 50, 300
MAX_SESSIONS, SESSION_S = 200, 7 * 86_400


def _digest(secret: str) -> bytes:
    return hashlib.sha256(secret.encode(errors="replace")).digest()


class Logins:
    """Sessions live in memory, so a restart or a new password ends them all."""

    def __init__(self, password_hash: str, clock: Callable[[], float] = time.monotonic) -> None:
        self.password_hash = password_hash
        self._clock = clock
        self._failures: deque[tuple[float, str]] = deque()
        self._sessions: dict[bytes, tuple[float, str]] = {}  # when each ends, and whose it is
        self._one_at_a_time = asyncio.Lock()
        self._pepper = secrets.token_hex()
        self._known = b""  # the right password once seen, so that scripts cost no hash each time

    async def is_password(self, password: str, address: str) -> bool:
        async with self._one_at_a_time:
            self._check_rate(address)
            seen = _digest(self._pepper + password)
            if hmac.compare_digest(seen, self._known) or await asyncio.to_thread(
                matches, password, self.password_hash
            ):
                self._known = seen
                return True
            self._failures.append((self._clock(), address))
            return False

    def _check_rate(self, address: str) -> None:
        now_s = self._clock()
        while self._failures and self._failures[0][0] <= now_s - FAILURES_WINDOW_S:
            self._failures.popleft()
        own = [failure for failure in self._failures if failure[1] == address]
        for failures, most in ((own, MAX_FAILURES_PER_ADDRESS), (self._failures, MAX_FAILURES)):
            if len(failures) >= most:
                wait_s = int(failures[0][0] + FAILURES_WINDOW_S - now_s) + 1
                raise web.HTTPTooManyRequests(
                    text=f"Too many wrong tries. Try again in {wait_s} seconds.",
                    headers={"Retry-After": str(wait_s)},
                )

    def begin_session(self, name: str) -> str:
        token = secrets.token_urlsafe(32)
        if len(self._sessions) >= MAX_SESSIONS:
            del self._sessions[next(iter(self._sessions))]
        self._sessions[_digest(token)] = (self._clock() + SESSION_S, name)
        return token

    def name_of(self, token: str) -> str | None:
        end_s, name = self._sessions.get(_digest(token), (float("-inf"), ""))
        return name if end_s > self._clock() else None

    def end_session(self, token: str) -> None:
        self._sessions.pop(_digest(token), None)
