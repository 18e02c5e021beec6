"""`import` with no service running."""

import json
import sqlite3
import time
from contextlib import closing
from datetime import UTC
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest
from typer.testing import CliRunner

from edge.cli.app import app
from edge.monitor import offline
from edge.monitor.monitor import Monitor
from edge.monitor.pausing import pause
from edge.store.connection import Store
from tests.support import exports
from tests.support.exports import fitbit, gadgetbridge, mi_band, oura_days, oura_json, utc, zipped
from tests.support.reading import save
from tests.support.service import person, query, stored_results

START_S = 1_709_524_800  # 04:00 UTC
STEPS = exports.walks(4 * 1440)
BAND = '[[person.device]]\nid = "band"\nkind = "native"\nsignal = "met"'


def export(steps=STEPS):
    return zipped(fitbit(START_S, steps, lambda _: UTC, np.ones(len(steps)), "UTC"))


def invoke(folder, content, *flags, device="band"):
    path = save(folder, content, "export")
    store = ["--db", folder / "boutwatch.db"]
    if (folder / "config.toml").exists():
        store = ["--config", folder / "config.toml"]
    arguments = ["import", path, "--person", "p1", "--device", device, *store, *flags]
    return CliRunner().invoke(app, list(map(str, arguments)))


def imported(folder, content, *flags, **options):
    done = invoke(folder, content, "--json", *flags, **options)
    assert done.exit_code == 0, (done.output, done.exception)
    return json.loads(done.stdout)


def minutes(folder):
    return query(folder / "boutwatch.db", "SELECT start_s, counts FROM minutes ORDER BY start_s")


def dump(folder):
    with closing(sqlite3.connect(folder / "boutwatch.db")) as connection:
        return list(connection.iterdump())


def test_an_export_is_stored_and_judged_and_again_changes_nothing(tmp_path):
    save(tmp_path, person(more=BAND), "config.toml")
    first = imported(tmp_path, export())
    assert (first["new_minutes"], first["valid_days"], first["warnings"]) == (5760, 4, [])
    assert minutes(tmp_path) == [(START_S + 60 * m, v) for m, v in enumerate(exports.met_of(STEPS))]
    before = dump(tmp_path)
    assert "5,760 minutes of met (fitbit)" in (said := invoke(tmp_path, export()).stdout)
    assert "0 were new" in said
    assert dump(tmp_path) == before
    assert exports.PRIVATE not in str(before)


def test_a_longer_export_adds_its_news_and_an_older_one_the_past(tmp_path):
    imported(tmp_path / "whole", export())
    middle = fitbit(START_S + 86_400, STEPS[1440:4000], lambda _: UTC, np.ones(2560), "UTC")
    imported(tmp_path, zipped(middle))
    assert imported(tmp_path, export())["new_minutes"] == 5760 - 2560
    assert stored_results(tmp_path / "boutwatch.db") == stored_results(
        tmp_path / "whole/boutwatch.db"
    )


@pytest.mark.parametrize("step", ["take_queued", "close_next_day"])
def test_an_import_that_was_interrupted_is_finished_by_the_next(tmp_path, monkeypatch, step):
    imported(tmp_path / "whole", export())
    calls, real = [], getattr(Monitor, step)

    def interrupted(monitor):
        calls.append(real(monitor))
        if len(calls) == 2:
            raise KeyboardInterrupt
        return calls[-1]

    with monkeypatch.context() as patch:
        patch.setattr(Monitor, step, interrupted)
        patch.setattr(offline, "time", SimpleNamespace(monotonic=count(step=0.2).__next__))
        assert invoke(tmp_path, export()).exit_code != 0
    assert minutes(tmp_path)
    assert imported(tmp_path, export())["valid_days"] == 4
    assert stored_results(tmp_path / "boutwatch.db") == stored_results(
        tmp_path / "whole/boutwatch.db"
    )


def table(start_s, epoch_s, rows=99):
    return "time,counts\n" + "".join(f"{start_s + epoch_s * n},{n * n % 97}\n" for n in range(rows))


def with_wrong_checksum(packed):
    at = packed.index(b"PK\x01\x02") + 16
    return packed[:at] + b"0000" + packed[at + 4 :]


BAD = {
    "cut off": export()[:-4000],
    "checksum": with_wrong_checksum(zipped({"a.csv": table(START_S, 60)})),
    "no known format": "Dear diary,\nnothing happened today.\n",
    "too coarse": table(START_S, 900),
    "no date": "counts\n" + "5\n17\n" * 50,
    "still to come": table(int(time.time()) + 9 * 86_400, 60),
}


@pytest.mark.parametrize("cause", BAD)
def test_bad_input_is_named_and_changes_nothing(tmp_path, cause):
    flags = ["--epoch", 60] * (cause == "no date")
    assert invoke(tmp_path, BAD[cause], *flags).exit_code == 1
    assert not (tmp_path / "boutwatch.db").exists()
    imported(tmp_path, table(START_S - 86_400, 60))
    before, done = dump(tmp_path), invoke(tmp_path, BAD[cause], *flags)
    assert (done.exit_code, dump(tmp_path)) == (1, before)
    assert cause in done.output + str(done.exception)


def test_an_export_past_the_limit_changes_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("edge.service.history.MAX_PACKED_BYTES", 999)
    done = invoke(tmp_path, export())
    assert "past the limit" in done.output + str(done.exception)
    assert not (tmp_path / "boutwatch.db").exists()


def test_a_mistyped_device_is_refused_and_another_signal_is_kept_apart(tmp_path):
    save(tmp_path, person(more=BAND), "config.toml")
    done = invoke(tmp_path, export(), device="bnad")
    assert "only phone1, band" in done.output + str(done.exception)
    (warning,) = imported(tmp_path, export(), device="phone1")["warnings"]
    assert "baseline of its own" in warning
    assert query(tmp_path / "boutwatch.db", "SELECT device, metric FROM sources") == [
        ("phone1", "met")
    ]


def test_the_persons_zone_serves_a_file_without_one_and_another_is_told_of(tmp_path):
    save(tmp_path, person(timezone="Asia/Tokyo", more=BAND), "config.toml")
    imported(tmp_path, "time,met\n2024-03-14 09:00,1.5\n2024-03-14 09:01,2.5\n")
    assert minutes(tmp_path) == [(1_710_374_400, 1.5), (1_710_374_460, 2.5)]
    (warning,) = imported(tmp_path, export(STEPS[:300]))["warnings"]
    assert "is UTC, but days and nights go by the person's, which is Asia/Tokyo" in warning


def test_the_configured_address_picks_the_band(tmp_path):
    more = 'folder = "inbox"\naddress = "AA:BB:CC:DD:EE:01"'
    save(tmp_path, person(device_id="band", kind="gadgetbridge", more=more), "config.toml")
    imported(tmp_path, gadgetbridge(mi_band(START_S, [4, 5]), mi_band(START_S, [6, 7])))
    assert minutes(tmp_path) == [(START_S, 4), (START_S + 60, 5)]


@pytest.mark.parametrize("maker", ["oura", "fitbit"])
def test_the_rest_that_fills_up_today_does_not_keep_the_real_minutes_out(tmp_path, maker):
    start_s = int(time.time()) // 86_400 * 86_400 - 2 * 86_400
    steps = np.array([*STEPS[:2699], 50, *STEPS[2700:2880]])
    early = np.where(np.arange(2880) < 2700, steps, 0)

    def written(steps, synced):
        if maker == "oura":
            return oura_json(oura_days(utc(start_s, 0), exports.met_of(steps).tolist()))
        files = fitbit(start_s, steps, lambda _: UTC, np.arange(2880) < synced, "UTC")
        return zipped(files | {name: "[]" for name in files if "/steps" in name})

    assert imported(tmp_path, written(early, 2700))["new_minutes"] == 2700
    imported(tmp_path, written(steps, 2880))
    assert [value for _, value in minutes(tmp_path)] == exports.met_of(steps).tolist()
    assert query(tmp_path / "boutwatch.db", "SELECT min(worn) FROM minutes") == [(1,)]


def test_seconds_with_holes_are_not_new_a_second_time(tmp_path):
    rows = table(START_S, 1, 600).splitlines(keepends=True)
    holed = "".join(rows[:100] + rows[290:])
    assert imported(tmp_path, holed)["new_minutes"] == 6
    before = dump(tmp_path)
    assert (imported(tmp_path, holed)["new_minutes"], dump(tmp_path)) == (0, before)


def test_a_pause_is_not_filled_in(tmp_path):
    imported(tmp_path, table(START_S, 60, 10))
    with Store(tmp_path / "boutwatch.db") as store:
        pause(store, "p1", START_S + 1200, 1, "the wearer")
    imported(tmp_path, table(START_S, 60))
    assert [(at_s - START_S) // 60 for at_s, _ in minutes(tmp_path)] == [*range(20), *range(80, 99)]
