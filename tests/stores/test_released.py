"""Every store that was ever released opens whole, and its monitor carries on."""

import lzma
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from edge.config.notify import NotifyConfig
from edge.config.settings import Config
from edge.delivery import outbox
from edge.monitor import offline
from edge.monitor.alert_log import list_alerts
from edge.service.pipeline import Pipeline
from edge.store import days, epochs, people, schema
from edge.store.connection import Store
from sim.people import SyntheticPerson
from tests.stores.write import CUT, DAY, FOLDER, OSLO, START, swinging
from tests.support.rigs import boutwatch, boutwatch_json


@pytest.fixture(params=range(1, schema.VERSION + 1))
def released(request, tmp_path):
    path = tmp_path / "store.db"
    path.write_bytes(lzma.decompress((FOLDER / f"v{request.param}.db.xz").read_bytes()))
    return path


def columns(connection):
    sql = "SELECT t.name, c.name FROM sqlite_master t, pragma_table_info(t.name) c"
    return set(connection.execute(sql + " WHERE t.name NOT LIKE '%sqlite_%'"))


def test_every_value_is_still_there(released):
    def values(connection):
        return {
            (table, column): connection.execute(f'SELECT "{column}" FROM {table}').fetchall()
            for table, column in old_columns
        }

    with closing(sqlite3.connect(released)) as old:
        old_columns = columns(old)
        before = values(old)
    with Store(released) as store, Store(None) as fresh:
        assert values(store.connection) == before
        assert columns(store.connection) == columns(fresh.connection)
        assert store.value("PRAGMA integrity_check") == "ok"


def test_the_commands_read_it(released):
    shifting, _ = boutwatch_json("status", "--db", released)["people"]
    assert (shifting["state"], shifting["valid_days"]) == ("shift", 22)
    (alert,) = boutwatch_json("alerts", "--db", released)
    assert alert["state"] == "acknowledged"
    assert "Simulated; så æ" in [entry["text"] for entry in alert["history"]]
    export = ("export", "--db", released, "--person", "shifting", "--epoch")
    assert boutwatch(*export, 1).stdout.count("\n") == 1 + 7200
    assert boutwatch(*export, 60).stdout.count("\n") == 1 + 22 * 1440 + 120


def test_the_monitor_carries_on_from_its_state(released):
    with Store(released) as store, Store(None) as unbroken:
        shifting, swinger = people.all_people(store)
        offline.replay(store, swinger, [swinging(CUT, 12_000)], device=("swinging", "native"))
        offline.replay(unbroken, swinger, [swinging(0, 12_000)])
        span = (START, START + 240)
        for read in (epochs.read_seconds, lambda *where: epochs.read_minutes(*where, "mad")):
            assert read(store, 2, *span).tolist() == read(unbroken, 1, *span).tolist()

        next_day = SyntheticPerson(4).epochs(START + 22 * DAY, START + 23 * DAY)
        offline.replay(store, shifting, [next_day], device=("shifting", "native"))
        assert days.last_day(store, "shifting").level == "shift"
        assert len(list_alerts(store)) == 1


def test_the_upgrade_sends_nothing_and_leaves_verdicts_and_alerts_as_they_were(released):
    def verdicts():
        return [(day.date, day.level, day.verdict) for day in days.days_of(store, "shifting")]

    with Store(released) as store:
        before = verdicts(), list_alerts(store), store.rows("SELECT * FROM outbox")
        device = {"id": "shifting", "kind": "native"}
        person = {"id": "shifting", "timezone": "Europe/Oslo", "device": [device]}
        config = Config.model_validate({"alerts": {"baseline_days": 7}, "person": [person]})
        pipeline = Pipeline(store, config, START + 23 * DAY, live=True)
        while pipeline.close_a_day():
            pass
        outbox.announce(store, NotifyConfig.model_validate({"mqtt": {}}), START + 23 * DAY)
        assert (verdicts(), list_alerts(store), store.rows("SELECT * FROM outbox")) == before
        assert all(
            day.movement and day.measures["sleep_hours"]
            for day in days.days_of(store, "shifting")[1:]
        )


def test_a_shift_from_an_earlier_release_ends_when_the_days_are_usual_again(released):
    with Store(released) as store:
        learnt = SyntheticPerson(4, zone=OSLO).epochs(START, START + 7 * DAY)
        usual = [replace(learnt, start_s=START + day * DAY) for day in (22, 29)]
        offline.replay(
            store,
            people.get_person(store, "shifting"),
            usual,
            alerts_only=True,
            device=("shifting", "native"),
        )
        assert [alert["resolution"] for alert in list_alerts(store)] == [
            "The pattern is back to usual."
        ]
