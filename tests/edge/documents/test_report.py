"""Reports, opened from a file in a browser that may load nothing else."""

import csv
import json
import re
from datetime import date, timedelta

import pytest

from edge.common.errors import BoutwatchError
from edge.plots.cohort import mean_survival
from tests.edge.web import rig
from tests.edge.web.rig import Tab
from tests.support import rigs


def report(folder, *arguments):
    rig.command("report", *arguments, "--out", folder / "report.html")
    return folder / "report.html"


def opened(browser, path):
    tab = Tab.open(browser, path.as_uri())
    tab.page.goto(path.as_uri())
    return tab


def test_a_real_recording(browser, shared, tmp_path):
    name = "control/control_1.csv.gz"
    flags = ("--timezone", "Europe/Oslo", "--as-published")
    path = report(tmp_path, shared / "data/cohort" / name, *flags)
    expected = json.loads((shared / "data/cohort/expected.json").read_text())[name]
    with opened(browser, path) as tab:
        wanted = {"actogram", "fasmer-active", "survival-pooled-rest", "sweep-active", "dfa"}
        assert wanted <= set(tab.drawn())
        shown = tab.page.locator(".facts dd").first.inner_text()
        assert float(shown) == pytest.approx(
            expected["fasmer_first_17280_rows"]["active_exponent"], abs=0.001
        )
        text = tab.page.locator("main").inner_text()
        assert "In the first 12 days, on average" in text and "288 hours within 12 days" in text
        assert "--as-published --timezone Europe/Oslo" in text
        assert "doi:10.4306/pi.2016.13.1.112" in text
        assert tab.page.pdf().startswith(b"%PDF")


def test_looking_back_shows_the_alerts_of_a_replay_beside_the_episodes(browser, tmp_path):
    path, events = tmp_path / "p.csv", tmp_path / "events.csv"
    change = ("--days", 40, "--onset-day", 28, "--strength", 2, "--start", "2026-01-01")
    rig.command("simulate", "depression-like", *change, "--out", path)
    flags = ("--baseline-days", 14)
    replayed = rig.command("replay", path, "--db", tmp_path / "p.db", *flags, "--json").stdout
    (alert,) = (each for each in json.loads(replayed)["alerts"] if each["kind"] == "shift")
    raised = date.fromisoformat(alert["raised_at"][:10])
    rows = [(raised + timedelta(3), "", rig.NAME), ("2026-01-20", "2026-01-24", "")]
    with events.open("w") as file:
        csv.writer(file).writerows([("start", "end", "label"), *rows, ("2026-01-03", "", "")])
    with opened(browser, report(tmp_path, path, *flags, "--events", events, "--xmin", 999)) as tab:
        assert "timeline" in tab.drawn()
        traces = json.loads(tab.page.locator("#timeline script").text_content())["traces"]
        assert [each["x"] for each in traces if each["name"] == "Raised"] == [[str(raised)]]
        assert "1 alert of a changed pattern in 27 judged" in tab.page.inner_text("#look-back")
        counted = tab.page.locator("#look-back dd").all_inner_texts()
        assert counted == ["3", "1", "0", "1", "1", "0"]
        episodes = tab.page.inner_text("#episodes")
        assert "Warned 3 days before" in episodes and rig.NAME in episodes


def test_episodes_need_a_recording_with_dates(tmp_path):
    (tmp_path / "a.csv").write_text("counts\n" + "5\n" * 90)
    (tmp_path / "events.csv").write_text("date\n2026-01-20\n")
    arguments = tmp_path / "a.csv", "--epoch", 60
    with pytest.raises(BoutwatchError, match="no dates; give --start"):
        report(tmp_path, *arguments, "--events", tmp_path / "events.csv")
    assert "does not look for a change" in report(tmp_path, *arguments).read_text()
    dated = *arguments, "--start", "2026-01-20", "--events", tmp_path / "events.csv"
    assert "nothing is known about alerts" in report(tmp_path, *dated).read_text()


def test_a_cohort(browser, shared, tmp_path, monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 1)  # workers would each import everything again
    cohort = shared / "data/cohort"
    rows = [
        (file, name)
        for folder, name in (("control", rig.NAME), ("depression", "depression"))
        for file in sorted((cohort / folder).glob("*.gz"))[:2]
    ]
    with (tmp_path / "groups.csv").open("w") as file:
        csv.writer(file).writerows([("file", "group"), *rows, ("lost.csv", "depression")])
    with opened(browser, report(tmp_path, tmp_path / "groups.csv", "--days", 4)) as tab:
        wanted = {"fasmer-rest", "exceedance-pooled-active", "sweep-rest", "ensemble-spectrum"}
        assert wanted <= set(tab.drawn())
        assert f"{rig.NAME} (n = 2)" in tab.page.locator("#fasmer-rest .legend").inner_text()
        assert "Left out: lost.csv" in tab.page.locator("main").inner_text()
        points = tab.page.locator("#people-fasmer-active_exponent .points path")
        assert points.count() == 4
        bars = json.loads(tab.page.locator("#exceedance-pooled-active script").text_content())
        assert [sum(each["x"]) for each in bars["traces"]] == pytest.approx([1, 1], abs=0.01)


def test_a_person(db, tmp_path):
    page = report(tmp_path, "--db", db, "--person", "p1", "--days", 10).read_text()
    assert "Not monitored now" in page
    assert "Wed 25 Mar 2026 to Fri 3 Apr 2026" in page and "Odd." in page
    assert "&lt;img src=x" in page and "<img src=x" not in page
    assert {"actogram", "evidence", "spectrum"} <= set(re.findall(r'<figure id="(.*?)"', page))


@pytest.mark.parametrize("counts", [[3, 0, 8], [0] * 3000])
def test_too_little_to_analyze_gives_reasons(tmp_path, counts):
    rows = [f"{rig.START_S + 60 * minute},{count}\n" for minute, count in enumerate(counts)]
    (tmp_path / "short.csv").write_text("time,counts\n" + "".join(rows))
    text = report(tmp_path, tmp_path / "short.csv").read_text().partition("</main>")[0]
    assert "Not available: " in text and not re.search(r"\b(None|nan|NaN)\b", text)


def test_wrong_usage_writes_nothing(db, tmp_path):
    out = ("--out", tmp_path / "a.html")
    rig.command("report", *out, status=2)
    rig.command("report", db, "--out", db, status=2)
    rigs.boutwatch("report", "--db", db, "--person", "nobody", *out, status=1)
    assert not list(tmp_path.glob("*a.html*"))


def test_the_mean_of_survival_curves():
    curves = [([1, 2, 4], [1, 0.5, 0.25]), ([1, 4], [1, 0.5]), ([1], [1])]
    lengths, shares = mean_survival(curves)
    assert lengths == [1, 2, 3, 4]
    assert shares == pytest.approx([1, 1 / 3, 0.25, 0.25])
