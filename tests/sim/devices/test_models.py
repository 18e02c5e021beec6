"""Real motion through each virtual device, against the counts that ActiLife made of it."""

import numpy as np
import pytest

from ingest.batches import BatteryLevel, SampleBatch
from sim.devices.models import MODELS, Passage
from sim.people import SyntheticPerson
from tests.support.motion import START_S, USUAL_FAULTS, golden, minute_counts

MINUTES = 4
# Without gravity, turning the device no longer counts as movement.
COMPARABLE = [model for model in MODELS if model != "sensor-logger-no-gravity"]


@pytest.fixture(scope="module")
def recording(shared):
    return golden(shared, MINUTES)


@pytest.mark.parametrize("model", [model for model in COMPARABLE if model != "sensorspot-5hz"])
async def test_minute_counts_survive_the_device(recording, model):
    motion, expected = recording
    passage = Passage(model, USUAL_FAULTS)
    readings = await passage.run([motion])
    counts = minute_counts(readings, START_S, MINUTES)
    allowed = 0.05 if passage.device.rate_hz >= 25 else 0.15
    np.testing.assert_allclose(counts[1:-1], expected[1:-1], rtol=allowed)
    assert not passage.refused
    has_battery = passage.kind not in ("microbit", "sensorspot")
    assert (BatteryLevel(90 if "witmotion" in model else 87) in readings) == has_battery


async def test_a_synthetic_person_can_wear_a_device():
    noon_s = START_S + 12 * 3600
    person = SyntheticPerson(seed=1)
    motion = [person.samples(at_s, at_s + 60) for at_s in range(noon_s, noon_s + 600, 60)]
    assert all(isinstance(batch, SampleBatch) for batch in motion)
    counts = minute_counts(await Passage("polar-h10").run(motion), noon_s, 10)[1:-1]
    expected = minute_counts(motion, noon_s, 10)[1:-1]
    assert expected.sum() > 500
    assert counts.sum() == pytest.approx(expected.sum(), rel=0.05)
