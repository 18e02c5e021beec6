"""Synthetic people through the real monitor, commands and service."""

import asyncio
import json
import time
from datetime import UTC

import aiohttp
import pytest
from typer.testing import CliRunner

from alerts.verdict import Settings
from edge.cli.app import app
from edge.config.settings import load_config
from edge.monitor.alert_log import list_alerts
from edge.monitor.offline import replay, replayed_person
from edge.run import running
from edge.store.connection import Store
from ingest.broker import Broker
from sim.people import SyntheticPerson
from tests.edge.delivery.test_notifier import SECRET, Receiver, hear
from tests.support.household import until
from tests.support.rigs import free_port
from tests.support.service import TOKEN, Service, person

DAY_S = 86400
START_S = 1420430400
SETTINGS = "[alerts]\nbaseline_days = 14\n" + person(device_id="watch")


def history(start_s=START_S, seed=11):
    """Two usual weeks, then three of change."""
    made = SyntheticPerson(seed, "mania-like", start_s + 14 * DAY_S, strength=1.5)
    return made.epochs(start_s, start_s + 35 * DAY_S)


def replay_into(path, batch):
    with Store(path, create=True) as store:
        replay(store, replayed_person("p1", UTC, Settings(14)), [batch], alerts_only=True)
        return list_alerts(store)


def run(*arguments, status=0):
    done = CliRunner().invoke(app, list(map(str, arguments)))
    assert done.exit_code == status, (done.output, done.exception)
    return done.stdout


def write_config(folder, port, more):
    path = folder / "config.toml"
    path.write_text(f"[web]\nport = {port}\n{SETTINGS}{more}")
    return path


def webhook(receiver):
    return f'[[notify.webhook]]\nurl = "{receiver.target["url"]}"\nsecret = "{SECRET}"\n'


async def post(port, batch):
    async with aiohttp.ClientSession(headers={"Authorization": f"Bearer {TOKEN}"}) as session:
        for first in range(0, len(batch.counts), 7200):
            counts = batch.counts[first : first + 7200].tolist()
            message = {"start": batch.start_s + 60 * first, "epoch_seconds": 60, "counts": counts}
            url = f"http://127.0.0.1:{port}/ingest/watch"
            await session.post(url, json=message, raise_for_status=True)


async def all_sent(folder, batch):
    """Wait until the batch is judged and the outbox is empty, and return the alerts."""
    with Store(folder / "boutwatch.db") as store:
        await until(lambda: store.value("SELECT settled_s FROM people") == batch.end_s)
        waiting = "SELECT count(*) FROM alerts WHERE live_at AND announced IS NOT state"
        await until(lambda: not store.value(waiting))
        await until(lambda: not store.value("SELECT count(*) FROM outbox"))
        return [{**alert, "history": []} for alert in list_alerts(store)]


def test_the_commands_take_an_alert_through_its_life(tmp_path):
    db = ("--db", tmp_path / "store.db")
    (raised,) = replay_into(db[1], history())
    who = ("--person", "p1", *db)

    def alert():
        (only,) = json.loads(run("alerts", "--json", *db))
        return only

    run("snooze", raised["id"], "--hours", 2, *db)
    assert (alert()["state"], bool(alert()["snoozed_until"])) == ("snoozed", True)
    run("acknowledge", raised["id"], *db)
    run("note", raised["id"], "Rang her; <b>fine</b> [red]", *db)
    assert alert()["history"][-1]["text"] == "Rang her; <b>fine</b> [red]"

    assert "flu" in run("leave-out", "2015-01-19", "2015-02-20", "--reason", "flu", *who)
    assert (alert()["state"], "left out" in alert()["resolution"]) == ("resolved", True)
    assert "No day" in run("leave-out", "2015-01-19", "2015-02-20", "--undo", *who)
    assert (alert()["state"], alert()["raised_at"]) == ("acknowledged", raised["raised_at"])

    assert raised["onset"][:10] in run("accept-baseline", *who)
    assert (alert()["state"], "new usual" in alert()["resolution"]) == ("resolved", True)
    assert json.loads(run("status", "--json", *db))["people"][0]["state"] != "shift"


async def test_a_kill_while_sending_sends_the_same_message_again(tmp_path, mosquitto):
    broker = Broker(mosquitto.url)
    status = "boutwatch/results/gateways/attic"
    arrived, may_answer = [], asyncio.Event()

    class Slow(Receiver):
        async def _handle(self, request):
            arrived.append(await request.json())
            await may_answer.wait()
            return await super()._handle(request)

    async with Slow() as hook:
        settings = f'client_id = "attic"\n[notify.mqtt]\n{SETTINGS}{webhook(hook)}'
        with Service(tmp_path / "gateway", mosquitto.url, settings) as service:
            await hear(broker, status, "online".__eq__)
            await post(service.port, history(int(time.time()) // 60 * 60 - 35 * DAY_S))
            await until(lambda: arrived)
            service.kill()
            await hear(broker, status, "offline".__eq__)  # the last will
            may_answer.set()
            service.start()
            await until(lambda: not service.query("SELECT * FROM outbox"))
    assert arrived[0]["alert"]["kind"] == "shift"
    assert arrived.count(arrived[0]) == 2


@pytest.mark.parametrize(("live", "days_ago"), [(True, 0), (True, 15), (False, 0)])
async def test_live_alerts_equal_a_replays_and_only_the_live_service_sends(
    tmp_path, live, days_ago
):
    port, batch = free_port(), history()
    now_s = batch.end_s + days_ago * DAY_S
    async with Receiver() as hook:
        path = write_config(tmp_path, port, "[mqtt]\nembedded_port = 0\n" + webhook(hook))
        async with running(load_config(path), live=live, clock=lambda: now_s):
            await post(port, batch)
            found = await all_sent(tmp_path, batch)
    assert found == replay_into(None, batch)
    assert hook.events() == (["raised"] if live else [])


@pytest.mark.parametrize("flags", [[], ["--notify"]])
async def test_a_replay_to_the_service_notifies_only_when_asked_to(tmp_path, flags):
    port, batch = free_port(), history()
    rows = (f"{batch.start_s + 60 * index},{count}\n" for index, count in enumerate(batch.counts))
    (tmp_path / "p1.csv").write_text("time,counts\n" + "".join(rows))
    to = ("--to", f"http://127.0.0.1:{port}", "--device", "watch", "--token", TOKEN)
    async with Receiver() as hook:
        path = write_config(tmp_path, port, "[mqtt]\nembedded_port = 0\n" + webhook(hook))
        async with running(load_config(path)):
            await asyncio.to_thread(run, "replay", tmp_path / "p1.csv", *to, *flags)
            assert [alert["kind"] for alert in await all_sent(tmp_path, batch)] == ["shift"]
    assert hook.events() == (["raised"] if flags else [])


async def test_a_replayed_store_sends_nothing_when_the_service_opens_it(home):
    batch = history()
    assert replay_into(home.store.path, batch)
    home.now_s = batch.end_s
    home.start_listening()
    async with Receiver() as hook, home.notifying(webhook=[hook.target]):
        await asyncio.sleep(0.3)
    assert hook.requests == []


async def test_the_test_message_reports_each_target(tmp_path):
    async with Receiver() as hook:
        config = write_config(tmp_path, free_port(), webhook(hook) + webhook(Receiver()))
        shown = await asyncio.to_thread(run, "notify-test", "--config", config, status=1)
        await asyncio.to_thread(run, "notify-test", "webhook-1", "--config", config)
    assert [" ".join(line.split()) for line in shown.splitlines()[1:]] == [
        "webhook-1 sent",
        "webhook-2 could not connect (Connection refused)",
    ]
    assert hook.events() == ["test", "test"]


async def test_results_also_reach_the_embedded_broker(tmp_path):
    path = write_config(tmp_path, free_port(), "[mqtt]\nembedded_port = 0\n[notify.mqtt]\n")
    async with running(load_config(path)) as gateway:
        heard = await hear(gateway.broker, "boutwatch/results/people/p1")
        assert await gateway.notifier.sender.send_test() == {"mqtt": None}
    assert json.loads(heard["boutwatch/results/people/p1"])["state"] == "no_data"
