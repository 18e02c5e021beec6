import numpy as np
import pytest

from edge.monitor.raw import RawStream
from ingest.batches import SampleBatch
from ingest.calibration import RestCheck
from ingest.files import open_recording
from tests.support.motion import START_S, turning

OFFSET_G, GAIN = np.array([0.04, -0.06, 0.02]), np.array([1.03, 0.97, 1.01])


def poses(directions, scale=1.0, seconds=20):
    """A miscalibrated sensor, held still for a while in each direction."""
    true_g = np.repeat(
        directions / np.linalg.norm(directions, axis=1)[:, None], 25 * seconds, axis=0
    )
    noise_g = np.random.default_rng(0).normal(0, 0.004, true_g.shape)
    return SampleBatch(START_S, 25.0, ((true_g - OFFSET_G) / GAIN + noise_g) * scale)


def checked(*batches):
    check = RestCheck()
    for batch in batches:
        check.observe(batch)
    return check


def directions(count=40):
    return np.random.default_rng(1).normal(size=(count, 3))


def test_offset_and_gain_are_recovered_and_survive_a_restart():
    check = checked(poses(directions()))
    found = RestCheck(check.state()).calibration()
    np.testing.assert_allclose(found.offset_g, OFFSET_G, atol=0.002)
    np.testing.assert_allclose(found.gain, GAIN, atol=0.002)
    assert check.problem is None


def test_the_result_does_not_depend_on_how_the_samples_are_cut():
    whole = poses(directions())
    starts = range(0, len(whole.xyz_g), 333)
    parts = [SampleBatch(START_S + at / 25, 25.0, whole.xyz_g[at : at + 333]) for at in starts]
    found, expected = checked(*parts).calibration(), checked(whole).calibration()
    assert expected.fitted
    np.testing.assert_allclose(found.gain, expected.gain, atol=1e-6)


def test_too_few_orientations_change_nothing():
    found = checked(poses(np.abs(directions()))).calibration()
    assert not found.fitted
    assert found.apply(np.ones((1, 3))).tolist() == [[1, 1, 1]]


@pytest.mark.parametrize(
    ("scale", "cause"),
    [(9.81, "m/s2 sent as g"), (1000, "mg sent as g"), (0.102, "g sent as m/s2"), (4, "or range")],
)
def test_a_wrong_unit_is_named(scale, cause):
    assert cause in checked(poses(directions(5), scale)).problem


def test_a_stream_without_gravity_is_not_judged():
    assert (
        checked(SampleBatch(START_S, 25.0, np.zeros((5000, 3)), has_gravity=False)).problem is None
    )


def test_a_stuck_axis_is_noticed():
    assert "z axis is stuck" in checked(turning(80)).problem


def test_the_monitor_learns_to_read_no_enmo_at_rest_however_it_is_cut_or_restarted():
    whole = poses(np.tile(directions(20), (2, 1)), seconds=120)

    def enmo_g(batch_samples):
        stream, found = RawStream({}), []
        for at in range(0, len(whole.xyz_g), batch_samples):
            batch = SampleBatch(START_S + at / 25, 25.0, whole.xyz_g[at : at + batch_samples])
            found += [metrics["enmo"] for _, metrics in stream.push(batch)[1]]
            stream = RawStream(stream.state())
        return np.array(found)

    found = enmo_g(len(whole.xyz_g))
    assert found[:20].max() > 0.04
    assert np.median(found[50:]) < 0.002
    assert np.sort(found[50::2])[-1] < 0.02
    np.testing.assert_allclose(enmo_g(25 * 37), found, atol=1e-6)


def test_a_real_wrist_sensor_is_brought_closer_to_1_g_in_periods_it_was_not_fitted_to(shared):
    recording = open_recording(shared / "data/long/wrist_14h_raw30hz.gt3x")
    xyz_g = np.vstack([batch.xyz_g for batch in recording.batches()])
    windows_g = xyz_g[: len(xyz_g) // 600 * 600].reshape(-1, 2, 300, 3)
    check = checked(SampleBatch(START_S, 30.0, windows_g[:, 0].reshape(-1, 3)))
    held_out_g = windows_g[:, 1]
    spread_g = held_out_g.std(axis=1).max(axis=1)
    still_g = held_out_g[(spread_g > 1e-6) & (spread_g < 0.013)].mean(axis=1)  # not idle sleep
    before_g, after_g = (
        np.abs(np.linalg.norm(points_g, axis=1) - 1).mean()
        for points_g in (still_g, check.calibration().apply(still_g))
    )
    assert after_g < 0.01 < before_g
    assert check.problem is None
