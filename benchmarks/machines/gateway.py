"""Install, pair, stream, sync and lose power, under real systemd and bluetoothd.

Usage: make check-gateway
"""

import asyncio
import json
import re
import shlex
import shutil
import sys
import time
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import numpy as np

from benchmarks.machines.guest import booted, make_disk
from benchmarks.machines.radio import Air, Peripheral
from sim.devices.polar import PolarH10
from tests.support.bangle import NodeWatch, movement_mg
from tests.support.bluez import swinging
from tests.support.rigs import ROOT

STRAP, WATCH, PASSKEY = "C0:00:00:00:00:01", "C0:00:00:00:00:02", 246810
# Compiling every module of every library would take the emulator a quarter of an hour.
INSTALL = "PIP_COMPILE=0 sh /mnt/deploy/install.sh --wheels /mnt/wheels"
WEARERS = f"""
[[person]]
id = "strap"
timezone = "UTC"
device = [{{id = "polar1", kind = "polar", address = "{STRAP}"}}]
[[person]]
id = "watch"
timezone = "UTC"
device = [{{id = "watch1", kind = "banglejs-logger", address = "{WATCH}", passkey = "{PASSKEY}"}}]
"""
MINUTES = "FROM minutes JOIN sources ON sources.id = source WHERE counts IS NOT NULL AND device"
AWAY_MINUTES, CUT_AT_READ = 2880, 7  # in the second file
BEGAN_S = time.monotonic()


def report(text):
    print(f"[{time.monotonic() - BEGAN_S:4.0f} s] {text}", flush=True)


def expect(holds, text):
    if not holds:
        raise RuntimeError(f"not so: {text}")
    report(text)


async def query(guest, sql):
    rows = f"sqlite3.connect('/var/lib/boutwatch/boutwatch.db', 60).execute({sql!r}).fetchall()"
    script = shlex.quote(f"import json, sqlite3; print(json.dumps({rows}))")
    return json.loads(await guest.run(f"runuser -u boutwatch -- python3 -c {script}"))


async def until_stored(guest, device_id, least):
    async with asyncio.timeout(900):
        while (await query(guest, f"SELECT count(*) {MINUTES} = '{device_id}'"))[0][0] < least:
            await asyncio.sleep(20)


@asynccontextmanager
async def logging_failure(guest):
    try:
        yield
    except Exception:
        with suppress(EOFError, OSError):  # its power may be off
            print(await guest.run("journalctl -n 80 --no-pager -u boutwatch -u bluetooth", 120))
        raise


async def move(strap):
    now_s = time.time()
    while True:
        await asyncio.sleep(0.2)
        while now_s + 0.2 <= time.time():
            now_s += 0.2
            for packet in strap.wearable.feed(swinging(now_s - 0.2, now_s)):
                if strap.wearable.is_sending:
                    strap.notify(strap.wearable.data, packet.payload)


async def keep_time(watch):
    while True:
        watch.swing([0], max(0, time.time() - watch.do("set", {})["clockS"]))
        await asyncio.sleep(1)


async def install(guest):
    report(await guest.run("python3 -V; systemctl --version | head -1; bluetoothctl -v; uname -r"))
    expect(await guest.run("ls /sys/class/net | cat") == "lo", "there is no network")
    report(said := await guest.run(INSTALL))
    expect(re.search(r"/setup\n.*code:\s+\w{4}-\w{4}$", said, re.DOTALL), "it ends with the code")


async def set_up(guest):
    await guest.run("systemctl stop boutwatch; echo a-long-password | boutwatch password")
    lines = " ".join(map(shlex.quote, WEARERS.splitlines()))
    await guest.run(f"printf '%s\\n' {lines} >> /var/lib/boutwatch/config.toml")


async def use_until_the_cut(guest, strap, watch, amplitudes_g, tasks):
    report(await guest.run("boutwatch logger install"))
    expect(watch.pairings == 1, "the watch was paired, with its passkey")
    start_s = 60 * (int(time.time()) // 60 - AWAY_MINUTES)
    watch.wearable.do("set", {"clockS": start_s + 0.001 - 0.08})
    watch.wearable.do("reset")
    watch.wearable.swing(amplitudes_g)
    tasks.append(asyncio.create_task(keep_time(watch.wearable)))

    reads, cut = [], asyncio.Event()

    def cut_in_mid_sync(line):
        reads.extend(re.findall(rb"boutwatch\.read", line))
        if len(reads) == CUT_AT_READ:
            guest.cut_power()
            watch.wearable.on_line = lambda line: line
            cut.set()
        return line

    await watch.leave()
    report(said := await guest.run(INSTALL))
    expect("Backed up" in said and "code" not in said, "run again, the script backed up the store")
    await until_stored(guest, "polar1", 1)
    expect(strap.pairings == 1, "the service paired with the strap, and stores its stream")
    [[streamed]] = await query(guest, f"SELECT count(*) {MINUTES} = 'polar1'")
    held = len(watch.wearable.logs())
    watch.wearable.on_line = cut_in_mid_sync
    await watch.come_home()
    await asyncio.wait_for(cut.wait(), 900)
    left = len(watch.wearable.logs())
    expect(0 < left < held, f"the power was cut in mid-sync, with {left} of {held} files left")
    return start_s, streamed


async def check_after_the_cut(guest, strap, watch, amplitudes_g, start_s, streamed):
    await until_stored(guest, "watch1", AWAY_MINUTES)
    rows = await query(guest, f"SELECT start_s, counts {MINUTES} = 'watch1' ORDER BY start_s")
    times_s, stored_mg = np.array(rows[:AWAY_MINUTES]).T
    expect(
        np.array_equal(times_s, start_s + 60 * np.arange(AWAY_MINUTES))
        and np.allclose(stored_mg, movement_mg(amplitudes_g), atol=0.5),
        f"the service started by itself; all {AWAY_MINUTES} minutes are stored, each in its place",
    )
    [[now]] = await query(guest, f"SELECT count(*) {MINUTES} = 'polar1'")
    await until_stored(guest, "polar1", now + 1)
    expect(now >= streamed, "the strap's minutes were kept, and it streams again")
    expect((strap.pairings, watch.pairings) == (1, 1), "both bonds outlived the cut")
    expect(len(watch.wearable.logs()) == 1, "the watch keeps only the file that it is writing")
    expect(await query(guest, "PRAGMA integrity_check") == [["ok"]], "the store is whole")
    restarts = await guest.run("systemctl show --value --property NRestarts boutwatch | cat")
    expect(restarts == "0", "the service has not restarted since")
    report(await guest.run("journalctl --no-pager --output cat --unit boutwatch | cat"))


async def main(machines):
    tree, folder = machines / "debian", machines / "gateway"
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(ROOT / "deploy", folder / "given/deploy")
    shutil.copytree(machines / "wheels", folder / "given/wheels")
    make_disk(folder / "given", folder / "given.img", "400M")
    make_disk(tree, folder / "root.img", "3G")
    air, amplitudes_g = Air(), np.random.default_rng(0).uniform(0.1, 1, AWAY_MINUTES)
    with NodeWatch(time.time()) as bangle:
        strap, watch = Peripheral(air, PolarH10(), STRAP), Peripheral(air, bangle, WATCH, PASSKEY)
        tasks = [asyncio.create_task(work) for work in (strap.run(), watch.run(), move(strap))]
        try:
            async with booted(tree, folder, air) as guest, logging_failure(guest):
                await install(guest)
                await set_up(guest)
                before = await use_until_the_cut(guest, strap, watch, amplitudes_g, tasks)
            async with booted(tree, folder, air) as guest, logging_failure(guest):
                await check_after_the_cut(guest, strap, watch, amplitudes_g, *before)
        finally:
            for task in tasks:
                task.cancel()


if __name__ == "__main__":
    asyncio.run(main(Path(sys.argv[1]).absolute()))
