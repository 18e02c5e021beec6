"""`doctor` fails where `run` would, and calls no device ok that is of no use."""

import asyncio
import json
import socket
import sqlite3
import time
from contextlib import ExitStack, closing

import numpy as np
import pytest

from edge.common.errors import BoutwatchError
from edge.config.settings import load_config
from edge.doctor.device_probe import Heard
from edge.doctor.examination import examine
from edge.run import running
from edge.store import connection
from edge.store.connection import Store
from ingest import native
from ingest.batches import SampleBatch
from ingest.broker import Broker
from ingest.errors import IngestError
from tests.support.household import until
from tests.support.service import Service, person


def edit(service, old, new):
    service.config.write_text(service.config.read_text().replace(old, new))


def take_web_port(service, stack):
    stack.enter_context(socket.create_server(("127.0.0.1", service.port)))


def take_broker_port(service, stack):
    stack.enter_context(socket.create_server(("127.0.0.1", Broker(service.broker_url).port)))


def share_a_port(service, stack):
    edit(service, f"= {Broker(service.broker_url).port}", f"= {service.port}")


def lose_certificate(service, stack):
    edit(service, "[web]", '[web]\ncert_file = "no.pem"')


def spoil_brokers_authority(service, stack):
    url = service.broker_url.replace("mqtt", "mqtts")
    edit(service, "[mqtt]", f'[mqtt]\nurl = "{url}"\nca_file = "config.toml"')


def damage_store(service, stack):
    with Store(service.db, create=True) as store:
        page = store.value("SELECT rootpage FROM sqlite_master WHERE name = 'diary'")
        size = store.value("PRAGMA page_size")
    with service.db.open("r+b") as file:
        file.seek((page - 1) * size)
        file.write(b"\xa5" * size)


def lock_store(service, stack):
    Store(service.db, create=True).close()
    stack.enter_context(closing(sqlite3.connect(service.db))).execute("BEGIN IMMEDIATE")


def put_store_under_a_file(service, stack):
    edit(service, "store.db", "config.toml/store.db")


@pytest.mark.parametrize(
    ("spoil", "name", "words"),
    [
        (take_web_port, "network", "cannot listen"),
        (take_broker_port, "broker", "is taken"),
        (share_a_port, "broker", "also web.port"),
        (lose_certificate, "network", "web.cert_file"),
        (spoil_brokers_authority, "broker", "ca_file"),
        (damage_store, "store", "damaged"),
        (lock_store, "store", "holds the lock"),
        (put_store_under_a_file, "store", "not a folder"),
    ],
)
async def test_doctor_fails_where_run_cannot_start(tmp_path, monkeypatch, spoil, name, words):
    monkeypatch.setattr(connection, "_LOCK_WAIT_S", 0)
    service = Service(tmp_path)
    with ExitStack() as stack:
        spoil(service, stack)
        (failed,) = [c for c in await examine(service.config, 0.1) if c.verdict == "failed"]
        with pytest.raises((BoutwatchError, IngestError, OSError, sqlite3.Error)):
            async with running(load_config(service.config)):
                pass
    assert (failed.name, words in failed.detail) == (name, True)


async def test_a_running_services_own_ports_are_fine_but_a_new_taken_one_is_not(tmp_path):
    async def failed():
        return [c.name for c in await examine(service.config, 0.1) if c.verdict == "failed"]

    service = Service(tmp_path)
    async with running(load_config(service.config)):
        assert await failed() == []
        with socket.create_server(("127.0.0.1", 0)) as other:
            edit(service, f"= {service.port}", f"= {other.getsockname()[1]}")
            assert await failed() == ["network"]
    before = service.query("SELECT * FROM devices")
    assert await failed() == []
    assert service.query("SELECT * FROM devices") == before


def moving(seconds, scale=1.0, lost_share=0.0):
    rng = np.random.default_rng(0)
    ticks = np.flatnonzero(np.arange(50 * seconds) % 150 >= 150 * lost_share)
    times_s = int(time.time()) - seconds + ticks / 50
    xyz_g = scale * (rng.normal(0, 0.2, (len(ticks), 3)) + np.array([0, 0, 1]))
    return SampleBatch(times_s[0], 50, xyz_g, times_s)


async def test_a_device_that_reads_16_g_stores_nothing_or_is_silent_is_not_ok(tmp_path):
    nulls = {"start": time.time() - 600, "epoch_seconds": 60, "counts": [None] * 5}
    sent = {
        "sound": (native.encode(moving(200)), "ok", "50.0 Hz"),
        "scaled": (native.encode(moving(5, scale=16)), "failed", "g instead of 1 g"),
        "lossy": (native.encode(moving(200, lost_share=0.3)), "failed", "not one minute"),
        "patchy": (native.encode(moving(500, lost_share=0.3)), "failed", "30% of its samples"),
        "empty": (json.dumps(nulls).encode(), "warning", "nothing of it is stored"),
        "silent": (native.encode(moving(5)), "warning", "no data since"),
    }
    service = Service(tmp_path, settings="".join(person(n, n, token=f"token-{n}") for n in sent))
    async with running(load_config(service.config)) as gateway:
        for name, (message, *_) in sent.items():
            assert (await asyncio.to_thread(service.post, message, name, f"token-{name}"))[0] == 200
        earlier = "UPDATE sources SET arrival_s = arrival_s - 60 WHERE device = 'silent'"
        await gateway.intake.call(lambda store: store.execute(earlier))
        await until(lambda: len(service.query("SELECT 1 FROM alerts")) == 2)
        _, page = await asyncio.to_thread(service.request, "/devices")
        checks = {check.name: check for check in await examine(service.config, 0.1)}
    for name, (_, verdict, words) in sent.items():
        check = checks[f"device {name}"]
        assert (check.verdict, words in check.detail) == (verdict, True), check
    for (notice,) in service.query("SELECT id FROM alerts"):
        assert checks[f"notice {notice}"].verdict == "failed"
    assert "30% of its samples are missing" in page


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({}, None),
        ({"scale": 16}, "reads 16."),
        ({"scale": 0.1}, "reads 0.1"),
        ({"lost_share": 0.3}, "gaps"),
    ],
)
def test_a_few_seconds_show_a_wrong_scale_or_gaps(how, words):
    heard = Heard()
    heard.add([moving(10, **how)])
    assert heard.fault is None if words is None else words in heard.fault


async def test_a_retained_message_is_no_sign_of_life(mosquitto, tmp_path):
    async with Broker(mosquitto.url).client() as client:
        await client.publish("boutwatch/ingest/phone1", native.encode(moving(1)), 1, retain=True)
    checks = await examine(Service(tmp_path, mosquitto.url).config, 0.3)
    assert (checks[-1].verdict, checks[-1].detail) == ("warning", "no data yet")
