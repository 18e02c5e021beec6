"""logger.js under Node.js, installed and synced by the gateway's own code."""

import zlib
from contextlib import suppress
from itertools import count

import numpy as np
import pytest

from ingest.ble import espruino
from ingest.ble.bangle_logger import install
from ingest.ble.bangle_logger import sync as syncing
from ingest.ble.driver import StreamFailed
from ingest.ble.espruino import WatchFault
from ingest.errors import MessageRefused
from tests.support.bangle import NodeWatch, Wire, movement_mg
from tests.support.motion import START_S


class Wearer:
    """Lives by true time, whatever the watch's clock says, and keeps what a store would."""

    def __init__(self, device):
        self.device, self.wire = device, Wire(device)
        self.amplitudes_g, self.stored, self.worn, self.refused = [], {}, {}, []
        self.ahead_s = self.commits = 0
        self._random = np.random.default_rng(0)

    def live(self, minutes, still=False):
        amplitudes_g = [0] * minutes if still else self._random.uniform(0.1, 1, minutes)
        self.device.swing(amplitudes_g)
        self.amplitudes_g.extend(amplitudes_g)

    def switched_off(self, minutes, clock_s):
        self.amplitudes_g.extend([0] * minutes)
        self.device.do("set", {"clockS": clock_s})
        self.device.do("reset")

    async def commit(self, batch):
        self.commits += 1
        first = (batch.start_s - START_S) // 60
        for minute, (value, worn) in enumerate(zip(batch.counts, batch.worn, strict=True), first):
            if not np.isnan(value):
                self.stored.setdefault(minute, value)
                self.worn.setdefault(minute, worn)

    def now_s(self):
        return START_S + 60 * len(self.amplitudes_g) + self.ahead_s

    async def sync(self, commit=None):
        watch, refuse = await self.wire.watch(), lambda r: self.refused.append(r.reason)
        await syncing.sync(watch, commit or self.commit, lambda _: None, refuse, self.now_s)

    def missing(self):
        """Check that stored minutes are in their places. The last one lived has yet to end."""
        minutes = list(self.stored)[:: 1 + len(self.stored) // 10_000]
        expected = movement_mg(self.amplitudes_g, minutes)
        np.testing.assert_allclose([self.stored[m] for m in minutes], expected, rtol=0.01, atol=1)
        return sorted(set(range(len(self.amplitudes_g) - 1)) - set(self.stored))

    def clock_s(self):
        return self.device.do("set", {})["clockS"]


@pytest.fixture
async def wearer(monkeypatch, tmp_path):
    monkeypatch.setattr(syncing, "TIMESYNC", tmp_path / "timesync")
    monkeypatch.setattr(espruino, "QUIET_S", 0.01)
    with NodeWatch(START_S - 0.04) as device:
        await install.install_on(await Wire(device).watch())
        device.do("set", {"clockS": START_S + 0.001})
        device.do("reset")
        device.do("set", {"clockS": START_S - 0.04})  # each minute's samples lie well inside it
        yield Wearer(device)


def test_the_stand_in_has_the_firmwares_traps():
    with NodeWatch(0) as device:

        def value(script):
            return device.run(f's=require("Storage");print(JSON.stringify({script}))').strip()

        assert value('[s.write("a","ab",0,3),s.read("a")]') == '[true,"ab\xff"]'
        assert "different data" in value('s.write("a","x",1)')
        assert value('[s.write("a","z"),s.read("a")]') == '[true,"z"]'
        assert value('[s.write("b".repeat(40),"1"),s.list(/b/)[0].length]') == "[true,28]"
        assert value(r'[s.open("c").write("1\xff2"),s.open("c").read(9)]') == '[true,"1"]'
        assert value('E.CRC32("boutwatch")') == str(zlib.crc32(b"boutwatch"))


async def test_sixty_days_away_are_fetched_and_freed(wearer):
    wearer.live(5)
    await wearer.sync()
    wearer.live(60 * 1440)
    assert len(wearer.device.logs()) == 121
    await wearer.sync()
    assert (wearer.missing(), wearer.refused, len(wearer.device.logs())) == ([], [], 1)
    commits = wearer.commits
    await wearer.sync()
    assert wearer.commits == commits


@pytest.mark.parametrize("has_run", [False, True])
async def test_a_drop_at_every_step_of_a_sync_loses_nothing(wearer, has_run):
    def drop_at(step):
        steps = count()

        def on_line(line):
            if next(steps) < step:
                return line
            if has_run:
                wearer.device.do("type", line.decode())
            else:
                wearer.device.do("type", line[:50].decode())
            raise StreamFailed("the link was lost")

        return on_line

    wearer.live(360)
    await wearer.sync()
    for step in count():
        wearer.live(720)  # the end of one file and the start of the next
        wearer.device.on_line = drop_at(step)
        with suppress(StreamFailed):
            await wearer.sync()
            break
        wearer.device.on_line = lambda line: line
        await wearer.sync()
    assert step >= 9
    assert wearer.missing() == []


async def test_nothing_is_freed_before_the_commit(wearer):
    async def fail(batch):
        raise MessageRefused("unavailable", "the disk is full")

    wearer.live(1500)
    with pytest.raises(MessageRefused):
        await wearer.sync(fail)
    assert len(wearer.device.logs()) == 3
    await wearer.sync()
    assert wearer.missing() == []


async def test_damage_on_the_link_in_either_direction_is_repeated(wearer):
    lines, answers = count(), count()
    wearer.live(800)
    wearer.device.on_line = lambda line: line.replace(b"100", b"10") if next(lines) % 4 else line
    with pytest.raises(WatchFault, match="no clear answer"):
        await wearer.sync()
    wearer.device.on_line = lambda line: line if next(lines) % 3 else line.replace(b"100", b"10")
    await wearer.sync()
    wearer.live(800)
    wearer.device.on_line = lambda line: line
    wearer.wire.on_notification = lambda said: said if next(answers) % 40 else said[:-1] + b"A"
    await wearer.sync()
    assert (wearer.missing(), wearer.refused) == ([], [])


async def test_a_damaged_slot_is_a_missing_minute(wearer):
    wearer.live(10)
    wearer.device.do("flip", wearer.device.logs()[0], 64 + 8 * 3)
    await wearer.sync()
    assert (wearer.missing(), wearer.refused) == ([3], ["damaged"])


async def test_opening_an_app_in_mid_minute_loses_nothing(wearer):
    wearer.live(3)
    for _ in range(5):
        wearer.device.swing([0.5], 24)
        wearer.device.run("load()")
        wearer.device.swing([0.5], 36)
        wearer.amplitudes_g.append(0.5)
    await wearer.sync()
    assert (wearer.missing(), len(wearer.device.logs())) == ([], 1)


async def test_a_reboot_costs_only_the_minute_in_memory(wearer):
    wearer.live(100)
    wearer.switched_off(1, wearer.now_s() + 60)
    wearer.live(100)
    await wearer.sync()
    assert wearer.missing() == [99, 100]


@pytest.mark.parametrize("was_synced", [False, True])
async def test_a_flat_battery_resets_the_clock_but_misplaces_nothing(wearer, was_synced):
    wearer.live(100)
    if was_synced:
        await wearer.sync()
    wearer.live(900)
    wearer.switched_off(300, 0)
    wearer.live(1000)
    await wearer.sync()
    assert wearer.missing() == list(range(999, 1300))
    assert wearer.clock_s() == pytest.approx(wearer.now_s(), abs=1)
    wearer.live(20)
    await wearer.sync()
    assert wearer.missing() == list(range(999, 1300))


async def test_minutes_between_two_resets_of_the_clock_are_refused_not_guessed(wearer):
    wearer.switched_off(10, 0)
    wearer.live(50)
    wearer.switched_off(10, 0)
    wearer.live(50)
    await wearer.sync()
    assert (wearer.missing(), wearer.refused) == (list(range(70)), ["undated"])


@pytest.mark.parametrize("step_s", [-86400, -3600, 3600, 400 * 86400])
async def test_setting_the_clock_while_away_moves_no_minute(wearer, step_s):
    wearer.live(100)
    wearer.device.run(f"setTime(getTime()+{step_s})")
    wearer.live(100)
    await wearer.sync()
    assert wearer.missing() == []


@pytest.mark.parametrize("drift", [-5e-4, 5e-4])
async def test_drift_is_spread_over_the_time_away(wearer, drift):
    wearer.live(2)
    await wearer.sync()
    wearer.device.do("set", {"drift": drift})
    for _ in range(10):
        wearer.live(1439, still=True)
        wearer.live(1)
    wearer.live(5, still=True)
    await wearer.sync()
    moved = np.array([minute for minute, mg in wearer.stored.items() if mg and minute > 2])
    days = np.round(moved / 1440)
    assert len(set(days)) == 10
    assert np.abs(moved - (1440 * days + 1)).max() <= 2  # the clock was 7 minutes out


async def test_a_gateway_without_network_time_dates_nothing(wearer):
    wearer.live(30)
    syncing.TIMESYNC.mkdir()
    wearer.ahead_s = -86400
    with pytest.raises(WatchFault, match="no network time"):
        await wearer.sync()
    wearer.ahead_s = 0
    await wearer.sync()
    assert wearer.missing() == []


async def test_wear_and_charging(wearer):
    for world in ({}, {"onSkin": False}, {"charging": True}):
        wearer.device.do("set", world)
        wearer.live(1)
        wearer.live(29, still=True)
    await wearer.sync()
    worn = [wearer.worn[minute] for minute in (0, 20, 30, 50, 60, 80)]
    assert worn == [1, 1, 1, 0, 0, 0]


async def test_a_full_watch_keeps_its_newest_days(wearer):
    wearer.device.do("set", {"roomBytes": len(install.source()) + 3 * 5824})
    wearer.live(5 * 720)
    await wearer.sync()
    assert wearer.missing() == list(range(2 * 720))


async def test_a_watch_with_no_room_at_all_says_so(wearer):
    wearer.device.do("set", {"roomBytes": len(install.source())})
    wearer.live(5)
    with pytest.raises(WatchFault, match="free some of its storage"):
        await wearer.sync()


async def test_an_app_that_removes_our_listener_leaves_a_gap_until_the_next_sync(wearer):
    wearer.live(10)
    wearer.device.run('Bangle.removeAllListeners("accel")')
    wearer.live(10)
    await wearer.sync()
    wearer.live(10)
    await wearer.sync()
    assert wearer.missing() == list(range(9, 20))


async def test_an_update_keeps_the_minutes(wearer, monkeypatch):
    newer = install.source() + b"// newer\n"
    monkeypatch.setattr(install, "source", lambda: newer)
    wearer.live(30)
    await install.install_on(await wearer.wire.watch())
    assert "// newer" in wearer.device.run('print(require("Storage").read("boutwatch.boot.js"))')
    wearer.live(30)
    await wearer.sync()
    assert wearer.missing() == []


async def test_removing_spares_unsynced_minutes_and_other_apps(wearer):
    wearer.device.run('require("Storage").write("clock.app.js","1")')
    wearer.live(30)
    watch = await wearer.wire.watch()
    with pytest.raises(WatchFault, match="29 minutes"):
        await install.remove_from(watch, discard=False)
    await wearer.sync()
    await install.remove_from(await wearer.wire.watch(), discard=False)
    wearer.live(3)
    assert wearer.device.do("files") == ["clock.app.js"]
    with pytest.raises(WatchFault, match="boutwatch logger install watch1"):
        await wearer.sync()


async def test_a_bangle_js_1_is_refused(wearer):
    wearer.device.do("set", {"hardware": 1})
    with pytest.raises(WatchFault, match=r"needs a Bangle\.js 2"):
        await install.install_on(await wearer.wire.watch())
