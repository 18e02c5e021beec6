"""A Bangle.js 2 whose console runs JavaScript, under Node.js."""

import asyncio
import json
import subprocess
from pathlib import Path

import numpy as np
from scipy import signal

from ingest.ble.bangle_logger.watch import Watch
from ingest.ble.espruino import Console
from sim.devices.wearables import BangleJs
from tests.support.rigs import program

STAND_IN = Path(__file__).with_suffix(".js")


class NodeWatch(BangleJs):
    """`on_line` sees each typed line before it runs, and may alter it or raise."""

    def __init__(self, clock_s, script=STAND_IN, *arguments):
        super().__init__()
        self.on_line = lambda line: line
        self._keys = b""
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "encoding": "utf-8"}
        self._node = subprocess.Popen([program("node"), script, *arguments], **pipes)
        self.do("set", {"clockS": clock_s})

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._node.communicate()

    def do(self, action, *arguments):
        print(json.dumps([action, *arguments]), file=self._node.stdin, flush=True)
        return json.loads(self._node.stdout.readline())

    def swing(self, amplitudes_g, seconds=60):
        self.do("swing", list(map(float, amplitudes_g)), seconds)

    def run(self, script):
        return self.do("type", f"\x10{script}\n")

    def logs(self):
        return [name for name in self.do("files") if name.partition(".")[2].isdigit()]

    def feed(self, batch):
        return []

    def write(self, uuid, value):
        self._keys += value
        if not value.endswith(b"\n"):
            return []
        line, self._keys = self._keys, b""
        said = self.do("type", self.on_line(line).decode("latin-1")).encode("latin-1")
        return [(self.data, said[at : at + 128]) for at in range(0, len(said), 128)]


class Wire:
    """A link with no Bluetooth in it. `on_notification` may alter what the watch says."""

    def __init__(self, device):
        self.device, self.lost = device, asyncio.Event()
        self.on_notification = lambda value: value

    async def subscribe(self, uuid, receive):
        self._receive = receive

    async def write(self, uuid, value):
        for _, said in self.device.write(uuid, value):
            self._receive(self.on_notification(said), 0.0)

    async def watch(self):
        return Watch(await Console.on(self, self.lost), "watch1")


def movement_mg(amplitudes_g, minutes=slice(None)):
    """What these minutes of `swing` should come to, by SciPy's filter."""
    before_and_in = np.column_stack([np.r_[0, amplitudes_g[:-1]], amplitudes_g])[minutes]
    x_g = np.repeat(before_and_in, [50, 750], axis=1) * np.sin(2 * np.pi * np.arange(800) / 10)
    passed_g = np.abs(signal.lfilter(*signal.butter(1, [0.29, 1.63], "band", fs=12.5), x_g))
    return 1000 * np.where(passed_g > 0.068, passed_g, 0)[:, 50:].mean(axis=1)
