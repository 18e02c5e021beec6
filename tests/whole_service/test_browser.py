"""The demo in headless Chromium. Leaving a `Tab` fails on a console error or a foreign request."""

import re
import subprocess

import pytest
from playwright.sync_api import expect

from edge.config.editing import set_password
from tests.edge.web import rig
from tests.edge.web.rig import Tab
from tests.support import axe, rigs, service

expect.set_options(timeout=90_000)
FOCUSED = "(document.activeElement.closest('label') ?? document.activeElement).innerText"
NEWER_SECONDS_ARE_DRAWN = """(plot) => new Promise((resolve) => {
    const before = plot.data[0].x.at(-1);
    plot.on("plotly_afterplot", () => plot.data[0].x.at(-1) > before && resolve(true));
    setTimeout(() => resolve(false), 90000);
})"""


class Demo:
    def __init__(self, folder):
        self.port, self.db = rigs.free_port(), folder / "demo.db"
        self.url = f"http://127.0.0.1:{self.port}"

    def start(self):
        arguments = [*rigs.BOUTWATCH, "demo", "--port", str(self.port), "--db", self.db]
        self.process = subprocess.Popen(arguments)
        rigs.wait_for(lambda: self.process.poll() is not None or rigs.is_listening(self.port), 240)

    def stop(self):
        self.process.terminate()
        self.process.wait(60)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    running = Demo(tmp_path_factory.mktemp("demo"))
    try:
        running.start()
        yield running
    finally:
        running.stop()


@pytest.mark.parametrize("width", rig.WIDTHS)
def test_plots_draw_and_live_values_change(browser, demo, width):
    with Tab.open(browser, demo.url, width) as tab:
        page = tab.page
        page.goto(demo.url)
        expect(page.locator("#person-shifting .status")).to_contain_text("Changed since")
        expect(page.locator("#person-newcomer .status")).to_contain_text("Learning the baseline")
        clock = page.locator("#person-steady .last-data")
        expect(clock).not_to_have_text(clock.inner_text())
        assert not tab.overflows()

        page.get_by_role("link", name="Simulated: shifting").click()
        page.wait_for_load_state()
        assert tab.drawn() == ["actogram", "live-minutes", "wear"]
        assert not tab.overflows()

        page.get_by_role("link", name="Research").first.click()
        page.wait_for_load_state()
        wanted = {"live-minutes", "evidence", "active-exponent", "rest-exponent"}
        wanted |= {"dfa-alpha", "rmssd-sd", "survival-active", "survival-rest", "spectrum", "dfa"}
        assert wanted <= set(tab.drawn())
        expect(page.locator("#active-exponent .legend")).to_contain_text("Alert")
        lines = page.locator("#survival-active .js-line")
        shown = lines.count()
        page.locator('#survival-active .legend [aria-pressed="false"]').first.click()
        expect(lines).to_have_count(shown + 1)
        page.locator("#survival-active").get_by_text("Best of the seven").click()
        expect(page.locator("#survival-active tbody tr")).to_have_count(7)
        assert page.locator("#live-seconds .plot").evaluate(NEWER_SECONDS_ARE_DRAWN)
        assert not tab.overflows()

        page.get_by_role("link", name="Devices").click()
        expect(page.locator("#device-steady")).to_contain_text("30.0 Hz")
        stored = page.locator("#device-steady .messages")
        expect(stored).not_to_have_text(stored.inner_text())
        assert not tab.overflows()


@pytest.fixture(scope="module")
def phone(browser):
    """One page for many checks. A `Tab` has no cache, and would load plotly.js for each."""
    with browser.new_page(viewport={"width": 390, "height": 664}, is_mobile=True) as page:
        page.set_default_timeout(90_000)
        yield page


def test_the_first_screen_of_a_phone_has_the_status_and_two_weeks(phone, demo):
    for person in ("newcomer", "shifting"):
        phone.goto(f"{demo.url}/people/{person}")
        expect(phone.locator("#lately h3")).to_have_text(
            ["Movement", "Spells of activity", "Sleep"]
        )
        for part in phone.locator(".status, .basis, .compared").all():
            box = part.bounding_box()
            assert box["y"] + box["height"] <= 664


def test_axe_finds_nothing_in_either_theme(phone, demo):
    ((alert,),) = service.query(demo.db, "SELECT id FROM alerts WHERE kind = 'shift'")
    paths = ["/", "/alerts", f"/alerts/{alert}", "/devices", "/people/newcomer/research"]
    for path in paths + [f"/people/shifting{page}" for page in ("", "/diary", "/report?notes=1")]:
        phone.goto(demo.url + path)
        assert axe.violations(phone) == [], path
        assert phone.evaluate("document.documentElement.scrollWidth") == 390, path


def test_plots_follow_the_theme_but_print_light(phone, demo):
    ground = phone.locator("#actogram .main-svg").first
    phone.goto(f"{demo.url}/people/newcomer")
    expect(ground).to_have_css("background-color", "rgb(255, 255, 255)")
    phone.emulate_media(color_scheme="dark")
    expect(ground).to_have_css("background-color", "rgb(26, 33, 41)")
    phone.evaluate("dispatchEvent(new Event('beforeprint'))")
    expect(ground).to_have_css("background-color", "rgb(255, 255, 255)")
    phone.goto("about:blank")  # so that it stops asking the demo


def test_the_report_by_keyboard_alone(browser, demo):
    def press_on(name, key):
        for _ in range(20):
            page.keyboard.press("Tab")
            if page.evaluate(FOCUSED).strip() == name:
                return page.keyboard.press(key)
        pytest.fail(f"Tab does not reach {name}")

    with Tab.open(browser, demo.url) as tab:
        page = tab.page
        page.goto(f"{demo.url}/people/shifting/diary")
        press_on("Skip to the content", "Enter")
        press_on("Report", "Enter")
        page.wait_for_url("**/report")
        press_on("Include notes", "Space")
        page.wait_for_url(re.compile(r"notes=1"))
        expect(page.get_by_role("heading", name="Notes")).to_be_visible()
        expect(page.get_by_label("Include notes")).to_be_focused()
        page.evaluate("() => { window.print = () => (window.printed = true); }")
        press_on("Print or save as PDF", "Enter")
        assert page.evaluate("window.printed")
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) == 2


def test_the_diary(browser, demo):
    with Tab.open(browser, demo.url, "phone") as tab:
        page = tab.page
        page.goto(f"{demo.url}/people/newcomer/diary")
        ((day,),) = service.query(demo.db, "SELECT max(date) FROM days WHERE person = 'newcomer'")
        page.get_by_label("Went to bed").fill(f"{day}T08:30")
        page.get_by_label("Got up").fill(f"{day}T07:00")
        page.get_by_role("button", name="Add the night").click()
        expect(page.locator("#in_bed .outcome")).to_contain_text("must come after")
        assert "400" in tab.errors.pop()
        page.get_by_label("Went to bed").fill(f"{day}T00:30")
        page.get_by_role("button", name="Add the night").click()
        expect(page.locator("#entries")).to_contain_text("00:30")
        assert not tab.overflows()
        page.get_by_role("button", name="Remove", exact=True).click()
        expect(page.locator("#entries")).to_contain_text("The diary is empty")


def answer_the_alert(tab, note):
    page, state = tab.page, tab.page.locator("#alert .state")
    page.goto(f"{tab.origin}/alerts")
    page.get_by_role("link", name="Simulated: shifting · The pattern has changed").click()
    page.wait_for_load_state()
    page.locator("#evidence").scroll_into_view_if_needed()
    expect(page.locator("#evidence .js-line").first).to_be_attached()
    page.get_by_role("button", name="Snooze for").click()
    expect(state).to_contain_text("Snoozed until")
    page.get_by_label("Add a note").fill(note)
    page.get_by_role("button", name="Save the note").click()
    expect(page.locator("#history")).to_contain_text(note)
    page.get_by_role("button", name="Acknowledge").press("Enter")
    expect(state).to_have_text("Acknowledged")
    expect(page.locator("#answers")).to_be_focused()  # its button is gone
    assert not tab.overflows()


def test_an_alert_stays_acknowledged_after_a_restart(browser, demo):
    with Tab.open(browser, demo.url) as desktop, Tab.open(browser, demo.url, "phone") as phone:
        for tab, note in ((desktop, "A note."), (phone, rig.NAME)):
            answer_the_alert(tab, note)
        assert desktop.errors == phone.errors == []
        demo.stop()
        expect(phone.page.locator("#offline")).to_be_visible()
        demo.start()
        for tab in (phone, desktop):
            expect(tab.page.locator("#offline")).to_be_hidden()
            tab.page.reload()
            expect(tab.page.locator("#alert .state")).to_have_text("Acknowledged")
            expect(tab.page.locator("#history")).to_contain_text(rig.NAME)
            # Those are the refreshes that found the service down.
            tab.errors[:] = [error for error in tab.errors if "net::ERR_" not in error]


def test_logging_in_to_a_new_person_who_then_pauses(browser, tmp_path):
    named = service.person().replace("timezone", f"name = '{rig.NAME}'\ntimezone")
    gateway = service.Service(tmp_path, settings=named)
    set_password(gateway.config, rig.PASSWORD)
    with gateway, Tab.open(browser, gateway.url, "phone") as tab:
        page = tab.page
        page.goto(f"{gateway.url}/people/p1")
        assert axe.violations(page) == []
        page.get_by_label("Password").fill(rig.PASSWORD)
        page.get_by_role("button", name="Log in").click()
        expect(page.locator("h1")).to_have_text(rig.NAME)
        expect(page.locator(".status")).to_have_text("No data yet")
        assert not tab.overflows()
        assert gateway.post({"start": rig.START_S, "epoch_seconds": 60, "counts": [4, 9]})[0] == 200
        page.get_by_role("link", name="Show them").click()
        page.locator("#live-minutes").scroll_into_view_if_needed()
        expect(page.locator("#live-minutes .barlayer")).to_be_attached()

        api = f"{gateway.url}/api/people/p1"
        link = page.request.post(f"{api}/links", data={"role": "wearer"}).json()
        assert page.request.post(f"{api}/pause", data={"hours": 1}).ok
        page.goto(gateway.url + link["path"])
        expect(page.locator(".status")).to_contain_text("Paused since")
        assert axe.violations(page) == [] and not tab.overflows()
        page.get_by_role("button", name="Resume monitoring").press("Enter")
        expect(page.locator(".status")).not_to_contain_text("Paused")
        expect(page.locator("#standing")).to_be_focused()
        page.get_by_role("button", name="Log out").click()
        expect(page.locator("h1")).to_have_text("Log in")
