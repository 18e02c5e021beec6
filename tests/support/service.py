"""The real service as a process on loopback, and ways to talk to it and read its store."""

import asyncio
import json
import sqlite3
import subprocess
import urllib.error
import urllib.request
from contextlib import closing

from ingest.broker import Broker
from tests.support import rigs

TOKEN = "a-long-random-secret"


def person(person_id="p1", device_id="phone1", timezone="UTC", kind="native", token=TOKEN, more=""):
    return (
        f'[[person]]\nid = "{person_id}"\ntimezone = "{timezone}"\n'
        f'[[person.device]]\nid = "{device_id}"\nkind = "{kind}"\ntoken = "{token}"\n{more}\n'
    )


def query(db, sql, *parameters):
    with closing(sqlite3.connect(db, timeout=30)) as connection:
        return connection.execute(sql, parameters).fetchall()


def results(connection):
    """Return what a store says of its one person, whichever device and ids it was made with."""
    days = connection.execute("SELECT * FROM days ORDER BY start_s")
    names = [column[0] for column in days.description]
    return {
        "days": [{k: v for k, v in zip(names, d, strict=True) if k != "source"} for d in days],
        "minutes": [row[1:] for row in connection.execute("SELECT * FROM minutes")],
        "short": [row[1:] for row in connection.execute("SELECT * FROM short_epochs")],
        "alerts": connection.execute(
            "SELECT id, kind, state, raised_at, text FROM alerts ORDER BY id"
        ).fetchall(),
    }


def stored_results(db):
    with closing(sqlite3.connect(db, timeout=30)) as connection:
        return results(connection)


def publish(broker, messages, topic="boutwatch/ingest/phone1"):
    async def send():
        async with (Broker(broker) if isinstance(broker, str) else broker).client() as client:
            for message in messages:
                await client.publish(topic, as_bytes(message), qos=1, timeout=60)

    asyncio.run(send())


def as_bytes(message):
    return message if isinstance(message, bytes) else json.dumps(message).encode()


class Service:
    """`settings` follows the first line under `[mqtt]`, so it may start with more of its keys."""

    def __init__(self, folder, broker_url=None, settings=None, env=None, command=rigs.BOUTWATCH):
        folder.mkdir(exist_ok=True)
        self.port, self.env, self.command = rigs.free_port(), env, command
        self.url = f"http://127.0.0.1:{self.port}"
        self.db, self.config, self.log = (folder / n for n in ("store.db", "config.toml", "log"))
        embedded_port = rigs.free_port()
        self.broker_url = broker_url or f"mqtt://127.0.0.1:{embedded_port}"
        mqtt = f'url = "{broker_url}"' if broker_url else f"embedded_port = {embedded_port}"
        self.config.write_text(
            f'[store]\npath = "store.db"\ncommit_seconds = 0.05\n[web]\nport = {self.port}\n'
            f"[mqtt]\n{mqtt}\n{settings or person()}"
        )

    def start(self, *, wait=True):
        with self.log.open("a") as log:
            arguments = [*self.command, "run", "--config", self.config]
            self.process = subprocess.Popen(arguments, stderr=log, env=self.env)
        if wait:
            self.wait_for(self.is_healthy)

    def wait_for(self, condition, timeout_s=90):
        def met():
            assert self.process.poll() is None, self.log.read_text()
            return condition()

        return rigs.wait_for(met, timeout_s)

    def is_healthy(self):
        return rigs.is_listening(self.port) and self.request("/healthz")[0] == 200

    def request(self, path, body=None, headers=None):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            response = opener.open(urllib.request.Request(self.url + path, body, headers or {}))
        except urllib.error.HTTPError as error:
            response = error
        with response:
            return response.status, response.read().decode()

    def post(self, message, device_id="phone1", token=TOKEN):
        headers = {"Authorization": f"Bearer {token}"}
        return self.request(f"/ingest/{device_id}", as_bytes(message), headers)

    def query(self, sql, *parameters):
        return query(self.db, sql, *parameters)

    def minutes(self):
        return self.query("SELECT count(counts) FROM minutes")[0][0]

    def refused(self):
        return dict(self.query("SELECT reason, sum(messages) FROM refusals GROUP BY reason"))

    def stop(self):
        self.process.terminate()
        try:
            assert self.process.wait(60) == 0, self.log.read_text()
        finally:
            self.kill()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, kind, *_):
        if kind is None and self.process.poll() is None:
            self.stop()
        self.kill()
