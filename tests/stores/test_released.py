"""Every store that was ever released opens whole, and its monitor carries on."""

import lzma
import sqlite3
from contextlib import closing

import pytest

from edge.monitor import offline
from edge.monitor.alert_log import list_alerts
from edge.store import days, epochs, people, schema
from edge.store.connection import Store
from sim.people import SyntheticPerson
from tests.stores.write import CUT, DAY, FOLDER, START, swinging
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
