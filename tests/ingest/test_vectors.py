"""Frames captured from real devices or printed by their makers, with their known values."""

import json
import math

import numpy as np
import pytest

from ingest.batches import STANDARD_GRAVITY_M_S2
from ingest.ble import movesense, polar_frames
from ingest.ble.witmotion import WitMotion
from ingest.errors import MessageRefused
from ingest.phones import sensorspot
from ingest.phones.sensor_logger import SensorLoggerDecoder
from tests.support.motion import START_S, joined

SETTING_NAMES = {0: "rate_hz", 1: "resolution_bits", 2: "range_g", 4: "channels", 5: "factor"}


@pytest.fixture(scope="module")
def vectors(shared):
    listed = json.loads((shared / "reference/device_vectors.json").read_text())["vectors"]

    def of(device, kind, count):
        found = [v for v in listed if (v["device"], v["kind"]) == (device, kind)]
        assert len(found) == count
        for vector in found:
            given = vector["input"]
            payloads = [bytes.fromhex(text) for text in given.get("hex", [])]
            payloads += [json.dumps(message).encode() for message in given.get("json", [])]
            yield payloads, given, vector["expected"]

    return of


def close(actual, expected_g):
    np.testing.assert_allclose(actual, expected_g, atol=1e-5, rtol=0)


def test_polar_features(vectors):
    for [value], _, expected in vectors("polar", "features_read", 1):
        assert polar_frames.offers_acceleration(value) == expected["acc_supported"]


def test_polar_replies(vectors):
    for [value], _, expected in vectors("polar", "control_response", 5):
        reply = polar_frames.decode_reply(value)
        settings = polar_frames.decode_settings(reply.parameters)
        assert expected == {
            **{key: getattr(reply, key) for key in ("op", "measurement", "status", "more")},
            "settings": {SETTING_NAMES[kind]: values for kind, values in settings.items()},
        }


def test_polar_frames(vectors):
    for [value], given, expected in vectors("polar", "data", 7):
        if "error" in expected:
            with pytest.raises(MessageRefused, match=expected["error"]):
                polar_frames.decode_frame(value)
            continue
        frame = polar_frames.decode_frame(value)
        assert frame.frame_type == expected["frame_type"]
        assert frame.last_sample_ns == expected["last_sample_time_ns"]
        assert frame.raw.tolist() == expected["samples_raw"]
        xyz_g = frame.in_g(given.get("factor", 1.0))
        close(xyz_g[[0, -1]], [expected["first_g"], expected["last_g"]])


def test_movesense(vectors):
    for [payload], given, expected in vectors("movesense", "data", 2):
        if "IMU6" in given["path"]:
            # We subscribe to acceleration alone; it is laid out like the first half of this.
            payload = payload[: 4 + (len(payload) - 4) // 2]
        first_ms, xyz_g = movesense.decode_payload(payload)
        assert first_ms == expected["first_sample_time_ms"]
        close(xyz_g * STANDARD_GRAVITY_M_S2, expected["samples_ms2"])


def test_witmotion(vectors):
    refused = []
    for values, _, expected in vectors("witmotion", "data", 4):
        driver = WitMotion()
        for value in values:
            try:
                driver.receive(value, START_S)
            except MessageRefused as refusal:
                refused.append(refusal.detail)
        close(joined(driver.take(math.inf))[1], expected["samples_g"])
    assert refused == ["2 bytes belong to no frame"]


def test_sensor_logger(vectors):
    for [payload], _, expected in vectors("sensor_logger", "message", 4):
        readings = SensorLoggerDecoder().decode(payload, START_S)
        assert len(readings) == len(expected["times_ns"])
        for batch in readings:
            close(batch.xyz_g, expected["samples_g"])
            close(batch.sample_times_s(), np.array(expected["times_ns"]) / 1e9)
            assert batch.has_gravity == expected["gravity_included"]


def test_sensorspot(vectors):
    for [payload], _, expected in vectors("sensorspot", "message", 1):
        stamp_ns, xyz_g = sensorspot.parse_sample(payload)
        assert [stamp_ns] == expected["times_ns_since_boot"]
        close([xyz_g], expected["samples_g"])


def test_an_uptime_that_looks_like_a_date_is_still_nanoseconds(vectors):
    """Captured from SensorSpot's sister app, whose messages lack only the sensor's type."""
    for _, given, expected in vectors("sensorserver", "message", 1):
        decoder = sensorspot.SensorSpotDecoder()
        for message in given["json"]:
            decoder.decode(json.dumps({"type": sensorspot.ACCELEROMETER, **message}).encode(), 1e9)
        [batch] = decoder.flush(math.inf)
        close(batch.xyz_g, expected["samples_g"])
        assert batch.rate_hz == pytest.approx(expected["rate_hz_approx"], abs=0.1)
        assert batch.times_s[-1] == pytest.approx(1e9, abs=0.01)
