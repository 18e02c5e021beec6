"""Until the code is given, nothing else answers."""

import stat
from contextlib import asynccontextmanager

import aiohttp
import pytest

from edge.common.errors import ConfigError
from edge.config import first_start
from edge.config.editing import editing
from edge.config.settings import load_config
from edge.run import running
from edge.service.config_file import ConfigFile
from tests.edge.web.rig import PAGE, PASSWORD, Site, basic, command
from tests.edge.web.test_access import every_route
from tests.support import rigs


@asynccontextmanager
async def starting(path):
    first_start.configuration(path, "127.0.0.1", port := rigs.free_port())
    with editing(path) as draft:
        draft.put(("mqtt",), {"embedded_port": 0})
        draft.put(("web",), {"allowed_hosts": ["pi.test"]})
    config = load_config(path)
    file = ConfigFile(path, config, first_start.invite(path, config))
    async with (
        running(config, file=file) as gateway,
        aiohttp.ClientSession(cookie_jar=aiohttp.DummyCookieJar()) as client,
    ):
        yield Site(gateway, client, f"http://127.0.0.1:{port}", []), file.invitation.code


async def test_only_the_code_opens_it_and_only_once(tmp_path):
    async def answer(status, headers=None, **form):
        response = await site.ask("/setup", "POST", data=form, headers=headers)
        assert response.status == status
        return response

    async with starting(path := tmp_path / "config.toml") as (site, code):
        before = path.read_bytes()
        for method, route in every_route(site):
            if route not in ("/setup", "/healthz", "/static/style.css"):
                response = await site.ask(route, method, headers=basic(code), json={})
                assert response.status == (404 if route.startswith("/ingest") else 401), route
        assert (await site.ask("/devices", headers=PAGE)).headers["Location"] == "/setup"
        assert code not in await site.text("/setup")
        for wrong in ("", code[:-1]):
            await answer(401, code=wrong, password=PASSWORD, again=PASSWORD)
        await answer(400, code=code, password="short", again="short")
        await answer(400, code=code, password=PASSWORD, again=PASSWORD + "!")
        assert path.read_bytes() == before

        await answer(303, {"Host": "pi.test:81"}, code=code, password=PASSWORD, again=PASSWORD)
        assert load_config(path).web.public_url == "http://pi.test:81"  # it is known to work
        await answer(403, code=code, password="somebody else's", again="somebody else's")
        await site.json("/api/people", status=401)
        assert await site.json("/api/people", headers=basic(PASSWORD)) == []
        assert (await site.json("/api/devices", headers=basic(PASSWORD)))["devices"] == []
        assert first_start.invite(path, load_config(path)) is None


async def test_tries_at_the_code_are_limited(tmp_path):
    async with starting(tmp_path / "config.toml") as (site, code):
        tries = [await site.ask("/setup", "POST", data={"code": c}) for c in [*"12345", code]]
        assert [response.status for response in tries] == [401] * 5 + [429]


def test_the_code_outlasts_a_restart_and_the_network_needs_it(tmp_path):
    path = tmp_path / "config.toml"
    config = first_start.configuration(path, None, None)
    assert config.web.unprotected() and not config.person
    assert first_start.configuration(path, None, 9).web.port == load_config(path).web.port == 9
    first, second = (first_start.invite(path, config) for _ in range(2))
    assert first.code == second.code and first.file.read_text() == first.text
    assert {stat.S_IMODE(file.stat().st_mode) for file in tmp_path.iterdir()} == {0o600}


def test_a_configuration_in_use_is_left_alone(tmp_path):
    command("init", "--config", path := tmp_path / "config.toml")
    before = path.read_bytes()
    assert first_start.invite(path, first_start.configuration(path, None, None)) is None
    with pytest.raises(ConfigError, match="--port does not apply"):
        first_start.configuration(path, None, 9)
    assert path.read_bytes() == before
