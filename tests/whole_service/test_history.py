"""Imports and a watched folder, beside the running service."""

import asyncio
import json
import subprocess
import time
from contextlib import asynccontextmanager
from dataclasses import replace

import numpy as np
import pytest

from edge.config.settings import load_config
from edge.run import running
from edge.service import inbox
from edge.service.importing import import_history
from ingest.batches import EpochBatch
from sim.people import SyntheticPerson
from tests.edge.delivery.test_notifier import Receiver
from tests.edge.monitor.rig import on_a_desk
from tests.support import rigs
from tests.support.exports import gadgetbridge, mi_band, zipped
from tests.support.household import until
from tests.support.reading import save
from tests.support.service import Service, person, query
from tests.whole_service.test_alerts import history, webhook

DAY_S = 86_400
TODAY_S = (int(time.time()) - 5 * 3600) // DAY_S * DAY_S + 4 * 3600  # a day's start, not too near
WATCH = '[[person.device]]\nid = "watch"\nkind = "native"'
BAND = '[[person.device]]\nid = "band"\nkind = "gadgetbridge"\nfolder = "inbox"'


def as_table(folder, batch):
    rows = (f"{batch.start_s + 60 * m},{counts}\n" for m, counts in enumerate(batch.counts))
    return save(folder, "time,counts\n" + "".join(rows), "history.csv")


def as_database(batch):
    return gadgetbridge(mi_band(batch.start_s, batch.counts))


class Home:
    def __init__(self, folder, gateway, hook):
        self.gateway, self.hook, self.inbox = gateway, hook, folder / "inbox"
        self.db = gateway.config.store.path

    def value(self, sql):
        return query(self.db, sql)[0][0]

    def minutes(self):
        return query(self.db, "SELECT start_s, counts FROM minutes ORDER BY start_s")

    def link(self):
        return self.value("SELECT link FROM devices WHERE id = 'band'") or ""

    def shifts(self):
        return [state for (state,) in query(self.db, "SELECT state FROM alerts WHERE kind='shift'")]

    async def live(self, device_id, batch):
        stored = asyncio.Event()
        self.gateway.intake.submit(device_id, [batch], stored.set, urgent=True)
        await stored.wait()

    async def heard(self):
        """Return all that was sent, once the notifier has seen the present state."""
        await self.gateway.notifier._check()
        await until(lambda: not self.value("SELECT count(*) FROM outbox"))
        sent = [json.loads(body) for _, body in self.hook.requests]
        return [(each["alert"]["kind"], each["event"]) for each in sent]


@asynccontextmanager
async def at_home(folder, device):
    async with Receiver() as hook:
        settings = (
            f"[web]\nport = {rigs.free_port()}\n[mqtt]\nembedded_port = {rigs.free_port()}\n"
            f"[alerts]\nbaseline_days = 14\n{person(more=device)}{webhook(hook)}"
        )
        async with running(load_config(save(folder, settings, "config.toml"))) as gateway:
            yield Home(folder, gateway, hook)


@pytest.fixture(autouse=True)
def quick_polls(monkeypatch):
    monkeypatch.setattr(inbox, "POLL_S", 0.05)


async def test_old_shifts_notify_nobody_beside_a_phone_of_today(tmp_path):
    old = history(TODAY_S - 55 * DAY_S)  # it ends in a shift, 20 days ago
    async with at_home(tmp_path, WATCH) as home:
        await home.live("phone1", EpochBatch(TODAY_S, 60, np.arange(60.0)))
        imported = await import_history(home.gateway, as_table(tmp_path, old), "p1", "watch")
        assert (imported.valid_days, home.shifts()) == (35, ["open"])
        assert await home.heard() == []


async def test_a_long_gone_band_is_not_missed_beside_a_phone_on_a_desk(tmp_path):
    old = SyntheticPerson(1).epochs(TODAY_S - 60 * DAY_S, TODAY_S - 44 * DAY_S)
    phone = replace(on_a_desk(0, 3), start_s=TODAY_S - 3 * DAY_S)
    async with at_home(tmp_path, WATCH) as home:
        await home.live("phone1", phone)
        await until(lambda: home.value("SELECT settled_s FROM people") == TODAY_S)
        await import_history(home.gateway, as_table(tmp_path, old), "p1", "watch")
        assert await home.heard() == []


async def test_a_shift_that_lasts_into_live_data_is_sent_once(tmp_path):
    whole = history(TODAY_S - 35 * DAY_S)
    async with at_home(tmp_path, WATCH) as home:
        past = as_table(tmp_path, whole.part(0, 34 * 1440))
        await import_history(home.gateway, past, "p1", "watch")
        assert (home.shifts(), await home.heard()) == (["open"], [])
        await home.live("watch", whole.part(34 * 1440, 35 * 1440))
        await until(lambda: home.value("SELECT settled_s FROM people") == TODAY_S)
        assert await home.heard() == [("shift", "raised")]


async def test_a_folder_takes_half_written_repeated_and_foreign_files_calmly(tmp_path):
    values = np.arange(3000.0) % 200
    first, second = (
        as_database(EpochBatch(TODAY_S - 3 * DAY_S, 60, values[:n])) for n in (99, 3000)
    )
    wanted = [(TODAY_S - 3 * DAY_S + 60 * m, value) for m, value in enumerate(values)]
    async with at_home(tmp_path, BAND) as home:
        await until(lambda: home.link() == "watching: no export yet")
        save(home.inbox, first, "Gadgetbridge.db")
        await until(lambda: home.minutes() == wanted[:99])

        save(home.inbox, second, ".syncthing.Gadgetbridge.db.tmp")
        save(home.inbox, second[:9000], "Gadgetbridge.db")
        await until(lambda: "cut off" in home.link())
        assert home.minutes() == wanted[:99]
        save(home.inbox, second, "Gadgetbridge.db")
        await until(lambda: home.minutes() == wanted and home.link() == "watching: intensity")
        assert (home.value("SELECT count(*) FROM refusals"), await home.heard()) == (0, [])

        save(home.inbox, "a shopping list", "notes.txt")
        await until(lambda: "notes.txt is not Gadgetbridge's" in home.link())
        await until(lambda: home.value("SELECT count(*) FROM refusals"))
        save(home.inbox, zipped({"database/Gadgetbridge": second, "b": "c"}), "again.zip")
        await until(lambda: home.link() == "watching: intensity")
        assert home.minutes() == wanted
        assert home.value("SELECT messages FROM devices WHERE id = 'band'") == 2
        assert (home.inbox / "Gadgetbridge.db").read_bytes() == second


async def test_a_folder_says_when_it_has_only_steps_or_a_file_stays_damaged(tmp_path, monkeypatch):
    monkeypatch.setattr(inbox, "HALF_WRITTEN_FOR_S", 0.1)
    times_s = TODAY_S + 60 * np.arange(9)
    whole = gadgetbridge(("MIBAND9", "XIAOMI_", {"TIMESTAMP": times_s, "STEPS": 5}))
    async with at_home(tmp_path, BAND) as home:
        save(home.inbox, whole[:-600], "export")
        await until(lambda: "damaged" in (home.value("SELECT max(detail) FROM refusals") or ""))
        save(home.inbox, whole, "export")
        await until(lambda: home.link() == "watching: steps, as the band has no intensity")


async def test_a_folders_first_export_notifies_only_of_its_last_two_weeks(tmp_path):
    shifted = history(TODAY_S - 35 * DAY_S)
    async with at_home(tmp_path, BAND) as home:
        save(home.inbox, as_database(shifted), "Gadgetbridge.db")
        await until(lambda: home.value("SELECT settled_s FROM people") == TODAY_S)
        assert await home.heard() == [("shift", "raised")]
        assert home.value("SELECT replayed_s FROM people") > TODAY_S - 18 * DAY_S


def test_killing_the_command_and_the_service_loses_and_doubles_nothing(tmp_path):
    old = SyntheticPerson(1).epochs(TODAY_S - 21 * DAY_S, TODAY_S - DAY_S)
    with Service(tmp_path / "gateway", settings=person(more=WATCH)) as service:
        arguments = ["import", as_table(tmp_path, old), "--person", "p1", "--device", "watch"]
        arguments += ["--config", service.config]
        live = {"start": TODAY_S, "epoch_seconds": 60, "counts": [7, 8]}
        assert service.post(live)[0] == 200
        with subprocess.Popen([*rigs.BOUTWATCH, *arguments]) as command:
            service.wait_for(lambda: service.minutes() > 2)
            service.kill()
            command.kill()
        assert service.query("SELECT count(*) FROM days")[0][0] < 20
        service.start()
        service.wait_for(lambda: service.query("SELECT settled_s FROM people") == [(TODAY_S,)])
        stored = service.query("SELECT counts FROM minutes ORDER BY start_s")
        assert [counts for (counts,) in stored] == [*old.counts, 7, 8]
        again = rigs.boutwatch_json(*arguments)
        assert (again["new_minutes"], again["valid_days"]) == (0, 20)
