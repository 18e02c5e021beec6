import json

from edge.common.names import REHEARSAL
from edge.service import rehearsal
from edge.web.settings import trials
from tests.edge.delivery.test_notifier import Receiver
from tests.edge.web.rig import END_S
from tests.edge.web.settings.rig import following
from tests.support.bluez import ONE_OF_EACH, fake_bluez
from tests.support.household import until
from tests.support.service import query
from tests.whole_service.test_logger import watch_nearby


def rows_by_table(db):
    tables = ("people", "sources", "minutes", "days", "other_days", "alerts", "diary", "links")
    return {table: query(db, f"SELECT * FROM {table}") for table in tables}


async def test_a_rehearsal_reaches_every_target_and_leaves_no_trace(tmp_path, monkeypatch):
    monkeypatch.setattr(rehearsal, "_CHECK_S", 0.05)
    async with following(tmp_path) as site, Receiver() as receiver:
        target = {"kind": "webhook", "people": ["p1"], "notices": False, **receiver.target}
        await site.json("/api/targets", "POST", json=target)
        await site.json("/api/settings", "PATCH", json={"quiet_hours": "11:00-15:00"})
        await site.send(END_S - 120, [4, 5])
        before = rows_by_table(tmp_path / "store.db"), await site.json("/api/people/p1/days")

        alert_id = (await site.json("/api/rehearsal", "POST", json={}))["alert"]
        await until(receiver.events)
        sent = json.loads(receiver.requests[0][1])
        assert sent["title"].startswith("Rehearsal: ") and "simulated" in sent["body"]
        assert (sent["alert"]["id"], sent["alert"]["kind"]) == (alert_id, "shift")
        assert "Rehearsal (simulated)" in await site.text(f"/alerts/{alert_id}")
        await site.json(f"/api/alerts/{alert_id}/acknowledge", "POST", json={})
        flu = {"first": "2026-03-15", "last": "2026-04-02"}
        await site.json(f"/api/people/{REHEARSAL}/left-out", "POST", json=flu)
        assert (await site.json(f"/api/alerts/{alert_id}"))["state"] == "resolved"
        assert await site.json("/api/people/p1/alerts") == []

        site.now[0] += rehearsal.LASTS_S
        await until(
            lambda: not query(tmp_path / "store.db", "SELECT 1 FROM people WHERE id = ?", REHEARSAL)
        )
        after = rows_by_table(tmp_path / "store.db"), await site.json("/api/people/p1/days")
        after[0]["alerts"] = [row for row in after[0]["alerts"] if row[2] != "no_data"]
        assert after == before and len(receiver.requests) == 1


async def test_a_wearable_is_found_added_and_read(tmp_path, bus, monkeypatch):
    monkeypatch.setattr(trials, "SCAN_S", 0.5)
    async with following(tmp_path) as site:
        assert "not available" in (await site.json("/api/scan", "POST", 503, json={}))["detail"]
        async with fake_bluez(bus, ONE_OF_EACH[:1]):
            (found,) = await site.json("/api/scan", "POST", json={})
            added = {key: found[key] for key in ("kind", "address")}
            await site.json("/api/people/p1/devices", "POST", json=added)
            await until(
                lambda: query(
                    tmp_path / "store.db", "SELECT 1 FROM devices WHERE link LIKE 'streaming%'"
                )
            )
            assert await site.json("/api/scan", "POST", json={}) == []


async def test_the_logger_is_installed_from_the_page(tmp_path, bus):
    async with following(tmp_path) as site, watch_nearby(bus, END_S) as (_, watch):
        devices = "/api/people/p1/devices"
        await site.json(f"{devices}/phone1/logger", "POST", 409, json={})
        added = {"id": "w", "kind": "banglejs-logger", "address": watch.address}
        await site.json(devices, "POST", json=added)
        assert f"POST {devices}/w/logger" in await site.text("/settings/people/p1/devices/w")
        assert (await site.json(f"{devices}/w/logger", "POST", json={}))["is_current"]
