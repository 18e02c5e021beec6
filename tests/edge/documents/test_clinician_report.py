import re
from dataclasses import replace

from alerts.lifecycle import Finding
from edge.documents.clinician_report import clinician_report
from edge.markup.rendering import STATIC, render
from edge.monitor import actions
from edge.monitor.alert_log import Cause
from edge.store import alerts, pauses
from edge.web.visitors import Visitor
from sim.people import SyntheticPerson
from tests.edge.monitor.rig import DAY, PERSON, START, Rig

END = START + 58 * DAY
WIDE = "WM " * 700


def test_the_fullest_report_prints_on_two_pages(browser):
    """Every text is at its limit, in the widest letters, and every optional line is there."""
    person = SyntheticPerson(2, "depression-like", END - 12 * DAY, strength=2)
    batch = replace(person.epochs(START, END + 60), axes=None)
    batch.counts[30 * 1440 :][:450] = float("nan")
    rig = Rig(replace(PERSON, name=WIDE[:100]), alerts_only=True)
    rig.take(batch, device="W" * 64, metric="steps")
    (shift,) = alerts.unresolved_of(rig.store, "p1", "shift")
    # A pattern with a measure of its own adds a fifth plot, and no clear change adds a sentence.
    unclear = [each | {"low": 0.01, "high": 9e3} for each in shift.details["changes"]]
    details = shift.details | {"pattern": "disorder", "changes": unclear}
    alerts.put_alert(rig.store, replace(shift, details=details))
    pauses.add_pause(rig.store, "p1", END, END + DAY, WIDE[:70])
    for number in range(9):
        actions.add_note(rig.store, shift.id, END, WIDE[:2000])
        cause = Cause(rig.store, "p1", "no_data", str(number))
        cause.holds(Finding(WIDE, WIDE), END)
        cause.ended(END, WIDE[:400])
    context = clinician_report(rig.store, rig.person, END + 60, with_notes=True)
    assert (len(context["charts"]), context["more_notes"]) == (5, 4) and context["more_alerts"]
    frame = {"visitor": Visitor.owner(""), "open_alerts": 1, "problems": [], "can_log_out": True}
    with browser.new_page(viewport={"width": 390, "height": 844}, color_scheme="dark") as page:
        page.set_content(render("clinician.html", **context, **frame).decode())
        page.add_style_tag(path=STATIC / "style.css")
        assert page.get_by_text("None of these alone").is_visible()
        for paper in ("A4", "Letter"):
            assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 2, paper
