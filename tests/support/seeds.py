"""Write the tests' small files to a folder, for benchmarks/fuzz_readers.py to start from."""

import sys
from pathlib import Path

from tests.ingest.files.formats import test_device_files as devices
from tests.ingest.files.tables import test_count_table, test_sample_table
from tests.support.reading import save

SEEDS = [
    *test_count_table.FORMS.values(),
    *(text[:3000] for text in test_sample_table.FORMS.values()),
    *devices.FILES.values(),
    devices.gt3x(devices.activity(0) + devices.record(3, 1, b"\x08") + devices.activity(5)),
    '[{"sensor": "Accelerometer", "time": "1700000000000000000", "x": 1, "y": 2, "z": 3}]',
    "type,date,start,end\nnight,13/03/2024,23:00,7:30\nnap,45357,0.5,0.6\n",
]

if __name__ == "__main__":
    for number, seed in enumerate(SEEDS):
        save(Path(sys.argv[1]), seed, f"seed{number}")
