"""Results as rows, and as a notebook shows them."""

import base64
import json
import pickle
import re
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

import boutwatch
from edge.plots import figure as draw
from edge.plots import svg
from tests.edge.research.rig import write_minutes
from tests.support.draws import wrist_days

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DAYS = wrist_days(3, np.random.default_rng(0))
GROUP = "<script>$a & b$"


def pictures(page):
    found = re.findall(r"data:image/svg\+xml;base64,([\w+/=]+)", page)
    return [ElementTree.fromstring(base64.b64decode(each)) for each in found]


def test_an_analysis_is_plain_data_with_tables_and_plots():
    result = boutwatch.analyze(DAYS, epoch=60, start="2026-01-05T04:00")
    assert json.loads(json.dumps(result, allow_nan=False)) == result
    assert "curves" not in result["fasmer"]
    (row,) = pickle.loads(pickle.dumps(result)).rows()
    assert row["fasmer.rest_exponent"] == result["fasmer"]["rest_exponent"]
    assert not any(isinstance(value, dict | list) for value in row.values())
    means = [day["day_mean_count"] for day in result.rows("day")]
    assert means == pytest.approx(DAYS.reshape(3, -1).mean(axis=1))
    with pytest.raises(ValueError, match="'recording' or 'day'"):
        result.rows("night")
    page = result._repr_html_()
    assert f">{result['maczak']['dfa_alpha']:.4g}</td>" in page and "72 hours within 3 days" in page
    assert len(pictures(page)) == 4
    assert not any("var(" in ElementTree.tostring(each, "unicode") for each in pictures(page))


def test_a_cohort_shows_each_person_and_keeps_names_as_text(tmp_path):
    for k in range(3):
        write_minutes(tmp_path / f"{k}.csv", DAYS[1440 * k :][:1440])
    (tmp_path / "g.csv").write_text(f"file,group\n0.csv,{GROUP}\n1.csv,{GROUP}\n2.csv,b\n")
    result = boutwatch.cohort(tmp_path / "g.csv", jobs=1, xmin=10**6)
    page = result._repr_html_()
    first = pictures(page)[0]
    assert "<script" not in page and GROUP in first.itertext()
    assert len(first.findall("{*}circle")) == 3 + 2  # the legend has one for each group
    assert {row["file"] for row in result.rows("day")} == {"0.csv", "1.csv", "2.csv"}


def test_a_replay_has_a_row_for_each_day_and_stores_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    counts = np.where(np.arange(len(DAYS)) // 720 == 2, np.nan, DAYS)
    result = boutwatch.replay(counts, epoch=60, start="2026-01-05T04:00")
    assert [row["valid"] for row in result.rows()] == [True, False, True]
    assert result.rows("alert") == [] and not list(tmp_path.iterdir())
    assert "0 judged, 2 learning, 1 with too little" in result._repr_html_()


def test_too_little_shows_why_and_warns_at_the_callers_line():
    assert "no fit" in boutwatch.fit([1, 2])._repr_html_()
    with pytest.warns(UserWarning, match="look unworn") as caught:
        page = boutwatch.analyze(np.zeros(2000), epoch=60)._repr_html_()
    assert caught[0].filename == __file__
    assert not re.search(r"\b(None|nan)\b", page)


def test_a_picture_puts_points_where_its_axes_say():
    dots = draw.dots("a", [1, 10, 1000, 0], [1, 100, 10, 5], draw.INK, showlegend=False)
    figure = draw.Figure("a", "A", "", [dots], draw.log_log("x", "y"))
    (picture,) = pictures(svg.data_url(figure, {}))
    x, y = np.array([[c.get("cx"), c.get("cy")] for c in picture.findall("{*}circle")], float).T
    assert (x - x[0]) / (x[2] - x[0]) == pytest.approx([0, 1 / 3, 1], abs=0.01)
    assert y[2] == pytest.approx((y[0] + y[1]) / 2, abs=0.1) and y[1] < y[0]
    (tick,) = (text for text in picture.findall("{*}text") if text.text == "1000")
    assert float(tick.get("x")) == x[2]


def test_it_needs_no_pandas(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert boutwatch.analyze(DAYS[:60], epoch=60).rows()[0]["recording.measured_hours"] == 1
