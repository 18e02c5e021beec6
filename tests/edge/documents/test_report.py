"""Reports, opened from a file in a browser that may load nothing else."""

import csv
import json
import re

import pytest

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
