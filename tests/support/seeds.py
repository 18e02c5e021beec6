"""Small files of every format. As a script, writes them to a folder for the fuzzer."""

import sys
import tempfile
from datetime import UTC
from pathlib import Path

import numpy as np

from tests.ingest.files import test_diary
from tests.ingest.files.formats import test_device_files as devices
from tests.ingest.files.formats import test_known_layouts as layouts
from tests.ingest.files.tables import test_count_table, test_sample_table
from tests.support import exports
from tests.support.reading import START_S, save


def seeds(scratch):
    agd = devices.agd(scratch / "seed.agd", range(30)).read_bytes()
    every = (*_WRITTEN, *_exports(), agd)
    return [each.encode() if isinstance(each, str) else each for each in every]


def _exports():
    steps, worn = exports.walks(60, seed=2), np.ones(60, bool)
    days = exports.oura_days(exports.utc(START_S, 0), exports.met_of(exports.walks(70)).tolist())
    times_s = START_S + 60 * np.arange(60)
    newer = {
        f"{kind}_2024-03-01.csv": f"timestamp,{kind},data source\n"
        + "".join(f"{exports.utc(START_S, m):%FT%TZ},{n + 1},Band\n" for m, n in enumerate(steps))
        for kind in ("calories", "steps", "heart_rate")
    }
    databases = [
        exports.gadgetbridge(("BAND", family, {"TIMESTAMP": times_s} | columns))
        for family in ("MI_BAND_", "GARMIN_", "XIAOMI_")
        for columns in [{"RAW_INTENSITY": steps, "STEPS": steps, "RAW_KIND": 1, "HEART_RATE": 60}]
    ]
    return [
        exports.zipped(exports.fitbit(START_S, steps, lambda _: UTC, worn, "Europe/Oslo")),
        exports.zipped(newer),
        exports.zipped(exports.zepp(START_S, steps, worn=worn)),
        exports.oura_json(days, note=""),
        exports.oura_csv(days),
        exports.fit_file(START_S, [(5 * n, n % 8) for n in range(1, 40)], range(1, 60)),
        *databases,
        exports.zipped({"database/Gadgetbridge": databases[0], "gadgetbridge.json": "{}"}),
    ]


_WRITTEN = [
    *test_count_table.FORMS.values(),
    *(text[:3000] for text in test_sample_table.FORMS.values()),
    *devices.FILES.values(),
    *(text[:4500] for text in layouts.RAW.values()),
    *layouts.EPOCHS.values(),
    layouts.NHANES,
    layouts.NHANES.replace("9.0", "8.0")[:600],
    layouts.geneactiv_bin(),
    devices.actilife(layouts.raw("", "{x},{y},{z}")[:900], epoch="00:00:00").replace(
        "date format", "at 30 Hz date format"
    ),
    layouts.raw("time,seconds_elapsed,z,y,x", "{ms}000000,{s},{z},{y},{x}")[:3000],
    layouts.raw("Time (s),X (m/s^2),Y (m/s^2),Z (m/s^2)", "{s},{x},{y},{z}")[:3000],
    *test_diary.FORMS,
    "time,steps,worn,heart rate\n"
    + "".join(f"2024-03-04 10:{m:02} CET,{m % 5},1,70\n" for m in range(0, 60, 2)),
    devices.gt3x(devices.activity(0) + devices.record(3, 1, b"\x08") + devices.activity(5)),
    '[{"sensor": "Accelerometer", "time": "1700000000000000000", "x": 1, "y": 2, "z": 3}]',
    "type,date,start,end\nnight,13/03/2024,23:00,7:30\nnap,45357,0.5,0.6\n",
]

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for number, seed in enumerate(seeds(Path(folder))):
            save(Path(sys.argv[1]), seed, f"seed{number}")
