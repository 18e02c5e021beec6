"""What the tests of the readers share."""

from datetime import datetime, timedelta

import numpy as np

from ingest.files import ReadOptions, open_recording

START = datetime(2024, 3, 4, 23, 50)  # a day of 12 or less, so that only midnight tells the order
START_S = 1_709_596_200
COUNTS = [(37 * minute * minute + 11) % 1500 for minute in range(30)]
TIMES = [START + timedelta(minutes=minute) for minute in range(len(COUNTS))]


def save(folder, content, name="file", encoding="utf-8"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
    return path


def table(header="time,counts", row="{t:%Y-%m-%d %H:%M:%S},{c}", times=TIMES, counts=COUNTS):
    """Return a table's text. A row can use t, c, n (its number), unix and serial."""
    lines = [header] if header else []
    for n, (t, c) in enumerate(zip(times, counts, strict=True), 1):
        unix = round((t - datetime(1970, 1, 1)).total_seconds())
        serial = (t - datetime(1899, 12, 30)) / timedelta(days=1)
        lines.append(row.format(t=t, c=c, n=n, unix=unix, serial=serial))
    return "\n".join(lines) + "\n"


def epochs(path, **options):
    """Return the one batch of an epoch file, and the recording."""
    recording = open_recording(path, ReadOptions(**options))
    (batch,) = recording.batches()
    return batch, recording


def samples(path, **options):
    """Return the times and samples of a raw file, and the recording."""
    recording = open_recording(path, ReadOptions(**options))
    batches = list(recording.batches())
    times_s = np.concatenate([batch.sample_times_s() for batch in batches])
    return times_s, np.concatenate([batch.xyz_g for batch in batches]), recording


def assert_is_clean(path, **options):
    batch, recording = epochs(path, **options)
    assert (batch.start_s, batch.epoch_s, batch.counts.tolist()) == (START_S, 60, COUNTS)
    return recording


def motion(rows, rate_hz=30):
    """Return a swinging arm's samples in g, to three decimals."""
    phase = 2 * np.pi * np.arange(rows) / rate_hz
    swing = [0.4 * np.sin(0.9 * phase), 0.2 * np.cos(1.3 * phase), 1 + 0.1 * np.sin(2.1 * phase)]
    return np.column_stack(swing).round(3)
