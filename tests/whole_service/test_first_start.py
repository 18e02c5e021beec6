"""From an empty folder to two people, live data and a notification, on a phone's screen."""

import json
import re
import subprocess
import threading
import time
import tomllib
import urllib.request
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from playwright.sync_api import expect

from sim.devices.phones import SensorLoggerAndroid
from tests.edge.web.rig import NAME, PASSWORD, Tab
from tests.support import axe, rigs
from tests.support.motion import turning
from tests.support.service import query

expect.set_options(timeout=90_000)


@pytest.fixture
def inbox():
    """Yield an Apprise address, and the list of what reaches it."""
    received = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"json://127.0.0.1:{server.server_port}/", received
        server.shutdown()


@pytest.fixture
def started(tmp_path):
    """Yield the address and the code that the one command prints."""
    command = [*rigs.BOUTWATCH, "run", "--setup", "--host", "127.0.0.1"]
    command += ["--port", str(rigs.free_port())]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        try:
            _, address, _, code = (process.stdout.readline().strip() for _ in range(4))
            yield address, code
            assert process.poll() is None
        finally:
            process.terminate()
    assert process.returncode == 0


def press(page, words):
    page.get_by_role("button", name=words, exact=True).click()


def follow(page, words):
    page.get_by_role("link", name=words, exact=True).click()


def look(tab, heading):
    expect(tab.page.locator("h1")).to_contain_text(heading)
    tab.page.wait_for_load_state()
    assert axe.violations(tab.page) == [] and not tab.overflows(), heading


def send_as_the_phone_would(page):
    url, header = (
        page.get_by_role("textbox", name=n).input_value() for n in ("URL", "Auth header")
    )
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    motion = replace(turning(40), start_s=time.time() - 20)
    for packet in SensorLoggerAndroid().feed(motion):
        opener.open(urllib.request.Request(url, packet.payload, {"Authorization": header})).close()


def phone_tab(browser, origin):
    tab = Tab.open(browser, origin, "phone")
    tab.page.set_viewport_size({"width": 390, "height": 844})
    return tab


def test_from_an_empty_folder_to_two_people_data_and_a_message(browser, started, inbox, tmp_path):
    (address, code), (target, received) = started, inbox
    origin = address.removesuffix("/setup")
    with phone_tab(browser, origin) as tab:
        page = tab.page
        page.goto(origin)
        page.get_by_label("One-time code").fill(code.lower())
        press(page, "Continue")
        look(tab, "Choose a password")
        page.get_by_label("Password", exact=True).fill(PASSWORD)
        page.get_by_label("The same again").fill(PASSWORD)
        press(page, "Continue")

        expect(page.locator("h1")).to_contain_text("Who will wear")
        page.wait_for_load_state()
        before = (tmp_path / "config.toml").read_text()
        assert "person" not in tomllib.loads(before)
        page.locator("[name=name]").fill(NAME)
        page.locator("[name=id]").fill("two words")
        press(page, "Add the person")
        expect(page.locator("[name=id]")).to_have_accessible_description(re.compile("letters"))
        assert (tmp_path / "config.toml").read_text() == before
        assert "400" in tab.errors.pop()
        look(tab, "Who will wear")
        page.locator("[name=id]").fill("")
        press(page, "Add the person")

        look(tab, f"A device for {NAME}")
        press(page, "Add a phone")
        look(tab, "phone1")
        expect(page.get_by_role("img", name="as a QR code")).to_have_count(2)
        expect(page.locator("#arrival")).to_contain_text("Waiting for the first data")
        send_as_the_phone_would(page)
        expect(page.locator("#arrival")).to_contain_text("Data is arriving")
        follow(page, "Continue")

        page.wait_for_load_state()
        page.locator("#new-target [name=url]").fill(target)
        press(page, "Add the target")
        press(page, "Send a test")
        expect(page.locator("#target-apprise-1")).to_contain_text("The test was sent")
        (message,) = received
        assert message["title"] == "boutwatch: test" and origin in message["message"]
        look(tab, "Who is told")

        follow(page, "Add another person")
        page.wait_for_load_state()
        page.locator("[name=name]").fill("Second")
        page.locator("[name=timezone]").select_option("Asia/Tokyo")
        press(page, "Add the person")
        expect(page.locator("h1")).to_contain_text("A device for Second")
        follow(page, "People")
        expect(page.locator(".person")).to_have_count(2)
        expect(page.locator("#person-p1 .status")).to_contain_text("Learning the baseline")

        page.goto(f"{origin}/people/p1/sharing")
        page.locator("[name=role]").select_option("wearer")
        page.locator("[name=name]").fill("Their own phone")
        press(page, "Make the link")
        expect(page.locator("#access")).to_contain_text("Their own phone")
        look(tab, NAME)
        page.goto(page.get_by_role("textbox", name="Link").input_value())
        page.get_by_label("Main").get_by_role("link", name="Your data").click()
        page.wait_for_load_state()
        press(page, "Pause monitoring")
        expect(page.locator("#pause .status")).to_contain_text("Paused until")
        rigs.wait_for(lambda: len(received) == 2)
        assert "paused" in received[1]["title"]

    db = tmp_path / "boutwatch.db"
    assert query(db, "SELECT id, name FROM people ORDER BY id") == [("p1", NAME), ("p2", "Second")]
    assert query(db, "SELECT id, person FROM devices") == [("phone1", "p1")]
    assert not (tmp_path / "setup-code.txt").exists()
