"""A link opens one person and nothing else, and a pause stores nothing."""

import csv
import io
from dataclasses import replace

from alerts.lifecycle import Finding
from edge.config.notify import NotifyConfig
from edge.monitor.alert_log import Cause
from edge.store import alerts, people
from edge.web.server import application
from tests.edge.delivery.test_notifier import Receiver
from tests.edge.web import rig
from tests.edge.web.rig import ALERT, END_S, PAGE, PASSWORD, START_S, TOKEN, basic
from tests.edge.web.test_access import OPEN, PARTS
from tests.support.household import until
from tests.support.service import query

OWNER = basic(PASSWORD)
PERSON, API = "/people/{person}", "/api/people/{person}"
# Written out, so that opening one more route to links takes a decision.
VIEWER = {
    ("GET", path)
    for path in (
        *(PERSON + page for page in ("", "/now", "/research", "/report")),
        *(API + part for part in ("", "/activity", "/days", "/window", "/diary", "/alerts")),
        *(f"{API}/pauses", "/api/people", "/api/alerts", "/api/alerts/{alert}"),
        *("/alerts", "/alerts/{alert}", "/alerts/{alert}/now", "/plotly.min.js"),
    )
}
WEARER = VIEWER | {
    *(("GET", path) for path in (f"{PERSON}/diary", f"{PERSON}/sharing", f"{API}/links")),
    *(("POST", f"{API}/{change}") for change in ("diary", "left-out", "pause", "resume")),
    ("GET", API + "/export/{file}"),
    ("DELETE", API + "/diary/{entry}"),
    ("POST", "/api/alerts/{alert}/notes"),
}
NIGHT = {"kind": "in_bed", "start": "2026-04-02T23:00", "end": "2026-04-03T07:00"}


def guarded(site):
    """Each route of the router but those that everyone may use."""
    every = application(site.gateway, None).router.routes()
    found = [(route.method, route.resource.canonical) for route in every]
    free = {*OPEN, "/ingest/phone1", "/logout"}
    return [(method, route) for method, route in found if route.format(**PARTS) not in free]


async def test_every_route_as_nobody_and_with_each_kind_of_link(locked):
    async def ask(headers, **parts):
        body = None if method in ("GET", "HEAD") else ["no route takes this"]
        response = await locked.ask(
            route.format(**PARTS | parts), method, headers=headers, json=body
        )
        return response.status, await response.text(errors="replace")

    held = {
        (person, role): (await locked.link(person, role, headers=OWNER))[1]
        for person in ("p1", "p2")
        for role in ("viewer", "wearer")
    }
    link_id, revoked = await locked.link("p1", "wearer", headers=OWNER)
    await locked.text("/people/p1/sharing", headers=revoked)
    await locked.json(f"/api/people/p2/links/{link_id}", "DELETE", 404, headers=OWNER)
    await locked.json(f"/api/people/p1/links/{link_id}", "DELETE", headers=OWNER)
    routes = guarded(locked)
    assert set(routes) > WEARER
    for method, route in routes:
        for headers in ({}, revoked):
            assert (await ask(headers))[0] == 401, (method, route)
        for role, allowed in (("viewer", VIEWER), ("wearer", WEARER)):
            own, others = await ask(held["p1", role]), await ask(held["p2", role])
            case = (role, method, route)
            if route == "/":
                assert own[0] == others[0] == 303
            elif (method.replace("HEAD", "GET"), route) not in allowed:
                assert own[0] == others[0] == 403, case
            else:
                assert own[0] == (200 if method in ("GET", "HEAD") else 400), case
                assert others[0] == (404 if "{" in route else 200), case
            assert route == "/plotly.min.js" or "p1" not in others[1], case
            if "{" in route:  # nor can it be told whether they exist
                assert others == await ask(held["p2", role], person="p9", alert="p9-shift"), case


async def test_nothing_that_a_link_is_shown_depends_on_anyone_else(site, db):
    async def shown():
        paths = [route.format(**PARTS) for method, route in WEARER if method == "GET"]
        paths.remove("/plotly.min.js")
        paths += [f"/api/people/p1/export/{name}.csv" for name in ("minutes", "alerts", "diary")]
        asked = [(path, headers) for path in paths for headers in holders]
        return [(path, await (await site.ask(path, headers=h | PAGE)).text()) for path, h in asked]

    def others_live(store):
        people.put_person(store, replace(people.get_person(store, "p2"), id="p0", name="Zero"))
        for whose in ("p0", "p2", None):
            Cause(store, whose, "sensor_fault_of_old").holds(Finding("Theirs.", "Theirs."), END_S)
        alerts.add_history(store, ALERT, END_S, "not sent", "to the-family-of-p2: refused")

    gateway = site.gateway
    holders = [(await site.link("p1", role))[1] for role in ("viewer", "wearer")]
    await until(lambda: query(db, "SELECT 1 FROM refits WHERE person = 'p1'"))
    await shown()  # notes the links' use
    before = await shown()

    await gateway.intake.call(others_live)
    assert await site.send(START_S, [9] * 3000, "phone2", TOKEN + "-2") == 200
    await site.json("/api/people/p2/diary", "POST", json=NIGHT)
    await site.json("/api/people/p2/pause", "POST", json={})
    await site.link("p2", "viewer", "Their sister")
    theirs = NotifyConfig.model_validate({"webhook": [Receiver().target | {"people": ["p2"]}]})
    await gateway.apply(gateway.config.model_copy(update={"notify": theirs}))
    assert await shown() == before
    assert "the-family-of-p2" in await site.text(f"/api/alerts/{ALERT}")


async def test_a_wearer_keeps_the_diary_whose_ids_count_nobody_elses(site):
    _, wearer = await site.link("p1", "wearer")
    diary, ids = "/api/people/p1/diary", set()
    for _ in range(2):
        await site.json("/api/people/p2/diary", "POST", json=NIGHT)
        (entry,) = await site.json(diary, "POST", json=NIGHT, headers=wearer)
        ids.add(entry["id"])
        path = f"{diary}/{entry['id']}"
        assert f'"{path}"' in await site.text("/people/p1/diary", headers=wearer)
        assert await site.json(path, "DELETE", headers=wearer) == []
    assert len(ids) == 1
    await site.json("/api/people/p1/baseline", "POST", json={"first": "2026-04-02"})
    (entry,) = await site.json(diary, headers=wearer)
    await site.json(f"{diary}/{entry['id']}", "DELETE", 403, headers=wearer)


async def test_a_link_is_kept_as_a_digest_and_dies_when_revoked(locked, db):
    links = "/api/people/p1/links"
    for wrong in ({"role": "owner"}, {"role": "viewer", "name": "a\nb"}):
        refusal = await locked.json(links, "POST", 400, json=wrong, headers=OWNER)
        assert refusal["field"] == list(wrong)[-1]
    made = await locked.json(links, "POST", json={"role": "viewer"}, headers=OWNER)
    secret = made["path"].rpartition("/")[2]
    assert secret not in await locked.text(links, headers=OWNER)
    assert all(secret.encode() not in file.read_bytes() for file in db.parent.glob("store.db*"))
    opened = await locked.ask(made["path"])
    (cookie,) = opened.cookies.values()
    assert opened.headers["Location"] == "/people/p1" and cookie["httponly"]
    await locked.json(f"{links}/{made['id']}", "DELETE", headers=OWNER)
    await locked.json(made["path"], status=404)


async def test_a_pause_stores_nothing_however_late_it_comes_and_carers_see_it(site, db):
    def stored():
        sql = "SELECT counts FROM minutes WHERE start_s >= ? ORDER BY start_s"
        return [counts for (counts,) in query(db, sql, END_S)]

    (_, wearer), (_, viewer) = await site.link("p1", "wearer"), await site.link("p1", "viewer")
    site.now[0] = END_S + 90
    await site.json("/api/people/p1/pause", "POST", json={}, headers=wearer)
    site.now[0] = END_S + 240
    assert await site.send(END_S, [1, 2, 3, 4]) == 200
    assert await site.send(END_S, [7, 7, 7, 7], "phone2", TOKEN + "-2") == 200
    assert [counts for counts in stored() if counts != 7] == [1] and stored().count(7) == 4
    seen = await site.json("/api/people/p1", headers=viewer)
    assert seen["status"] == "paused" and "the wearer" in seen["explanation"]

    await site.json("/api/people/p1/resume", "POST", json={}, headers=wearer)
    await site.json("/api/people/p1/pause", "POST", 400, json={"hours": 0}, headers=wearer)
    site.now[0] = END_S + 360
    await site.json("/api/people/p1/pause", "POST", json={"hours": 0.05}, headers=wearer)
    site.now[0] = END_S + 600
    assert await site.send(END_S, [1, 2, 3, 4, 5, 6, 70, 80, 90, 10]) == 200
    assert [counts for counts in stored() if counts != 7] == [1, 5, 6, 10]
    assert (await site.json("/api/people/p1", headers=viewer))["status"] != "paused"
    await until(
        lambda: not query(db, "SELECT 1 FROM alerts WHERE kind = 'paused' AND state = 'open'")
    )
    diary = await site.text("/api/people/p1/export/diary.csv", headers=wearer)
    assert [
        (row["kind"], row["start"], row["end"]) for row in csv.DictReader(io.StringIO(diary))
    ] == [
        ("paused", "2026-04-03T13:01:30+02:00", "2026-04-03T13:04:00+02:00"),
        ("paused", "2026-04-03T13:06:00+02:00", "2026-04-03T13:09:00+02:00"),
    ]


async def test_the_history_says_who_answered(locked, db, monkeypatch):
    login = await locked.ask("/login", "POST", data={"password": PASSWORD, "name": "Night nurse"})
    nurse = {"Cookie": login.headers["Set-Cookie"].partition(";")[0]}
    _, wearer = await locked.link("p1", "wearer", "Wrist", headers=nurse)
    answer = f"/api/alerts/{ALERT}"
    await locked.json(f"{answer}/snooze", "POST", json={"hours": 1}, headers=nurse)
    await locked.json(f"{answer}/notes", "POST", json={"text": "Flu."}, headers=wearer)
    monkeypatch.setenv("SUDO_USER", "pi")
    rig.command("acknowledge", ALERT, "--db", db)
    who = ["Night nurse", "Wrist (wearer)", "pi (command line)"]
    assert [row["by"] for row in (await locked.json(answer, headers=wearer))["history"]] == who
    for path in (f"/alerts/{ALERT}", "/api/people/p1/export/alerts.csv"):
        text = await locked.text(path, headers=nurse)
        assert all(name in text for name in who)
