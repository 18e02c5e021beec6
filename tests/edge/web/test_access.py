"""Who gets in, and who does not."""

import asyncio
import re
import ssl
import tomllib

import aiohttp
import pytest
import trustme
from aiohttp import web

from edge.common.errors import BoutwatchError, ConfigError
from edge.config.passwords import hash_password, matches
from edge.config.settings import load_config
from edge.web import logins, messages, sockets
from edge.web.server import application
from tests.edge.web import rig
from tests.edge.web.rig import ALERT, PAGE, PASSWORD, TOKEN, basic

OPEN = {"/healthz", "/login", "/static/style.css", "/link/guess", "/setup"}
PARTS = {"person": "p1", "alert": ALERT, "entry": "1", "file": "days.csv", "name": "style.css"}
PARTS |= {"secret": "guess", "link": "0", "target": "none", "device": "phone1"}
BEARER = {"Authorization": f"Bearer {TOKEN}"}


def every_route(site):
    """Taken from the router, so that a new route cannot be forgotten."""
    routes = application(site.gateway, None).router.routes()
    found = [(r.method, r.resource.canonical.format(**PARTS)) for r in routes]
    assert len(found) > 40
    return found


def guarded_routes(site):
    return [(m, path) for m, path in every_route(site) if path not in {*OPEN, "/ingest/phone1"}]


async def log_in(site, password=PASSWORD, **form):
    return await site.ask("/login", "POST", data={"password": password, **form})


async def session(site):
    (cookie,) = (await log_in(site)).cookies.values()
    return {"Cookie": f"{cookie.key}={cookie.value}"}


async def test_every_route_refuses_no_credentials_and_the_wrong_kind(locked):
    cookie = f"boutwatch_{locked.gateway.config.web.port}"
    as_token = {"Authorization": "Bearer " + PASSWORD.encode("ascii", "ignore").decode()}
    for method, path in every_route(locked):
        for headers in ({}, BEARER, as_token, {"Cookie": f"{cookie}={TOKEN}"}):
            if path in OPEN or (path == "/ingest/phone1" and headers is BEARER):
                continue
            response = await locked.ask(path, method, headers=headers, json={})
            assert response.status == 401, (method, path, headers)
            assert "p1" not in await response.text()
    assert (await locked.json(f"/api/alerts/{ALERT}", headers=basic(PASSWORD)))["state"] == "open"


async def test_every_route_refuses_a_token_given_as_the_password(locked, monkeypatch):
    monkeypatch.setattr(logins, "MAX_FAILURES_PER_ADDRESS", 1)
    seen = [
        (await locked.ask(path, method, headers=basic(TOKEN), json={})).status
        for method, path in guarded_routes(locked)
    ]
    assert seen == [401] + [429] * (len(seen) - 1)


async def test_every_route_takes_the_password_and_a_session(locked):
    for headers in (basic(PASSWORD), await session(locked)):
        for method, path in guarded_routes(locked):
            if method == "GET":
                assert (await locked.ask(path, headers=headers)).status == 200, path
            elif method != "HEAD" and path != "/logout":
                response = await locked.ask(path, method, headers=headers, json=["wrong"])
                assert response.status == (404 if path.endswith("/0") else 400), path


async def test_the_open_routes_tell_nothing(locked):
    for path in OPEN:
        text = await (await locked.ask(path)).text()
        assert "p1" not in text and "phone1" not in text
    assert (await locked.ask("/static/..%2Fconfig.py")).status == 404


async def test_ingest_takes_its_own_token_only_by_any_name(locked):
    message = {"start": rig.END_S, "epoch_seconds": 60, "counts": [1]}
    for headers in (basic(PASSWORD), await session(locked)):
        response = await locked.ask("/ingest/phone1", "POST", json=message, headers=headers)
        assert response.status == 401
    assert await locked.send(rig.END_S, [1], device="phone2") == 401
    assert await locked.send(rig.END_S, [1], Host="any.test", Origin="http://any.test") == 200
    assert (await locked.ask("/healthz", headers={"Host": "any.test"})).status != 403


async def test_a_token_opens_nothing_even_without_a_password(site):
    for method, path in guarded_routes(site):
        assert (await site.ask(path, method, headers=BEARER, json={})).status == 401, path


async def test_every_route_refuses_a_foreign_host(site):
    for method, path in every_route(site):
        if path not in ("/healthz", "/ingest/phone1"):
            response = await site.ask(path, method, headers={"Host": "other.test"}, json={})
            assert response.status == 403, path
    for host in ("localhost.other.test", "127.0.0.1.other.test", "other.test@localhost", "[", ""):
        assert (await site.ask("/", headers={"Host": host})).status in (400, 403), host
    for host in ("localhost:9000", "LOCALHOST", "[::1]:8750"):
        assert (await site.ask("/", headers={"Host": host})).status == 200, host
    assert (await site.ask("/", headers={"X-Forwarded-For": "192.0.2.1"})).status == 403


async def test_an_allowed_name_is_served_also_through_a_proxy(db):
    async with rig.serving(db, password=PASSWORD, allowed_hosts=["Pi.test"]) as site:
        await site.text("/", headers={"Host": "pi.test:8750", **basic(PASSWORD)})
        proxied = {"Origin": "https://pi.test", "Sec-Fetch-Site": "same-origin", **basic(PASSWORD)}
        await site.json(f"/api/alerts/{ALERT}/acknowledge", "POST", json={}, headers=proxied)


async def test_no_change_is_taken_from_another_site(site):
    others = [
        {"Origin": "http://other.test"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ]
    for method, path in every_route(site):
        if method not in ("GET", "HEAD") and path != "/ingest/phone1":
            for headers in others:
                assert (await site.ask(path, method, json={}, headers=headers)).status == 403, path
    assert (await site.ask(f"/api/alerts/{ALERT}/acknowledge", "POST", data="{}")).status == 415
    assert (await site.json(f"/api/alerts/{ALERT}"))["state"] == "open"


async def test_logging_in_and_out(locked):
    asked = await locked.ask("/people/p1?days=28", headers=PAGE)
    assert asked.headers["Location"].startswith("/login?next=/people/p1")
    assert (await log_in(locked, "wrong")).status == 401
    response = await log_in(locked, next="/people/p1?days=28")
    (cookie,) = response.cookies.values()
    assert response.headers["Location"] == "/people/p1?days=28"
    assert cookie["httponly"] and cookie["samesite"] == "Lax"
    headers = {"Cookie": f"{cookie.key}={cookie.value}"}
    page = await locked.ask("/", headers=headers)
    assert page.headers["Cache-Control"] == "no-store"
    assert "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]
    await locked.ask("/logout", "POST", headers=headers)
    assert (await locked.ask("/", headers=headers)).status == 401
    for away in (
        "//other.test",
        "http://other.test",
        "/\\other.test",
        "/\t/other.test",
        "/\r\nA: b",
    ):
        assert (await log_in(locked, next=away)).headers["Location"] == "/"


async def test_guesses_are_limited_even_when_sent_at_once(locked):
    held = await session(locked)
    guesses = await asyncio.gather(*(log_in(locked, f"guess {n}") for n in range(12)))
    assert sorted(response.status for response in guesses) == [401] * 5 + [429] * 7
    assert (await log_in(locked)).status == 429
    refused = await locked.ask("/metrics", headers=basic(PASSWORD))
    assert refused.status == 429 and int(refused.headers["Retry-After"]) <= 301
    await locked.text("/", headers=held)


async def test_limits_and_sessions_end_with_time(monkeypatch):
    monkeypatch.setattr(logins, "MAX_FAILURES", 2)
    now = [0.0]
    desk = logins.Logins(hash_password(PASSWORD), lambda: now[0])
    token = desk.begin_session("Kari")
    assert [await desk.is_password("no", address) for address in "ab"] == [False, False]
    with pytest.raises(web.HTTPTooManyRequests):
        await desk.is_password(PASSWORD, "c")
    now[0] = 301
    assert await desk.is_password(PASSWORD, "c") and desk.name_of(token) == "Kari"
    now[0] = 7 * 86_400
    assert desk.name_of(token) is None


@pytest.mark.parametrize("settings", [{"host": "0.0.0.0"}, {"allowed_hosts": ["pi.test"]}])
async def test_it_does_not_start_open_to_others_without_a_password(tmp_path, settings):
    assert rig.config_for(tmp_path / "db", password=PASSWORD, **settings).web.unprotected() is None
    with pytest.raises(ConfigError, match="boutwatch password"):
        async with rig.serving(tmp_path / "db", **settings):
            pass


async def test_tls(db, tmp_path):
    authority, trust = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(trust)
    pem = tmp_path / "both.pem"
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    async with rig.serving(db, password=PASSWORD, cert_file=pem) as site:
        response = await site.ask("/login", "POST", data={"password": PASSWORD}, ssl=trust)
        assert [cookie["secure"] for cookie in response.cookies.values()] == [True]
        with pytest.raises(aiohttp.ClientError):
            await site.client.get(site.url.replace("https", "http"))
    pem.write_text("no certificate")
    with pytest.raises(ConfigError, match=r"web\.cert_file"):
        async with rig.serving(db, cert_file=pem):
            pass


async def connect(site, text=""):
    reader, writer = await asyncio.open_connection("127.0.0.1", site.gateway.config.web.port)
    writer.write(text.encode())
    return reader, writer


async def answer(site, text):
    reader, writer = await connect(site, text)
    try:
        return await reader.readline()
    except ConnectionResetError:
        return b""
    finally:
        writer.close()


async def test_slow_clients_are_cut_off(db, monkeypatch):
    monkeypatch.setattr(sockets, "HEADERS_TIMEOUT_S", 1.0)
    monkeypatch.setattr(messages, "BODY_TIMEOUT_S", 0.2)
    async with rig.serving(db) as site, asyncio.timeout(15):
        reader, writer = await connect(site, "GET / HTTP/1.1\r\nX: ")
        while not (reader.at_eof() or reader.exception()):
            writer.write(b"x")
            await asyncio.sleep(0.1)
        writer.close()
        assert await answer(site, "") == b""
        head = f"POST /api/alerts/{ALERT}/notes HTTP/1.1\r\nHost: localhost\r\n"
        unfinished = head + "Content-Type: application/json\r\nContent-Length: 9\r\n\r\n{"
        assert b" 408 " in await answer(site, unfinished)


async def test_large_requests_are_refused_and_not_logged(site, caplog):
    head = "GET / HTTP/1.1\r\nHost: localhost\r\n"
    assert b" 400 " in await answer(site, f"{head}Authorization: {TOKEN * 500}\r\n\r\n")
    assert b" 400 " in await answer(
        site, head + "".join(f"X{n}: 1\r\n" for n in range(60)) + "\r\n"
    )
    await site.json(f"/api/alerts/{ALERT}/notes", "POST", 413, json={"text": "x" * 40_000})
    assert TOKEN not in caplog.text and "Traceback" not in caplog.text


@pytest.mark.parametrize("limit", ["MAX_CONNECTIONS", "MAX_CONNECTIONS_PER_ADDRESS"])
async def test_connections_are_limited_and_freed(site, monkeypatch, limit):
    monkeypatch.setattr(sockets, limit, 3)
    monkeypatch.setattr(sockets, "is_loopback", lambda _: False)
    request = "GET /static/icon.svg HTTP/1.1\r\nHost: localhost\r\n\r\n"
    held = [await connect(site) for _ in range(3)]
    assert await answer(site, request) == b""
    for _, writer in held:
        writer.close()
    async with asyncio.timeout(15):
        while b" 200 " not in await answer(site, request):
            await asyncio.sleep(0.05)


def test_the_password_command_changes_one_line(tmp_path):
    path = tmp_path / "config.toml"
    rig.command("init", "--config", path)
    before = path.read_text()
    for password in ("the first of two", PASSWORD):
        rig.command("password", "--config", path, typed=password + "\n")
    assert re.sub(r"(?m)^password_hash.*\n", "", path.read_text()) == before
    stored = load_config(path).web.password_hash
    assert matches("correct ho\u0308rse battery", stored) and not matches(
        "the first of two", stored
    )
    with pytest.raises(BoutwatchError, match="10 to 200"):
        rig.command("password", "--config", path, typed="short")
    path.write_text('[store]\npath = "a.db"')
    rig.command("password", "--config", path, typed=PASSWORD)
    assert set(tomllib.loads(path.read_text())) == {"store", "web"}


def test_a_password_in_the_clear_is_refused_and_not_repeated(tmp_path):
    path = tmp_path / "config.toml"
    path.write_text('[web]\npassword_hash = "my own secret"')
    with pytest.raises(ConfigError, match="boutwatch password") as error:
        load_config(path)
    assert "my own secret" not in str(error.value)
