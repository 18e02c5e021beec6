import copy
import functools
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sim.devices.models import MODELS
from tests.support.decoding import examples, feed

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

cached_examples = functools.cache(examples)
arrivals = st.sampled_from([0.0, 0.02, 1.0, 5.0, -100.0, 1e6])
odd_values = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers()
    | st.just(10**400)
    | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from("xyz"), inner),
    max_leaves=4,
)


@st.composite
def spliced(draw, valid):
    payload = draw(st.sampled_from(valid))
    start = draw(st.integers(0, len(payload)))
    patch = draw(st.binary(max_size=8))
    end = draw(st.sampled_from([start, start + len(patch), len(payload)]))
    return payload[:start] + patch + payload[end:]


@pytest.mark.parametrize("model", MODELS)
@given(data=st.data())
def test_no_bytes_make_a_decoder_fail(model, data):
    decoder, valid = cached_examples(model)
    payloads = st.binary(max_size=300) | spliced(valid) | st.sampled_from(valid)
    feed(copy.deepcopy(decoder), data.draw(st.lists(st.tuples(arrivals, payloads), max_size=6)))


@pytest.mark.parametrize("model", ["sensor-logger-apple", "sensor-logger-watch", "sensorspot"])
@given(data=st.data())
def test_no_value_in_a_message_makes_a_phone_decoder_fail(model, data):
    decoder, valid = cached_examples(model)
    place = message = json.loads(valid[1])
    while True:
        key = data.draw(st.sampled_from(list(place if isinstance(place, dict) else range(3))))
        if not isinstance(place[key], dict | list) or data.draw(st.integers(0, 3)) == 3:
            break
        place = place[key]
    place[key] = data.draw(odd_values)
    packets = [(0, valid[0]), (0, json.dumps(message).encode()), (1, valid[2])]
    assert feed(copy.deepcopy(decoder), packets)
