"""What the pages show, and to whom."""

import lzma
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from alerts.explain import CARRY_OVER
from alerts.lifecycle import Finding
from edge.monitor.alert_log import Cause
from edge.store import alerts, pauses
from sim.people import SyntheticPerson
from tests.edge.web import rig
from tests.edge.web.rig import END_S, START_S
from tests.edge.web.test_api import P1, figures, trace
from tests.stores.write import FOLDER

OBSCURE = re.compile(r"typical (\w+ )?(minute|spell)")
PERSON_PAGES = [f"/people/p1{page}" for page in ("", "/now", "/research", "/report")]


@pytest.fixture(scope="module")
def shifted(tmp_path_factory):
    """In steps, the signal with most to go wrong: no seconds, and a caveat."""
    path = tmp_path_factory.mktemp("shifted") / "store.db"
    person = SyntheticPerson(2, "depression-like", START_S + 12 * 86_400, 0, rig.OSLO, 2)
    batch = person.epochs(START_S, END_S, 60)
    rig.fill(path, replace(batch, counts=batch.counts // 100, axes=None, signal="steps"))
    return path


@pytest.fixture
async def changed(shifted, tmp_path):
    async with rig.serving(rig.copied(shifted, tmp_path)) as site:
        listed = await site.json("/api/alerts")
        yield site, next(alert for alert in listed if alert["kind"] == "shift")


async def test_the_weekly_mean_its_interval_and_its_band(site):
    days = await site.json(f"{P1}/days")
    week = [day["measures"]["active_exponent"] for day in days[-7:]]
    page = await site.text("/people/p1/research")
    figure = figures(page)["active-exponent"]

    def last_ends(name):
        band = trace(figure, name)
        return [y for x, y in zip(band["x"], band["y"], strict=True) if x == days[-1]["date"]]

    assert trace(figure, "7-day mean")["y"][-1] == pytest.approx(np.mean(week), rel=1e-4)
    assert f"<dt>Active exponent</dt><dd>{np.mean(week):.2f}" in page
    wanted = stats.t.interval(0.95, 6, np.mean(week), stats.sem(week) * CARRY_OVER**0.5)
    assert last_ends("95% interval") == pytest.approx(wanted, rel=1e-3)
    of_a_day, (low, high) = days[-1]["bands"]["active_exponent"], last_ends("Range of usual")
    assert trace(figure, "Usual")["y"][-1] == pytest.approx(of_a_day["usual"], rel=1e-4)
    assert of_a_day["low"] < low < of_a_day["usual"] < high < of_a_day["high"]


async def test_an_alert_is_plain_and_its_days_are_filled_in(changed):
    site, alert = changed
    page = await site.text(f"/alerts/{alert['id']}")
    movement = next(change for change in alert["changes"] if change["measure"] == "mean_count")
    figure = f"{1 - movement['after'] / movement['before']:.0%} lower than usual"
    assert f"<h3>Less movement</h3>{figure}" in page and not OBSCURE.search(page)
    assert "<td>Movement: mean steps a minute</td>" in page
    for path in (f"/alerts/{alert['id']}", "/people/p1/diary"):
        dates = re.findall(r'name="(?:first|last)" value="(.*?)"', await site.text(path))
        assert dates == [alert["onset"][:10], "2026-04-02"]
    for path in (f"/alerts/{alert['id']}", *PERSON_PAGES):
        page = await site.text(path)
        assert "weaker signal" in page and not re.search(r"\b(None|nan|NaN)\b", page), path
        assert "<img src=x" not in page
        assert figure in page or path.endswith("research"), path


async def test_an_alert_with_no_clear_change_says_what_it_comes_from(changed):
    site, alert = changed
    paths = (f"/alerts/{alert['id']}", "/people/p1")
    assert not any(["None of these alone" in await site.text(path) for path in paths])

    def widen(store):
        (found,) = alerts.unresolved_of(store, "p1", "shift")
        wide = [each | {"low": each["after"] / 50, "high": each["after"] * 50} for each in changes]
        alerts.put_alert(store, replace(found, details=found.details | {"changes": wide}))

    changes = alert["changes"]
    await site.gateway.intake.call(widen)
    for path in paths:
        page = await site.text(path)
        assert "None of these alone" in page and "usual range" not in page


@pytest.mark.parametrize("version", [1, 2])
async def test_an_alert_of_an_earlier_release_is_told_plainly(version, tmp_path):
    db = tmp_path / "store.db"
    db.write_bytes(lzma.decompress((FOLDER / f"v{version}.db.xz").read_bytes()))
    async with rig.serving(db) as site:
        (alert,) = await site.json("/api/alerts")
        page = await site.text(f"/alerts/{alert['id']}")
        assert page.count("<figcaption><h3>") >= 3 and not OBSCURE.search(page)
        for path in PERSON_PAGES:
            assert not OBSCURE.search(await site.text(path.replace("p1", "shifting")))


async def test_notes_are_in_the_report_only_if_ticked(changed):
    site, alert = changed
    await site.json(f"/api/alerts/{alert['id']}/notes", "POST", json={"text": "<Private>"})
    away = {"first": "2026-03-15", "last": "2026-03-15", "reason": "Funeral"}
    await site.json(f"{P1}/left-out", "POST", json=away)
    for query, ticked in (("", False), ("?notes=0", False), ("?notes=1", True)):
        page = await site.text(f"/people/p1/report{query}")
        assert ("&lt;Private&gt;" in page, "Funeral" in page) == (ticked, ticked)
    assert "nothing to report" in await site.text("/people/p2/report?notes=1")


@pytest.mark.parametrize(
    ("role", "forms"), [("viewer", set()), ("wearer", {"diary", "left-out", "notes"})]
)
async def test_a_link_is_offered_only_what_it_may_use(changed, role, forms):
    site, alert = changed
    other = Finding("Other.", "Other.")
    for whose in ("p2", None):
        await site.gateway.intake.call(lambda s, w=whose: Cause(s, w, "odd").holds(other, END_S))
    await site.json(f"/api/alerts/{alert['id']}/acknowledge", "POST", json={})
    cookie, seen, offered = (await site.link("p1", role))[1], {"/people/p1/sharing"}, set()
    waiting = {"/people/p1"}
    while waiting:
        seen.add(path := waiting.pop())
        page = await site.text(path, headers=cookie)
        assert not re.search(r"\bp2\b|phone2|Other\.|class=\"count\"", page), path
        offered |= set(re.findall(r'data-post="[^"]*/([\w-]+)"', page))
        waiting |= set(re.findall(r'<a [^>]*href="(/(?:people|alerts|dev|set)[^"]*)"', page)) - seen
    assert offered == forms and ("/people/p1/diary" in seen) == (role == "wearer")
    assert "Acknowledged by <bdi>the owner</bdi>" in await site.text(
        f"/alerts/{alert['id']}", headers=cookie
    )


async def test_a_pause_is_shown_as_one_and_hides_no_alert(changed):
    site, alert = changed
    await site.gateway.intake.call(lambda store: pauses.add_pause(store, "p1", END_S, None, "Ola"))
    site.now[0] = END_S + 5 * 3600
    found = await site.json(P1)
    assert (found["headline"], found["silent"]) == ("Paused since 13:00", False)
    assert "Paused by Ola" in found["explanation"] and alert["summary"] in found["explanation"]
    for role, may_resume in (("viewer", False), ("wearer", True)):
        page = await site.text("/people/p1", headers=(cookie := (await site.link("p1", role))[1]))
        assert (f'data-post="{P1}/resume"' in page) == ("your page" in page) == may_resume
    resumed_s = site.now[0]
    await site.json(f"{P1}/resume", "POST", json={}, headers=cookie)
    assert not (await site.json(P1))["silent"]
    site.now[0] += 3601
    assert (await site.json(P1))["silent"]
    assert await site.send(resumed_s, [5] * 60) == 200
    page = await site.text("/people/p1")
    assert trace(figures(page)["actogram"], "Paused")["x"][-5:-3] == [13, 18]
    assert "Paused: 5 hours in all." in page
