from dataclasses import replace

import pytest

from edge.config.settings import Config
from edge.service.pipeline import Parcel, Pipeline
from edge.store.connection import Store
from ingest.phones.sensor_logger import SensorLoggerDecoder
from sim.devices.phones import SensorLoggerAndroid, SensorLoggerWatch
from tests.support.motion import START_S, turning

DEVICE = {"id": "phone1", "kind": "sensor-logger", "site": "left"}
CONFIG = Config(person=[{"id": "p1", "timezone": "UTC", "device": [DEVICE]}])
PHONE, WATCH = SensorLoggerAndroid, SensorLoggerWatch


@pytest.fixture
def store():
    with Store(None) as opened:
        yield opened


def started(store):
    return Pipeline(store, CONFIG, START_S, live=True)


def record(pipeline, device, from_s, seconds, **changes):
    decoder, motion = SensorLoggerDecoder(), replace(turning(seconds), start_s=START_S + from_s)
    for packet in device().feed(motion):
        batch, _ = decoder.decode(packet.payload, START_S)
        pipeline.commit([Parcel("phone1", START_S, [replace(batch, **changes)])])


def minutes(store):
    """Return the id of each site's source, and the minutes in which it has epochs."""
    sql = "SELECT site, id, start_s FROM sources JOIN short_epochs ON source = id ORDER BY start_s"
    found = {}
    for site, source_id, start_s in store.execute(sql):
        found.setdefault(site, (source_id, []))[1].append((start_s - START_S) // 60)
    return found


@pytest.mark.parametrize(
    ("first", "second", "sites"),
    [(PHONE, WATCH, ("left", "left (watch)")), (WATCH, PHONE, ("left (watch)", "left"))],
)
def test_wrist_and_phone_recordings_are_two_sources_also_after_a_restart(
    store, first, second, sites
):
    for minute in (0, 2):
        pipeline = started(store)
        record(pipeline, first, 60 * minute, 5)
        record(pipeline, second, 60 * minute + 60, 5)
    assert minutes(store) == {sites[0]: (1, [0, 2]), sites[1]: (2, [1, 3])}
    assert store.value("SELECT count(head) FROM sources") == 2


def test_a_source_of_version_1_goes_on_as_the_watch_that_joins_its_recording(store):
    record(started(store), WATCH, 0, 5, sensor=None)
    pipeline = started(store)
    record(pipeline, PHONE, 60, 5)
    record(pipeline, WATCH, 120, 5)
    record(pipeline, PHONE, 180, 5)
    assert minutes(store) == {"left (watch)": (1, [0, 1, 2]), "left": (2, [3])}


def test_a_source_of_version_1_goes_on_as_the_phone_that_records_alone(store):
    record(started(store), PHONE, 0, 5, sensor=None)
    record(started(store), PHONE, 60, 65)
    record(started(store), WATCH, 180, 5)
    assert minutes(store) == {"left": (1, [0, 1, 2]), "left (watch)": (2, [3])}
