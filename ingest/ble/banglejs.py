"""Bangle.js 1 and 2. They have no ready-made stream, so we type one into their console."""

import re

import numpy as np

from ingest.batches import BatteryLevel
from ingest.ble.driver import Driver, Gatt
from ingest.ble.espruino import CONSOLE_OUT, UART, type_line
from ingest.errors import MessageRefused
from ingest.timeline import ClockedTimeline

RATE_HZ = 12.5
MAX_LINE_BYTES = 200
RESEND_AFTER_QUIET_SECONDS = 3

# All of this lives in RAM: nothing is installed on the watch.
STOP_SCRIPT = 'if(global.bwSend)Bangle.removeListener("accel",bwSend);'
START_SCRIPT = (
    STOP_SCRIPT + "global.bwCount=0;global.bwSend=function(a){"
    "var g=[a.x,a.y,a.z].map(function(v){return v.toFixed(3)});"
    'Bluetooth.println(["G",bwCount++,Date.now().toFixed(0)].concat(g).join())};'
    # Setting the interval also ends power saving, which drops to 1.25 Hz when the watch is still.
    'Bangle.setPollInterval(80);Bangle.on("accel",bwSend);'
)
BATTERY_SCRIPT = 'Bluetooth.println("B,"+E.getBattery());'

_SAMPLE = re.compile(rb"G,(\d{1,10}),(\d{1,15})" + rb",(-?\d{1,2}(?:\.\d{1,6})?)" * 3)
_BATTERY = re.compile(rb"B,(100|\d{1,2})")


class BangleJs(Driver):
    service = UART
    name_pattern = r"^Bangle\.js"
    data = CONSOLE_OUT
    timeline: ClockedTimeline

    def __init__(self) -> None:
        super().__init__()
        self.timeline = ClockedTimeline(RATE_HZ)
        self._unfinished = b""
        self._count: int | None = None
        self._quiet_seconds = 0

    async def start(self, gatt: Gatt) -> None:
        await super().start(gatt)
        await type_line(gatt, START_SCRIPT)

    async def stop(self, gatt: Gatt) -> None:
        await type_line(gatt, STOP_SCRIPT)

    async def ask_battery(self, gatt: Gatt) -> None:
        await type_line(gatt, BATTERY_SCRIPT)

    async def when_quiet(self, gatt: Gatt, now_s: float) -> None:
        self._quiet_seconds += 1
        if self._quiet_seconds == RESEND_AFTER_QUIET_SECONDS:
            await type_line(gatt, START_SCRIPT)  # opening an app on the watch removes our listener

    def receive(self, value: bytes, arrival_s: float) -> None:
        *lines, unfinished = (self._unfinished + value).split(b"\n")
        self._unfinished = unfinished[-MAX_LINE_BYTES:]
        refusal = None
        for line in lines:
            try:
                self._read_line(line.strip(b">\r "), arrival_s)
            except MessageRefused as error:
                refusal = error
        if refusal:
            raise refusal

    def _read_line(self, line: bytes, arrival_s: float) -> None:
        if sample := _SAMPLE.fullmatch(line):
            count, time_ms, *xyz_g = map(float, sample.groups())
            self.timeline.add(np.array([time_ms / 1000]), np.array([xyz_g]), arrival_s)
            self.frames += 1
            self._quiet_seconds = 0
            before, self._count = self._count, int(count)
            if before is not None and count > before + 1:
                raise MessageRefused("lost", "the watch sent lines that did not arrive")
        elif battery := _BATTERY.fullmatch(line):
            self.battery = BatteryLevel(int(battery[1]))
        elif line.startswith(b"G,"):  # anything else is other apps' output
            raise MessageRefused("malformed", "a line of samples is damaged")
