import json
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ingest.batches import BatteryLevel, EpochBatch, SampleBatch
from ingest.errors import MessageRefused
from ingest.native import decode, encode

SAMPLES = {"start": 1.5, "rate_hz": 50, "unit": "g", "x": [0, 1], "y": [0, 1], "z": [1, 1]}
EPOCHS = {"start": 60, "epoch_seconds": 60, "counts": [12, 0, None]}


def read(message):
    return decode(message if isinstance(message, bytes) else json.dumps(message).encode())


@pytest.mark.parametrize(("unit", "one_g"), [("g", 1), ("mg", 1000), ("m/s2", 9.80665)])
def test_samples_come_out_in_g(unit, one_g):
    batch, battery = read({**SAMPLES, "unit": unit, "z": [one_g, -one_g], "battery": 40})
    assert batch.xyz_g[:, 2].tolist() == [1, -1]
    assert battery == BatteryLevel(40)


def test_null_is_a_missing_epoch():
    np.testing.assert_array_equal(read(EPOCHS)[0].counts, [12, 0, np.nan])


@pytest.mark.parametrize(
    "batch",
    [
        SampleBatch(8.5, 50, np.eye(3) / 3, np.array([8.5, 8.625, 9]), has_gravity=False),
        EpochBatch(60, 1, np.array([5, np.nan]), np.array([[3, 4, 0], [np.nan] * 3])),
        EpochBatch(60, 60, np.array([1.2, np.nan, 1e-7]), worn=np.array([1, 0, np.nan])),
    ],
)
def test_encoding_loses_nothing(batch):
    np.testing.assert_equal(vars(decode(encode(batch))[0]), vars(batch))


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (b"", "malformed"),
        (b"[" * 100_000, "malformed"),
        (b'{"start": 1e999, "epoch_seconds": 60, "counts": [1]}', "non_finite"),
        ({**SAMPLES, "x": [0]}, "malformed"),
        ({**EPOCHS, "worn": [True]}, "malformed"),
        ({**SAMPLES, "x": [0, "1"]}, "malformed"),
        ({**SAMPLES, "x": [0, None]}, "non_finite"),
        ({**SAMPLES, "x": [0, float("inf")]}, "non_finite"),
        ({**SAMPLES, "x": [0, 1e300]}, "out_of_range"),
        ({**SAMPLES, "unit": "furlongs"}, "malformed"),
        ({**SAMPLES, "rate_hz": 0}, "bad_rate"),
        ({**SAMPLES, "offsets": [1, 0]}, "malformed"),
        ({**SAMPLES, **dict.fromkeys("xyz", [0] * 7000), "offsets": [*range(7000)]}, "oversized"),
        ({**EPOCHS, "epoch_seconds": 7}, "bad_epoch"),
        ({**EPOCHS, "counts": [-1]}, "out_of_range"),
        ({**EPOCHS, "counts": [0] * 200_001}, "oversized"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_message_is_refused_by_name(message, reason):
    with pytest.raises(MessageRefused) as refusal:
        read(message)
    assert refusal.value.reason == reason


anything = st.recursive(st.none() | st.floats() | st.integers() | st.text(max_size=2), st.lists)


@settings(max_examples=200)
@given(
    st.sampled_from([SAMPLES, EPOCHS]),
    st.dictionaries(st.sampled_from([*SAMPLES, *EPOCHS, "offsets"]), anything, max_size=2),
)
def test_any_message_gives_finite_readings_or_a_refusal(good, damage):
    with suppress(MessageRefused):
        (batch,) = read(good | damage)
        values = batch.xyz_g if isinstance(batch, SampleBatch) else np.nan_to_num(batch.counts)
        assert np.isfinite(values).all()
