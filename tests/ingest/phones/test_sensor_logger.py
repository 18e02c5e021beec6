import json

import numpy as np
import pytest

from ingest.batches import BatteryLevel
from ingest.errors import MessageRefused
from ingest.limits import MAX_MESSAGE_BYTES
from ingest.phones.sensor_logger import SensorLoggerDecoder, phone_id
from ingest.phones.sensorspot import SensorSpotDecoder
from sim.devices.device import Faults
from sim.devices.models import Passage
from tests.support.motion import START_S, joined, minute_counts, samples_of, turning

G = 9.80665


def reading(name, at_s, z, **more):
    time_ns = START_S * 10**9 + round(at_s * 1e9)
    return {"name": name, "time": time_ns, "values": {"x": 0, "y": 0, "z": z, **more}}


def watch(at_s, gravity):
    values = {part + axis: 0 for part in ("acceleration", "gravity") for axis in "XYZ"}
    values |= {"gravityZ": gravity, "accelerationZ": gravity / 2}
    return {**reading("wrist motion", at_s, 0), "values": values}


def send(decoder, *payload, session="one"):
    message = {"messageId": 0, "sessionId": session, "deviceId": "d", "payload": payload}
    return decoder.decode(json.dumps(message).encode(), START_S)


def z_of(readings):
    return pytest.approx(joined(readings)[1][:, 2].tolist())


def test_one_motion_under_several_names_is_taken_once():
    names = {"accelerometer": 1, "gravity": 2, "accelerometeruncalibrated": 5}
    entries = [reading(name, 0, z * G) for name, z in names.items()]
    assert z_of(send(SensorLoggerDecoder(), *entries, reading("totalacceleration", 0, G))) == [1]
    assert z_of(send(SensorLoggerDecoder(), *entries)) == [3]
    assert z_of(send(SensorLoggerDecoder(), entries[0], entries[2])) == [5]


def test_a_lesser_source_is_used_only_once_the_best_has_stopped():
    decoder = SensorLoggerDecoder()
    send(decoder, reading("totalacceleration", 0, G))
    assert send(decoder, reading("accelerometer", 1, 0)) == []
    [batch] = send(decoder, reading("accelerometer", 6, 0))
    assert not batch.has_gravity


def test_gravity_from_the_message_before_is_still_added():
    decoder = SensorLoggerDecoder()
    send(decoder, reading("accelerometer", 0, 0), reading("gravity", 0.005, G))
    assert z_of(send(decoder, reading("accelerometer", 0.01, G))) == [2]


@pytest.mark.parametrize("per_g", [1, G])
def test_apples_two_units_are_told_apart_even_in_violent_motion(per_g):
    decoder, name = SensorLoggerDecoder(), "accelerometeruncalibrated"
    send(decoder, *(reading(name, step / 10, per_g) for step in range(10)))
    assert z_of(send(decoder, reading(name, 1, 5 * per_g))) == [5]
    assert z_of(send(decoder, reading(name, 2, 0.1 * per_g))) == [0.1]
    assert z_of(send(decoder, reading(name, 3, G / per_g), session="setting changed")) == [1]
    assert z_of(send(SensorLoggerDecoder(), watch(0, per_g))) == [1.5]


def test_the_phone_on_the_table_never_stands_in_for_the_watch():
    decoder = SensorLoggerDecoder()
    send(decoder, watch(0, 1))
    assert send(decoder, reading("totalacceleration", 600, G)) == []
    assert send(decoder, reading("totalacceleration", 700, G), session="without the watch")


@pytest.mark.parametrize(
    "message", [{"deviceId": "d"}, {"deviceId": "d", "payload": [{"name": "test", "time": 1}]}]
)
def test_the_test_button_is_welcome(message):
    assert SensorLoggerDecoder().decode(json.dumps(message).encode(), START_S) == []


def test_a_recording_without_motion_is_told_what_to_turn_on():
    decoder = SensorLoggerDecoder()
    for second in range(30):
        assert send(decoder, reading("gyroscope", second, 0)) == []
    with pytest.raises(MessageRefused, match="turn on Accelerometer"):
        send(decoder, reading("gyroscope", 30, 0))


def test_a_damaged_reading_does_not_cost_the_rest_and_battery_is_read():
    *batches, battery = send(
        SensorLoggerDecoder(),
        reading("totalacceleration", 0.02, 2 * G),
        reading("totalacceleration", 0.01, None),
        reading("totalacceleration", 0.00, G),
        reading("battery", 0, 0, batteryLevel=0.42),
    )
    assert z_of(batches) == [1, 2]
    assert battery == BatteryLevel(42)


@pytest.mark.parametrize("decoder", [SensorLoggerDecoder, SensorSpotDecoder])
@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        (b'{"latitude": 59.91273', "malformed"),
        (b"[" * 5000, "malformed"),
        (b'{"latitude": 59.91273}', "malformed"),
        (b"[59.91273]", "malformed"),
        (b" " * (MAX_MESSAGE_BYTES + 1), "oversized"),
    ],
    ids=range(5),
)
def test_refusals_name_the_cause_and_quote_nothing(decoder, payload, reason):
    with pytest.raises(MessageRefused) as refusal:
        decoder().decode(payload, START_S)
    assert refusal.value.reason == reason
    assert "59.9" not in str(refusal.value)


def test_the_phone_is_named_wherever_its_id_stands():
    assert phone_id(b'{"payload": [], "deviceId" : "a1-B2"}') == "a1-B2"
    assert phone_id(b'{"deviceId": 7}') is None


async def test_messages_out_of_order_give_the_same_counts():
    motion = [turning(130, turn_s=3)]
    in_order = await Passage("sensor-logger-apple").run(motion)
    mixed = await Passage("sensor-logger-apple", Faults(swapped_share=0.3)).run(motion)
    assert (np.diff([batch.start_s for batch in samples_of(mixed)]) < 0).any()
    expected = minute_counts(in_order, START_S, 2)
    assert expected.min() > 1000
    np.testing.assert_allclose(minute_counts(mixed, START_S, 2), expected, rtol=0.001)
