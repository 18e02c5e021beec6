"""Does data survive what brokers and phones do?"""

import numpy as np

from ingest.batches import EpochBatch
from ingest.native import encode
from sim.people import SyntheticPerson
from sim.replay import cut
from tests.support.service import Service, publish
from tests.whole_service.faults.rig import START, minutes

DAY_START = 1_420_430_400


def test_the_broker_is_down_at_the_start_and_restarts_later(mosquitto, tmp_path):
    mosquitto.stop()
    service = Service(tmp_path, mosquitto.url)
    try:
        service.start(wait=False)
        service.wait_for(lambda: "listening" in service.log.read_text())
        assert service.request("/healthz")[0] == 503
        assert service.post(minutes(0, 1)[0])[0] == 200
        mosquitto.start()
        service.wait_for(service.is_healthy)
        publish(mosquitto.url, minutes(1, 50))
        mosquitto.stop()
        service.wait_for(lambda: not service.is_healthy())
        mosquitto.start()
        publish(mosquitto.url, minutes(50, 100))
        service.wait_for(lambda: service.minutes() == 100)
        service.stop()
    finally:
        service.kill()
    assert "no connection to the broker" in service.log.read_text()


def test_an_hours_backlog_arrives_at_once(mosquitto, tmp_path):
    with Service(tmp_path, mosquitto.url) as service:
        service.stop()
        hour = SyntheticPerson(1).samples(START, START + 3600, 50)
        publish(mosquitto.url, map(encode, cut(hour, 1)))
        service.start()
        service.wait_for(lambda: service.minutes() == 60)
    assert service.query("SELECT messages FROM devices") == [(3600,)]


def test_a_backlog_larger_than_the_intake_waits_in_the_broker(mosquitto, tmp_path):
    # One measured epoch each, and enough missing ones to fill the intake many times over.
    counts = np.append(1.0, np.full(60_000, np.nan))
    messages = [encode(EpochBatch(START + 60 * m, 60, counts)) for m in range(60)]
    with Service(tmp_path, mosquitto.url) as service:
        service.stop()
        publish(mosquitto.url, messages)
        service.start()
        service.wait_for(lambda: service.minutes() == 60)
    assert service.log.read_text().count("subscribed") == 2


def test_a_phone_back_fills_a_day(tmp_path):
    first, missed, third = cut(SyntheticPerson(1).epochs(DAY_START, DAY_START + 259_200), 86_400)
    valid = "SELECT date FROM days WHERE why_not_valid IS NULL ORDER BY date"
    with Service(tmp_path) as service:
        for day in (first, third):
            assert service.post(encode(day))[0] == 200
        service.wait_for(lambda: len(service.query(valid)) == 2)
        publish(service.broker_url, map(encode, cut(missed, 300)))
        service.wait_for(lambda: service.query("SELECT sum(worn_minutes) FROM days") == [(4320,)])
    assert service.query(valid) == [("2015-01-05",), ("2015-01-06",), ("2015-01-07",)]
