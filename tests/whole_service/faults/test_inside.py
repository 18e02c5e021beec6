"""Faults that need a hand inside the service: its clock, its fits and its monitors."""

import asyncio
import sqlite3
import threading
import time
from contextlib import closing

import aiohttp
import pytest

from edge.config.settings import load_config
from edge.monitor import monitor, recorder
from edge.run import running
from edge.service import distress, upkeep
from edge.store import connection
from edge.views.status import gateway_status
from edge.web import ingest
from ingest.native import encode
from sim.people import SyntheticPerson
from tests.support.service import TOKEN, Service, as_bytes, person, query
from tests.whole_service.faults.rig import webhook

DAY, DAY_START = 86_400, 1_420_430_400
TWO = person() + person("p2", "phone2", token="another-long-secret")


@pytest.fixture(autouse=True)
def quick_polls(monkeypatch):
    monkeypatch.setattr(upkeep, "POLL_S", 0.05)


def configured(folder, settings=TWO):
    return load_config(Service(folder, settings=settings).config)


async def send(gateway, device_id, payload):
    acknowledged = asyncio.Event()
    gateway.routing.on_mqtt(f"boutwatch/ingest/{device_id}", payload, acknowledged.set)
    await acknowledged.wait()


def days(first, end):
    return encode(SyntheticPerson(1).epochs(DAY_START + first * DAY, DAY_START + end * DAY))


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.05)


@pytest.mark.parametrize("jump_s", [-400 * DAY, 400 * DAY])
async def test_the_clock_jumps_and_data_keeps_its_own_time(tmp_path, jump_s):
    config, offset_s, now_s = configured(tmp_path), 0, int(time.time()) // 60 * 60

    def minute(ago):
        return as_bytes({"start": now_s - 60 * ago, "epoch_seconds": 60, "counts": [ago]})

    async with running(config, clock=lambda: time.time() + offset_s) as gateway:
        await send(gateway, "phone1", minute(5))
        await send(gateway, "phone2", minute(5))
        offset_s = jump_s
        await send(gateway, "phone1", minute(4))
    async with running(config, clock=lambda: time.time() + offset_s) as gateway:
        await send(gateway, "phone1", minute(3))
        offset_s = 0
        await send(gateway, "phone1", minute(2))
    stored = query(config.store.path, "SELECT start_s, counts FROM minutes WHERE source = 1")
    assert stored == [(now_s - 60 * ago, ago) for ago in (5, 4, 3, 2)]
    assert not query(config.store.path, "SELECT * FROM refusals")


@pytest.mark.parametrize("trouble", ["hangs", "fails"])
async def test_a_fit_goes_wrong_and_all_else_carries_on(tmp_path, monkeypatch, trouble):
    config, mended, fit_window = configured(tmp_path), threading.Event(), upkeep.fit_window

    def fit(snapshot, **_):
        if snapshot.person.id == "p1" and not mended.is_set():
            if trouble == "fails":
                raise FloatingPointError
            mended.wait()
        return fit_window(snapshot)

    def stored(sql):
        return query(config.store.path, sql)

    monkeypatch.setattr(upkeep, "fit_window", fit)
    monkeypatch.setattr(upkeep, "REFIT_TIMEOUT_S", 1)
    async with running(config) as gateway:
        await send(gateway, "phone1", days(0, 1))
        await until(lambda: stored("SELECT person, kind FROM alerts") == [("p1", "monitor_fault")])
        await send(gateway, "phone1", days(1, 2))
        await send(gateway, "phone2", days(0, 1))
        await until(lambda: len(stored("SELECT * FROM days")) == 3)
        await until(lambda: stored("SELECT person FROM refits") == [("p2",)])
        assert (await gateway.intake.call(gateway_status))["people"][0]["state"] == "fault"
        mended.set()
        await send(gateway, "phone1", days(2, 3))
        await until(lambda: stored("SELECT state FROM alerts") == [("resolved",)])


async def test_one_persons_broken_monitor_stops_nobody_else(tmp_path, monkeypatch):
    config, judge_wear = configured(tmp_path), monitor.judge_wear

    def judge(store, source, *arguments):
        assert source.person != "p1"
        return judge_wear(store, source, *arguments)

    monkeypatch.setattr(monitor, "judge_wear", judge)
    async with running(config) as gateway:
        for first in (0, 1):
            await asyncio.gather(
                *(send(gateway, f"phone{n}", days(first, first + 1)) for n in "12")
            )
        await until(lambda: query(config.store.path, "SELECT person FROM days") == [("p2",)] * 2)
        status = await gateway.intake.call(gateway_status)
    assert [one["state"] for one in status["people"]] == ["fault", "learning"]
    assert query(config.store.path, "SELECT count(*) FROM minutes") == [(4 * 1440,)]


async def test_a_message_that_breaks_the_recorder_costs_only_itself(tmp_path, monkeypatch):
    config, take = configured(tmp_path), recorder.Recorder.take

    def take_or_break(self, batch):
        take(self, batch)
        assert batch.start_s != DAY_START + DAY

    monkeypatch.setattr(recorder.Recorder, "take", take_or_break)
    async with running(config) as gateway:
        await asyncio.gather(*(send(gateway, "phone1", days(n, n + 1)) for n in range(4)))
    assert query(config.store.path, "SELECT count(*) FROM minutes") == [(3 * 1440,)]
    assert query(config.store.path, "SELECT reason FROM refusals") == [("internal_error",)]


async def test_a_slow_upload_is_cut_off(tmp_path, monkeypatch):
    async def trickle():
        for _ in range(100):
            yield b" "
            await asyncio.sleep(0.1)

    config = configured(tmp_path)
    monkeypatch.setattr(ingest, "UPLOAD_TIMEOUT_S", 0.3)
    url, headers = f"http://127.0.0.1:{config.web.port}", {"Authorization": f"Bearer {TOKEN}"}
    async with (
        running(config),
        aiohttp.request("POST", f"{url}/ingest/phone1", data=trickle(), headers=headers) as answer,
    ):
        assert answer.status == 408


async def test_a_store_that_stays_locked_is_reported_to_the_targets(tmp_path, monkeypatch):
    monkeypatch.setattr(distress, "CHECK_S", 0.02)
    monkeypatch.setattr(connection, "_LOCK_WAIT_S", 0.05)
    received = []
    with webhook(received.append) as notify:
        config = configured(tmp_path, notify + person())
        async with running(config) as gateway:
            with closing(sqlite3.connect(config.store.path)) as other:
                other.execute("BEGIN IMMEDIATE")
                sending = asyncio.create_task(send(gateway, "phone1", days(0, 1)))
                await until(lambda: received)
                await asyncio.sleep(0.3)
            await sending
    assert [message["alert"]["kind"] for message in received] == ["store_fault"]
