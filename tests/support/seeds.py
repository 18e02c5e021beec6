"""Small files of every format. As a script, writes them to a folder for the fuzzer."""

import sys
import tempfile
from pathlib import Path

from tests.ingest.files import test_diary
from tests.ingest.files.formats import test_device_files as devices
from tests.ingest.files.formats import test_known_layouts as layouts
from tests.ingest.files.tables import test_count_table, test_sample_table
from tests.support.reading import save


def seeds(scratch):
    agd = devices.agd(scratch / "seed.agd", range(30)).read_bytes()
    return [each.encode() if isinstance(each, str) else each for each in (*_WRITTEN, agd)]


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
