"""Damaged files of every format are read or refused, in little memory."""

import random
import tracemalloc

from tests.support.mutations import OPTIONS, formats_read, mutated
from tests.support.reading import save
from tests.support.seeds import seeds

FORMATS = {
    "actilife", "actilife-raw", "actiware", "activpal", "acttrust", "agd", "aware", "awd", "beiwe",
    "diary", "empatica-e4", "fitabase", "geneactiv", "geneactiv-csv", "gt3x", "mindlamp", "mtn",
    "nhanes", "phyphox", "physics-toolbox", "polar-sensor-logger", "sensor-logger", "table",
    "uk-biobank", "fitbit", "gadgetbridge", "garmin-fit", "oura", "zepp",
}  # fmt: skip


def test_damage_reaches_every_reader_and_breaks_none(tmp_path):
    draw, by_format, reached = random.Random(1), {}, set()
    for seed in reversed(seeds(tmp_path)):
        for found in formats_read(save(tmp_path, seed), OPTIONS[0]):
            by_format.setdefault(found, []).append(seed)
    tracemalloc.start()
    for alike in by_format.values():
        for _ in range(5):
            damaged = save(tmp_path, mutated(draw.choice(alike), draw))
            reached.update(formats_read(damaged, draw.choice(OPTIONS)))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert reached == FORMATS
    assert peak_bytes < 100e6
