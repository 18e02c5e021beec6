import math

import numpy as np
import pytest

from ingest.errors import MessageRefused
from ingest.phones.sensorspot import SensorSpotDecoder
from sim.devices.device import Faults
from sim.devices.phones import SensorSpot
from tests.support.motion import START_S, joined, timing_errors_s, turning


def test_sensorspots_other_sensors_are_dropped():
    assert SensorSpotDecoder().decode(b'{"type": "android.gps", "latitude": 1}', START_S) == []


def test_samples_that_swap_places_are_put_in_order_and_a_repeat_is_refused():
    decoder, packets = SensorSpotDecoder(), SensorSpot(Faults(swapped_share=0.2)).feed(turning(20))
    readings = [reading for at_s, sent in packets for reading in decoder.decode(sent, at_s)]
    with pytest.raises(MessageRefused, match="no newer"):
        decoder.decode(packets[-1].payload, packets[-1].arrival_s)
    times_s, xyz_g = joined(readings + decoder.flush(math.inf))
    assert len(times_s) == len(packets)
    assert np.ptp(timing_errors_s(times_s, xyz_g)) < 0.03
