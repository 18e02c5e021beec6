"""The JavaScript console of a Bangle.js, on the Nordic UART service."""

import asyncio
import json
import random
import re
import zlib
from contextlib import suppress
from typing import Self

from ingest.ble.driver import Gatt, StreamFailed

UART = "6e400001-b5a3-f393-e0a9-e50e24dcca9e"
CONSOLE_IN = "6e400002-b5a3-f393-e0a9-e50e24dcca9e"
CONSOLE_OUT = "6e400003-b5a3-f393-e0a9-e50e24dcca9e"

# Ctrl-C would clear the line too, but it also drops whatever is running into the debugger.
_CLEAR_LINE, _NO_ECHO = b"\x1b[2H", b"\x10"
_FLOW_CONTROL = b"\x11\x13"
_WRITE_BYTES = 20
QUIET_S = 15.0  # opening an app or tidying its storage keeps a watch busy for seconds
ATTEMPTS = 3
MAX_ANSWER_BYTES = 64 * 1024
LONGEST_ANSWER_S = 120.0

# A busy watch can drop typed characters, so the question has a checksum as well as the answer.
_QUESTION = (
    '(function(q,r){try{r=E.CRC32(q)==%d?[1,eval(q)]:[0]}catch(e){r=[2,""+e]}'
    'r=JSON.stringify(r);print("\\nBW %d "+E.CRC32(r)+" "+r)})(%s)'
)
_ANSWERED, _THREW = 1, 2
_ANSWER = re.compile(rb"BW (\d{1,9}) (\d{1,10}) (\[.*\])\s*\Z")


class WatchFault(StreamFailed):
    """The watch is in reach, but waiting will not mend what is wrong."""


async def type_line(gatt: Gatt, script: str) -> None:
    keys = _CLEAR_LINE + _NO_ECHO + script.encode() + b"\n"
    for start in range(0, len(keys), _WRITE_BYTES):
        await gatt.write(CONSOLE_IN, keys[start : start + _WRITE_BYTES])


class Console:
    """Asks for the values of expressions. Each may be run more than once."""

    def __init__(self, gatt: Gatt, lost: asyncio.Event) -> None:
        self.gatt = gatt
        self._lost = lost
        self._number = random.randrange(10**8)  # an answer to an earlier link may still be due
        self._unfinished = b""
        self._answer: list[object] | None = None
        self._heard = asyncio.Event()

    @classmethod
    async def on(cls, gatt: Gatt, lost: asyncio.Event) -> Self:
        console = cls(gatt, lost)
        async with asyncio.timeout(LONGEST_ANSWER_S):
            await gatt.subscribe(CONSOLE_OUT, console._receive)
        return console

    async def ask(self, expression: str) -> object:
        crc = zlib.crc32(expression.encode())
        for _ in range(ATTEMPTS):
            self._number, self._answer = self._number + 1, None
            async with asyncio.timeout(LONGEST_ANSWER_S):
                await type_line(self.gatt, _QUESTION % (crc, self._number, json.dumps(expression)))
                answer = await self._await_answer()
            if len(answer) == 2 and answer[0] == _ANSWERED:
                return answer[1]
            if len(answer) == 2 and answer[0] == _THREW:
                raise WatchFault(f"the watch reports an error: {str(answer[1])[:100]!r}")
        raise WatchFault('it gives no clear answer; turn on "Programmable" in its settings')

    async def _await_answer(self) -> list[object]:
        """Return nothing if the answer is damaged, or the watch has fallen quiet."""
        lost = asyncio.ensure_future(self._lost.wait())
        lost.add_done_callback(lambda _: self._heard.set())
        try:
            with suppress(TimeoutError):
                while self._answer is None and not self._lost.is_set():
                    self._heard.clear()
                    async with asyncio.timeout(QUIET_S):
                        await self._heard.wait()
        finally:
            lost.cancel()
        if self._answer is None and self._lost.is_set():
            raise StreamFailed("the link was lost")
        return self._answer or []

    def _receive(self, value: bytes, arrival_s: float) -> None:
        *lines, unfinished = (self._unfinished + value.translate(None, _FLOW_CONTROL)).split(b"\n")
        self._unfinished = unfinished[-MAX_ANSWER_BYTES:]
        if b"BW " in self._unfinished:  # other apps' chatter is no sign of an answer
            self._heard.set()
        for line in lines:
            if (found := _ANSWER.search(line)) and int(found[1]) == self._number:
                self._answer = []
                if zlib.crc32(found[3]) == int(found[2]):
                    with suppress(ValueError, RecursionError):
                        self._answer = json.loads(found[3].decode("latin-1"))
                self._heard.set()
