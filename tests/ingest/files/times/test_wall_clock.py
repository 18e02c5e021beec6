"""Wall clocks across summer time. The true times come from zoneinfo."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from ingest.files.times import sample_run as sample_rows
from tests.support.reading import epochs, motion, samples, save, table

OSLO = ZoneInfo("Europe/Oslo")
SPRING, AUTUMN = datetime(2023, 3, 25, 22, tzinfo=UTC), datetime(2023, 10, 28, 22, tzinfo=UTC)
CHANGES = [
    (OSLO, SPRING),
    (OSLO, AUTUMN),
    (ZoneInfo("America/New_York"), datetime(2023, 11, 5, 3, tzinfo=UTC)),
    (ZoneInfo("America/Santiago"), datetime(2023, 4, 2, 0, tzinfo=UTC)),  # at midnight
]
MINUTES = 360


def wall_times(zone, start, rows=MINUTES, step_s=60):
    steps = (start + timedelta(seconds=step_s * row) for row in range(rows))
    return [moment.astimezone(zone).replace(tzinfo=None) for moment in steps]


@pytest.mark.parametrize("is_sorted", [False, True])
@pytest.mark.parametrize("counts", [list(range(MINUTES)), [0] * MINUTES], ids=["moving", "still"])
@pytest.mark.parametrize(("zone", "start"), CHANGES)
def test_no_minute_is_lost_or_doubled(tmp_path, zone, start, counts, is_sorted):
    rows = list(zip(wall_times(zone, start), counts, strict=True))
    times, saved = zip(*(sorted(rows) if is_sorted else rows), strict=True)
    path = save(tmp_path, table(times=times, counts=saved))
    batch, recording = epochs(path, timezone=zone)
    assert (batch.start_s, batch.counts.tolist()) == (start.timestamp(), counts)
    assert not recording.warnings
    batch, recording = epochs(path)
    assert batch.counts[~np.isnan(batch.counts)].tolist() == counts
    assert "--timezone" in recording.warnings[0]


def test_half_an_hour_of_summer_time(tmp_path):
    zone, start = ZoneInfo("Australia/Lord_Howe"), datetime(2023, 4, 1, 12, tzinfo=UTC)
    path = save(tmp_path, table(times=wall_times(zone, start), counts=range(MINUTES)))
    assert epochs(path, timezone=zone)[0].counts.tolist() == list(range(MINUTES))


@pytest.mark.parametrize("start", [SPRING, AUTUMN])
def test_a_clock_that_runs_on_keeps_its_offset(tmp_path, start):
    first = start.astimezone(OSLO).replace(tzinfo=None)
    times = [first + timedelta(minutes=row) for row in range(MINUTES)]
    batch, _ = epochs(save(tmp_path, table(times=times, counts=range(MINUTES))), timezone=OSLO)
    assert (batch.start_s, batch.counts.tolist()) == (start.timestamp(), list(range(MINUTES)))


@pytest.mark.parametrize("start", [SPRING, AUTUMN])
@pytest.mark.parametrize("absent", [range(100, 300), range(170, 190), range(120, 150)])
def test_a_gap_at_the_change(tmp_path, start, absent):
    kept = [row for row in range(MINUTES) if row not in absent]
    times = wall_times(OSLO, start)
    batch, _ = epochs(
        save(tmp_path, table(times=[times[r] for r in kept], counts=kept)), timezone=OSLO
    )
    assert np.flatnonzero(~np.isnan(batch.counts)).tolist() == kept


def test_shuffled_rows_keep_both_passes(tmp_path):
    rows = list(zip(wall_times(OSLO, AUTUMN), range(MINUTES), strict=True))
    times, counts = zip(*random.Random(2).sample(rows, MINUTES), strict=True)
    batch, _ = epochs(save(tmp_path, table(times=times, counts=counts)), timezone=OSLO)
    assert sorted(batch.counts) == list(range(MINUTES))


def test_an_hour_saved_twice_is_no_clock_change(tmp_path):
    rows = [*range(180), *range(120, MINUTES)]
    times = wall_times(UTC, AUTUMN)
    batch, _ = epochs(save(tmp_path, table(times=[times[row] for row in rows], counts=rows)))
    assert batch.counts.tolist() == list(range(MINUTES))


def test_a_winter_without_a_zone_ends_on_the_files_clock(tmp_path):
    rows = 160 * 288
    path = save(tmp_path, table(times=wall_times(OSLO, AUTUMN, rows, 300), counts=range(rows)))
    assert epochs(path)[0].counts.tolist() == list(range(rows))


@pytest.mark.parametrize("start", [SPRING, AUTUMN])
def test_raw_samples_across_the_change(tmp_path, monkeypatch, start):
    monkeypatch.setattr(sample_rows, "SORTING_ROWS", 5000)
    xyz_g = motion(4 * 3600 * 5, 5)
    rows = zip(
        wall_times(OSLO, start + timedelta(hours=1), len(xyz_g), 0.2), xyz_g.tolist(), strict=True
    )
    path = save(tmp_path, "time,x,y,z\n" + "".join(f"{t},{x},{y},{z}\n" for t, (x, y, z) in rows))
    times_s, read_g, _ = samples(path, timezone=OSLO)
    np.testing.assert_allclose(
        times_s - start.timestamp(), 3600 + np.arange(len(xyz_g)) / 5, atol=1e-5
    )
    assert np.array_equal(read_g, xyz_g)
    assert np.array_equal(samples(path)[1], xyz_g)
