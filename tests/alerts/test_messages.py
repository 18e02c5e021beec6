import json
from datetime import UTC

import pytest

from alerts.lifecycle import Alert
from alerts.messages import compose, compose_test, for_target
from alerts.senders import send_apprise
from tests.edge.delivery.test_notifier import Receiver

ADDRESS = "https://pi.lan:8750"


def message(kind="shift", event="raised"):
    alert = Alert(
        f"åse-{kind}-1", "åse", kind, "open", 0, 0, "Less.", "Less. 47%.", resolution="Ok."
    )
    return compose("1", event, alert, UTC)


@pytest.mark.parametrize("measurements", [False, True])
@pytest.mark.parametrize(("kind", "step"), [("shift", "Ask how"), ("low_battery", "Charge")])
def test_a_message_says_what_to_do_and_ends_with_its_link(kind, step, measurements):
    sent = for_target(message(kind), measurements=measurements, address=ADDRESS)
    lines = sent["body"].splitlines()
    assert lines[1].startswith(f"What to do: {step}")
    assert lines[-1] == sent["url"] == f"{ADDRESS}/alerts/%C3%A5se-{kind}-1"
    assert ("47%" in json.dumps(sent)) == measurements


def test_what_has_no_page_or_no_step():
    assert "url" not in for_target(message(), measurements=False)
    assert "What to do" not in message(event="resolved")["body"]
    for without_page in (compose_test("1"), message("store_fault")):
        assert for_target(without_page, measurements=False, address=ADDRESS)["url"] == f"{ADDRESS}/"


async def test_a_tap_on_an_ntfy_message_opens_the_alert():
    sent = for_target(message(), measurements=False, address=ADDRESS)
    sent["url"] = f"{ADDRESS}/alerts/p1-shift-1"
    async with Receiver() as ntfy:
        await send_apprise(f"ntfy://127.0.0.1:{ntfy.port}/topic?mode=private", sent)
    assert ntfy.requests[0][0]["X-Click"] == sent["url"]
