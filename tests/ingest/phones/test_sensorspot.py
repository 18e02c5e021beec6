from ingest.phones.sensorspot import SensorSpotDecoder
from tests.support.motion import START_S


def test_sensorspots_other_sensors_are_dropped():
    assert SensorSpotDecoder().decode(b'{"type": "android.gps", "latitude": 1}', START_S) == []
