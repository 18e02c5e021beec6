"""Does SIGKILL lose or double anything? BOUTWATCH_KILLS=1000 gives the long mode."""

import os
import random
import time
from datetime import UTC

import numpy as np
import pytest

from alerts.verdict import Settings
from edge.monitor import offline
from edge.store import days
from edge.store.connection import Store
from ingest.native import encode
from sim.demo import CAST
from sim.replay import cut
from tests.support.rigs import wait_for
from tests.support.service import Service, person, publish, results, stored_results
from tests.whole_service.faults.rig import webhook

KILLS = int(os.environ.get("BOUTWATCH_KILLS", 5))
DAY = 86_400
LIVE_S = min(max(300, 3 * KILLS), 3540)  # so that each kill finds data on its way


@pytest.mark.timeout(300 + 20 * KILLS)
def test_killed_at_random_moments_it_ends_as_an_uninterrupted_run(mosquitto, tmp_path):
    # Recent, or the alert would be old news and not be sent: minutes, seconds, then raw samples.
    today_s = int(time.time()) // DAY * DAY - DAY + 4 * 3600
    shifting = CAST[1]
    history = shifting.history(today_s, None, today_s - 300)
    pieces = [piece for batch in history for piece in cut(batch, DAY // 3)]
    pieces += cut(shifting.live(today_s, today_s - 300, today_s + LIVE_S), 2.7)
    calm = Store(None)
    offline.replay(calm, offline.replayed_person("p1", UTC, Settings()), pieces)

    chance, received = random.Random(8), []

    def on_message(message):
        received.append(message)
        if len(received) == 1:  # sent, and not yet known to be
            service.kill()

    with webhook(on_message) as notify:
        service = Service(tmp_path, mosquitto.url, notify + person())
        quick = service.config.read_text()
        paces = [quick, quick.replace("0.05", "0.5"), quick.replace("commit_seconds = 0.05", "")]
        with service:
            for indices in np.array_split(np.arange(len(pieces)), KILLS):
                publish(mosquitto.url, [encode(pieces[index]) for index in indices])
                time.sleep(chance.uniform(0, 1.2) ** 2)
                service.kill()
                service.config.write_text(chance.choice(paces))
                service.start(wait=False)
                while service.process.poll() is None and not service.is_healthy():
                    time.sleep(0.05)

            def finished():
                if service.process.poll() is not None:
                    service.start(wait=False)
                return (
                    len(received) > 1
                    and service.query("SELECT newest_s FROM sources") == [(today_s + LIVE_S,)]
                    and service.query("SELECT end_s FROM refits") == [(today_s,)]
                    and not service.query("SELECT * FROM outbox")
                    and service.is_healthy()
                )

            wait_for(finished, 200)

    assert stored_results(service.db) == results(calm.connection)
    with Store(service.db) as store:
        assert days.latest_refit(store, "p1") == days.latest_refit(calm, "p1")
        assert store.value("PRAGMA integrity_check") == "ok"
    assert {(m["id"], m["alert"]["kind"]) for m in received} == {(received[0]["id"], "shift")}
    assert "Traceback" not in service.log.read_text()
