"""What the pages and the API say, and what the changes do."""

import asyncio
import csv
import io
import json
import re
import threading
from dataclasses import replace

import numpy as np
import pytest

from alerts.lifecycle import Finding
from edge.monitor.alert_log import Cause
from edge.store import people
from edge.web import pages
from sim.people import SyntheticPerson
from tests.edge.web import rig
from tests.edge.web.rig import ALERT, END_S, START_S

P1 = "/api/people/p1"


def figures(page):
    found = re.findall(r'<figure id="([^"]+)"((?:(?!</figure>).)*)', page, re.DOTALL)
    data = {key: re.search(r'json">(.*?)</script>', body) for key, body in found}
    return {key: json.loads(match[1]) for key, match in data.items() if match}


def trace(figure, name):
    return next(each for each in figure["traces"] if each.get("name", "").startswith(name))


async def until(site, path, condition):
    async with asyncio.timeout(90):
        while not condition(found := await site.json(path)):
            await asyncio.sleep(0.2)
    return found


async def test_the_status_follows_data_silence_and_faults(site):
    async def status(person="p1"):
        found = await site.json(f"/api/people/{person}")
        return found["status"], found["headline"]

    def set_level(level):
        return site.gateway.intake.call(
            lambda store: store.execute("UPDATE days SET level = ?", (level,)).rowcount
        )

    assert await status("p2") == ("no_data", "No data yet")
    await set_level("watch")
    assert await status() == ("watch", "Watch")
    await set_level("usual")
    assert await status() == ("usual", "As usual")
    site.now[0] = END_S + 3.5 * 3600
    assert await status() == ("silent", "No data for 3 hours")
    finding = Finding("Less.", "Less.", {"onset": "2026-03-31T04:00:00+02:00", "changes": []})
    await site.gateway.intake.call(lambda store: Cause(store, "p1", "shift").holds(finding, END_S))
    assert await status() == ("shift", "Changed since Tuesday")
    assert "Less." in await site.text("/alerts/p1-shift-2026-04-03")
    assert [each["id"] for each in await site.json("/api/people")] == ["p1", "p2"]
    await site.gateway.intake.call(lambda store: people.set_fault(store, "p1", "it broke"))
    assert "it broke" in await site.text("/")


async def test_days_off_the_wrist_are_not_shown_as_usual(site):
    site.now[0] = END_S + 4 * 86_400
    assert await site.send(END_S, [0] * 4 * 1440) == 200
    found = await until(site, P1, lambda person: person["status"] == "unjudged")
    assert found["headline"] == "Not checked since Thursday"
    assert figures(await site.text("/people/p1"))["actogram"]


async def test_every_page_stands_with_no_data_a_minute_and_a_day(site):
    for start_s, counts in ((None, []), (END_S - 60, [5]), (START_S, [0] * 1500)):
        if counts:
            assert await site.send(start_s, counts, "phone2", rig.TOKEN + "-2") == 200
        for path in ("/", "/devices", "/metrics", "/people/p2", "/people/p2/diary"):
            assert not re.search(r"\b(None|nan|NaN)\b", await site.text(path)), path
        for part in ("", "/activity", "/days", "/window", "/alerts", "/export/fhir.json"):
            await site.json(f"/api/people/p2{part}")


async def test_the_actogram_marks_gaps_and_non_wear_by_the_local_clock(site, filled):
    actogram = figures(await site.text("/people/p1"))["actogram"]

    def first_half(name):
        x, y = trace(actogram, name)["x"], trace(actogram, name)["y"]
        return [(y[at] + 0.5, x[at], x[at + 1]) for at in range(0, len(x), 5) if x[at] < 24]

    assert first_half("No data") == [(2, 10, 12)]
    ((row, start_h, end_h),) = first_half("Not worn")
    assert (
        row == 4 and start_h == pytest.approx(12, abs=0.5) and end_h == pytest.approx(18, abs=0.5)
    )
    shades = np.array(actogram["traces"][0]["z"])
    assert (shades[:-1, 144:] == shades[1:, :144]).all()
    # 30 March begins 16 days less 4 hours in, and one more for summer time.
    means = filled[1][16 * 1440 - 300 :][:1440].reshape(144, 10).mean(axis=1)
    assert (np.diff(shades[16, :144][np.argsort(means)]) >= 0).all() and shades[16].max() > 20
    assert len(trace(actogram, "Sleep")["x"]) >= 3 * 18


async def test_the_window_is_compared_with_the_first_valid_days(site, filled):
    window, days = await site.json(f"{P1}/window"), await site.json(f"{P1}/days")
    assert (window["baseline"]["first"], window["baseline"]["last"]) == ("2026-03-14", "2026-03-20")
    active = (filled[1][: 7 * 1440] >= days[-1]["threshold"]).astype(int)
    lengths = np.array([len(run) for run in "".join(map(str, active)).split("0") if run])
    curve = window["baseline"]["active"]
    at_five = curve["observed"][curve["duration"].index(5)]
    assert at_five == pytest.approx(np.mean(lengths >= 5), abs=0.01)
    monitors = (await site.json(P1))["exponents"]["dfa"]
    assert window["now"]["scaling"]["dfa_alpha"] == pytest.approx(monitors)
    assert window["now"]["active"]["best"] in window["now"]["active"]["curve"]["fitted"]


async def test_periods(site):
    days = await site.json(f"{P1}/days?days=2&until=2026-03-28")
    assert [day["date"] for day in days] == ["2026-03-27", "2026-03-28"]
    assert days[1]["worn_minutes"] + days[1]["missing_minutes"] == 23 * 60
    page = await site.text("/people/p1?days=2&until=2026-03-28")
    assert "until=2026-03-26" in page and "until=2026-03-30" in page
    for query in ("days=0", "days=367", "days=x", "until=0001-01-01", "until=soon"):
        await site.json(f"{P1}/days?{query}", status=400)
    for path in ("/people/nobody", "/alerts/none", "/people/%FF%00", f"{P1}/export/x", "/nothing"):
        assert (await site.json(path, status=404))["error"] == "not_found"


async def test_answering_an_alert(site):
    alert = f"/api/alerts/{ALERT}"
    snoozed = await site.json(f"{alert}/snooze", "POST", json={"hours": 24})
    assert snoozed["snoozed_until"] == "2026-04-04T13:00:30+02:00"
    await site.json(f"{alert}/notes", "POST", json={"text": rig.NAME})
    answered = await site.json(f"{alert}/acknowledge", "POST", json={})
    assert [row["event"] for row in answered["history"]] == ["snoozed", "note", "acknowledged"]
    for path in ("/", "/people/p1", "/people/p1/diary", "/alerts", f"/alerts/{ALERT}", "/devices"):
        page = await site.text(path)
        assert "&lt;img src=x" in page and "<img src=x" not in page, path


async def test_bad_changes_are_refused_and_leave_nothing(site):
    night = {"kind": "in_bed", "start": "2026-03-20T23:00", "end": "2026-03-21T07:00"}
    cases = {
        f"/api/alerts/{ALERT}/snooze": [{}, {"hours": 0}, {"hours": "1"}, {"hours": 1e300}, []],
        f"/api/alerts/{ALERT}/notes": [{"text": " "}, {"text": "\0"}, {"text": "\ud800"}],
        f"{P1}/diary": [
            night | {"end": "2026-03-20T07:00"},
            night | {"end": "2026-03-23T07:00"},
            night | {"start": "0001-01-01T00:00"},
            night | {"kind": "new_baseline"},
        ],
        f"{P1}/left-out": [{"first": "2026-03-20", "last": "2026-03-19"}, {"first": "x"}],
        f"{P1}/baseline": [{"first": "2030-01-01"}, {"first": "0001-01-01"}],
        "/api/people/p2/baseline": [{}],
    }
    for path, bodies in cases.items():
        for body in bodies:
            assert (await site.json(path, "POST", 400, json=body))["detail"], (path, body)
        as_json = {"Content-Type": "application/json"}
        await site.json(path, "POST", 400, data="[" * 20_000, headers=as_json)
    await site.json(f"{P1}/diary/7", "DELETE", 404)
    assert await site.json(f"{P1}/diary") == []
    assert (await site.json(f"/api/alerts/{ALERT}"))["history"] == []


async def test_the_diary_changes_the_days_and_can_be_undone(site):
    before = await site.json(f"{P1}/days")
    night = {"kind": "in_bed", "start": "2026-03-31T21:15", "end": "2026-04-01T09:45"}
    removal = {"kind": "removed", "start": "2026-04-01T10:00Z", "end": "2026-04-01T11:00Z"}
    for body in (night, night, removal):
        await site.json(f"{P1}/diary", "POST", json=body)
    away = {"first": "2026-04-02", "last": "2026-04-02", "reason": "flu"}
    entries = await site.json(f"{P1}/left-out", "POST", json=away)
    assert [entry["kind"] for entry in entries] == ["in_bed", "removed", "left_out"]
    days = await until(site, f"{P1}/days", lambda days: days[-1]["left_out"])
    assert days[-2]["sleep"] == {
        "start": "2026-03-31T21:15:00+02:00",
        "end": "2026-04-01T09:45:00+02:00",
    }
    assert days[-2]["worn_minutes"] == before[-2]["worn_minutes"] - 60
    for entry in entries:
        await site.json(f"{P1}/diary/{entry['id']}", "DELETE")
    await until(site, f"{P1}/days", lambda days: days == before)
    await site.json(f"{P1}/baseline", "POST", json={"first": "2026-03-31"})
    assert (await site.json(P1))["headline"] == "Learning the baseline, day 4 of 7"


async def test_devices_and_metrics(site):
    site.now[0] = END_S + 1440 * 60
    assert await site.send(END_S, [7] * 720 + [None] * 144 + [7] * 576) == 200
    assert await site.send(END_S, [7], token="not-the-token") == 401
    assert await site.send(END_S, [7], device="stranger") == 404
    found = await until(site, "/api/devices", lambda found: found["refused"])
    first, second = found["devices"]
    assert (first["connection"], first["loss_percent"], first["messages"]) == ("receiving", 10, 1)
    assert [(row["reason"], row["messages"]) for row in first["refused"]] == [("bad_token", 1)]
    assert (second["connection"], second["loss_percent"]) == ("waiting", None)
    assert "Bad token" in await site.text("/devices")
    lines = (await site.text("/metrics")).splitlines()
    sample = r'boutwatch_\w+(\{\w+="[^"]*"(,\w+="[^"]*")*\})? -?[\d.e+]+'
    assert all(re.fullmatch(rf"# (HELP|TYPE) \w+ .+|{sample}", line) for line in lines)
    assert 'boutwatch_device_refused_total{device="phone1",reason="bad_token"} 1' in lines
    assert 'boutwatch_person_status{person="p2",status="no_data"} 1' in lines


async def test_downloads(site, filled, db):
    note = '=HYPERLINK("x")\r\n=1+1, "quoted"'
    await site.json(f"/api/alerts/{ALERT}/notes", "POST", json={"text": note})
    tables = {}
    for what, file in (("epochs", "minutes"), ("days", "days"), ("alerts", "alerts")):
        text = await site.text(f"{P1}/export/{file}.csv")
        command = ("export", "--db", db, "--person", "p1", "--what", what)
        assert rig.command(*command).stdout == text
        tables[what] = list(csv.DictReader(io.StringIO(text)))
    measured = filled[1][~np.isnan(filled[1])]
    assert [float(row["counts"]) for row in tables["epochs"]] == pytest.approx(measured)
    assert tables["epochs"][-1]["time"] == "2026-04-03T12:59:00+02:00"
    assert len(tables["days"]) == rig.DAYS
    assert float(tables["days"][0]["mean_count"]) == pytest.approx(measured[:1440].mean())
    assert all(tables["days"][-1][key] for key in ("m10", "window_active_low", "sleep_start"))
    assert {row["id"]: row["notes"] for row in tables["alerts"]}[ALERT].startswith("'=HYPERLINK")


async def test_fhir(site, filled):
    bundle = await site.json(f"{P1}/export/fhir.json")
    assert (bundle["resourceType"], bundle["type"]) == ("Bundle", "collection")
    assert len({entry["fullUrl"] for entry in bundle["entry"]}) == rig.DAYS
    first = bundle["entry"][0]["resource"]
    assert (first["resourceType"], first["status"]) == ("Observation", "final")
    assert first["effectivePeriod"]["start"] == "2026-03-14T04:00:00+01:00"
    values = {
        part["code"]["coding"][0]["code"]: part["valueQuantity"] for part in first["component"]
    }
    assert values["mean_count"]["value"] == pytest.approx(filled[1][:1440].mean())
    assert (values["worn_hours"]["value"], values["worn_hours"]["code"]) == (24, "h")
    assert not re.search(r"null|\[\]|\"\"|img", json.dumps(bundle))
    assert "entry" not in await site.json("/api/people/p2/export/fhir.json")


async def test_ingest_goes_on_while_a_page_is_being_read(site, monkeypatch):
    reading, release, period_of = threading.Event(), threading.Event(), pages.period_of

    def held_up(*arguments):
        found = period_of(*arguments)
        reading.set()
        release.wait(60)
        return found

    monkeypatch.setattr(pages, "period_of", held_up)
    page = asyncio.create_task(site.text("/people/p1"))
    assert await asyncio.to_thread(reading.wait, 60)
    assert await site.send(END_S, [1]) == 200 and not page.done()
    release.set()
    await page


async def test_a_year_fits_in_a_megabyte_even_uncompressed(tmp_path):
    end_s = START_S + 366 * 86_400
    batch = SyntheticPerson(4, zone=rig.OSLO).epochs(START_S, end_s, 60)
    for hour in np.random.default_rng(1).integers(366 * 24, size=700):
        batch.counts[60 * hour :][:70] = np.nan
    rig.fill(tmp_path / "year.db", replace(batch, axes=None))
    async with rig.serving(tmp_path / "year.db", end_s) as site:
        plain = {"Accept-Encoding": "identity"}
        page = await site.text("/people/p1?days=366", headers=plain)
        assets = re.findall(r'(?:src|href)="(/static/[^"]+)"', page)
        sent = [page, *[await site.text(path, headers=plain) for path in assets]]
    assert len(figures(page)["actogram"]["traces"][0]["z"]) >= 366
    assert sum(len(text.encode()) for text in sent) < 1_000_000
