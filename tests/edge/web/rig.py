"""A filled store, the service on it in this process, and a browser that notes what goes wrong."""

import base64
import shutil
from contextlib import asynccontextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo

import aiohttp
from typer.testing import CliRunner

from alerts.lifecycle import Finding
from alerts.verdict import Settings
from edge.cli.app import app
from edge.config.passwords import hash_password
from edge.config.settings import Config
from edge.monitor import offline
from edge.monitor.alert_log import Cause
from edge.run import running
from edge.store.connection import Store
from sim.people import SyntheticPerson
from tests.support import rigs

OSLO = ZoneInfo("Europe/Oslo")
START_S = 1_773_457_200  # 14 March 2026, 04:00 in Oslo; the clocks change on the 29th
DAYS = 20
END_S = START_S + DAYS * 86_400 + 8 * 3600
TOKEN, PASSWORD = "a-long-random-secret", "correct h\u00f6rse battery"
NAME = '<img src=x onerror="console.error(1)"></script>{{7*7}}'
ALERT = "p1-sensor_fault_of_old-2026-03-20"
PAGE = {"Accept": "text/html"}


hashed = cache(hash_password)


def basic(password):
    return {"Authorization": "Basic " + base64.b64encode(f"any:{password}".encode()).decode()}


def command(*arguments, status=0, typed=None):
    """Run a command in this process, which spares its imports. A failure is raised as it is."""
    done = CliRunner().invoke(app, list(map(str, arguments)), typed, catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def fill(path, batch, person_id="p1", device="phone1"):
    person = offline.replayed_person(person_id, OSLO, Settings(baseline_days=7))
    with Store(path, create=True) as store:
        offline.replay(store, replace(person, name=NAME), [batch], device=(device, "native"))


def make_store(path):
    """Twenty days with a gap on 16 March from 10:00 to 12:00, and 18 March unworn from noon."""
    batch = SyntheticPerson(1, zone=OSLO).epochs(START_S, END_S, 60)
    batch.counts[2 * 1440 + 360 :][:120] = float("nan")
    batch.counts[4 * 1440 + 480 :][:360] = 0
    fill(path, replace(batch, axes=None))
    with Store(path) as store, store.transaction():
        Cause(store, "p1", "sensor_fault_of_old").holds(
            Finding("Odd.", "Odd."), START_S + 6 * 86_400
        )
    return batch


def config_for(db, *, password=None, **web):
    people = [
        {
            "id": person_id,
            "name": NAME if person_id == "p1" else None,
            "timezone": "Europe/Oslo",
            "device": [{"id": f"phone{person_id[1]}", "kind": "native", "token": token}],
        }
        for person_id, token in (("p1", TOKEN), ("p2", TOKEN + "-2"))
    ]
    web = {"port": rigs.free_port(), **web}
    if password:
        web["password_hash"] = hashed(password)
    sections = {"store": {"path": db}, "mqtt": {"embedded_port": 0}, "alerts": {"baseline_days": 7}}
    return Config.model_validate({**sections, "web": web, "person": people})


def copied(store, folder):
    return shutil.copy(store, folder / "store.db")


@dataclass
class Site:
    gateway: Any
    client: aiohttp.ClientSession
    url: str
    now: list[float]

    async def ask(self, path, method="GET", **options):
        options.setdefault("allow_redirects", False)
        response = await self.client.request(method, self.url + path, **options)
        await response.read()
        return response

    async def json(self, path, method="GET", status=200, **options):
        response = await self.ask(path, method, **options)
        assert response.status == status, await response.text()
        return await response.json(content_type=None)

    async def text(self, path, **options):
        response = await self.ask(path, **options)
        assert response.status == 200, await response.text()
        return await response.text()

    async def link(self, person_id, role, name="", **options):
        """Make a link and open it. Returns its id, and the headers of whoever holds it."""
        body = {"role": role, "name": name}
        made = await self.json(f"/api/people/{person_id}/links", "POST", json=body, **options)
        (cookie,) = (await self.ask(made["path"])).cookies.values()
        return made["id"], {"Cookie": f"{cookie.key}={cookie.value}"}

    async def send(self, start_s, counts, device="phone1", token=TOKEN, **headers):
        message = {"start": start_s, "epoch_seconds": 60, "counts": counts}
        headers["Authorization"] = f"Bearer {token}"
        return (await self.ask(f"/ingest/{device}", "POST", json=message, headers=headers)).status


@asynccontextmanager
async def serving(db, now_s=END_S + 30, **web):
    config, now = config_for(db, **web), [now_s]
    async with (
        running(config, live=False, clock=lambda: now[0]) as gateway,
        aiohttp.ClientSession(cookie_jar=aiohttp.DummyCookieJar()) as client,
    ):
        yield Site(gateway, client, f"{config.web.scheme}://127.0.0.1:{config.web.port}", now)


WIDTHS = {"desktop": 1200, "phone": 375}


@dataclass
class Tab:
    """A page that may load nothing but what starts with `origin`."""

    page: Any
    origin: str
    errors: list[str] = field(default_factory=list)
    foreign: list[str] = field(default_factory=list)

    @classmethod
    def open(cls, browser, origin, width="desktop"):
        phone = width == "phone"
        viewport = {"width": WIDTHS[width], "height": 800}
        tab = cls(browser.new_page(viewport=viewport, is_mobile=phone, has_touch=phone), origin)
        tab.page.set_default_timeout(90_000)
        tab.page.on("console", lambda said: said.type == "error" and tab.errors.append(said.text))
        tab.page.on("pageerror", lambda error: tab.errors.append(str(error)))
        tab.page.on("dialog", lambda dialog: dialog.accept())
        tab.page.route(lambda url: not url.startswith(origin), tab._refuse)
        return tab

    def _refuse(self, route):
        self.foreign.append(route.request.url)
        route.abort()

    def drawn(self):
        """Scroll past every plot, and return the ids of those in which something was drawn."""
        plots = self.page.locator("figure:has(.plot)")
        for plot in plots.all():
            plot.evaluate("(figure) => figure.scrollIntoView()")
            marks = ".scatterlayer path[d], .barlayer path[d], .heatmaplayer image"
            plot.locator(marks).first.wait_for(state="attached")
        return plots.evaluate_all("(figures) => figures.map((figure) => figure.id)")

    def overflows(self):
        width = self.page.viewport_size["width"]
        return self.page.evaluate("document.documentElement.scrollWidth") > width

    def __enter__(self):
        return self

    def __exit__(self, kind, *_):
        self.page.context.close()
        if kind is None:
            assert (self.errors, self.foreign) == ([], [])
