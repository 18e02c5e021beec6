"""Write a small store of simulated people in the current version, to be kept for good.

Usage: python -m tests.stores.write
"""

import lzma
import tempfile
from datetime import date
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from alerts.messages import compose
from alerts.verdict import Settings
from edge.monitor import actions, offline
from edge.monitor.alert_log import list_alerts
from edge.store import alerts, devices, links, pauses, people, schema
from edge.store.connection import Store
from ingest.batches import SampleBatch
from sim.people import SyntheticPerson

FOLDER = Path(__file__).parent
DAY, START = 86_400, 1_420_426_800  # 04:00 in Oslo
OSLO = ZoneInfo("Europe/Oslo")
CUT = 7_525  # samples of `swinging` that are in the store: it stops in mid-second


def swinging(first, end):
    t = np.arange(first, end) / 50
    xyz_g = np.column_stack(
        [0.3 * np.sin(5 * t), 0.2 * np.cos(t * t / 90), 1 + 0.1 * np.sin(9 * t)]
    )
    return SampleBatch(START + first / 50, 50, xyz_g)


def fill(store):
    shifting = SyntheticPerson(4, "depression-like", START + 12 * DAY, zone=OSLO, strength=2)
    history = [
        shifting.epochs(START, START + 22 * DAY),
        shifting.epochs(START + 22 * DAY, START + 22 * DAY + 7200, 1),
    ]
    for person_id, batches in (("shifting", history), ("swinging", [swinging(0, CUT)])):
        person = offline.replayed_person(person_id, OSLO, Settings(baseline_days=7))
        offline.replay(store, person, batches, device=(person_id, "native"))
    now_s = START + 23 * DAY
    (shift,) = list_alerts(store)
    actions.acknowledge(store, shift["id"], now_s, "the owner")
    actions.add_note(store, shift["id"], now_s, "Simulated; så æ")
    actions.leave_out(store, "shifting", date(2015, 1, 6), date(2015, 1, 6), "travel")
    people.add_diary(store, "shifting", "removed", START + 40_000, START + 43_600)
    offline.settle_if_idle(store, "shifting")
    devices.configure_devices(store, [("swinging", "swinging", "native")], now_s)
    devices.count_refusal(store, devices.Refusal("swinging", "malformed", 2, now_s, "not JSON"))
    links.add_link(store, "swinging", "wearer", "Simulated", now_s)
    pauses.add_pause(store, "swinging", START - 7200, START - 3600, "Simulated (wearer)")
    (stored,) = alerts.all_alerts(store, "shifting")[-1:]
    alerts.enqueue(store, "webhook-1", stored.id, compose("1", "raised", stored, OSLO))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "store.db"
        with Store(path, create=True) as store:
            fill(store)
            store.execute("VACUUM")
        with (FOLDER / f"v{schema.VERSION}.db.xz").open("xb") as file:
            file.write(lzma.compress(path.read_bytes()))
