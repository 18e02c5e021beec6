from dataclasses import replace

import pytest

from edge.config.notify import NotifyConfig
from edge.delivery import outbox
from edge.monitor import actions
from edge.store import alerts as table
from tests.edge.delivery.test_notifier import Receiver
from tests.support.household import until

HOOK = {"url": "http://127.0.0.1/", "secret": "a-secret-of-some-length"}


def started(home, **settings):
    """Return a function that lets hours pass, and gives the events that the first target took."""
    config = NotifyConfig.model_validate({"webhook": [HOOK], **settings})
    outbox.resume(home.store, config, home.now_s)

    def after(hours):
        home.now_s += int(hours * 3600)
        outbox.announce(home.store, config, home.now_s)
        outbox.remind(home.store, config, home.now_s)
        due = [q for q in outbox.due(home.store, config, home.now_s) if q.target == "webhook-1"]
        for queued in due:
            outbox.note_attempt(home.store, queued, None, home.now_s)
        return [queued.message["event"] for queued in due]

    return after


@pytest.mark.parametrize(
    ("settings", "times"), [({}, 2), ({"reminders": 0}, 0), ({"reminders": 3}, 3)]
)
def test_an_unanswered_shift_is_sent_again_a_day_apart_across_restarts(home, settings, times):
    home.judge(".S")
    assert started(home, **settings)(0) == ["raised"]
    for day in range(5):
        assert started(home, **settings)(23.9) == []
        assert started(home, **settings)(0.2) == ["reminder"] * (day < times)


def test_an_answer_ends_reminders_and_a_notice_has_none(home):
    home.judge(".Suu")
    after = started(home)
    assert after(0) == ["raised", "raised"]
    assert after(24) == ["reminder"]
    actions.acknowledge(home.store, home.alerts()[0]["id"], home.now_s)
    assert after(24) == after(24) == []


def test_reminders_do_not_pile_up_for_a_target_that_is_down(home):
    home.judge(".S")
    after = started(home, webhook=[HOOK, HOOK])
    assert after(0) + after(24) + after(24) == ["raised", "reminder", "reminder"]
    assert home.store.value("SELECT count(*) FROM outbox") == 1


def test_an_upgrade_sends_nothing_of_an_old_unanswered_shift(home):
    home.judge(".S")
    (shift,) = table.unresolved(home.store)
    table.put_alert(home.store, replace(shift, announced="open"))
    table.add_history(home.store, shift.id, home.now_s, "sent", "raised, to webhook-1")
    home.now_s += 5 * 86_400
    after = started(home)
    assert after(0) == after(23) == []
    assert after(1) == ["reminder"]


async def test_the_service_reminds(home):
    def history():
        return [row["event"] for row in home.alerts()[0]["history"]]

    home.judge(".S")
    async with Receiver() as hook, home.notifying(webhook=[hook.target]):
        await until(history)
        home.now_s += 86_400
        await until(lambda: history() == ["sent", "reminded", "sent"])
    assert hook.events() == ["raised", "reminder"]
