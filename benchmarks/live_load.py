"""The real service under live load through Mosquitto: CPU, memory, blocking, writes and loss.

Usage: python -m benchmarks.live_load [one] [hundred] [limit]

Everyone has eight days of 1 s epochs behind them, and sends a second of 50 Hz samples each second.
"""

import asyncio
import json
import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from benchmarks.processes import cpu_s, peak_mib, written_bytes
from edge.config.settings import load_config
from edge.monitor import offline
from edge.service.pipeline import stored_person
from edge.store import epochs, people
from edge.store.connection import Store
from ingest.broker import Broker
from sim.people import SyntheticPerson
from tests.support.rigs import BOUTWATCH, Mosquitto
from tests.support.service import Service, person

DAY_S, RATE_HZ = 86_400, 50
MORNING_S = 1_421_121_600  # a day's start
PARTS = [sys.executable, "-m", "benchmarks.live_parts"]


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


@contextmanager
def gateway(count, until_s, *, history=True, command=BOUTWATCH, embedded=False):
    folder = Path(tempfile.mkdtemp())
    ids = [f"p{n}" for n in range(count)]
    settings = "".join(person(name, name, token=f"{name}-long-secret") for name in ids)
    try:
        with Mosquitto(folder / "broker") as broker:
            service = Service(folder, None if embedded else broker.url, settings, command=command)
            service.config.write_text(re.sub("commit_seconds.*", "", service.config.read_text()))
            if history:
                fill(service, until_s)
            with service:
                yield service, broker, ids
    finally:
        shutil.rmtree(folder)


def stream(url, ids, start_s, seconds):
    """Publish in real time, with the people spread evenly over each second."""
    xyz_g = SyntheticPerson(1).samples(start_s, start_s + seconds, RATE_HZ).xyz_g.round(4)

    async def publish():
        async with Broker(url).client() as client, asyncio.TaskGroup() as tasks:
            began = time.monotonic()
            for second, samples in enumerate(xyz_g.reshape(seconds, RATE_HZ, 3)):
                message = {"start": start_s + second, "rate_hz": RATE_HZ, "unit": "g"}
                payload = json.dumps(message | dict(zip("xyz", samples.T.tolist(), strict=True)))
                for index, name in enumerate(ids):
                    await asyncio.sleep(began + second + index / len(ids) - time.monotonic())
                    tasks.create_task(client.publish(f"boutwatch/ingest/{name}", payload, qos=1))

    asyncio.run(publish())


def lost_seconds(service, count, start_s, end_s):
    newest = "SELECT count(*) FROM sources WHERE newest_s = ?"
    service.wait_for(lambda: service.query(newest, end_s) == [(count,)], 600)
    with Store(service.db) as store:
        series = [epochs.read_seconds(store, n + 1, start_s, end_s) for n in range(count)]
    return sum(int((seconds != seconds).sum()) for seconds in series)


def one():
    """Across the end of a day, so that closing it and a refit of all models are included."""
    start_s = MORNING_S - 60
    for embedded in (False, True):
        with gateway(1, start_s, command=PARTS, embedded=embedded) as (service, _, ids):
            pid, url = service.process.pid, service.broker_url
            stream(url, ids, start_s, 90)
            service.wait_for(lambda: service.query("SELECT end_s FROM refits") == [(MORNING_S,)])
            before = written_bytes(pid)
            stream(url, ids, start_s + 90, 90)
            a_day = (written_bytes(pid) - before) * DAY_S / 90
            memory_mib = peak_mib(pid)
            service.stop()
            blocked_ms = re.findall(r"blocked_ms (\d+)", service.log.read_text())[0]
        print(
            f"One person, {'embedded broker' if embedded else 'Mosquitto'}: {memory_mib:.0f} MiB; "
            f"event loop blocked {blocked_ms} ms at most; {a_day / 1e6:.0f} MB written a day"
        )


def hundred(count=100, seconds=120):
    start_s = MORNING_S + 8 * 3600 + 600
    with gateway(count, start_s) as (service, broker, ids):
        pid = service.process.pid
        bare = subprocess.Popen([*PARTS, "subscribe", str(broker.port)])
        try:
            before_s = cpu_s(pid)
            service.wait_for(
                lambda: service.query("SELECT count(*) FROM refits") == [(count,)], 900
            )
            refits_s = cpu_s(pid) - before_s
            stream(broker.url, ids, start_s, 20)
            before = cpu_s(pid), cpu_s(bare.pid), written_bytes(pid)
            stream(broker.url, ids, start_s + 20, seconds - 20)
            after = cpu_s(pid), cpu_s(bare.pid), written_bytes(pid)
        finally:
            bare.terminate()
            bare.wait()
        ours, theirs, written = (
            (b - a) / (seconds - 20) for a, b in zip(before, after, strict=True)
        )
        lost = lost_seconds(service, count, start_s, start_s + seconds)
        print(
            f"CPU a message: {1e6 * ours / count:.0f} us, "
            f"bare subscriber {1e6 * theirs / count:.0f} us, {ours / theirs:.1f} times\n"
            f"{count} people: {ours:.1%} of a core, and {refits_s / 3600:.1%} for hourly refits; "
            f"{peak_mib(pid):.0f} MiB; {lost} seconds lost; "
            f"{written * DAY_S / 1e9:.1f} GB written a day"
        )


def limit(count=200, seconds=120):
    """The rate at which a backlog drains is the load beyond which the service falls behind."""
    start_s = MORNING_S + 8 * 3600 + 600
    xyz_g = SyntheticPerson(1).samples(start_s, start_s + seconds, RATE_HZ).xyz_g.round(4)
    with gateway(count, start_s, history=False) as (service, broker, ids):
        service.stop()

        async def publish():
            async with Broker(broker.url).client() as client:
                for second, samples in enumerate(xyz_g.reshape(seconds, RATE_HZ, 3)):
                    message = {"start": start_s + second, "rate_hz": RATE_HZ, "unit": "g"}
                    payload = json.dumps(
                        message | dict(zip("xyz", samples.T.tolist(), strict=True))
                    )
                    topics = [f"boutwatch/ingest/{name}" for name in ids]
                    await asyncio.gather(*(client.publish(t, payload, qos=1) for t in topics))

        asyncio.run(publish())
        service.start(wait=False)
        stored = "SELECT sum(messages) FROM devices"
        first = service.wait_for(lambda: service.query(stored)[0][0])
        began = time.monotonic()
        lost = lost_seconds(service, count, start_s, start_s + seconds)
        rate = (count * seconds - first) / (time.monotonic() - began)
        print(f"Falls behind above {rate:.0f} messages a second; {lost} seconds lost")


if __name__ == "__main__":
    for name in sys.argv[1:] or ("one", "hundred", "limit"):
        {"one": one, "hundred": hundred, "limit": limit}[name]()
