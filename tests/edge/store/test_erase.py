"""Erasing a person."""

import asyncio
import sqlite3
from contextlib import closing

import pytest

from alerts.lifecycle import Finding
from edge.common.errors import StoreError
from edge.monitor import actions
from edge.monitor.alert_log import Cause
from edge.store import alerts, devices, erase
from edge.store.connection import Store
from ingest.broker import Broker
from sim.people import SyntheticPerson
from tests.edge.web import rig
from tests.support import rigs, service

GONE, WATCH, NOTE = "the-one-to-go", "watch-of-the-gone", "a note that must not outlive them"


@pytest.fixture
def two(db):
    """Beside p1, a person with a row in every table, and rows deleted without overwriting."""
    rig.fill(db, SyntheticPerson(7).epochs(rig.START_S, rig.START_S + 90_000, 1), GONE, WATCH)
    with Store(db) as store:
        store.execute("PRAGMA secure_delete = OFF")
        with store.transaction():
            devices.configure_devices(store, [(WATCH, GONE, "native")], 1)
            devices.count_refusal(store, devices.Refusal(WATCH, "malformed", 1, 1, NOTE))
            Cause(store, GONE, "not_worn").holds(Finding(NOTE, NOTE), rig.START_S)
            (alert,) = alerts.all_alerts(store, GONE)
            alerts.enqueue(store, "mail", alert.id, {"text": NOTE})
            for _ in range(100):
                actions.add_note(store, alert.id, 1, NOTE * 50)
        store.execute("DELETE FROM alert_history WHERE id > 1")
    return db


def traces(db):
    files = b"".join(path.read_bytes() for path in db.parent.glob(f"{db.name}*"))
    return [word for word in (GONE, WATCH, NOTE) if word.encode() in files]


def test_nothing_is_left_and_the_others_are_untouched(two, filled):
    command = ("erase", "--db", two, "--person", GONE)
    rig.command(*command, status=2)
    assert traces(two) == [GONE, WATCH, NOTE]
    rig.command(*command, "--yes")
    assert traces(two) == []
    assert service.stored_results(two) == service.stored_results(filled[0])
    with pytest.raises(StoreError, match="has no person"):
        rig.command(*command, "--yes")


async def test_beside_a_running_service(two):
    async with rig.serving(two) as site:
        assert GONE in await site.text("/")
        with pytest.raises(StoreError, match="is monitoring p1"):
            await asyncio.to_thread(erase.erase_person, two, "p1")
        await asyncio.to_thread(rigs.boutwatch, "erase", "--db", two, "--person", GONE, "--yes")
        assert await site.send(rig.END_S, [3]) == 200
        assert [person["id"] for person in await site.json("/api/people")] == ["p1", "p2"]
        await site.json(f"/people/{GONE}", status=404)
        assert traces(two) == []


def test_an_erasure_that_a_reader_held_up_says_so_and_can_be_finished(two, monkeypatch):
    monkeypatch.setattr(erase, "_READERS_WAIT_MS", 10)
    with closing(sqlite3.connect(two)) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM people").fetchall()
        with pytest.raises(StoreError, match="traces remain"):
            erase.erase_person(two, GONE)
    erase.erase_person(two, GONE)
    assert traces(two) == []


def test_what_the_broker_retains_is_taken_back(two, mosquitto):
    config = two.parent / "config.toml"
    config.write_text(
        f'[store]\npath = "{two.name}"\n[mqtt]\nurl = "{mosquitto.url}"\n[notify.mqtt]\n'
        + service.person(GONE)
    )
    topics = [f"boutwatch/results/people/{person_id}" for person_id in (GONE, "p1")]

    async def retained_after_erasing():
        async with Broker(mosquitto.url).client() as client:
            for topic in topics:
                await client.publish(topic, "usual", qos=1, retain=True)
            done = rigs.boutwatch("erase", "--config", config, "--person", GONE, "--yes")
            assert "still in the configuration" in done.stderr
            for topic in topics:
                await client.subscribe(topic, qos=1)
            return (await anext(client.messages)).topic.value

    assert asyncio.run(retained_after_erasing()) == topics[1]
