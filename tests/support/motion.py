"""Motion to send through virtual devices, and the counts that come out."""

import lzma

import numpy as np

from analytics.counting.stream import CountStream
from ingest.batches import SampleBatch
from sim.devices.device import Faults

START_S = 1_767_225_600
# An ordinary bad day: wrong rate, drifting clock, bursty link.
USUAL_FAULTS = Faults(rate_error=0.03, drift_ppm=100, jitter_s=0.02, burst_s=0.045)


def golden(shared, minutes):
    """Return a real 100 Hz recording, and ActiLife's counts for each of its minutes."""
    folder = shared / "data/formats/golden"
    with lzma.open(folder / "b_100hz_raw.csv.xz", "rt") as raw:
        xyz_g = np.loadtxt(raw, delimiter=",", skiprows=1, max_rows=minutes * 6000)
    axes = np.loadtxt(folder / "b_1s_counts.csv", delimiter=",", skiprows=1, max_rows=minutes * 60)
    counts = np.linalg.norm(axes.reshape(-1, 60, 3).sum(axis=1), axis=1)
    return SampleBatch(START_S, 100.0, xyz_g), counts


def minute_counts(readings, start_s, minutes):
    """NaN for a minute with any second missing."""
    stream, axes = CountStream(), np.full((minutes * 60, 3), np.nan)
    for batch in samples_of(readings):
        for done in stream.push(batch.start_s, batch.rate_hz, batch.xyz_g, batch.times_s):
            index = done.start_s - start_s + np.arange(len(done.axes))
            inside = (index >= 0) & (index < len(axes))
            axes[index[inside]] = done.axes[inside]
    return np.linalg.norm(axes.reshape(-1, 60, 3).sum(axis=1), axis=1)


def samples_of(readings):
    return [reading for reading in readings if isinstance(reading, SampleBatch)]


def joined(readings):
    """Return all sample times, counted from START_S, and all samples."""
    batches = samples_of(readings)
    times_s = np.concatenate([batch.sample_times_s() for batch in batches])
    return times_s - START_S, np.vstack([batch.xyz_g for batch in batches])


def turning(seconds, turn_s=20):
    """A steady turn in the x-y plane, so that a sample's direction tells when it was taken."""
    angles = np.arange(seconds * 50) / 50 / turn_s * 2 * np.pi
    xyz_g = np.column_stack([np.cos(angles), np.sin(angles), np.zeros_like(angles)])
    return SampleBatch(START_S, 50.0, xyz_g)


def timing_errors_s(times_s, xyz_g, turn_s=20):
    taken_s = np.arctan2(xyz_g[:, 1], xyz_g[:, 0]) / (2 * np.pi) * turn_s
    return (times_s - taken_s + turn_s / 2) % turn_s - turn_s / 2
