from edge.config.settings import Config
from edge.monitor.alert_log import list_alerts
from edge.service.pipeline import Parcel, Pipeline
from edge.store import people
from edge.store.connection import Store
from sim.people import SyntheticPerson
from tests.edge.monitor.rig import DAY, START


def started(store, person_id, **device):
    own = [{"id": "watch", "kind": "native", **device}]
    config = Config.model_validate(
        {"person": [{"id": person_id, "timezone": "UTC", "device": own}]}
    )
    return Pipeline(store, config, START + DAY, live=True)


def test_a_changed_id_is_told_of_once_with_the_way_back():
    store = Store(None)
    started(store, "old").commit(
        [Parcel("watch", START, [SyntheticPerson(1).epochs(START, START + DAY)])]
    )
    for _ in range(2):
        started(store, "new")
    (notice,) = list_alerts(store)
    assert (notice["person"], notice["state"]) == ("new", "open")
    assert "the earlier id" in notice["summary"] and "old" not in notice["text"]  # links see it
    started(store, "old")
    assert [alert["state"] for alert in list_alerts(store)] == ["resolved"]


def test_a_devices_signal_names_its_source_and_raw_samples_stay_counts():
    store, person = Store(None), SyntheticPerson(1)
    batches = [person.epochs(START, START + 60), person.samples(START + 60, START + 62)]
    started(store, "p", signal="steps").commit([Parcel("watch", START, batches)])
    assert [source.signal for source in people.sources_of(store, "p")] == ["steps", "counts"]
