"""People, devices and targets change as the service runs, and config.toml stays the truth."""

import asyncio
import json

import pytest

from edge.config.settings import load_config
from edge.service import config_file
from tests.edge.delivery.test_notifier import Receiver
from tests.edge.web.rig import END_S, PASSWORD, TOKEN, basic
from tests.edge.web.settings.rig import following
from tests.support.household import until
from tests.support.service import person, query

ODD = "Åse \"\n[web]\nhost = \"0.0.0.0\" \\ # '''"
HOOK = '[[notify.webhook]]\nurl = "{}"\nsecret = "a-long-random-secret"\n'


def minutes(folder):
    return dict(query(folder / "store.db", "SELECT person, count(*) FROM minute_counts GROUP BY 1"))


def message(start_s):
    return json.dumps({"start": start_s, "epoch_seconds": 60, "counts": [5]})


async def test_a_person_and_device_are_added_changed_and_removed(tmp_path):
    async with following(tmp_path) as site:
        path = site.gateway.file.path
        before = path.read_text()
        await site.json("/api/people", "POST", json={"id": "bo", "name": ODD, "timezone": "UTC"})
        made = await site.json(
            "/api/people/bo/devices", "POST", json={"id": "b1", "kind": "native"}
        )
        assert await site.send(END_S - 60, [7], "b1", made["token"]) == 200
        assert (
            path.read_text().startswith(before.rstrip())
            and load_config(path) == site.gateway.config
        )
        assert (
            load_config(path).person[1].name == (await site.json("/api/people/bo"))["name"] == ODD
        )
        assert made["token"] not in await site.text("/api/settings")

        await site.json("/api/people/bo", "PATCH", json={"timezone": "Asia/Tokyo", "lead": "b1"})
        assert (await site.json("/api/people/bo"))["last_data"].endswith("+09:00")
        await site.json("/api/people/bo/devices/b1", "PATCH", json={"token": "a-renewed-token"})
        assert await site.send(END_S, [7], "b1", made["token"]) == 401
        await site.json("/api/people/p1/devices/b1", "DELETE", 404)
        await site.json("/api/people/bo/devices/b1", "DELETE")
        assert await site.send(END_S, [7], "b1", "a-renewed-token") == 404

        _, held = await site.link("bo", "viewer")
        await site.json("/api/people/bo", "DELETE")
        await site.json("/api/people/bo", status=401, headers=held)
        assert path.read_text().rstrip() == before.rstrip() and minutes(tmp_path) == {"bo": 1}

        await site.json("/api/people/p1", "DELETE")
        newcomer = await site.json("/api/people", "POST", json={"timezone": "UTC"})
        assert newcomer["id"] == "p2"  # p1 would bring another's record


async def test_a_wrong_field_is_named_and_the_file_is_left_as_it_was(tmp_path):
    people, devices, targets = "/api/people", "/api/people/p1/devices", "/api/targets"
    hook = {"kind": "webhook", "url": Receiver().target["url"], "secret": TOKEN}
    async with following(tmp_path) as site:
        before = site.gateway.file.path.read_bytes(), site.gateway.config
        for method, path, body, field in (
            ("POST", people, {"id": "p1", "timezone": "UTC"}, "id"),
            *(
                ("POST", people, {"id": id_, "timezone": "UTC"}, "id")
                for id_ in ("../x", "", 7, ["a"])
            ),
            ("POST", people, {"id": "_rehearsal", "timezone": "UTC"}, "id"),
            ("POST", people, {"id": "x"}, "timezone"),
            ("POST", people, {"timezone": "Mars/Olympus"}, "timezone"),
            ("POST", people, {"timezone": "UTC", "name": "x" * 101}, "name"),
            ("POST", people, {"timezone": "UTC", "name": "a\0b"}, "name"),
            ("POST", people, {"timezone": "UTC", "name": {"a": 1}}, "name"),
            ("POST", people, {"timezone": "UTC", "colour": "red"}, "colour"),
            ("PATCH", f"{people}/p1", {"id": "p9"}, "id"),
            ("PATCH", f"{people}/p1", {"lead": "none"}, "lead"),
            ("PATCH", f"{people}/p1", {"timezone": None}, "timezone"),
            ("POST", devices, {"id": "phone1", "kind": "native"}, "id"),
            ("POST", devices, {"kind": "toaster"}, "kind"),
            ("POST", devices, {"kind": "polar"}, "address"),
            ("POST", devices, {"kind": "gadgetbridge"}, "folder"),
            ("POST", devices, {"kind": "native", "token": TOKEN}, "token"),
            ("POST", devices, {"kind": "native", "topic": "boutwatch/ingest/phone1"}, "topic"),
            ("POST", targets, {"url": "nothing"}, "url"),
            ("POST", targets, hook | {"secret": "short"}, "secret"),
            ("POST", targets, hook | {"people": []}, "people"),
            ("POST", targets, hook | {"people": ["p9"]}, "people"),
            ("POST", targets, hook | {"name": "two words"}, "name"),
            ("PATCH", "/api/settings", {"quiet_hours": "late"}, "quiet_hours"),
            ("PATCH", "/api/settings", {"public_url": "javascript:1"}, "public_url"),
            ("PATCH", "/api/settings", {"public_url": "http://[:]"}, "public_url"),
            ("PATCH", "/api/settings", {"quiet_hours": "9" * 20 + ":00-07:00"}, "quiet_hours"),
            ("PATCH", "/api/settings", {"host": "0.0.0.0"}, "host"),
            ("POST", "/api/password", {"password": "short"}, "password"),
        ):
            refusal = await site.json(path, method, 400, json=body)
            assert refusal.get("field") == field, (body, refusal)
            assert refusal["detail"].startswith(f"{field}: ") and TOKEN not in refusal["detail"]
        assert (site.gateway.file.path.read_bytes(), site.gateway.config) == before


async def test_targets_keep_their_names_and_never_widen_to_everyone(tmp_path):
    wrong = Receiver()
    wrong.status, hook = 404, HOOK.format(wrong.target["url"])
    hooks = f'{hook}people = ["p1"]\n{hook}people = ["p1", "p2"]\n'
    people = person() + person("p2", "phone2", token=TOKEN + "2")
    async with wrong, following(tmp_path, hooks + people) as site, Receiver() as receiver:
        assert "webhook-1" in (await site.json("/api/people/p1", "DELETE", 400))["detail"]
        await site.json("/api/targets/webhook-1", "DELETE")
        (left,) = (await site.json("/api/people/p1", "DELETE"))["targets"]
        assert (left["name"], left["people"]) == ("webhook-2", ["p2"])

        await site.json("/api/targets/webhook-2/test", "POST", 502, json={})
        await site.json("/api/people/p2/pause", "POST", json={})
        await until(lambda: query(tmp_path / "store.db", "SELECT 1 FROM outbox WHERE failures"))
        await site.json("/api/settings", "PATCH", json={"public_url": "http://pi.test:8750/"})
        await site.json("/api/targets/webhook-2", "PATCH", json={"url": receiver.target["url"]})
        await until(receiver.events)  # what waited goes to the corrected address
        sent = json.loads(receiver.requests[0][1])
        assert sent["url"] == f"http://pi.test:8750/alerts/{sent['alert']['id']}"


@pytest.mark.parametrize("own_broker", [True, False])
async def test_nothing_is_lost_while_settings_change(tmp_path, request, own_broker):
    mqtt = (
        "embedded_port = 0" if own_broker else f'url = "{request.getfixturevalue("mosquitto").url}"'
    )
    async with following(tmp_path, "", mqtt=mqtt) as site, site.gateway.broker.client() as client:
        await site.json("/api/people", "POST", json={"timezone": "UTC"})
        for device_id in ("by-mqtt", "phone1"):
            added = {"id": device_id, "kind": "native"} | {"token": TOKEN + device_id}
            await site.json("/api/people/p1/devices", "POST", json=added)
        await until(lambda: not site.gateway.problems())
        sent = 0

        async def keep_sending():
            nonlocal sent
            while not changes.done():
                start_s = END_S - 86_400 + 60 * sent
                await client.publish("boutwatch/ingest/by-mqtt", message(start_s))  # QoS 0
                assert await site.send(start_s, [5], token=TOKEN + "phone1") == 200
                sent += 1

        async def keep_changing():
            for turn in range(4):
                await site.json("/api/people/p1", "PATCH", json={"name": f"Name {turn}"})
                await site.json("/api/people", "POST", json={"id": "bo", "timezone": "UTC"})
                await site.json("/api/people/bo/devices", "POST", json={"kind": "sensor-logger"})
                await site.json("/api/people/bo", "DELETE")

        changes = asyncio.create_task(keep_changing())
        await asyncio.gather(changes, keep_sending())
        assert sent > 4
        await until(lambda: minutes(tmp_path) == {"p1": 2 * sent})


async def test_what_waits_for_a_commit_is_stored_for_the_person_who_sent_it(tmp_path):
    async with following(tmp_path, commit_s=60) as site:
        gateway, acknowledged = site.gateway, []
        (other := tmp_path / "other.toml").write_text(person("p2"))

        def arrives(start_s):
            gateway.routing.on_mqtt(
                "boutwatch/ingest/phone1",
                message(start_s).encode(),
                lambda: acknowledged.append(minutes(tmp_path)),
            )

        arrives(END_S - 120)
        passed_on = gateway.config.model_copy(update={"person": load_config(other).person})
        applying = asyncio.create_task(gateway.apply(passed_on))
        await asyncio.sleep(0)
        arrives(END_S - 60)
        await applying
        await until(lambda: len(acknowledged) == 2)
        assert acknowledged == [{"p1": 1}, {"p1": 1, "p2": 1}]


async def test_the_users_own_edits_apply_and_a_broken_one_changes_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(config_file, "POLL_S", 0.02)
    async with following(tmp_path) as site:
        file, newcomer = site.gateway.file, {"timezone": "UTC"}
        sound = file.path.read_text() + person("p2", "phone2", token=TOKEN + "2")
        file.path.write_text(sound)
        await until(lambda: len(site.gateway.config.person) == 2)
        assert await site.send(END_S, [1], "phone2", TOKEN + "2") == 200

        for broken, cause in (
            (sound + "[[person]\n", "not valid TOML"),
            ("", "is empty"),
            (sound.replace("[web]", '[web]\nallowed_hosts = ["pi.test"]'), "needs a password"),
        ):
            file.path.write_text(broken)
            assert cause in (await site.json("/api/people", "POST", 409, json=newcomer))["detail"]
            assert cause in await site.text("/settings") and file.path.read_text() == broken
            assert await site.send(END_S, [1], "phone2", TOKEN + "2") == 200

        file.path.write_text(sound.replace("[web]", '[web]\nhost = "localhost"') + "# just now\n")
        await site.json("/api/people", "POST", json=newcomer)
        assert "# just now" in file.path.read_text() and len(site.gateway.config.person) == 3
        assert "after a restart: web.host" in await site.text("/settings")


async def test_a_new_password_holds_at_once_and_ends_other_sessions(tmp_path):
    async def change(status=200, headers=None, **body):
        response = await site.ask("/api/password", "POST", json=body, headers=headers)
        assert response.status == status
        return {"Cookie": "; ".join(f"{c.key}={c.value}" for c in response.cookies.values())}

    async with following(tmp_path) as site:
        first = await change(password=PASSWORD)
        await site.json("/api/people", status=401)
        await change(400, first, password="another password", current="wrong")
        second = await change(200, basic(PASSWORD), password="another password", current=PASSWORD)
        for headers, status in ((first, 401), (basic(PASSWORD), 401), (second, 200)):
            await site.json("/api/people", status=status, headers=headers)


async def test_with_no_password_changes_come_from_loopback_only(tmp_path, monkeypatch):
    async with following(tmp_path) as site:
        body = {"timezone": "UTC"}
        await site.json("/api/people", "POST", 403, json=body, headers={"X-Real-IP": "192.0.2.1"})
        monkeypatch.setattr("aiohttp.web.BaseRequest.remote", "192.0.2.1")
        await site.json("/api/people", "POST", 403, json=body)
        assert len(site.gateway.config.person) == 1
