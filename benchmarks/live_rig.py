"""The real service at default settings, and people who each send it a second of 50 Hz a second."""

import json
import re
import socket
import sys
import tempfile
import threading
import time
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from urllib.parse import urlsplit

from edge.config.settings import load_config
from edge.monitor import offline
from edge.service.pipeline import stored_person
from edge.store import epochs, people
from edge.store.connection import Store
from sim.people import SyntheticPerson
from tests.support.mqtt import packet, text
from tests.support.rigs import Mosquitto
from tests.support.service import Service, person

DAY_S, RATE_HZ = 86_400, 50
MORNING_S = 1_421_121_600  # a day's start
PARTS = [sys.executable, "-m", "benchmarks.live_parts"]
_SENT_AT_ONCE = 10


def fill(service, until_s):
    """Give one person a history through the monitor, and the others a copy of it."""
    config = load_config(service.config)
    first, *others = (stored_person(config, one) for one in config.person)
    history = SyntheticPerson(1).epochs(MORNING_S - 8 * DAY_S, until_s, 1)
    with Store(service.db, create=True) as store:
        offline.replay(store, first, [history], device=(first.id, "native"))
        with store.transaction():
            for other in others:
                people.put_person(store, other)
                people.set_settled(store, other.id, people.settled_s(store, first.id))
                source = people.ensure_source(store, other.id, other.id, "native", "", "counts")
                people.set_newest(store, source.id, until_s)
                for table in ("minutes", "closed_short_epochs", "days"):
                    names = [row[1] for row in store.execute(f"PRAGMA table_info({table})")]
                    values = ",".join(f":{n}" if n in ("source", "person") else n for n in names)
                    store.execute(
                        f"INSERT INTO {table} SELECT {values} FROM {table} WHERE source = 1",
                        {"source": source.id, "person": other.id},
                    )
            store.execute("DELETE FROM refits")


def everyone(people_count):
    ids = [f"p{n}" for n in range(people_count)]
    return ids, "".join(person(name, name, token=f"{name}-long-secret") for name in ids)


@contextmanager
def gateway(settings, history_until_s=None, *, embedded=False, **how):
    with (
        tempfile.TemporaryDirectory() as folder,
        Mosquitto(Path(folder) / "broker", "allow_anonymous true\npersistence false") as broker,
    ):
        service = Service(Path(folder), None if embedded else broker.url, settings, **how)
        service.config.write_text(re.sub("commit_seconds.*", "", service.config.read_text()))
        if history_until_s:
            fill(service, history_until_s)
        with service:
            yield service


def payloads(start_s, seconds, batch_s=1):
    xyz_g = SyntheticPerson(1).samples(start_s, start_s + seconds, RATE_HZ).xyz_g.round(4)
    for index, samples in enumerate(xyz_g.reshape(-1, batch_s * RATE_HZ, 3)):
        message = {"start": start_s + index * batch_s, "rate_hz": RATE_HZ, "unit": "g"}
        yield json.dumps(message | dict(zip("xyz", samples.T.tolist(), strict=True))).encode()


def ahead_s(index):
    """The people's clocks differ, as a commit's size depends on its place in the minute."""
    return index % 30


def stream(url, ids, start_s, seconds, each_second=lambda second: None, speed=1):
    """Publish at QoS 1, with the people spread evenly over each second.

    The packets are made here, since a client library would need more CPU than the gateway.
    """
    with socket.create_connection(("127.0.0.1", urlsplit(url).port)) as link:
        link.sendall(packet(0x10, text("MQTT") + b"\4\2\0\0" + text("senders")))
        assert link.recv(4) == b"\x20\2\0\0"
        acks = threading.Thread(target=link.makefile("rb").read, args=[4 * len(ids) * seconds])
        acks.start()
        topics = [text(f"boutwatch/ingest/{name}") for name in ids]
        numbers = ((1 + number % 65535).to_bytes(2) for number in count())
        messages, began = list(payloads(start_s, seconds + 30)), time.monotonic()
        for second in range(seconds):
            each_second(second)
            for first in range(0, len(ids), _SENT_AT_ONCE):
                due = began + (second + first / len(ids)) / speed
                time.sleep(max(0, due - time.monotonic()))
                for index in range(first, min(first + _SENT_AT_ONCE, len(ids))):
                    payload = messages[second + ahead_s(index)]
                    link.sendall(packet(0x32, topics[index] + next(numbers) + payload))
        acks.join()


def wait_until_stored(service, people_count, end_s):
    newest = "SELECT count(*) FROM sources WHERE newest_s >= ? + (id - 1) % 30"
    service.wait_for(
        lambda: time.sleep(0.2) or service.query(newest, end_s)[0][0] == people_count, 900
    )


def lost_seconds(service, people_count, start_s, end_s):
    with Store(service.db) as store:
        lost, first_s = 0, start_s - start_s % 60
        for index in range(people_count):
            seconds = epochs.read_seconds(store, index + 1, first_s, end_s - end_s % 60 + 120)
            sent = seconds[start_s - first_s + ahead_s(index) :][: end_s - start_s]
            lost += int((sent != sent).sum())
        return lost
